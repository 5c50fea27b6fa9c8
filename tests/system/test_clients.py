"""Redis's own clients work against the socket, from one end of the mesh to the other."""

import csv
import subprocess

import pytest

from lab import wait
from workload import connect, get


@pytest.fixture
def ends(mesh):
    return [mesh[name] for name in mesh.topology.ends()]


def run(tool, node, *arguments):
    done = subprocess.run([tool, "-s", node.socket, *arguments], stdin=subprocess.DEVNULL,
                          capture_output=True, text=True, timeout=5 * wait.PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_redis_cli_writes_and_reads_across_the_mesh(ends):
    near, far = ends
    assert run("redis-cli", near, "ping") == "PONG\n"
    assert run("redis-cli", near, "set", "hosts/roof", "10.0.0.7") == "OK\n"
    assert run("redis-cli", far, "get", "hosts/roof") == "10.0.0.7\n"
    assert run("redis-cli", far, "--scan", "--pattern", "hosts/*") == "hosts/roof\n"
    assert run("redis-cli", far, "del", "hosts/roof") == "1\n"
    assert run("redis-cli", near, "exists", "hosts/roof") == "0\n"


def test_redis_benchmark_runs_set_and_get(ends, scale, figure):
    near, far = ends
    output = run("redis-benchmark", near, "-t", "set,get", "-n", str(10 * scale.many), "--csv")
    rates = {row["test"]: float(row["rps"]) for row in csv.DictReader(output.splitlines())}
    assert list(rates) == ["SET", "GET"]
    assert len(get(far, "key:__rand_int__")) == 3  # the benchmark's one name, and its default size
    for command, rate in rates.items():
        figure(f"redis-benchmark {command}, at the edge of the mesh", rate, "/s")


def test_python_redis_pipelines_scans_and_expires_across_the_mesh(ends, rng):
    values = {f"py/{i}".encode(): rng.randbytes(100) for i in range(20)}
    with connect(ends[0]) as near, connect(ends[1]) as far:
        assert near.ping()
        pipeline = near.pipeline(transaction=False)
        for name, value in values.items():
            pipeline.set(name, value)
        assert pipeline.execute() == [True] * len(values)
        assert far.mget([*values, "py/absent"]) == [*values.values(), None]
        assert sorted(far.scan_iter("py/*")) == sorted(far.keys("py/*")) == sorted(values)
        assert near.set("py/lease", "x", ex=600)
        assert 600 - wait.PATIENCE < far.ttl("py/lease") <= 600
        assert far.delete("py/0", "py/absent") == 1
        assert near.get("py/0") is None
