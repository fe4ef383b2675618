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
    RESERVE,
    Groups,
    Policies,
    Terms,
    copy_of,
    new_projection,
)
from valuation.engine.steps import new_steps


@dataclass(frozen=True, eq=False)
class InCells:
    """Policies laid out by cell, each cell running from one of `bounds` to the next.

    A policy's figures are those of `entries[entry_of]`, for its `amount` and `copies`.
    """

    gross: bool
    entries: Policies
    bounds: Integers
    entry_of: Integers
    amount: Floats
    copies: Floats


def in_cells(cells: Records, policies: Policies, gross: bool) -> InCells:
    """Under net premiums an entry is for an amount of 1, and on whole months for a cohort."""
    if gross or policies.fraction.any():
        rows, bounds = gather(policies.cell, len(cells))
        entry_of = inverse(rows)
    else:
        cohort_of, first = number_rows([policies.cell, policies.months], len(policies.cell))
        order, bounds = gather(policies.cell[first], len(cells))
        rows, entry_of = first[order], inverse(order).take(cohort_of)
    if gross:
        entries, amount = policies.only(rows), np.ones(len(rows))
    else:
        (amounts, squares), unused, amount = np.zeros((2, len(rows))), np.empty(0), policies.amount
        scaling.add_weights(entry_of, amount, policies.copies, amounts, squares)
        dates = (policies.cell.take(rows), policies.months.take(rows), policies.fraction.take(rows))
        entries = Policies(*dates, amounts, unused, unused, squares)
    bounds = bounds[np.append(True, np.diff(bounds) > 0)]  # some cells may have no policy here
    return InCells(gross, entries, bounds, entry_of, amount, policies.copies)


def in_cohorts(cells: Records, policies: Policies) -> Groups:
    """In an order that puts together those which share their discount factors and payments."""
    keys = [policies.cell, policies.months, policies.fraction]
    cohort_of, first = number_rows(keys, len(policies.cell))
    by_shape = gather(policies.cell[first], len(cells)).members
    cell_of, fraction = policies.cell[first[by_shape]], policies.fraction[first[by_shape]]
    dates = [fraction, cells["force"][cell_of], cells["curve_stop"][cell_of]]
    date_of, distinct = number_rows(dates, len(first))
    order = by_shape[gather(date_of, len(distinct)).members]
    return gather(inverse(order).take(cohort_of), len(first))


def value_by_cell(cells: Records, terms: Terms, laid: InCells, project: bool) -> Figures:
    """Only for a flat rate."""
    units = np.empty((len(laid.entries.cell), len(FIGURES)))

    def work(first: int, stop: int) -> Floats:
        by_year, states = new_projection(project), np.zeros(MONTHS, reading.STATE)
        given = (cells, terms, laid.entries, laid.bounds[first : stop + 1], new_steps(), states)
        if laid.gross:
            shared = np.zeros(MONTHS, by_polynomial.COEFFICIENTS)
            by_polynomial.value_polynomials(*given, shared, by_year, units)
        else:
            by_cell.value_cells(*given, by_year, units)
        return by_year

    by_year = np.sum(spread(work, laid.bounds), axis=0)
    figures = np.empty((len(FIGURES), len(laid.entry_of)))
    scale = partial(scaling.scale_up, units, laid.entry_of, laid.amount, laid.copies, figures)
    spread(scale, len(laid.entry_of))
    return Figures(figures, by_year)


def _part(groups: Groups, first: int, stop: int) -> Groups:
    return Groups(groups.members, groups.bounds[first : stop + 1])


def value_by_cohort(cells: Records, terms: Terms, policies: Policies, cohorts: Groups) -> Figures:
    """For any basis."""
    figures = np.empty((len(FIGURES), len(policies.cell)))

    def work(first: int, stop: int) -> Floats:
        by_year, lanes = new_projection(), np.zeros(1, by_cohort.LANES)
        given = (cells, terms, policies, _part(cohorts, first, stop), new_workspace())
        by_cohort.value_cohorts(*given, by_year, lanes, figures)
        return by_year

    by_year = np.sum(spread(work, cohorts.bounds), axis=0)
    return Figures(figures, by_year)


def reserves(cells: Records, terms: Terms, policies: Policies, gross: bool) -> Floats:
    """For policies that are valued only once, so that their layout need not be kept."""
    if len(terms.maturities):
        figures = value_by_cohort(cells, terms, policies, in_cohorts(cells, policies))
    else:
        figures = value_by_cell(cells, terms, in_cells(cells, policies, gross), project=False)
    return np.asarray(figures.by_policy[RESERVE])


def exponential_reserves(
    cells: Records, terms: Terms, policies: Policies, cohorts: Groups, aversion: float
) -> Floats:
    """ln E[exp(aL)] / a for each row."""
    found = np.empty(len(policies.cell))

    def work(first: int, stop: int) -> None:
        given = (cells, terms, policies, _part(cohorts, first, stop), new_workspace())
        by_cohort.exponential_cohorts(*given, new_projection(), aversion, found)

    spread(work, cohorts.bounds)
    return found


def list_outcomes(cells: Records, terms: Terms, policies: Policies) -> Outcomes:
    """Every exit of every policy."""
    own = copy_of(cells, policies.cell)
    months = own["end"] - policies.months
    lapses = (own["lapse_row"] >= 0) * (months * own["frequency"] // 12 + 2)
    room = int(np.sum(months // own["step"] + months // 12 + lapses + 4))
    offsets, records = np.zeros(len(own) + 1, np.int64), np.empty(room, OUTCOME)
    space, unused = new_workspace(), new_projection()
    by_cohort.list_outcomes(cells, terms, policies, space, unused, offsets, records)
    return Outcomes(offsets, records[: offsets[-1]])
