"""The backward recursion over a cohort's exits, with its policies side by side.

This serves every basis. The inner loops run across policies, several at a time.
"""

import math

import numpy as np

from valuation.engine.compiled import Floats, Integers, Record, Records, inner, kernel
from valuation.engine.exits import fill_exits
from valuation.engine.records import (
    LARGEST_EXPONENT,
    ONE_YEAR_THIRD_MOMENT,
    ONE_YEAR_VARIANCE,
    RESERVE,
    THIRD_MOMENT,
    VARIANCE,
    YEAR_VARIANCE,
    Groups,
    Policies,
    Terms,
    Workspace,
)

_WIDTH = 128
# Spare lanes up to a multiple of this are worked too, which is quicker than a ragged end.
_WIDTH_STEP = 8
_LANE_FIELDS = "amount premium scale copies mean second third year_second year_third"
LANES = np.dtype([(name, "f8", (_WIDTH,)) for name in _LANE_FIELDS.split()], align=True)


@inner
def _fill_cohort(
    cells: Records,
    terms: Terms,
    policies: Policies,
    members: Integers,
    work: Workspace,
    by_year: Floats,
) -> int:
    amounts = premiums = scales = 0.0
    for policy in members:
        amounts += policies.copies[policy] * policies.amount[policy]
        premiums += policies.copies[policy] * policies.premium[policy]
        scales += policies.copies[policy] * policies.expense_scale[policy]
    one = members[0]
    cell, months, fraction = cells[policies.cell[one]], policies.months[one], policies.fraction[one]
    return fill_exits(cell, terms, months, fraction, (amounts, premiums, scales), work, by_year)


@inner
def _loss(exit_: Record, amount: float, premium: float, scale: float) -> float:
    return amount * exit_.benefit + premium * exit_.premium + scale * exit_.expense


@kernel
def value_cohorts(
    cells: Records,
    terms: Terms,
    policies: Policies,
    cohorts: Groups,
    work: Workspace,
    by_year: Floats,
    lanes: Records,
    figures: Floats,
) -> None:
    """Write each policy's figures, and add the projection to `by_year`."""
    lane = lanes[0]
    for cohort in range(len(cohorts.bounds) - 1):
        members = cohorts.members[cohorts.bounds[cohort] : cohorts.bounds[cohort + 1]]
        count = _fill_cohort(cells, terms, policies, members, work, by_year)
        for start in range(0, len(members), _WIDTH):
            width = min(_WIDTH, len(members) - start)
            for i in range(width):
                policy = members[start + i]
                lane.amount[i], lane.premium[i] = policies.amount[policy], policies.premium[policy]
                lane.scale[i] = policies.expense_scale[policy]
                lane.copies[i] = policies.copies[policy]
            _recurse(work.exits, count, lane, width, by_year)
            for i in range(width):
                policy, copies = members[start + i], lane.copies[i]
                figures[RESERVE, policy] = copies * lane.mean[i]
                figures[VARIANCE, policy] = copies * lane.second[i]
                figures[THIRD_MOMENT, policy] = copies * lane.third[i]
                figures[ONE_YEAR_VARIANCE, policy] = copies * lane.year_second[i]
                figures[ONE_YEAR_THIRD_MOMENT, policy] = copies * lane.year_third[i]


@inner
def _step_back(
    second: float, third: float, at_risk: float, rate: float, in_force: float
) -> tuple[float, float]:
    """Hattendorf's recursion. With rate q and amount at risk d, an exit adds p q d^2 to the
    variance, and p q (p - q) d^3 less 3 q d times the later variance to the third moment.
    Both are held multiplied by the chance of being in force.
    """
    added = in_force * rate * (1 - rate) * (at_risk * at_risk)
    return second + added, third + at_risk * ((1 - 2 * rate) * added - 3 * rate * second)


