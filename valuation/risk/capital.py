"""Capital: a quantile of the book's loss, less its reserve, by three methods."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import polars as pl

from valuation.risk.full import TOLERANCE, Full

# An approximation that is further than this from a better figure is not called reliable.
MATERIAL = 0.05
# Beyond this skewness the normal power formula is not trusted.
MOST_SKEWNESS = 1.0

_NORMAL = NormalDist()
_COLUMNS = {
    "confidence": pl.Float64,
    "method": pl.String,
    "capital": pl.Float64,
    "funds_required": pl.Float64,
    "tail_value_at_risk": pl.Float64,
    "exceedance_probability": pl.Float64,
    "skewness": pl.Float64,
    "estimated_error": pl.Float64,
    "reliable": pl.Boolean,
}


@dataclass(frozen=True, eq=False)
class Risk:
    """A book's loss over one horizon. `cells` are the lives that stood for it in `full`."""

    reserve: float
    variance: float
    third_moment: float
    full: Full | None = None
    cells: pl.DataFrame | None = None

    @property
    def deviation(self) -> float:
        return math.sqrt(self.variance)

    @property
    def skewness(self) -> float:
        return self.third_moment / self.variance / self.deviation if self.variance > 0 else 0.0


def capital_rows(risk: Risk, confidences: Sequence[float]) -> pl.DataFrame:
    """The rows of `capital` for one basis and horizon."""
    rows = []
    for confidence in confidences:
        z, skewness, full = _NORMAL.inv_cdf(confidence), risk.skewness, risk.full
        normal, tail = z * risk.deviation, risk.deviation * _NORMAL.pdf(z) / (1 - confidence)
        power = normal + risk.deviation * skewness * (z * z - 1) / 6
        # Past its turning point the formula would fall as the confidence rose.
        trusted = abs(skewness) <= MOST_SKEWNESS and z * skewness > -3
        best = full.distribution.quantile(confidence) if full else power

        def near(capital: float, share: float, best: float = best) -> bool:
            rounding = 1e-12 * abs(risk.reserve)
            return abs(capital - best) <= max(share * abs(best), rounding)

        figures: list[tuple[str, float, float, float | None, bool]] = [
            ("normal", normal, tail, None, near(normal, MATERIAL) and (trusted or bool(full))),
            (
                "normal_power",
                power,
                tail * (1 + skewness * z / 6),
                None,
                trusted and near(power, MATERIAL),
            ),
        ]
        if full:
            error, beyond = full.errors[confidence], full.distribution.tail_value(confidence)
            figures.append(
                ("full_distribution", best, beyond, error, near(best + error, TOLERANCE))
            )
        for method, capital, beyond, doubt, reliable in figures:
            exceeded = full.distribution.exceedance(capital) if full else None
            amounts = (capital, risk.reserve + capital, beyond)
            rows.append((confidence, method, *amounts, exceeded, skewness, doubt, reliable))
    return pl.DataFrame(rows, schema=_COLUMNS, orient="row")


def distribution_rows(risk: Risk, full: Full, confidence: float) -> pl.DataFrame:
    """The rows of `distribution` for one basis and horizon."""
    bins = full.distribution.binned(confidence)
    edges = np.append(bins["loss_from"], bins["loss_to"][-1]).tolist()
    below = [_NORMAL.cdf(x / risk.deviation) if risk.variance else float(x >= 0) for x in edges]
    return bins.with_columns(normal_probability=np.maximum(np.diff(below), 0))
