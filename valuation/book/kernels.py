"""Run the single-life kernels on all cores."""

import numpy as np

from valuation.book.priced import Figures, Outcomes
from valuation.engine import by_cell, by_cohort
from valuation.engine.compiled import Floats, Records, spread
from valuation.engine.exits import new_workspace
from valuation.engine.grouping import gather, number_rows
from valuation.engine.records import (
    FIGURES,
    MONTHS,
    OUTCOME,
    PROJECTED,
    STEP,
    YEARS,
    Groups,
    Policies,
    Terms,
)


def _new_projection(years: int = YEARS) -> Floats:
    return np.zeros((years, len(PROJECTED)))


def _part(groups: Groups, first: int, stop: int) -> Groups:
    return Groups(groups.members, groups.bounds[first : stop + 1])


def find_cohorts(cells: Records, policies: Policies) -> Groups:
    """In an order that puts together the cohorts which share their discount factors."""
    keys = [policies.cell, policies.months, policies.fraction]
    cohort_of, first = number_rows(keys, len(policies.cell))
    cell_of = policies.cell[first]
    dates = [policies.fraction[first], cells["force"][cell_of], cells["curve_stop"][cell_of]]
    date_of, distinct = number_rows(dates, len(first))
    rank = np.empty(len(first), np.int64)
    rank[gather(date_of, len(distinct)).members] = np.arange(len(first))
    return gather(rank[cohort_of], len(first))


def value_by_cell(
    cells: Records, terms: Terms, policies: Policies, groups: Groups, project: bool
) -> Figures:
    """Only for net premiums at a flat rate."""
    figures = np.empty((len(FIGURES), len(policies.cell)))

    def work(first: int, stop: int) -> Floats:
        steps, states = np.empty(MONTHS, STEP), np.empty(MONTHS, by_cell.STATE)
        by_year, part = _new_projection(YEARS * project), _part(groups, first, stop)
        by_cell.value_cells(cells, terms, policies, part, steps, states, by_year, figures)
        return by_year

    by_year = np.sum(spread(work, groups.bounds), axis=0)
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
