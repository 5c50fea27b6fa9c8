"""The long runs: heavy loss, and churn for as many minutes as $DCSD_SOAK_MINUTES says."""

import itertools
import os
import random
import re
import statistics
import time
from pathlib import Path

import pytest
import redis

from workload import check_all, expendable, get, in_background, in_parallel, put, put_all

MINUTES = float(os.environ.get("DCSD_SOAK_MINUTES", 0))
WRITERS = 4
NAMES_EACH = 500
PAUSE = 0.1

pytestmark = pytest.mark.skipif(not MINUTES, reason="set DCSD_SOAK_MINUTES to run these")


def count_answered(rng, nodes, values, gets):
    def answered(node, name):
        try:
            value = get(node, name)
        except AssertionError:
            return False
        assert value == values[name], f"{node} read {name} wrongly"
        return True

    jobs = [(rng.choice(nodes), rng.choice(list(values))) for _ in range(gets)]
    return sum(in_parallel(answered, jobs))


def test_gets_are_answered_at_20_percent_loss(mesh, rng, figure):
    small = {f"small/{i}": rng.randbytes(200) for i in range(200)}
    large = {f"large/{i}": rng.randbytes(30000) for i in range(20)}
    put_all(rng, mesh.nodes, small | large)
    mesh.network.set_loss(0.2)
    few, many = (count_answered(rng, mesh.nodes, large, 100),
                 count_answered(rng, mesh.nodes, small, 3000))
    figure("of 3,000 gets of 200 bytes at 20% loss, answered", many, "")
    figure("of 100 gets of 30 KB at 20% loss, answered", few, "")
    assert few == 100 and many >= 2997


class Writer:
    """Overwrites its own names, and knows which values each may have."""

    def __init__(self, mesh, number):
        self.mesh = mesh
        self.rng = random.Random(number)
        self.names = [f"soak/{number}/{i}" for i in range(NAMES_EACH)]
        self.serials = itertools.count()
        self.allowed = {}
        self.acknowledged = 0

    def step(self):
        time.sleep(PAUSE)
        name = self.rng.choice(self.names)
        value = b"%d:" % next(self.serials) + self.rng.randbytes(self.rng.choice([50, 200, 2000]))
        self.allowed.setdefault(name, {None}).add(value)
        try:
            put(self.rng.choice(self.mesh.running), name, value)
        except (redis.ConnectionError, AssertionError):
            return
        self.allowed[name] = {value}
        self.acknowledged += 1


def rss_kib(node):
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{node.pid}/status").read_text())[1])


def churn(mesh, rng, mortal):
    victim = expendable(mesh, [rng.choice(mortal).name])
    if victim:
        rng.choice([mesh.kill, mesh.kill, mesh.stop])(victim)
        time.sleep(rng.uniform(0, 15))
        mesh.start(victim)
        time.sleep(rng.uniform(0, 5))
    return victim is not None


def test_churn_loses_no_acknowledged_write_and_memory_levels_off(mesh, rng, figure):
    # Only a daemon that lives throughout can show a leak.
    watched, mortal = mesh.nodes[::4], [n for i, n in enumerate(mesh.nodes) if i % 4]
    writers = [Writer(mesh, number) for number in range(WRITERS)]
    start, samples, deaths = time.monotonic(), [], 0
    with in_background(*(writer.step for writer in writers)):
        while (progress := (time.monotonic() - start) / (60 * MINUTES)) < 1:
            deaths += churn(mesh, rng, mortal)
            samples.append((progress, [rss_kib(node) for node in watched]))
    mesh.await_members(*mesh.nodes)

    found = {}
    for writer in writers:
        for name, allowed in writer.allowed.items():
            found[name] = get(rng.choice(mesh.nodes), name)
            assert found[name] in allowed, f"{name} has lost an acknowledged write"
    check_all(rng, mesh.nodes, found)

    third, last = (statistics.mean(statistics.mean(sizes) for at, sizes in samples
                                   if low <= at < low + 0.25) for low in (0.5, 0.75))
    figure("nodes killed or stopped", deaths, "")
    figure("writes acknowledged", sum(writer.acknowledged for writer in writers), "")
    figure("mean RSS in the third quarter", third, "KiB")
    figure("mean RSS in the last quarter", last, "KiB")
    assert last <= 1.02 * third
