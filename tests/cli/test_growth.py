"""No cost grows faster than its job needs, by `dcssim growth`."""

import json

import pytest

from programs import run

# Over one hop: a request, a short answer, and a share of finding the table.
ROUND_TRIP_BYTES = 300


def study(mesh, records, *options):
    found = json.loads(run("dcssim", "growth", mesh, "--operations", str(records), *options,
                           "--json", "--quiet").stdout)
    jobs = {job["job"]: job for job in found["jobs"]}
    assert list(jobs) == ["put", "get", "list", "repair"]
    assert all(job["done"] == job["records"] > 0 for job in jobs.values())
    return found["idle"] | found["warm"], jobs


@pytest.mark.parametrize("routing", ["hop", "geo", "cord"])
def test_a_larger_mesh_idles_as_quietly_and_pays_only_for_its_longer_paths(routing):
    (small, _), (large, jobs) = (study(mesh, 200, "--routing", routing)
                                 for mesh in ("grid:3x3", "grid:6x6"))
    assert large["idle_bytes"] < 1.1 * small["idle_bytes"]
    assert jobs["get"]["bytes_each"] < ROUND_TRIP_BYTES * large["mean_path"]
    assert 0 < large["get_bytes"] < ROUND_TRIP_BYTES * large["mean_path"]


def test_ten_times_the_records_cost_no_more_each():
    (_, few), (_, many) = (study("grid:3x3", records, "--shards", "1") for records in (100, 1000))
    for name in few:
        assert many[name]["bytes_each"] <= 1.1 * few[name]["bytes_each"], name
