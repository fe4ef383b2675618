from datetime import date

import polars as pl
import pytest

import hattendorf

BOWERS = {
    "valuation_date": date(2026, 12, 31),
    "basis": {"main": {"interest": 0.06, "mortality": "illustrative"}},
}
BLOCK = pl.DataFrame(
    [
        (f"{years}-{amount}", "term", 50, years, 5, amount, count)
        for years, count in [(2, 375), (3, 250), (4, 125)]
        for amount in (1000, 3000)
    ],
    ["policy_id", "product", "issue_age", "duration", "term", "sum_assured", "count"],
    orient="row",
)
TOML = """
valuation_date = 2026-12-31
policies = "block.csv"
basis.main = { interest = 0.06, mortality = "illustrative" }
"""


def test_a_frame_gives_the_figures_of_bowers_example_8_5_2():
    results = hattendorf.value(BLOCK, BOWERS)
    book = results.portfolio.row(0, named=True)
    assert book["reserve"] == pytest.approx(4788.611, abs=1e-3)
    assert book["variance"] == pytest.approx(108_259_571.1, abs=0.1)
    assert results.risk_by_year["variance"][0] == pytest.approx(48_803_132.2, abs=0.1)
    normal = results.capital.filter(method="normal", confidence=0.95)
    assert normal.filter(horizon="lifetime")["funds_required"][0] == pytest.approx(
        21_902.96, abs=0.01
    )
    assert normal.filter(horizon="one_year")["capital"][0] == pytest.approx(11_490.82, abs=0.01)
    assert results.policies["policy_id"].equals(BLOCK["policy_id"])
    assert results.rejects.is_empty()


def test_bad_rows_come_back_on_the_error_or_in_the_results():
    block = BLOCK.with_columns(term=pl.Series([5, 1, 5, 5, 5, 5]))
    with pytest.raises(hattendorf.InputError, match=r"^frame: 1 of 6 rows") as caught:
        hattendorf.value(block, BOWERS)
    assert caught.value.rejects.select("row", "policy_id").rows() == [(2, "2-3000")]

    results = hattendorf.value(block, BOWERS | {"checks": {"max_rejected": 0.5}})
    assert results.rejects.equals(caught.value.rejects)
    assert results.policies.height == 5


def test_a_published_run_can_be_loaded_queried_and_explained(tmp_path):
    BLOCK.write_csv(tmp_path / "block.csv")
    (tmp_path / "valuation.toml").write_text(TOML)
    folder = tmp_path / "results"
    published = hattendorf.run(tmp_path / "valuation.toml", folder)

    assert hattendorf.load(folder).run_id == published.run_id
    assert hattendorf.value(BLOCK, tmp_path / "valuation.toml").portfolio.equals(
        published.portfolio
    )
    total = hattendorf.sql("SELECT sum(reserve) AS reserve FROM policies", folder)
    assert total["reserve"][0] == pytest.approx(4788.611, abs=1e-3)
    with pytest.raises(hattendorf.InputError, match=r"This run's tables are: .*runs"):
        hattendorf.sql("FROM run", folder)
    # The one-year variances printed in example 8.5.1, discounted and weighted by survival.
    schedule = hattendorf.explain("2-1000", folder)
    assert schedule["deaths"].to_list() == pytest.approx(
        [0.0069724, 0.0075755, 0.0082364], abs=1e-7
    )
    conditional = schedule["variance"] / schedule["in_force"] * 1.06 ** (2 * schedule["year"] - 2)
    assert conditional.to_list() == pytest.approx([6140.842, 6674.910, 7269.991], abs=0.1)
    with pytest.raises(hattendorf.InputError, match='Did you mean "portfolio"'):
        published["portfolios"]


def test_two_runs_can_be_compared_and_reported(tmp_path):
    (tmp_path / "valuation.toml").write_text(TOML)
    (tmp_path / "exits.csv").write_text("policy_id,cause,count\n2-1000,death,3\n")
    folder = tmp_path / "results"
    later = BLOCK.with_columns(pl.col("duration") + 1, pl.col("count") - pl.Series([3] + [0] * 5))
    for year, block in [(2026, BLOCK), (2027, later)]:
        block.write_csv(tmp_path / "block.csv")
        hattendorf.run(tmp_path / "valuation.toml", folder, valuation_date=date(year, 12, 31))

    tables = hattendorf.compare(results=folder, exits=tmp_path / "exits.csv")
    steps = dict(tables["bridge"].select("step", "amount").rows())
    assert steps["opening reserve"] == pytest.approx(4788.611, abs=1e-3)
    assert steps["residual"] == pytest.approx(0, abs=1e-6)
    assert tables["experience"]["actual_deaths"].item() == 3
    assert "The exits file has 3." in hattendorf.report(folder)
