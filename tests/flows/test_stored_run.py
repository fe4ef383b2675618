"""A run as the first release stored it. Never write `stored_run` again: add another beside it."""

import json
import shutil
from pathlib import Path

import pytest


@pytest.fixture
def stored(command, tmp_path):
    """Bowers et al., example 8.5.1, at durations 2 and 4."""
    shutil.copytree(Path(__file__).with_name("stored_run"), tmp_path / "results")
    return command


def test_it_can_be_queried(stored):
    sql = "SELECT variance FROM history.policies ORDER BY duration"
    rows = json.loads(stored("sql", sql, "--format", "json").out)
    assert [row["variance"] for row in rows] == pytest.approx([17_715.1, 7_270.0], abs=0.1)


def test_it_can_be_explained_from_the_inputs_that_it_kept(stored):
    (found,) = json.loads(stored("explain", "second", "--format", "json").out)
    variance = sum(year["variance"] for year in found["schedule"])
    assert variance == pytest.approx(17_715.1, abs=0.1)


def test_it_can_be_reported_and_compared_with_a_new_run(stored, tmp_path):
    (old,) = (tmp_path / "results/runs").iterdir()
    shutil.copy(old / "inputs/valuation.toml", tmp_path)
    (tmp_path / "inforce.csv").write_text(
        "policy_id,product,issue_age,duration,term,sum_assured\n"
        "second,term,50,3,5,1000\nfourth,term,50,5,5,1000\n"
    )
    assert stored("report").status == 0
    assert stored("run", "valuation.toml", "--date", "2027-12-31").status == 0
    bridge = json.loads(stored("compare", "--format", "json").out)["bridge"]
    amounts = {step["step"]: step["amount"] for step in bridge}
    assert amounts["expected premiums"] == pytest.approx(2 * 6.55692, abs=1e-5)
    assert amounts["residual"] == pytest.approx(0, abs=1e-9)
