"""Capital: a quantile of the book's loss, less its reserve."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import polars as pl

_HORIZONS = {"lifetime": "variance", "one_year": "one_year_variance"}


def normal_capital(portfolio: pl.DataFrame, confidences: Sequence[float]) -> pl.DataFrame:
    """The `capital` table by the normal approximation."""
    rows = []
    for book in portfolio.iter_rows(named=True):
        for horizon, variance in _HORIZONS.items():
            for confidence in confidences:
                capital = NormalDist().inv_cdf(confidence) * math.sqrt(book[variance])
                funds = book["reserve"] + capital
                rows.append((book["basis"], horizon, confidence, "normal", capital, funds))
    names = ["basis", "horizon", "confidence", "method", "capital", "funds_required"]
    return pl.DataFrame(rows, schema=names, orient="row")
