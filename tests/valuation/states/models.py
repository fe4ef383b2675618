"""Products and rates that several tests share."""

import numpy as np

from tests.valuation.book.books import prepare, table_of

RATES = np.append(np.minimum(0.0004 * 1.09 ** np.arange(89), 0.9), 1.0)[:90]
RATES = np.concatenate([RATES[:1].repeat(20), RATES])
TABLE = table_of(RATES)

MOVES = {
    "inception": {"from": "healthy", "to": "sick"},
    "recovery": {"from": "sick", "to": "healthy"},
    "death": {"from": "healthy", "to": "dead", "role": "mortality", "pays": 1},
    "death_in_claim": {"from": "sick", "to": "dead", "role": "mortality", "pays": 0.5},
}
INCOME = {
    "kind": "states",
    "states": ["healthy", "sick", "dead"],
    "annuity_in": "sick",
    "transitions": MOVES,
}
YEARLY = {
    "inception": {"probability": 0.08},
    "recovery": {"probability": 0.3},
    "death_in_claim": {"probability": "mortality", "multiple": 2.5},
}
FORCES = {
    "inception": {"intensity": {"a": 0.01, "b": 0.0002, "c": 1.1}},
    "recovery": {"intensity": 0.9},
    "death": {"intensity": {"a": 0.001, "b": 0.00005, "growth": 0.09}},
    "death_in_claim": {"intensity": 0.05},
}
EXPENSES = {
    "first_year": {"of_premium": 0.4, "per_policy": 90.0},
    "later_years": {"of_premium": 0.03, "per_policy": 30.0},
    "at_issue": 120.0,
    "per_claim": 250.0,
    "inflation": 0.025,
}


def basis(**options):
    return {"interest": 0.04, "mortality": "made up", **options}


def insured(**columns):
    """A policy of a product like INCOME, under the code P."""
    time = {} if {"duration_months", "issue_date"} & set(columns) else {"duration": 0.0}
    amounts = {"sum_assured": 50_000.0, "annuity": 12_000.0}
    state = {"current_state": "healthy"}
    return {"product": "P", "issue_age": 50, "term": 10, **time, **amounts, **state, **columns}


def priced(policies, product, on, assumptions=TABLE, **settings):
    book = prepare(policies, on, assumptions, product={"P": product}, **settings)[1]
    assert book.rejects.is_empty(), book.rejects.rows()
    return book.bases["main"]


def close(found, expected, scale=0.0, rtol=1e-10):
    np.testing.assert_allclose(found, expected, rtol=rtol, atol=1e-11 * scale)
