"""Prefect's settings, read and set without the seconds that it takes to import Prefect."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
# Prefect's log still goes to its API. The terminal gets our own messages.
QUIET_CONSOLE = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
}

_API = "PREFECT_API_URL"
# The one profile that Prefect ships with an address.
_SHIPPED_PROFILES = {"profiles": {"local": {_API: "http://127.0.0.1:4200/api"}}}


def configured_api() -> str | None:
    """The address that Prefect would use here. An empty setting hides those below it."""
    url = _setting(_API, "api", "url")
    return str((_profile().get(_API) if url is None else url) or "") or None


def prefect_home() -> Path:
    return Path(_setting("PREFECT_HOME", "home") or "~/.prefect").expanduser().absolute()


def _setting(variable: str, *keys: str) -> Any:
    """From the environment, `.env`, `prefect.toml` or `pyproject.toml`: Prefect's own order."""

    def sources() -> Iterator[Any]:
        for variables in (os.environ, _dotenv()):
            yield {name.upper(): value for name, value in variables.items()}.get(variable)
        yield _under(_toml(Path("prefect.toml")), *keys)
        yield _under(_toml(Path("pyproject.toml")), "tool", "prefect", *keys)

    return next((value for value in sources() if value is not None), None)


def _profile() -> dict[str, Any]:
    path = _setting("PREFECT_PROFILES_PATH", "profiles_path")
    home = os.environ.get("PREFECT_HOME")
    file = Path(path or Path(home or "~/.prefect", "profiles.toml"))
    with suppress(RuntimeError):  # an account may have no home folder
        file = file.expanduser()
    profiles = _toml(file) or ({} if path or home else _SHIPPED_PROFILES)
    active = os.environ.get("PREFECT_PROFILE") or profiles.get("active")
    return _under(profiles, "profiles", str(active)) or {}


def _dotenv() -> Mapping[str, str | None]:
    try:
        if "PREFECT" not in Path(".env").read_text("utf-8").upper():
            return {}
    except (OSError, ValueError):
        return {}
    from dotenv import dotenv_values

    return dotenv_values(".env")


def _toml(path: Path) -> dict[str, Any]:
    """A file that is broken, and may be another tool's, must not stop a run that needs none."""
    try:
        return tomllib.loads(path.read_text("utf-8"))
    except (OSError, ValueError):
        return {}


def _under(table: Any, *keys: str) -> Any:
    for key in keys:
        table = table.get(key) if isinstance(table, dict) else None
    return table


def unless_set(defaults: Mapping[str, str]) -> dict[str, str]:
    """These variables, with the environment's value for any that it has."""
    return {name: os.environ.get(name, value) for name, value in defaults.items()}


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set variables for a while, for Prefect's import and for the processes it starts."""
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)
