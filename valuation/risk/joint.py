"""Lives that hold several policies: their moments, and the distribution of their loss."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from valuation.book.priced import Horizon, Losses, Outcomes
from valuation.engine.compiled import Floats, Integers, Records, kernel
from valuation.risk.joint_moments import lifetime_moments
from valuation.risk.joint_outcomes import list_lifetime, list_one_year
from valuation.risk.square import NEVER, Square, lay_out, new_square

LIFE_FIGURES = ("variance", "third_moment", "loading", "one_year_variance", "one_year_third_moment")


@dataclass(frozen=True, eq=False)
class Joint:
    """`lives` has LIFE_FIGURES for one copy of each life; `loading` is what the exponential
    reserve adds to the reserve. `covariances` has each row's with its life, over the lifetime and
    over one year. `by_year` is what the lives add to the variance of years 1, 2, ...
    """

    lives: Floats
    covariances: Floats
    by_year: Floats

    @classmethod
    def of(cls, parts: Sequence["Joint"]) -> "Joint":
        """All their lives, in order."""
        return cls(
            np.vstack([np.empty((0, len(LIFE_FIGURES))), *(part.lives for part in parts)]),
            np.hstack([np.empty((2, 0)), *(part.covariances for part in parts)]),
            sum((part.by_year for part in parts), np.zeros(NEVER)),
        )


def combine(
    outcomes: Outcomes, bounds: Integers, scale: Floats, copies: Floats, aversion: float
) -> Joint:
    """Life i has the rows from `bounds[i]` to `bounds[i + 1]`, each with its loss times `scale`."""
    square = _room(outcomes, bounds)
    lives, by_year = np.zeros((len(copies), len(LIFE_FIGURES))), np.zeros((3, NEVER + 1))
    covariances, sums = np.zeros((2, len(scale))), np.zeros(len(square.mean) + 1)
    given = (outcomes.records, outcomes.offsets, bounds, _own(scale), _own(copies), aversion)
    _combine(*given, square, np.empty((0, 2)), sums, lives, covariances, by_year)
    return Joint(lives, covariances, by_year[0, 1:])


def joint_losses(
    outcomes: Outcomes, bounds: Integers, scale: Floats, horizon: Horizon, pieces: Integers
) -> Losses:
    """Each life's loss less its mean. Over the lifetime, lapses are averaged into `pieces`."""
    square, own, scale = _room(outcomes, bounds), np.empty(NEVER + 1), _own(scale)
    listed, sums = np.empty((1024 * len(pieces), 2)), np.zeros(len(square.mean) + 1)
    offsets = [0]
    for first, stop, cut in zip(bounds[:-1], bounds[1:], pieces.tolist(), strict=True):
        starts = outcomes.offsets[first : stop + 1]
        exits = outcomes.records[starts[0] : starts[-1]]
        lay_out(exits, starts - starts[0], scale[first:stop], square, own)
        while True:
            if horizon == "lifetime":
                count = list_lifetime(square, cut, offsets[-1], listed, sums)
            else:
                count = list_one_year(square, offsets[-1], listed, sums)
            if count <= len(listed):
                break
            listed = np.concatenate([listed, np.empty((count, 2))])
        offsets.append(count)
    return Losses(np.array(offsets), *listed[: offsets[-1]].T)


def _own(values: Floats) -> Floats:
    """Numba would compile again for an array that is read-only."""
    return np.array(values, float)


def _room(outcomes: Outcomes, bounds: Integers) -> Square:
    return new_square(int(np.diff(bounds).max()), int(np.diff(outcomes.offsets[bounds]).max()))


@kernel
def _combine(
    records: Records,
    offsets: Integers,
    bounds: Integers,
    scale: Floats,
    copies: Floats,
    aversion: float,
    square: Square,
    unlisted: Floats,
    sums: Floats,
    lives: Floats,
    covariances: Floats,
    by_year: Floats,
) -> None:
    added, own, known = by_year[0], by_year[1], by_year[2]
    for life in range(len(copies)):
        first, stop, years = bounds[life], bounds[life + 1], 1
        starts = square.starts[: stop - first + 1]
        for row in range(len(starts)):
            starts[row], sums[row] = offsets[first + row] - offsets[first], 0.0
        for row in range(first, stop):
            years = max(years, records[offsets[row + 1] - 1].year)
        lay_out(records[offsets[first] : offsets[stop]], starts, scale[first:stop], square, own)
        lifetime_moments(
            square, aversion, lives[life], covariances[0][first:stop], known[: years + 1]
        )
        for year in range(1, years + 1):
            added[year] += copies[life] * (known[year] - known[year - 1] - own[year])
        list_one_year(square, np.int64(0), unlisted, sums)
        for row in range(first, stop):
            covariances[1, row] = sums[row - first + 1]
        lives[life, 3], lives[life, 4] = max(known[1], 0.0), sums[0]
