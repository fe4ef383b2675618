"""The Pandera schema of a batch of policies: each column's type and its own limits."""

from collections.abc import Iterator
from functools import cache

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

from schemas.policy_columns import POLICY_COLUMNS, PolicyColumn

# Two decimals of a year are this close to a whole number of months.
_MONTH_TOLERANCE = 0.045


def dtype_of(column: PolicyColumn) -> type[pl.DataType]:
    """A column's type as read. Whole numbers become integers once they are known to be whole."""
    if column.is_number:
        return pl.Float64
    return pl.Date if column.form == "date" else pl.String


@cache
def policy_schema(names: tuple[str, ...]) -> pa.DataFrameSchema:
    """For a file that gives these columns. Which cells may be blank depends on the product."""
    return pa.DataFrameSchema(
        {
            column.name: pa.Column(
                dtype_of(column), [_check(*limit) for limit in _limits(column)], nullable=True
            )
            for column in map(POLICY_COLUMNS.__getitem__, names)
        },
        strict=True,
        name="policies",
    )


def out_of_range(policies: pl.DataFrame) -> Iterator[tuple[str, pl.Series, str]]:
    """The column, failing rows and reason of every check that a collected batch fails."""
    try:
        # Pandera's environment variables must not be able to switch these checks off.
        with config_context(True, ValidationDepth.SCHEMA_AND_DATA):
            policy_schema(tuple(policies.columns)).validate(policies, lazy=True)
    except SchemaErrors as errors:
        for error in errors.schema_errors:
            if error.check_output is None:
                raise
            passed = error.check_output.lazy().collect().to_series()
            yield error.schema.name, ~passed, error.check.error


def _check(holds: pl.Expr, reason: str) -> pa.Check:
    return pa.Check(lambda data: data.lazyframe.select(holds), error=reason, n_failure_cases=1)


def _limits(column: PolicyColumn) -> Iterator[tuple[pl.Expr, str]]:
    value = pl.col(column.name)
    if column.allowed:
        listed = ", ".join(map(str, column.allowed))
        yield (
            pl.any_horizontal(value == allowed for allowed in column.allowed),
            f"must be one of {listed}. Translate other codes under [policies.values]",
        )
    if column.bounds:
        low, high = column.bounds
        yield (
            value.is_between(low, high, closed="none" if column.open_bounds else "both"),
            column.out_of_range
            or (f"must be from {low} to {high}" if high < 1e9 else "negative or absurdly large"),
        )
    if column.form == "whole" and not column.allowed:
        yield value == value.floor(), "not a whole number"
    if column.form == "years":
        months = value * 12
        yield (months - months.round()).abs() < _MONTH_TOLERANCE, "not a whole number of months"
    if column.form == "date":
        yield (
            value.is_between(pl.date(1850, 1, 1), pl.date(2199, 12, 31)),
            "not a date from 1850 to 2199",
        )
