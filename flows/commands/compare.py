"""`hattendorf compare`: why the reserve moved between two runs."""

import argparse
import json
import textwrap
from pathlib import Path
from typing import Any

from flows.amounts import amount_format
from flows.commands.options import add_results_option
from flows.terminal import printable

Row = dict[str, Any]

# Below this many expected deaths, the profit is too skewed to be judged by its deviation alone.
_FEW_DEATHS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    named = "a run id, a valuation date, previous or latest"
    parser.add_argument(
        "opening",
        nargs="?",
        default="previous",
        metavar="RUN_A",
        help=f"{named}; default: previous",
    )
    parser.add_argument(
        "closing", nargs="?", default="latest", metavar="RUN_B", help="default: latest"
    )
    parser.add_argument(
        "--exits",
        type=Path,
        metavar="FILE",
        help="who left: policy_id and cause, and optionally exit_date and count",
    )
    add_results_option(parser)
    parser.add_argument("--basis", metavar="NAME", help="default: each basis that both runs have")
    parser.add_argument("--format", choices=("table", "json"), default="table")


def main(args: argparse.Namespace) -> None:
    from flows.store import find_run

    runs = {end: find_run(args.results, getattr(args, end)) for end in ("opening", "closing")}

    from flows.comparison import compare_runs

    stored = compare_runs(args.results, runs["opening"], runs["closing"], args.exits, args.basis)
    bridge, experience, notes = (
        stored.scan(table).drop("opening_run_id", "closing_run_id").collect().to_dicts()
        for table in ("bridge", "experience", "comparison_notes")
    )
    if args.format == "json":
        whole: Row = {"comparison_id": stored.manifest.comparison_id}
        for end, run in runs.items():
            whole |= {f"{end}_run_id": run.run_id, f"{end}_date": str(run.manifest.valuation_date)}
        whole |= {"bridge": bridge, "experience": experience, "notes": [n["note"] for n in notes]}
        print(json.dumps(whole, indent=1))
        return
    for end, run in runs.items():
        print(f"{end.capitalize()} run {run.run_id}, valued at {run.manifest.valuation_date}")
    for deaths in experience:
        steps = [row for row in bridge if row["basis"] == deaths["basis"]]
        print(f"\nBasis {printable(deaths['basis'])}", _steps(steps), _deaths(deaths), sep="\n\n")
    print()
    for note in notes:
        print(_wrapped(printable(note["note"])))
    print("Stored for `hattendorf sql` as bridge, experience and policy_movements.")


def _steps(rows: list[Row]) -> str:
    from flows.text_table import text_table

    counts = [row["policies"] for row in rows if not row["step"].startswith("expected")]
    whole = all(count is None or count.is_integer() for count in counts)
    lines = [
        (row["step"], row["amount"], row["policies"] and _count(row["policies"], whole))
        for row in rows
    ]
    formats = [None, amount_format(row["amount"] for row in rows), None]
    return text_table(["step", "amount", "policies"], lines, formats)


def _count(policies: float, whole: bool) -> float:
    return int(policies) if whole and policies.is_integer() else policies


def _deaths(row: Row) -> str:
    from flows.text_table import text_table

    money = amount_format([row["expected_strain"], row["actual_strain"], row["standard_deviation"]])
    lines = []
    for label, name, spread, form in (
        ("deaths", "deaths", "deaths_deviation", ",.2f"),
        ("amount at risk", "strain", "standard_deviation", money),
    ):
        expected, actual = row[f"expected_{name}"], row[f"actual_{name}"]
        ratio = f"{actual / expected:z.0%}" if actual is not None and expected else ""
        shown = "unknown" if actual is None else format(actual, form)
        lines.append((label, format(expected, form), shown, ratio, format(row[spread], form)))
    headers = ["mortality", "expected", "actual", "actual/expected", "standard deviation"]
    widths = [max(map(len, column)) for column in zip(headers, *lines, strict=True)]
    aligned = [(line[0], *map(str.rjust, line[1:], widths[1:])) for line in lines]
    table = text_table(headers, aligned)
    if row["mortality_profit"] is None:
        return table
    verdict = f"Mortality profit {row['mortality_profit']:{money}}"
    if (deviations := row["profit_in_deviations"]) is not None:
        verdict += f", or {deviations:+z.2f} standard deviations: {_meaning(abs(deviations))}"
        if row["expected_deaths"] < _FEW_DEATHS:
            verdict += ". With so few deaths expected, one large claim can decide this"
    return f"{table}\n\n{_wrapped(verdict)}."


def _meaning(deviations: float) -> str:
    if deviations < 2:
        return "within the range of luck"
    return (
        "unusual for luck alone" if deviations < 3 else "hard to put down to luck. Check the table"
    )


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, subsequent_indent="  ", break_long_words=False)
