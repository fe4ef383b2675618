"""Hattendorf from Python: Polars frames in, Polars frames out.

The methods of the papers are in the `valuation` package.
"""

from flows.notebook import Results, explain, load, run, sql, value
from schemas.errors import InputError

__all__ = ["InputError", "Results", "explain", "load", "run", "sql", "value"]
