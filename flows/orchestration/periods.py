"""The dates that a schedule or a back-fill values."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Literal, get_args
from zoneinfo import ZoneInfo

Period = Literal["month-end", "quarter-end", "year-end", "day"]
PERIODS: tuple[Period, ...] = get_args(Period)

_MONTHS = {"month-end": 1, "quarter-end": 3, "year-end": 12}


def _last_end_before(day: date, period: Period) -> date:
    month = day.month - (day.month - 1) % _MONTHS[period]
    return date(day.year, month, 1) - timedelta(days=1)


def valuation_date_of(scheduled: datetime, timezone: str, period: Period) -> date:
    """The end of the last period that is over at that time, or for `day` the day itself.

    A month is not over on its own last day, when its extract cannot be complete.
    """
    day = scheduled.astimezone(ZoneInfo(timezone)).date()
    return day if period == "day" else _last_end_before(day, period)


def period_ends(first: date, last: date, period: Period) -> Iterator[date]:
    """The period ends from `first` to `last`, both included."""
    for day in map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1)):
        ends_month = day.day == 31 or (day + timedelta(days=1)).day == 1
        if period == "day" or (ends_month and day.month % _MONTHS[period] == 0):
            yield day
