"""One policy with several states, year by year."""

import numpy as np
import polars as pl

from valuation.engine.compiled import Records
from valuation.engine.records import PROJECTED
from valuation.states.graph import ALIVE, Layout
from valuation.states.model import Model
from valuation.states.records import TWO_LIVES


def yearly_states(model: Model, layout: Layout, policy: Records) -> pl.DataFrame:
    """See `Priced.state_schedule`. `policy` is an array of one."""
    chain, count = model.trace(policy)
    copies, stages = policy["copies"][0], chain.stages[:count]
    years, opening = np.unique(stages["year"], return_index=True)
    occupancy, discount = chain.occupancy[opening], stages["discount"][opening]
    reserves = copies * chain.moments[opening, :, 0] / discount[:, None]

    chances, held = {}, {}
    today = layout.states[policy["node"][0]]
    for number, state in enumerate(layout.states):
        nodes = np.flatnonzero(model.graph.nodes["state"] == number)
        chance = occupancy[:, nodes].sum(axis=1)
        if number >= len(layout.exits):
            if chance.any():
                chances[f"probability_{state}"] = chance
        # The rates of a life that has died may be unknown.
        elif model.graph.mode != TWO_LIVES or ALIVE[state] & ~ALIVE[today] == 0:
            total = (occupancy * reserves)[:, nodes].sum(axis=1)
            if_there = reserves[:, nodes[0]].copy()
            chances[f"probability_{state}"] = chance
            held[f"reserve_{state}"] = np.divide(total, chance, out=if_there, where=chance > 0)

    flows = dict(zip(PROJECTED, copies * chain.years[years].T, strict=False))
    return pl.DataFrame(
        {
            "year": years.astype(np.int64) + 1,
            **chances,
            **held,
            "opening_reserve": (occupancy * reserves).sum(axis=1),
            **{name: flows[name] for name in (*PROJECTED[1:], PROJECTED[0])},
        }
    )
