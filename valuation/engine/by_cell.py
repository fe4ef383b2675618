"""The backward recursion once for a whole cell, at a flat rate.

Nothing then depends on the valuation date, so a cell's policies share their states. Under net
premiums the loss is proportional to the amount, and the states are those of an amount of 1.
"""

import math

from valuation.engine.compiled import Floats, Integers, Record, Records, inner, kernel
from valuation.engine.reading import project, read_moments, step_back
from valuation.engine.records import IMMEDIATELY, Policies, Terms
from valuation.engine.steps import fill_steps, net_premium_due


@inner
def youngest_step(cell: Record, policies: Policies, first: int, stop: int) -> int:
    months = cell.end
    for policy in range(first, stop):
        months = min(months, policies.months[policy])
    return months // cell.step


@inner
def fill_in_force(first: int, last: int, steps: Records, states: Records) -> None:
    in_force = 1.0
    for number in range(first, last):
        states[number].in_force = in_force
        in_force *= (1 - steps[number].rate) * (1 - steps[number + 1].lapse)
    states[last].in_force = in_force


@inner
def claim_growth(cell: Record, terms: Terms) -> float:
    """What a claim paid within a one-month step has grown to by the step's end."""
    return math.exp(cell.force / (24 if terms.death_benefit_paid == IMMEDIATELY else 12))


@inner
def _recurse(
    cell: Record, terms: Terms, first: int, last: int, steps: Records, states: Records
) -> None:
    discount, within = math.exp(-cell.force * cell.step / 12), claim_growth(cell, terms)
    reserve = second = third = premiums = benefits = owed = owed_value = 0.0
    wait, paid = 1.0, -1
    for number in range(last, first - 1, -1):
        step, state, month = steps[number], states[number], number * cell.step
        rate = claim = value = 0.0
        if number < last:
            # A claim is paid a whole number of steps later, or else within the step.
            wait, paid = wait * discount if step.death_paid == paid else 1.0, step.death_paid
            rate, claim = step.rate, step.death
            value = claim * (within if paid < 2 * (month + cell.step) else wait)
            if month >= cell.deferral:
                claim, value = claim + owed, value + owed_value
        premium = step.premium * net_premium_due(cell, month)
        state.reserve, state.second, state.third = reserve, second, third
        state.premiums, state.benefits = premiums, benefits
        state.rate, state.at_risk, state.claim = rate, value - reserve, claim
        state.premium, state.benefit = premium, step.benefit

        second, third = step_back(second, third, rate, value - reserve, discount)
        reserve = discount * (1 - rate) * reserve + (
            discount * rate * value + step.benefit - premium
        )
        premiums += state.in_force * premium
        benefits += state.in_force * (step.benefit + rate * claim)
        owed, owed_value = owed + step.guaranteed, owed_value * discount + step.guaranteed


@kernel
def value_cells(
    cells: Records,
    terms: Terms,
    policies: Policies,
    bounds: Integers,
    steps: Records,
    states: Records,
    by_year: Floats,
    figures: Floats,
) -> None:
    """Write the figures for an amount of 1, and add the projection to `by_year`.

    A cell's policies are together, from one of `bounds` to the next. Each may stand for several:
    `amount` is the sum of their amounts, and `copies` the sum of the squares.
    """
    for group in range(len(bounds) - 1):
        start, stop = bounds[group], bounds[group + 1]
        cell = cells[policies.cell[start]]
        first = youngest_step(cell, policies, start, stop)
        last = fill_steps(cell, terms, first, steps)
        fill_in_force(first, last, steps, states)
        _recurse(cell, terms, first, last, steps, states)
        discounts = (math.exp(-cell.force * cell.step / 12), math.exp(-cell.force))
        for policy in range(start, stop):
            when = (policies.months[policy], policies.fraction[policy])
            position = read_moments(
                cell, terms, when, last, steps, states, discounts[0], figures[policy]
            )
            if len(by_year):
                weights = (policies.amount[policy], policies.copies[policy])
                project(cell, terms, position, last, steps, states, discounts[1], weights, by_year)
