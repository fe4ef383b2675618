"""Products and rules whose wording could be taken in another way."""

import polars as pl
import pytest

import hattendorf
from tests.valuation.book.books import TODAY, column, policy, reasons

SULT = {"interest": 0.05, "mortality": "sult"}
DEATH = {"death": {"from": "alive", "to": "dead", "role": "mortality"}}
STATES = {"kind": "states", "states": ["alive", "dead"], "transitions": DEATH}
SPOUSE = {"kind": "annuity", "lives": "last_survivor", "second_only_share": 0.5}
COUPLE = policy("P", annuity=1000.0, second_issue_age=60, sex="M", second_sex="F")


def doubled_where(**where):
    return SULT | {
        "mortality": [{"where": where, "table": "sult", "multiple": 2}, {"table": "sult"}]
    }


def value(row, product, basis, **settings):
    given = {"valuation_date": TODAY, "product": {"P": product}, "basis": {"b": basis}}
    return hattendorf.value(pl.DataFrame([row | {"policy_id": "A"}]), given | settings)


def test_a_share_of_zero_does_not_keep_the_dead_in_force():
    basis = SULT | {"method": "gross_premium", "expenses": {"later_years": {"per_policy": 50}}}
    rows = [policy(code, annuity=1000.0, term=20, premium_term=0) for code in ("P", "annuity")]
    product = {"P": STATES | {"annuity_in": {"alive": 1, "dead": 0}}}
    with_states, plain = column("reserve", rows, basis, product=product)
    assert with_states == pytest.approx(plain)


def test_a_column_called_secondary_is_not_the_second_lifes():
    rows, basis = [COUPLE | {"secondary_risk": "Y"}], doubled_where(secondary_risk="Y")
    assert "the second life needs this column" in reasons(rows, basis, product={"P": SPOUSE})["0"]


def test_the_run_says_how_it_took_a_survivors_share_and_a_rule_on_the_second_life():
    said = " ".join(value(COUPLE, SPOUSE, doubled_where(second_sex="F")).notes)
    assert "the amount with both alive" in said and "applies to the first life too" in said


def test_a_sum_paid_only_at_maturity_is_not_cover_under_a_retention():
    product, treaty = STATES | {"maturity_in": {"alive": 1}}, {"retention": 10, "retentions": []}
    found = value(policy("P", term=20), product, SULT, reinsurance=treaty)
    assert found["cessions"]["ceded_share"].to_list() == [0]