@inner
def _later_year(exits: Records, first: int, stop: int, lane: Record, width: int) -> None:
    if width == 1:  # as on real dates: the same arithmetic, kept out of memory
        mean, second, third = lane.mean[0], lane.second[0], lane.third[0]
        for number in range(stop - 1, first - 1, -1):
            exit_ = exits[number]
            at_risk = _loss(exit_, lane.amount[0], lane.premium[0], lane.scale[0]) - mean
            second, third = _step_back(second, third, at_risk, exit_.rate, exit_.in_force)
            mean += exit_.rate * at_risk
        lane.mean[0], lane.second[0], lane.third[0] = mean, second, third
        return
    for number in range(stop - 1, first - 1, -1):
        exit_ = exits[number]
        benefit, premium, expense = exit_.benefit, exit_.premium, exit_.expense
        rate, in_force = exit_.rate, exit_.in_force
        for i in range(_WIDTH_STEP * ((width + _WIDTH_STEP - 1) // _WIDTH_STEP)):
            loss = lane.amount[i] * benefit + lane.premium[i] * premium + lane.scale[i] * expense
            at_risk = loss - lane.mean[i]
            lane.mean[i] += rate * at_risk
            moments = _step_back(lane.second[i], lane.third[i], at_risk, rate, in_force)
            lane.second[i], lane.third[i] = moments


@inner
def _first_year(exits: Records, stop: int, lane: Record, width: int) -> None:
    """The one-year moments are the same sums, begun again with nothing uncertain after them."""
    for number in range(stop - 1, -1, -1):
        exit_ = exits[number]
        benefit, premium, expense = exit_.benefit, exit_.premium, exit_.expense
        rate, in_force = exit_.rate, exit_.in_force
        for i in range(width):
            loss = lane.amount[i] * benefit + lane.premium[i] * premium + lane.scale[i] * expense
            at_risk = loss - lane.mean[i]
            lane.mean[i] += rate * at_risk
            moments = _step_back(lane.second[i], lane.third[i], at_risk, rate, in_force)
            lane.second[i], lane.third[i] = moments
            moments = _step_back(lane.year_second[i], lane.year_third[i], at_risk, rate, in_force)
            lane.year_second[i], lane.year_third[i] = moments


@inner
def _recurse(exits: Records, count: int, lane: Record, width: int, by_year: Floats) -> None:
    end, stop, later = exits[count - 1], count - 1, 0.0
    for i in range(width):
        lane.mean[i] = _loss(end, lane.amount[i], lane.premium[i], lane.scale[i])
        lane.second[i] = lane.third[i] = lane.year_second[i] = lane.year_third[i] = 0.0
    while stop > 0:
        year, first = exits[stop - 1].year, stop - 1
        while first > 0 and exits[first - 1].year == year:
            first -= 1
        if year == 0:
            _first_year(exits, stop, lane, width)
        else:
            _later_year(exits, first, stop, lane, width)
        variance = 0.0
        for i in range(width):
            variance += lane.copies[i] * lane.second[i]
        by_year[year, YEAR_VARIANCE] += variance - later
        stop, later = first, variance


@kernel
def exponential_cohorts(
    cells: Records,
    terms: Terms,
    policies: Policies,
    cohorts: Groups,
    work: Workspace,
    by_year: Floats,
    aversion: float,
    reserves: Floats,
) -> None:
    """ln E[exp(aL)] / a, measured from the mean so that a small a loses nothing, or from the
    worst outcome where exp() would overflow.
    """
    for cohort in range(len(cohorts.bounds) - 1):
        members = cohorts.members[cohorts.bounds[cohort] : cohorts.bounds[cohort + 1]]
        exits = work.exits[: _fill_cohort(cells, terms, policies, members, work, by_year)]
        for policy in members:
            amount, premium = policies.amount[policy], policies.premium[policy]
            scale = policies.expense_scale[policy]
            mean, worst = 0.0, -math.inf
            for exit_ in exits:
                if exit_.in_force * exit_.rate > 0:
                    loss = _loss(exit_, amount, premium, scale)
                    mean, worst = mean + exit_.in_force * exit_.rate * loss, max(worst, loss)
            extreme = aversion * (worst - mean) > LARGEST_EXPONENT
            origin, total = worst if extreme else mean, 0.0
            for exit_ in exits:
                if exit_.in_force * exit_.rate > 0:
                    power = aversion * (_loss(exit_, amount, premium, scale) - origin)
                    weight = math.exp(power) if extreme else math.expm1(power)
                    total += exit_.in_force * exit_.rate * weight
            loading = (math.log(total) if extreme else math.log1p(total)) / aversion
            reserves[policy] = policies.copies[policy] * (origin + loading)


@kernel
def list_outcomes(
    cells: Records,
    terms: Terms,
    policies: Policies,
    work: Workspace,
    by_year: Floats,
    offsets: Integers,
    outcomes: Records,
) -> None:
    """Each policy's exits, one after another, with the loss on one copy of it."""
    for policy in range(len(policies.cell)):
        cell, months = cells[policies.cell[policy]], policies.months[policy]
        fraction, nothing = policies.fraction[policy], (0.0, 0.0, 0.0)
        count = fill_exits(cell, terms, months, fraction, nothing, work, by_year)
        amount, premium = policies.amount[policy], policies.premium[policy]
        offsets[policy + 1] = offsets[policy] + count
        for number in range(count):
            exit_, outcome = work.exits[number], outcomes[offsets[policy] + number]
            outcome.cause, outcome.year, outcome.time = exit_.cause, exit_.year + 1, exit_.time
            outcome.rate, outcome.probability = exit_.rate, exit_.in_force * exit_.rate
            outcome.loss = _loss(exit_, amount, premium, policies.expense_scale[policy])
