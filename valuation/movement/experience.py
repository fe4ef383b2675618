"""Actual against expected deaths, and the spread that chance alone would give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.movement import DEATH, MATURITY
from valuation.engine.compiled import Floats, Records
from valuation.movement.matching import Side
from valuation.risk.lives import MOST_ROWS


@dataclass(frozen=True, eq=False)
class Mortality:
    """One batch's share. `sums` add up; `lives` has the rows that may share a life with others."""

    sums: dict[str, float]
    lives: pl.DataFrame


def _strain(periods: Records, held: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean and variance of the death strain, and the strain of a death as exposure ends.

    A death's strain is what the policy then costs, less what a survivor's does, in closing money.
    """
    discount, chance = periods["discount"], periods["exposure"]
    survivor = periods["survivor_outgo"] + discount * held
    mean = periods["cost"] - chance * survivor
    square = periods["squared_cost"] - survivor * (2 * periods["cost"] - chance * survivor)
    variance = np.maximum(square - mean**2, 0)
    return mean / discount, variance / discount**2, (periods["last_cost"] - survivor) / discount


def measure_mortality(
    opening: Side,
    watched: Floats,
    periods: Records,
    held: Floats,
    exits: pl.DataFrame,
    until_exit: Records,
) -> Mortality:
    """`watched` is the count of each row whose fate is known, and `held` a survivor's reserve.

    `exits` has the `place` of each in the book, and `until_exit` its period up to that day. A life
    is exposed until it lapses; one that dies counts for the whole period, as a survivor does.
    """
    place, count = exits["place"].to_numpy(), exits["count"].to_numpy()
    dead = count * (exits["cause"] == DEATH).to_numpy()
    left = count * ~exits["cause"].is_in([DEATH, MATURITY]).to_numpy()
    stayed = np.maximum(watched - np.bincount(place, left, len(held)), 0)

    def by_row(whole: Floats, cut_short: Floats) -> Floats:
        return stayed * whole + np.bincount(place, left * cut_short, len(held))

    mean, variance, _ = _strain(periods, held)
    short_mean, short_variance, on_the_day = _strain(until_exit, held[place])
    chance, short_chance = periods["exposure"].clip(0, 1), until_exit["exposure"].clip(0, 1)
    undated = exits["exit_date"].is_null().to_numpy() & (chance[place] > 0)
    strain = np.divide(mean[place], chance[place], out=on_the_day, where=undated)
    expected, spread = by_row(mean, short_mean), by_row(variance, short_variance)
    count_spread = by_row(chance * (1 - chance), short_chance * (1 - short_chance))
    sums = {
        "expected_deaths": by_row(chance, short_chance),
        "actual_deaths": dead,
        "expected_strain": expected,
        "actual_strain": dead * strain,
        "strain": spread,
        "deaths": count_spread,
    }
    products = opening.valuation.products.values()
    lives = pl.DataFrame(
        {
            "life": opening.book.inputs.get_column("life_id", default=None),
            "strain": np.copysign(np.sqrt(spread), expected),
            "deaths": np.sqrt(count_spread),
        }
    ).filter(
        pl.col("life").is_not_null(),
        opening.by_product([not product.has_states for product in products]),
        opening.counts == 1,
    )
    lives = lives.with_columns(pl.col("life").cast(pl.String).hash())
    return Mortality({name: float(values.sum()) for name, values in sums.items()}, lives)


def experience_of(batches: Sequence[Mortality], known: bool) -> dict[str, float | None]:
    """A row of `experience`. The deaths are `known` only from an exits file."""

    def total(name: str) -> float:
        return math.fsum(batch.sums[name] for batch in batches)

    def deviation(name: str) -> float:
        """Rows on one life die together, so their deviations add before they are squared."""
        if not batches:
            return 0.0
        own = pl.col(name)
        lives = pl.concat(batch.lives for batch in batches).group_by("life")
        shared = lives.agg(pl.len(), extra=own.sum() ** 2 - (own**2).sum())
        extra = shared.filter(pl.col("len").is_between(2, MOST_ROWS))["extra"].sum()
        return math.sqrt(max(total(name) + float(extra), 0))

    profit, spread = total("expected_strain") - total("actual_strain"), deviation("strain")
    return {
        "expected_deaths": total("expected_deaths"),
        "actual_deaths": total("actual_deaths") if known else None,
        "deaths_deviation": deviation("deaths"),
        "expected_strain": total("expected_strain"),
        "actual_strain": total("actual_strain") if known else None,
        "mortality_profit": profit if known else None,
        "standard_deviation": spread,
        "profit_in_deviations": profit / spread if known and spread else None,
    }
