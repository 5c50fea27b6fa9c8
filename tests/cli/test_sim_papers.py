"""The experiments of SharedState, GHT and DIM, as small as they come."""

import json

from programs import run


def simulate(*arguments):
    return json.loads(run("dcssim", *arguments, "--json", "--quiet").stdout)


def test_a_ferry_carries_a_table_between_islands():
    report = simulate("islands", "--nodes", "18")
    assert [(row["before"], row["after"]) for row in report["crossings"]] == [(0, 9), (0, 9)]
    assert report["end"] == {"nodes": 19, "updated": 19, "deleted": 19, "touched": "no"}


def test_a_static_ght_field_answers_every_query_in_full():
    (row,) = simulate("paper", "still", "--trials", "1", "--step", "4")["storage"]
    assert row["success"] == row["strict"] == 1
    assert row["mean"] <= row["paper_mean"]


def test_every_range_query_finds_the_rows_that_were_inserted():
    assert simulate("paper", "dim", "--nodes", "16")["queries"]["failed"] == 0
