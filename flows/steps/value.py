"""The step for each batch: validate it, assign its assumptions, value it and write its parts."""

import polars as pl

from flows.kept_inputs import kept_inputs
from flows.policies import read_batch
from flows.steps.read import Job
from flows.steps.tally import Tally, count_batch
from flows.store import write_part
from schemas.results import check_result
from schemas.valuation_file import ValuationFile
from valuation.book.figures import by_product, value_basis
from valuation.book.pricing import PricedBook, price_book


def check_batch(job: Job, number: int) -> Tally:
    """Find the batch's rejects without valuing it."""
    return _price_batch(job, number)[1]


def value_batch(job: Job, number: int) -> Tally:
    """Write the batch's policies, and leave its share of the book's totals in scratch."""
    priced, tally = _price_batch(job, number)
    if len(priced.book):
        valuation = kept_inputs(job.draft.folder).valuation
        for position, name in enumerate(valuation.basis):
            _value_on(job, priced, valuation, name, f"{position}-{number}")
    return tally


def _price_batch(job: Job, number: int) -> tuple[PricedBook, Tally]:
    kept = kept_inputs(job.draft.folder)
    batch = read_batch(job.extract, number)
    priced = price_book(batch.book, kept.valuation, kept.assumptions)
    rejects = pl.concat([batch.rejects, priced.rejects]).sort("row", maintain_order=True)
    if rejects.height or number == 0:
        write_part(job.draft.folder, "rejects", check_result("rejects", rejects), str(number))
    return priced, count_batch(batch, priced)


def _value_on(job: Job, priced: PricedBook, valuation: ValuationFile, name: str, part: str) -> None:
    book, basis = priced.book, pl.lit(name, pl.String).alias("basis")
    valued = value_basis(priced.bases[name], valuation.basis[name], valuation.capital.aversion)
    figures = check_result("policies", valued.policies)
    inputs = book.inputs.select("policy_id", basis, pl.exclude("policy_id"))
    write_part(job.draft.folder, "policies", inputs.hstack(figures), part)
    shares = {"products": by_product(book, valued, valuation), "risk_by_year": valued.by_year}
    for table, frame in shares.items():
        write_part(job.draft.scratch, table, frame.with_columns(basis), part)
