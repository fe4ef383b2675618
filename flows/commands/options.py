"""Options that several commands share."""

import argparse
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from flows.runner import BATCH_SIZE

if TYPE_CHECKING:
    from flows.valuation_file import Settings


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2026-12-31") from None


def positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def add_results_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--results", type=Path, default=Path("results"), metavar="DIR", help="default: ./results"
    )


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """For commands that read a published run."""
    add_results_option(parser)
    parser.add_argument("--run", help="a run id, a valuation date or previous; default: latest")


def add_valuation_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the valuation file")
    add_results_option(parser)
    parser.add_argument("--date", type=iso_date, help="value at this date, not the file's own")
    parser.add_argument(
        "--batch-size",
        type=positive_integer,
        default=BATCH_SIZE,
        metavar="ROWS",
        help=f"rows in a batch; default: {BATCH_SIZE}",
    )


def settings_of(args: argparse.Namespace) -> "Settings":
    """Read the valuation file, so that its faults show before the slow imports."""
    from flows.valuation_file import read_settings

    return read_settings(args.file, args.date)
