"""Between the policies as the book has them and the entries that a kernel values for them."""

from valuation.engine.compiled import Floats, Integers, kernel
from valuation.engine.records import (
    ONE_YEAR_THIRD_MOMENT,
    ONE_YEAR_VARIANCE,
    RESERVE,
    THIRD_MOMENT,
    VARIANCE,
)


@kernel
def add_weights(
    entry_of: Integers, amount: Floats, copies: Floats, sums: Floats, squares: Floats
) -> None:
    """Each entry's total amount, and total of squared amounts."""
    for policy in range(len(entry_of)):
        total = amount[policy] * copies[policy]
        sums[entry_of[policy]] += total
        squares[entry_of[policy]] += total * amount[policy]


@kernel
def scale_up(
    units: Floats,
    entry_of: Integers,
    amount: Floats,
    copies: Floats,
    figures: Floats,
    first: int,
    stop: int,
) -> None:
    """Each policy's figures, from its entry's for one copy of an amount of 1."""
    for policy in range(first, stop):
        unit, size = units[entry_of[policy]], amount[policy]
        total = size * copies[policy]
        figures[RESERVE, policy] = total * unit[RESERVE]
        figures[VARIANCE, policy] = total * size * unit[VARIANCE]
        figures[THIRD_MOMENT, policy] = total * size * size * unit[THIRD_MOMENT]
        figures[ONE_YEAR_VARIANCE, policy] = total * size * unit[ONE_YEAR_VARIANCE]
        figures[ONE_YEAR_THIRD_MOMENT, policy] = total * size * size * unit[ONE_YEAR_THIRD_MOMENT]
