"""A Prefect server on loopback, in a process that ends when ours does, however ours ends."""

import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from tempfile import TemporaryFile

from flows.orchestration.configuration import NO_TELEMETRY, prefect_home, unless_set
from schemas.errors import InputError

HOST = "127.0.0.1"

# A first start builds the database, and may have to byte-compile Prefect on a busy machine.
_SECONDS_TO_START = 600
_SECONDS_TO_STOP = 15


def free_port(wanted: int = 0) -> int:
    """The port wanted, if nothing has it, or for 0 any port."""
    try:
        with socket.create_server((HOST, wanted)) as probe:
            return probe.getsockname()[1]
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {wanted}: {os.strerror(error.errno or 0)}. Choose another with "
            "--port, or set PREFECT_API_URL to use a Prefect server that is already running."
        ) from None


def _settings(address: str) -> dict[str, str]:
    defaults = {
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        # Prefect would unpack the UI into site-packages, which may be read-only.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(prefect_home() / "ui"),
        # Prefect would let any web page call the API, and so run code here.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": address,
        "PREFECT_SERVER_UI_API_URL": "/api",
    }
    return unless_set(NO_TELEMETRY | defaults) | {"PREFECT_API_URL": f"{address}/api"}


@contextmanager
def local_server(port: int, lasting: bool) -> Iterator[Callable[[], None]]:
    """Start a server, and give a function that waits until it answers.

    Only a `lasting` one has the UI and the scheduler.
    """
    with TemporaryFile() as log:
        process = subprocess.Popen(
            # -P: a folder called `flows` in the working directory is not our package.
            [sys.executable, "-P", "-m", __name__, str(port), "lasting" if lasting else "brief"],
            env=os.environ | _settings(f"http://{HOST}:{port}"),
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            # Out of Ctrl-C's reach, so that it is there to record how the runs ended.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

        def wait_until_ready() -> None:
            deadline = time.monotonic() + _SECONDS_TO_START
            while process.poll() is None and time.monotonic() < deadline:
                with suppress(OSError), socket.create_connection((HOST, port), timeout=5):
                    return
                time.sleep(0.1)
            log.seek(0)
            last = log.read().decode(errors="replace").strip().splitlines()[-5:]
            raise ConnectionError("\n".join(["The local Prefect server did not start.", *last]))

        try:
            yield wait_until_ready
        finally:
            try:
                with suppress(subprocess.TimeoutExpired):
                    process.communicate(timeout=_SECONDS_TO_STOP)
            finally:
                process.kill()
                process.wait()


def _serve(port: int, lasting: bool) -> None:
    """Serve until standard input is closed, which the system does if the parent dies."""
    server = None

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        if server:
            server.should_exit = True
            time.sleep(_SECONDS_TO_STOP)
        os._exit(0)

    threading.Thread(target=stop_with_parent, daemon=True).start()

    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=not lasting, final=True)
    options = uvicorn.Config(app, HOST, port, log_level="error", timeout_graceful_shutdown=2)
    server = uvicorn.Server(options)
    server.run()
    os._exit(0)


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2] == "lasting")
