"""The engine call that the comparisons time: a validated book in, a frame of results out."""

from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from flows.policies import read_frame
from flows.runner import BATCH_SIZE, in_threads
from flows.valuation_file import load_assumptions, settle
from schemas.book import Book
from schemas.result_columns import RESERVED
from valuation.book.figures import value_basis
from valuation.book.pricing import price_book


def engine_call(
    policies: pl.DataFrame, basis: Mapping[str, Any], folder: Path, **entries: Any
) -> Callable[[], pl.DataFrame]:
    """The call assigns assumptions, prices and values, and projects the book by year too.

    It goes through the batches as a run does.
    """
    given = {"valuation_date": date(2026, 12, 31), "basis": {"main": basis}, **entries}
    settings = settle(given, "benchmark", folder)
    valuation, assumptions = settings.valuation, load_assumptions(settings)[0]
    batch = read_frame(
        policies,
        None,
        valuation_date=valuation.valuation_date,
        products=valuation.products,
        age_bases=valuation.age_bases,
        reserved=RESERVED,
    )

    book, batches = batch.book, -(-policies.height // BATCH_SIZE)

    def value_batch(number: int) -> pl.DataFrame:
        frames = (book.inputs, book.contracts, book.origin)
        part = Book(*(frame.slice(number * BATCH_SIZE, BATCH_SIZE) for frame in frames))
        priced = price_book(part, valuation, assumptions)
        return value_basis(priced.bases["main"], valuation.basis["main"], None).policies

    def call() -> pl.DataFrame:
        with in_threads(value_batch, batches) as valued:
            return pl.concat(valued)

    return call
