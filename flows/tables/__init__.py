"""Mortality tables, improvement scales and yield curves, from whatever file holds them."""

from flows.tables.loading import load_curve, load_scale, load_table
from flows.tables.source import Loaded

__all__ = ["Loaded", "load_curve", "load_scale", "load_table"]
