"""The backward recursion once for a whole cell, for net premiums at a flat rate.

There the loss is proportional to the amount and nothing depends on the valuation date, so each
policy reads its moments at its own time in force and values only the part of a step that is left.
"""

import math

from valuation.engine.compiled import Floats, Record, Records, kernel
from valuation.engine.records import (
    BENEFITS,
    CLOSING_RESERVE,
    IMMEDIATELY,
    ONE_YEAR_THIRD_MOMENT,
    ONE_YEAR_VARIANCE,
    PREMIUMS,
    RESERVE,
    START_OF_MONTH,
    THIRD_MOMENT,
    VARIANCE,
    YEAR_VARIANCE,
    Groups,
    Policies,
    Terms,
    record,
)
from valuation.engine.steps import fill_steps, net_premium_due

# For a life in force at the start of a step, in that date's money and before its payments.
# `at_risk` is in money of the step's end. The sums run from this step to the end, undiscounted,
# and are weighted by `in_force`.
STATE = record(
    """
    reserve second third at_risk rate claim in_force
    premiums_left benefits_left claims_left
    """,
    flags="level_force",
)


@kernel
def _step_back(
    second: float, third: float, rate: float, at_risk: float, discount: float
) -> tuple[float, float]:
    """The variance and third moment one step earlier: Hattendorf's recursion."""
    cost, kept = rate * at_risk, (1 - rate) * discount * discount
    third = kept * discount * (third + cost * ((1 - 2 * rate) * at_risk * at_risk - 3 * second))
    return kept * (second + cost * at_risk), third


@kernel
def _split(state: Record, elapsed: float) -> tuple[float, float]:
    """The chance of dying in the elapsed share of a step, and then in the rest of it."""
    if state.level_force and elapsed > 0:
        force = math.log1p(-state.rate)
        return -math.expm1(elapsed * force), -math.expm1((1 - elapsed) * force)
    return elapsed * state.rate, (1 - elapsed) * state.rate / (1 - elapsed * state.rate)


@kernel
def _recurse(
    cell: Record, terms: Terms, first: int, last: int, steps: Records, states: Records
) -> None:
    in_force = 1.0
    for number in range(first, last + 1):
        states[number].in_force = in_force
        in_force *= 1 - steps[number].rate

    discount = math.exp(-cell.force * cell.step / 12)
    # A claim is paid a whole number of steps later, or else within the one-month step.
    within = math.exp(cell.force / (24 if terms.death_benefit_paid == IMMEDIATELY else 12))
    reserve = second = third = premiums = benefits = claims = owed = owed_value = 0.0
    wait, paid = 1.0, -1
    for number in range(last, first - 1, -1):
        step, state, month = steps[number], states[number], number * cell.step
        if number < last:
            wait = wait * discount if step.death_paid == paid else 1.0
            paid = step.death_paid
            value = step.death * (within if paid < 2 * (month + cell.step) else wait)
            started = month >= cell.deferral
            state.claim = step.death + owed * started
            state.at_risk = value + owed_value * started - reserve
            state.rate, state.level_force = step.rate, terms.constant_force and step.yearly_rate < 1
            second, third = _step_back(second, third, step.rate, state.at_risk, discount)
            reserve = discount * (reserve + step.rate * state.at_risk)
            claims += state.in_force * step.rate * state.claim
        premium = step.premium * net_premium_due(cell, month)
        reserve += step.benefit - premium
        premiums += state.in_force * premium
        benefits += state.in_force * step.benefit
        owed, owed_value = owed + step.guaranteed, owed_value * discount + step.guaranteed
        state.reserve, state.second, state.third = reserve, second, third
        state.premiums_left, state.benefits_left, state.claims_left = premiums, benefits, claims


@kernel
def value_cells(
    cells: Records,
    terms: Terms,
    policies: Policies,
    groups: Groups,
    steps: Records,
    states: Records,
    by_year: Floats,
    figures: Floats,
) -> None:
    """Write each policy's figures, and add the projection to `by_year`."""
    for group in range(len(groups.bounds) - 1):
        members = groups.members[groups.bounds[group] : groups.bounds[group + 1]]
        cell = cells[policies.cell[members[0]]]
        youngest = cell.end
        for policy in members:
            youngest = min(youngest, policies.months[policy])
        first = youngest // cell.step
        last = fill_steps(cell, terms, first, steps)
        _recurse(cell, terms, first, last, steps, states)
        discounts = (math.exp(-cell.force * cell.step / 12), math.exp(-cell.force))
        for policy in members:
            _value_policy(
                cell, terms, policies, policy, discounts, last, steps, states, by_year, figures
            )


