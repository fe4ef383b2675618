"""Policy months. Each monthiversary is counted from the start and clipped to the month's end."""

from calendar import monthrange
from datetime import date

import polars as pl

# A duration written to six decimals of a year is this close to its whole number of months.
_ROUNDING = 5e-6


def month_number(day: pl.Expr) -> pl.Expr:
    """Calendar months since the start of year 0."""
    return day.dt.year() * 12 + day.dt.month() - 1


def time_in_force(month: pl.Expr, day: pl.Expr, valuation_date: date) -> tuple[pl.Expr, pl.Expr]:
    """Whole policy months since issue in this `month_number` and day, and the part of the next."""
    now, today = _month_of(valuation_date), valuation_date.day
    last, this, following = (_days_in(now + step) for step in (-1, 0, 1))
    due = day.clip(upper_bound=this)
    before = last - day.clip(upper_bound=last)
    fraction = (
        pl.when(due <= today)
        .then((today - due) / (this - due + day.clip(upper_bound=following)))
        .otherwise((before + today) / (before + due))
    )
    return now - month - (due > today).cast(pl.Int32), fraction


def split_months(months: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """A stated time in force, as whole months and the part of the next."""
    whole = (months + _ROUNDING).floor()
    part = months - whole
    return whole.cast(pl.Int32), pl.when(part < _ROUNDING).then(0.0).otherwise(part)


def implied_issue_date(months: pl.Expr, fraction: pl.Expr, valuation_date: date) -> pl.Expr:
    """The valuation date less the time in force, to the nearest day."""
    month = _month_of(valuation_date) - months
    first = pl.date(month // 12, month % 12 + 1, 1)
    day = first.dt.days_in_month().cast(pl.Int32).clip(upper_bound=valuation_date.day)
    part = (fraction * 365.25 / 12).round().cast(pl.Int32)
    return (first.cast(pl.Int32) + day - 1 - part).cast(pl.Date)


def months_of_age(birth: pl.Expr, on: pl.Expr, month: pl.Expr, day: pl.Expr) -> pl.Expr:
    """Whole months from birth to the date `on`, whose `month_number` and day are given."""
    early = (day < birth.dt.day()) & (day < on.dt.days_in_month())
    return month - month_number(birth) - early.cast(pl.Int32)


def _month_of(day: date) -> int:
    return day.year * 12 + day.month - 1


def _days_in(month: int) -> int:
    return monthrange(month // 12, month % 12 + 1)[1]
