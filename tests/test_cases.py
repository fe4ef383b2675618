"""The reference cases, through the installed command."""

import json
import shutil
import subprocess
import sysconfig

import polars as pl
import pytest

POWERS = {"variance": 2, "one_year_variance": 2, "third_moment": 3}


def hattendorf(*words):
    program = shutil.which("hattendorf", path=sysconfig.get_path("scripts"))
    return subprocess.run([program, *words], check=True, capture_output=True, text=True).stdout


@pytest.mark.parametrize("case", ["bowers", "gerber", "mixed", "mixed-immediate", "lifelib"])
def test_every_column_agrees(case, shared, tmp_path):
    folder = shared / "cases" / case
    hattendorf("run", folder / "valuation.toml", "--results", tmp_path)
    rows = hattendorf("sql", "FROM policies", "--results", tmp_path, "--format", "json")
    found = {row["policy_id"]: row for row in json.loads(rows)}

    expected = pl.read_csv(folder / "expected.csv", infer_schema=False)
    assert sorted(found) == sorted(expected["policy_id"])
    for wanted in expected.iter_rows(named=True):
        row = found[wanted.pop("policy_id")]
        amount = row["sum_assured"] or 10 * row["annuity"]
        for name, figure in wanted.items():
            tolerance = 1e-9 * row.get("count", 1) * amount ** POWERS.get(name, 1)
            assert row[name] == pytest.approx(float(figure), abs=tolerance), (
                row["policy_id"],
                name,
            )
