"""A published run as one HTML page, or as a workbook of its summary tables."""

from flows.report.page import render_report
from flows.report.source import Source, open_source
from flows.report.workbook import summary_sheets

__all__ = ["Source", "open_source", "render_report", "summary_sheets"]
