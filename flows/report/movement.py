"""The sections on what changed since an earlier run: the bridge, and the period's deaths."""

from collections.abc import Iterator

from flows.report.blocks import Block, Column, shown, table, texts
from flows.report.charts import waterfall
from flows.report.source import Basis
from flows.report.wording import count, in_words, number, sentence

# Results further from the expected than this many standard deviations are called unusual.
_USUAL = 2


def bridge(basis: Basis) -> Iterator[Block]:
    rows = basis.tables["bridge"].sort("position")
    steps = [sentence(step) for step in rows["step"]]
    amounts = [basis.clean(amount) for amount in rows["amount"]]
    yield (
        f"The reserve moved from {in_words(amounts[0])} to {in_words(amounts[-1])} since "
        f"{basis.opening}. A positive step raises it."
    )
    yield waterfall("From the opening reserve to the closing one", steps, amounts)
    policies = Column(["" if value is None else count(value) for value in rows["policies"]])
    yield table(
        {"Step": texts(steps), "Policies": policies, "Amount": amounts},
        "The bridge",
        totals=(0, rows.height - 1),
    )


def deaths(basis: Basis) -> Iterator[Block]:
    row = basis.tables["experience"].row(0, named=True)
    yield _verdict(basis, row["mortality_profit"], row["profit_in_deviations"])
    yield table(
        {
            "": texts(["Expected", "Actual"]),
            "Deaths": shown(
                [row["expected_deaths"], row["actual_deaths"]], lambda n: number(n, ",.2f")
            ),
            "Death strain": [row["expected_strain"], row["actual_strain"]],
        },
        "Deaths in the period",
        noise=basis.noise,
    )
    text = "Death strain is what is paid on death less the reserve released."
    if (deviation := row["standard_deviation"]) is not None:
        text += f" Its standard deviation for the period is {in_words(basis.clean(deviation))}."
    yield text


def _verdict(basis: Basis, profit: float | None, deviations: float | None) -> str:
    if profit is None:
        return (
            "The actual deaths are not known. Give hattendorf compare an exits file with --exits."
        )
    result = "profit" if basis.clean(profit) >= 0 else "loss"
    text = f"Mortality gave a {result} of {in_words(abs(basis.clean(profit)))}"
    if deviations is None:
        return f"{text}."
    text += f", which is {abs(deviations):,.2f} standard deviations."
    if abs(deviations) <= _USUAL:
        return f"{text} Luck alone often gives as much."
    return f"{text} Luck alone seldom gives as much: look for large claims, then review the table."
