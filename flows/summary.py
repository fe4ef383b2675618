"""The short summary that ends a run."""

import math

import polars as pl

from flows.steps.rejects import describe_rejects
from flows.store import Run
from flows.terminal import printable
from flows.text_table import text_table


def summarise(run: Run) -> str:
    """Control totals, each basis's figures, and the notes."""
    manifest = run.manifest
    rows = f"{manifest.rows_read:,} rows read, {manifest.rows_valued:,} valued"
    lines = [f"Valued at {manifest.valuation_date}: {rows}, {manifest.rows_rejected:,} rejected."]
    if manifest.rows_rejected:
        lines.append(
            f"These figures leave out sums assured of {manifest.sum_assured_rejected:,.0f} and "
            f"annuities of {manifest.annuity_rejected:,.0f}. The rejects table has the reasons:"
        )
        files = sum(file.role == "policies" for file in manifest.inputs)
        lines += describe_rejects(run.scan("rejects"), files > 1)
    for basis in manifest.bases:
        lines += ["", f"Basis {printable(basis)}", _products(run, basis), "", _capital(run, basis)]
    lines += ["", *map(printable, manifest.notes)]
    lines.append(f"Published run {run.run_id} in {printable(run.folder.parent.parent)}")
    return "\n".join(lines)


def _of_basis(run: Run, table: str, basis: str) -> pl.DataFrame:
    return run.scan(table).filter(pl.col("basis") == basis).collect()


def _products(run: Run, basis: str) -> str:
    book = _of_basis(run, "portfolio", basis).with_columns(product=pl.lit("whole book"))
    rows = [
        (row["product"], row["policies"], row["reserve"], math.sqrt(row["variance"]))
        for frame in (_of_basis(run, "products", basis), book)
        for row in frame.iter_rows(named=True)
    ]
    return text_table(["product", "policies", "reserve", "std dev"], rows, [None, *["z,.0f"] * 3])


def _capital(run: Run, basis: str) -> str:
    capital = _of_basis(run, "capital", basis).pivot(
        "method", index=["horizon", "confidence"], values="capital"
    )
    return text_table(capital.columns, capital.rows(), [None, ".1%", *["z,.0f"] * 3])
