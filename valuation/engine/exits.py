"""Every way in which a cohort's policies can end, with its chance and its loss."""

import math
from typing import NamedTuple

import numpy as np

from valuation.engine.compiled import Floats, Record, Records, inner, kernel
from valuation.engine.records import (
    BENEFITS,
    CLOSING_RESERVE,
    DEATH,
    END,
    EXIT,
    EXPENSES,
    FACTOR,
    IMMEDIATELY,
    LAPSE,
    MONTHS,
    PREMIUMS,
    START_OF_MONTH,
    YEARS,
    Terms,
    Workspace,
)
from valuation.engine.steps import death_between, fill_steps, net_premium_due, new_steps

# The amounts, premiums and expense scales of the policies whose cash flows are projected.
Totals = tuple[float, float, float]
# A loss per unit of each of those three.
Loss = tuple[float, float, float]


class Today(NamedTuple):
    """The time in force, and interest and inflation over the part of a month in it."""

    months: int
    fraction: float
    accrued: float
    deflation: float


def new_workspace() -> Workspace:
    """Scratch arrays for one thread."""
    factors = np.zeros(2 * MONTHS, FACTOR)
    factors["time"] = np.nan
    steps, exits = new_steps(), np.empty(3 * MONTHS, EXIT)
    return Workspace(steps, exits, factors, factors.copy(), np.empty(YEARS))


@kernel
def discount_factor(cell: Record, terms: Terms, time: float) -> float:
    """Flat, or log-linear between a curve's points."""
    if cell.curve_stop == cell.curve_first:
        return math.exp(-cell.force * time)
    inner = terms.maturities[cell.curve_first + 1 : cell.curve_stop - 1]
    low = cell.curve_first + int(np.searchsorted(inner, time))
    share = (time - terms.maturities[low]) / (terms.maturities[low + 1] - terms.maturities[low])
    rise = terms.log_discounts[low + 1] - terms.log_discounts[low]
    return math.exp(terms.log_discounts[low] + share * rise)


@inner
def _discount(cell: Record, terms: Terms, known: Records, halves: int, today: Today) -> float:
    """The factor for `halves` half months after the current policy month began.

    Remembered from one cohort to the next. A curve's serves those with the same day of the month,
    and a flat rate's serves all.
    """
    flat = cell.curve_stop == cell.curve_first
    entry, time = known[halves], (0.5 * halves - (0.0 if flat else today.fraction)) * (1 / 12)
    if entry.time != time or entry.force != cell.force or entry.curve != cell.curve_stop:
        entry.time, entry.force, entry.curve = time, cell.force, cell.curve_stop
        entry.discount = discount_factor(cell, terms, time)
    return float(entry.discount * today.accrued)


@inner
def _put(exit_: Record, cause: int, year: int, time: float, rate: float, loss: Loss) -> None:
    exit_.cause, exit_.year, exit_.time, exit_.rate = cause, year, time, rate
    exit_.benefit, exit_.premium, exit_.expense = loss


