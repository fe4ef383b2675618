"""What a flow run shows in Prefect's UI: totals and counts, never a policy."""

import math
import re
import sys
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from uuid import UUID

import polars as pl
from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact, create_progress_artifact
from prefect.client.schemas.actions import ArtifactUpdate
from prefect.context import get_run_context

from flows.orchestration.privacy import redact
from flows.steps.rejects import Kind, kinds
from flows.store import Run
from flows.terminal import printable
from schemas.policy_columns import POLICY_COLUMNS

_SECONDS_BETWEEN_UPDATES = 2.0
_KINDS_SHOWN = 50
# The bar's share for the batches. The rest is for the steps after them.
_BATCHES_PERCENT = 90


def name_of(file: Path) -> str:
    """A name for a valuation, fit for a deployment or an artifact's key: `uk-life-valuation`."""
    words = re.findall("[a-z0-9]+", f"{file.absolute().parent.name} {file.stem}".lower())
    return "-".join(words)[:100].strip("-") or "valuation"


def escape(text: object) -> str:
    """Text that Markdown will not take for markup, HTML, a link or the end of a cell."""
    # An invisible joiner stops a bare address from being made a link.
    unlinked = re.sub(r"(?i)(?<=www)(?=\.)|(?=://)|(?=@)", "\u2060", printable(text))
    return re.sub(r"[\\`*_{}\[\]()<>#!|~&$\"']", lambda found: f"&#{ord(found[0])};", unlinked)


def _table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    body = list(rows)
    rule = ["---" if isinstance(value, str) else "--:" for value in body[0]]
    cells = [[escape(v) if isinstance(v, str) else f"{v:z,.0f}" for v in row] for row in body]
    return "\n".join(f"| {' | '.join(line)} |" for line in (headers, rule, *cells))


def summary_markdown(run: Run) -> str:
    manifest = run.manifest
    totals = [
        (title, *(getattr(manifest, f"{measure}_{s}") for s in ("read", "valued", "rejected")))
        for measure, title in [
            ("rows", "Rows"),
            ("sum_assured", "Sums assured"),
            ("annuity", "Annuities"),
        ]
    ]
    book = run.scan("portfolio").with_columns(product=pl.lit("whole book")).collect()
    figures = [
        (basis, row["product"], row["policies"], row["reserve"], math.sqrt(row["variance"]))
        for basis in book["basis"]
        for frame in (run.scan("products").collect(), book)
        for row in frame.filter(basis=basis).iter_rows(named=True)
    ]
    return "\n\n".join(
        [
            f"## Valued at {manifest.valuation_date}",
            _table(["Basis", "Product", "Policies", "Reserve", "Standard deviation"], figures),
            _table(["Control totals", "Read", "Valued", "Rejected"], totals),
            f"Run {run.run_id}. Its notes, which may quote the policy file, are in `runs.notes`.",
        ]
    )


def capital_markdown(run: Run) -> str:
    columns = ["basis", "horizon", "confidence", "method", "capital", "funds_required"]
    rows = [
        (basis, horizon, f"{100 * confidence:g}%", *rest)
        for basis, horizon, confidence, *rest in run.scan("capital").collect()[columns].rows()
    ]
    table = _table([column.replace("_", " ").capitalize() for column in columns], rows)
    return f"## Capital at {run.manifest.valuation_date}\n\n{table}"


def rejects_markdown(problems: Sequence[Kind]) -> str:
    if not problems:
        return "## Rejects\n\nNo row was rejected."
    counts: Counter[tuple[str, str]] = Counter()
    first: dict[tuple[str, str], int] = {}
    for place, (column, reason, number, row) in enumerate(problems):
        kind = ("", "others")
        if place < _KINDS_SHOWN:
            kind = (column if column in POLICY_COLUMNS else redact(column or ""), redact(reason))
        counts[kind] += number
        first[kind] = min(row, first.get(kind, row))
    rows = [(*kind, number, first[kind]) for kind, number in counts.items()]
    return f"## Rejects\n\n{_table(['Column', 'Reason', 'Problems', 'First row'], rows)}"


class Artifacts:
    """A flow run's artifacts. A server that will not take them does not stop the valuation."""

    def __init__(self, file: Path) -> None:
        self._name = name_of(file)
        self._bar: UUID | None = None
        self._percent = 0.0
        self._updated = -math.inf
        self._working = True

    def warn(self, message: str) -> None:
        get_run_logger().warning(message)
        print(printable(message), file=sys.stderr, flush=True)

    @contextmanager
    def _trying(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._working = False
            self.warn(f"Prefect did not take an artifact ({type(error).__name__}). Going on.")

    def progress(self, doing: str, share_of_batches: float | None = None) -> None:
        if share_of_batches is not None:
            self._percent = _BATCHES_PERCENT * share_of_batches
        if time.monotonic() - self._updated >= _SECONDS_BETWEEN_UPDATES:
            self._show_progress(doing)

    def _show_progress(self, doing: str) -> None:
        if not self._working:
            return
        with self._trying():
            if self._bar is None:
                self._bar = create_progress_artifact(self._percent, f"{self._name}-progress", doing)
            else:
                # Prefect's own helper opens a new connection each time.
                update = ArtifactUpdate(data=self._percent, description=doing)
                get_run_context().client.update_artifact(self._bar, update)
        self._updated = time.monotonic()

    def _markdown(self, topic: str, text: str) -> None:
        if self._working:
            with self._trying():
                create_markdown_artifact(text, f"{self._name}-{topic}", topic.capitalize())

    def published(self, run: Run) -> None:
        self._percent = 100.0
        self._show_progress("Published")
        self._markdown("summary", summary_markdown(run))
        self._markdown("capital", capital_markdown(run))
        self._markdown("rejects", rejects_markdown(kinds(run.scan("rejects"))))

    def failed(self, problems: Sequence[Kind]) -> None:
        self._show_progress("Failed: nothing was published")
        if problems:
            self._markdown("rejects", rejects_markdown(problems))
