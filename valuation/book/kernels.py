"""Run the single-life kernels on all cores."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from valuation.book.priced import Figures, Outcomes
from valuation.engine import by_cell, by_cohort, by_polynomial, reading, scaling
from valuation.engine.compiled import Floats, Integers, Records, spread
from valuation.engine.exits import new_workspace
from valuation.engine.grouping import gather, inverse, number_rows
from valuation.engine.records import (
    FIGURES,
    MONTHS,
    OUTCOME,
    PROJECTED,
    YEARS,
    Groups,
    Policies,
    Terms,
)
from valuation.engine.steps import new_steps


def _new_projection(years: int = YEARS) -> Floats:
    return np.zeros((years, len(PROJECTED)))


def _part(groups: Groups, first: int, stop: int) -> Groups:
    return Groups(groups.members, groups.bounds[first : stop + 1])


def find_cohorts(cells: Records, policies: Policies) -> Groups:
    """In an order that puts together those which share their discount factors and payments."""
    keys = [policies.cell, policies.months, policies.fraction]
    cohort_of, first = number_rows(keys, len(policies.cell))
    in_cells = gather(policies.cell[first], len(cells)).members
    cell_of, fraction = policies.cell[first[in_cells]], policies.fraction[first[in_cells]]
    dates = [fraction, cells["force"][cell_of], cells["curve_stop"][cell_of]]
    date_of, distinct = number_rows(dates, len(first))
    order = in_cells[gather(date_of, len(distinct)).members]
    return gather(inverse(order)[cohort_of], len(first))


@dataclass(frozen=True, eq=False)
class Entries:
    """What a kernel that works by cell values, and the entry that stands for each policy.

    A cell's entries run from one of `bounds` to the next.
    """

    entries: Policies
    bounds: Integers
    entry_of: Integers


def find_entries(cells: Records, policies: Policies, proportional: bool) -> Entries:
    """One for each policy, or if losses are proportional and dates are few, for each cohort."""
    if proportional and not policies.fraction.any():
        cohort_of, first = number_rows([policies.cell, policies.months], len(policies.cell))
        groups = gather(policies.cell[first], len(cells))
        rows, entry_of = first[groups.members], inverse(groups.members)[cohort_of]
    else:
        groups = gather(policies.cell, len(cells))
        rows, entry_of = groups.members, inverse(groups.members)
    bounds = np.unique(groups.bounds)  # without any cell that has no policy
    if not proportional:
        return Entries(policies.only(rows), bounds, entry_of)
    sums = np.zeros((len(rows), 2))
    scaling.add_weights(entry_of, policies.amount, policies.copies, sums)
    amounts, squares = sums.T.copy()
    dates = (policies.cell[rows], policies.months[rows], policies.fraction[rows])
    unused = np.empty(0)
    return Entries(Policies(*dates, amounts, unused, unused, squares), bounds, entry_of)


def value_by_cell(
    cells: Records, terms: Terms, policies: Policies, found: Entries, gross: bool, project: bool
) -> Figures:
    """Only for a flat rate."""
    units = np.empty((len(found.entries.cell), len(FIGURES)))

    def work(first: int, stop: int) -> Floats:
        by_year, states = _new_projection(YEARS * project), np.zeros(MONTHS, reading.STATE)
        given = (cells, terms, found.entries, found.bounds[first : stop + 1], new_steps(), states)
        if gross:
            shared = np.zeros(MONTHS, by_polynomial.COEFFICIENTS)
            by_polynomial.value_polynomials(*given, shared, by_year, units)
        else:
            by_cell.value_cells(*given, by_year, units)
        return by_year

    by_year, size = np.sum(spread(work, found.bounds), axis=0), len(policies.cell)
    amounts, figures = np.ones(size) if gross else policies.amount, np.empty((len(FIGURES), size))
    scale = partial(scaling.scale_up, units, found.entry_of, amounts, policies.copies)
    spread(lambda first, stop: scale(first, stop, figures), size)
    return Figures(figures, by_year)


def value_by_cohort(cells: Records, terms: Terms, policies: Policies, cohorts: Groups) -> Figures:
    """For any basis."""
    figures = np.empty((len(FIGURES), len(policies.cell)))

    def work(first: int, stop: int) -> Floats:
        by_year, lanes = _new_projection(), np.empty(1, by_cohort.LANES)
        part, space = _part(cohorts, first, stop), new_workspace()
        by_cohort.value_cohorts(cells, terms, policies, part, space, by_year, lanes, figures)
        return by_year

    by_year = np.sum(spread(work, cohorts.bounds), axis=0)
    return Figures(figures, by_year)


def exponential_reserves(
    cells: Records, terms: Terms, policies: Policies, cohorts: Groups, aversion: float
) -> Floats:
    """ln E[exp(aL)] / a for each row."""
    reserves = np.empty(len(policies.cell))

    def work(first: int, stop: int) -> None:
        part, space, unused = _part(cohorts, first, stop), new_workspace(), _new_projection()
        by_cohort.exponential_cohorts(
            cells, terms, policies, part, space, unused, aversion, reserves
        )

    spread(work, cohorts.bounds)
    return reserves


def list_outcomes(cells: Records, terms: Terms, policies: Policies) -> Outcomes:
    """Every exit of every policy."""
    own = cells[policies.cell]
    months = own["end"] - policies.months
    lapses = (own["lapse_row"] >= 0) * (months * own["frequency"] // 12 + 2)
    room = int(np.sum(months // own["step"] + months // 12 + lapses + 4))
    offsets, records = np.zeros(len(own) + 1, np.int64), np.empty(room, OUTCOME)
    space, unused = new_workspace(), _new_projection()
    by_cohort.list_outcomes(cells, terms, policies, space, unused, offsets, records)
    return Outcomes(offsets, records[: offsets[-1]])