@kernel
def _value_policy(
    cell: Record,
    terms: Terms,
    policies: Policies,
    policy: int,
    discounts: tuple[float, float],
    last: int,
    steps: Records,
    states: Records,
    by_year: Floats,
    figures: Floats,
) -> None:
    months, amount = policies.months[policy], policies.amount[policy]
    first = months // cell.step
    elapsed = (months - first * cell.step + policies.fraction[policy]) / cell.step
    state = states[first]
    reserve, second, third = state.reserve, state.second, state.third
    year_second = year_third = rest = 0.0
    if first < last:
        after, at_risk = states[first + 1], state.at_risk
        left = (1 - elapsed) * cell.step / 12
        rest, rate = math.exp(-cell.force * left), _split(state, elapsed)[1]
        if elapsed > 0:
            at_risk = _at_risk_mid_step(cell, terms, steps[first], after.reserve, at_risk, left)
            reserve = rest * (after.reserve + rate * at_risk)
            second, third = _step_back(after.second, after.third, rate, at_risk, rest)
        year_second, year_third = _first_year(cell, states, first, last, elapsed, discounts[0])
        year_second, year_third = _step_back(year_second, year_third, rate, at_risk, rest)

    total = amount * policies.copies[policy]
    figures[RESERVE, policy] = total * reserve
    figures[VARIANCE, policy] = total * amount * second
    figures[THIRD_MOMENT, policy] = total * amount * amount * third
    figures[ONE_YEAR_VARIANCE, policy] = total * amount * year_second
    figures[ONE_YEAR_THIRD_MOMENT, policy] = total * amount * amount * year_third
    if len(by_year):
        span = (first, last, 12 // cell.step)
        _project(states, span, elapsed, (rest, discounts[1]), total, amount, second, by_year)


@kernel
def _at_risk_mid_step(
    cell: Record, terms: Terms, step: Record, reserve: float, at_risk: float, left: float
) -> float:
    """Two timings pay a death in the current month at a date that depends on today's."""
    if step.death == 0:
        return at_risk
    if terms.death_benefit_paid == IMMEDIATELY:
        return step.death * math.exp(cell.force * left / 2) - reserve
    if terms.death_benefit_paid == START_OF_MONTH:
        return step.death * math.exp(cell.force * left) - reserve
    return at_risk


@kernel
def _first_year(
    cell: Record, states: Records, first: int, last: int, elapsed: float, discount: float
) -> tuple[float, float]:
    """From the end of the current step, the moments of the reserve and claims a year from today."""
    anniversary = first + 12 // cell.step
    second = third = 0.0
    if anniversary < last and elapsed > 0:
        before, after = _split(states[anniversary], elapsed)
        at_risk = (1 - after) * states[anniversary].at_risk
        second, third = _step_back(0.0, 0.0, before, at_risk, discount)
    for number in range(min(anniversary, last) - 1, first, -1):
        state = states[number]
        second, third = _step_back(second, third, state.rate, state.at_risk, discount)
    return second, third


@kernel
def _project(
    states: Records,
    span: tuple[int, int, int],
    elapsed: float,
    discounts: tuple[float, float],
    total: float,
    amount: float,
    variance: float,
    by_year: Floats,
) -> None:
    """Each year takes the fall, between its two ends, in what is still to come."""
    first, last, per_year = span
    rest, year_discount = discounts
    weight = variance_weight = premiums = benefits = 0.0
    variance *= total * amount
    year = -1
    for number in range(first, last + (elapsed == 0), per_year):
        state = states[number]
        if elapsed == 0:
            in_force, reserve, second = state.in_force, state.reserve, state.second
            premiums_left = state.premiums_left
            benefits_left = state.benefits_left + state.claims_left
        else:
            after = states[number + 1]
            before, rate = _split(state, elapsed)
            in_force, cost = state.in_force * (1 - before), rate * state.at_risk
            reserve = rest * (after.reserve + cost)
            second = rest * rest * (1 - rate) * (after.second + cost * state.at_risk)
            premiums_left = after.premiums_left
            benefits_left = after.benefits_left + after.claims_left + in_force * rate * state.claim
        if year < 0:
            weight = total / in_force
            variance_weight = weight * amount
        else:
            variance_weight *= year_discount * year_discount
            variance_left = variance_weight * in_force * second
            by_year[year, YEAR_VARIANCE] += max(variance - variance_left, 0.0)
            by_year[year, PREMIUMS] += weight * (premiums - premiums_left)
            by_year[year, BENEFITS] += weight * (benefits - benefits_left)
            by_year[year, CLOSING_RESERVE] += weight * in_force * reserve
            variance = variance_left
        premiums, benefits, year = premiums_left, benefits_left, year + 1
    by_year[year, YEAR_VARIANCE] += variance
    by_year[year, PREMIUMS] += weight * premiums
    by_year[year, BENEFITS] += weight * benefits
