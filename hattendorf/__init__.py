"""Hattendorf from Python: Polars frames in, Polars frames out.

The methods of the papers are in the `valuation` package.
"""

from flows.notebook import Results, compare, explain, load, report, run, sql, value
from schemas.errors import InputError

__all__ = ["InputError", "Results", "compare", "explain", "load", "report", "run", "sql", "value"]
