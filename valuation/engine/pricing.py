"""Present values at issue, from which the net and modified premiums follow."""

import math

import numpy as np

from valuation.engine.compiled import Floats, Records, kernel, spread
from valuation.engine.records import Terms
from valuation.engine.steps import fill_steps, new_steps

FIRST_BENEFITS, LATER_BENEFITS, FIRST_PREMIUMS, LATER_PREMIUMS = range(4)


def values_at_issue(cells: Records, terms: Terms) -> Floats:
    """Four rows: the benefits of the first and of later policy years, then a premium of 1 a year
    in each.
    """
    values = np.zeros((len(cells), 4))

    def work(first: int, stop: int) -> None:
        _value_at_issue(cells[first:stop], terms, new_steps(), values[first:stop])

    spread(work, len(cells))
    return values.T


@kernel
def _value_at_issue(cells: Records, terms: Terms, steps: Records, values: Floats) -> None:
    for index in range(len(cells)):
        cell = cells[index]
        last = fill_steps(cell, terms, 0, steps)
        discount = math.exp(-cell.force * cell.step / 12)
        owed = 0.0
        for number in range(last if cell.guarantee > 0 else -1, -1, -1):
            step = steps[number]
            step.owed_value = owed * (number * cell.step >= cell.deferral)
            owed = discount * (owed + step.guaranteed)

        in_force = now = at_claim = 1.0
        paid, gap, gap_discount = 0, 0, 1.0
        benefits = premiums = 0.0
        for number in range(last + 1):
            step = steps[number]
            if number * cell.step == 12:
                values[index, FIRST_BENEFITS], values[index, FIRST_PREMIUMS] = benefits, premiums
                benefits = premiums = 0.0
            benefits += in_force * now * step.benefit
            premiums += in_force * now * step.premium
            if number < last:
                if step.death_paid != paid:
                    if step.death_paid - paid != gap:
                        gap = step.death_paid - paid
                        gap_discount = math.exp(-cell.force * gap / 24)
                    paid, at_claim = step.death_paid, at_claim * gap_discount
                claim = step.owed_value * now if cell.guarantee > 0 else step.death * at_claim
                benefits += in_force * step.rate * claim
                in_force, now = in_force * (1 - step.rate), now * discount
        later = cell.end >= 12
        values[index, LATER_BENEFITS if later else FIRST_BENEFITS] = benefits
        values[index, LATER_PREMIUMS if later else FIRST_PREMIUMS] = premiums
