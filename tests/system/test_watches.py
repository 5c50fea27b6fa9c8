"""A watch reports each change once, wherever the replicas go."""

import subprocess
from collections import Counter

import pytest

from lab import wait
from workload import REPAIR_SECONDS, await_settled, expendable_holder, put

NAMES = [f"doors/front{i}" for i in range(12)]


class Watch:
    """A running `dcsctl watch`, and the lines that it owes."""

    def __init__(self, node, directory):
        self.node = node
        self.output, self.remarks = directory / "watch.out", directory / "watch.err"
        self.owed = Counter()
        with self.output.open("wb") as output, self.remarks.open("wb") as remarks:
            self.process = subprocess.Popen(node.ctl_command("watch", "doors/front"),
                                            stdout=output, stderr=remarks)

    def change_all(self, rng, nodes, value):
        for name in NAMES:
            put(rng.choice(nodes), name, value)
            self.owed[f"put\t{name}\t{value}"] += 1

    def check(self):
        def reported():
            assert self.process.poll() is None, self.remarks.read_text()
            return Counter(self.output.read_text().splitlines())

        wait.until("no change is missing", lambda: list(self.owed - reported()), [])
        assert reported() == self.owed


@pytest.fixture
def watch(mesh, tmp_path):
    watch = Watch(mesh[mesh.topology.ends()[0]], tmp_path)
    try:
        wait.until("the watch answers", watch.remarks.read_text, "dcsctl: watching doors/front\n")
        yield watch
    finally:
        watch.process.terminate()
        watch.process.wait()


def test_puts_deletes_and_events_under_the_prefix_are_reported(mesh, watch, rng):
    far = mesh[mesh.topology.ends()[1]]
    far.ctl("put", "doors/back", "outside the prefix")
    far.ctl("put", "windows/front", "in another table")
    watch.change_all(rng, mesh.nodes, "open")
    far.ctl("del", NAMES[0])
    far.ctl("add", NAMES[1], "knock")
    watch.owed.update([f"del\t{NAMES[0]}", f"add\t{NAMES[1]}\tknock"])
    watch.check()


def test_a_watch_survives_swaps(mesh, watch, rng):
    for swap in range(5):
        watch.change_all(rng, mesh.nodes, f"before swap {swap}")
        rng.choice(mesh.nodes).ctl("rotate", "doors")
    watch.change_all(rng, mesh.nodes, "in the last move")
    await_settled(mesh, NAMES)
    watch.change_all(rng, mesh.nodes, "at rest")
    watch.check()


def test_a_watch_survives_a_holders_death(mesh, watch, rng):
    watch.change_all(rng, mesh.nodes, "before")
    watch.check()
    mesh.kill(expendable_holder(mesh, NAMES, spare=[watch.node]))
    watch.change_all(rng, mesh.running, "at once")
    await_settled(mesh, NAMES, timeout=REPAIR_SECONDS)
    watch.change_all(rng, mesh.running, "after the repair")
    watch.check()
