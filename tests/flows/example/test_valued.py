import json


def test_both_quarters_are_valued_whole_and_look_like_a_real_book(command):
    command("init", ".", "--quarters", 2)
    for dated in ([], ["--date", "2027-03-31"]):
        assert command("run", "valuation.toml", *dated).status == 0
    query = """SELECT rows_rejected, sum(reserve) FILTER (basis = 'best_estimate')
            / sum(reserve) FILTER (basis = 'statutory') AS ratio
        FROM history.policies JOIN history.runs USING (run_id) GROUP BY run_id, rows_rejected"""
    runs = json.loads(command("sql", query, "--format", "json").out)
    assert [run["rows_rejected"] for run in runs] == [0, 0]
    # A prudent basis holds more than the best estimate, but not many times more.
    assert all(0.6 < run["ratio"] < 1 for run in runs)
