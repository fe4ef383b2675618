"""The result tables. A run that fails these checks has a defect and is never published."""

from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context

_LARGEST = 1.7e308


def _finite(*, nullable: bool = False, least: float = -_LARGEST) -> Any:
    return pa.Field(in_range={"min_value": least, "max_value": _LARGEST}, nullable=nullable)


class Moments(pa.DataFrameModel):
    """What a policy and the whole book both have."""

    reserve: pl.Float64 = _finite()
    reserve_held: pl.Float64 = _finite()
    variance: pl.Float64 = _finite(least=0)
    third_moment: pl.Float64 = _finite()
    one_year_variance: pl.Float64 = _finite(least=0)
    one_year_third_moment: pl.Float64 = _finite()
    exponential_reserve: pl.Float64 = _finite(nullable=True)


class PolicyFigures(Moments):
    """The columns that `policies` has after the inputs."""

    valuation_premium: pl.Float64 = _finite()


class Portfolio(Moments):
    basis: pl.String = pa.Field(unique=True)
    policies: pl.Float64 = _finite(least=0)


class Products(Moments):
    basis: pl.String
    product: pl.String
    policies: pl.Float64 = _finite(least=0)


class RiskByYear(pa.DataFrameModel):
    basis: pl.String
    year: pl.Int64 = pa.Field(ge=1)
    variance: pl.Float64 = _finite()
    premiums: pl.Float64 = _finite()
    benefits: pl.Float64 = _finite()
    expenses: pl.Float64 = _finite()
    closing_reserve: pl.Float64 = _finite()


class CapitalFigures(pa.DataFrameModel):
    basis: pl.String
    horizon: pl.String = pa.Field(isin=["lifetime", "one_year"])
    confidence: pl.Float64 = pa.Field(gt=0, lt=1)
    method: pl.String = pa.Field(isin=["normal", "normal_power", "full_distribution"])
    capital: pl.Float64 = _finite()
    funds_required: pl.Float64 = _finite()


class Rejects(pa.DataFrameModel):
    file: pl.String
    row: pl.Int64 = pa.Field(ge=1)
    policy_id: pl.String = pa.Field(nullable=True)
    column: pl.String = pa.Field(nullable=True)
    value: pl.String = pa.Field(nullable=True)
    reason: pl.String


MODELS: dict[str, type[pa.DataFrameModel]] = {
    "portfolio": Portfolio,
    "products": Products,
    "risk_by_year": RiskByYear,
    "capital": CapitalFigures,
    "rejects": Rejects,
    "policies": PolicyFigures,
}


def check_result(table: str, frame: pl.DataFrame) -> pl.DataFrame:
    """The frame, once it has passed the checks of that table's model."""
    with config_context(True, ValidationDepth.SCHEMA_AND_DATA):
        MODELS[table].validate(frame)
    return frame
