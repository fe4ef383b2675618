"""Add up the batches, and work out what only the whole book has."""

import polars as pl

from flows.kept_inputs import kept_inputs
from flows.steps.parts import scan_parts
from flows.steps.read import Job
from flows.store import write_part
from schemas.result_columns import MOMENTS
from schemas.results import check_result
from valuation.book.figures import add_up
from valuation.engine.records import PROJECTED
from valuation.risk.capital import normal_capital


def aggregate(job: Job) -> list[str]:
    """Write the book's tables. Returns what the run should say about them."""
    valuation = kept_inputs(job.draft.folder).valuation
    in_order = pl.col("basis").cast(pl.Enum(list(valuation.basis)))

    def summed(table: str, keys: list[str], columns: tuple[str, ...]) -> pl.DataFrame:
        shares = scan_parts(job.draft.scratch, table).collect()
        return shares.group_by("basis", *keys).agg(add_up(*columns)).sort(in_order, *keys)

    portfolio = summed("products", [], ("policies", *MOMENTS))
    tables = {
        "portfolio": portfolio,
        "products": summed("products", ["product"], ("policies", *MOMENTS)),
        "risk_by_year": summed("risk_by_year", ["year"], PROJECTED),
        "capital": normal_capital(portfolio, valuation.capital.confidence),
    }
    for table, frame in tables.items():
        write_part(job.draft.folder, table, check_result(table, frame))
    return []