@inner
def _owe_guarantee(cell: Record, terms: Terms, today: Today, last: int, work: Workspace) -> None:
    """What an annuity still owes after a death in each step, and the value of that."""
    months, owed, value = today.months, 0.0, 0.0
    for number in range(last, months // cell.step - 1, -1):
        step, month = work.steps[number], number * cell.step
        started = month >= cell.deferral
        step.owed, step.owed_value = owed * started, value * started
        if step.guaranteed > 0 and month > months:
            discount = _discount(cell, terms, work.factors, 2 * (month - months), today)
            owed, value = owed + step.guaranteed, value + step.guaranteed * discount


@inner
def _death_claim(
    cell: Record, terms: Terms, today: Today, step: Record, known: Records
) -> tuple[float, float, float, float]:
    """The benefit and the expense of a death in this step, then their present values."""
    if cell.guarantee > 0:
        return step.owed, 0.0, step.owed_value, 0.0
    if step.death == 0:
        return 0.0, 0.0, 0.0, 0.0
    halves, fraction = step.death_paid - 2 * today.months, today.fraction
    if fraction > 0 and halves == 0 and terms.death_benefit_paid == START_OF_MONTH:
        discount = inflation = 1.0
    elif fraction > 0 and halves == 1 and terms.death_benefit_paid == IMMEDIATELY:
        time = (1 - fraction) / 24
        discount = discount_factor(cell, terms, time)
        inflation = math.exp(terms.inflation_force * time)
    else:
        discount = _discount(cell, terms, known, halves, today)
        inflation = terms.prices[halves] * today.deflation
    expense = terms.per_claim * inflation
    return step.death, expense, step.death * discount, expense * discount


@kernel
def fill_exits(
    cell: Record,
    terms: Terms,
    months: int,
    fraction: float,
    totals: Totals,
    work: Workspace,
    by_year: Floats,
) -> int:
    """List the exits in order of time and return their number. The last one is certain.

    Each rate is conditional on no earlier exit. A step that straddles an anniversary of the
    valuation date gives two deaths, one for each year. The expected cash flows and closing
    reserves of `totals` are added to `by_year`.
    """
    first, per_year = months // cell.step, 12 // cell.step
    last = fill_steps(cell, terms, first, work.steps)
    gone = fraction / 12
    today = Today(
        months, fraction, math.exp(cell.force * gone), math.exp(-terms.inflation_force * gone)
    )
    if cell.guarantee > 0:
        _owe_guarantee(cell, terms, today, last, work)
    amounts, premiums, scales = totals
    exits, year_value = work.exits, work.year_value
    elapsed = (months - first * cell.step + fraction) / cell.step
    instalment = 1 / cell.frequency

    count, year, anniversary, in_force = 0, 0, first + per_year, 1.0
    benefit = premium = expense = year_value[0] = 0.0
    for number in range(first, last + 1):
        step, month = work.steps[number], number * cell.step
        if number > first or elapsed == 0:
            discount = _discount(cell, terms, work.factors, 2 * (month - months), today)
            if step.lapse > 0 and number > first:
                rate, paid, refund = step.lapse, step.surrender, step.refund
                loss = (benefit + paid * discount, premium + refund * discount, expense)
                _put(exits[count], LAPSE, year, (month - months - fraction) / 12, rate, loss)
                exits[count].in_force = in_force
                expected = in_force * rate * (paid * amounts + refund * premiums)
                by_year[year, BENEFITS] += expected
                year_value[year] += expected * discount
                count, in_force = count + 1, in_force * (1 - rate)
            if number == anniversary and elapsed == 0:
                year, anniversary = year + 1, anniversary + per_year
                year_value[year] = 0.0

            later = int(month >= 12)
            net = step.premium * net_premium_due(cell, month)
            commission = step.premium * terms.of_premium[later]
            cost = terms.per_policy[later] * instalment if step.due and number < last else 0.0
            if month == 0:
                cost += terms.at_issue
            if number == last and cell.on_maturity > 0:
                cost += terms.per_claim
            cost *= terms.prices[2 * (month - months)] * today.deflation
            benefit += (step.benefit - net) * discount
            premium += (commission - step.premium) * discount
            expense += cost * discount
            income = in_force * (net * amounts + step.premium * premiums)
            outgo = in_force * step.benefit * amounts
            costs = in_force * (commission * premiums + cost * scales)
            by_year[year, PREMIUMS] += income
            by_year[year, BENEFITS] += outgo
            by_year[year, EXPENSES] += costs
            year_value[year] += (outgo + costs - income) * discount
        if number == last or in_force == 0:
            break

        claim, cost, claim_value, cost_value = _death_claim(cell, terms, today, step, work.factors)
        loss = (benefit + claim_value, premium, expense + cost_value)
        split = number == anniversary
        for piece in range(1 + split):
            if piece == 1:
                year, anniversary = year + 1, anniversary + per_year
                year_value[year] = 0.0
            start = elapsed if number == first or piece == 1 else 0.0
            stop = elapsed if split and piece == 0 else 1.0
            rate, extra = step.rate, terms.catastrophe if year == 0 else 0.0
            if (stop - start < 1 or extra != 0) and rate < 1:
                part, yearly = number % per_year, min(step.yearly_rate + extra, 1.0)
                since, until = (part + start) / per_year, (part + stop) / per_year
                rate = min(death_between(yearly, since, until, terms.constant_force), 1.0)
            elif stop < 1:
                rate = stop  # the last step of a year in which all die
            time = (month + stop * cell.step - months - fraction) * (1 / 12)
            _put(exits[count], DEATH, year, time, rate, loss)
            exits[count].in_force = in_force
            dying = in_force * rate
            by_year[year, BENEFITS] += dying * claim * amounts
            by_year[year, EXPENSES] += dying * cost * scales
            year_value[year] += dying * (claim_value * amounts + cost_value * scales)
            count, in_force = count + 1, in_force * (1 - rate)

    time = (cell.end - months - fraction) / 12
    _put(exits[count], END, year, time, 1.0, (benefit, premium, expense))
    exits[count].in_force = in_force

    to_come = 0.0
    for closing in range(year, 0, -1):
        to_come += year_value[closing]
        discount = _discount(cell, terms, work.year_factors, 24 * closing, Today(0, 0.0, 1.0, 1.0))
        by_year[closing - 1, CLOSING_RESERVE] += to_come / discount
    return count + 1
