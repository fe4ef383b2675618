"""Runs as Prefect flows. Importing this package does not import Prefect; `connect` does."""

from flows.orchestration.configuration import configured_api
from flows.orchestration.connection import connect
from flows.orchestration.periods import PERIODS, Period, period_ends, valuation_date_of

__all__ = ["PERIODS", "Period", "configured_api", "connect", "period_ends", "valuation_date_of"]
