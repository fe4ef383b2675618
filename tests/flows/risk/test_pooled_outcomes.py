"""A policy with too many outcomes to list, when it is the whole book."""

import numpy as np
import pytest

from tests.flows.risk.books import INTEREST, RATES, policy, quantile, table, value

SETTINGS = """
[product.PENSION]
kind = "annuity"
lives = "last_survivor"
second_only_share = 0.5
[capital]
confidence = [0.75, 0.9, 0.95, 0.995]
"""


def months_of_death(age):
    alive = np.append(1, np.cumprod(1 - RATES[age:]))
    return np.repeat(-np.diff(alive) / 12, 12)


def test_a_monthly_pension_on_two_lives_has_the_quantiles_of_every_pair_of_deaths(tmp_path):
    row = policy("annuity", age=40, term=None, second_issue_age=45, frequency=12)
    run = value(tmp_path, [row | {"product": "PENSION"}], SETTINGS)

    chance = np.outer(months_of_death(40), months_of_death(45))
    first, second = np.indices(chance.shape)
    paid = np.cumsum(1000 / 12 * (1 + INTEREST) ** (-np.arange(len(chance)) / 12))
    chance, loss = chance.ravel(), (paid[first] + paid[np.maximum(first, second)]).ravel() / 2
    found = table(run, "capital", method="full_distribution", horizon="lifetime")
    expected = [quantile(chance, loss - chance @ loss, level) for level in found["confidence"]]
    assert found["capital"].to_list() == pytest.approx(expected, rel=0.003)
    assert found["reliable"].all()
