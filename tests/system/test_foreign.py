"""This machine's daemons in one mesh with another build's, which scripts/cross supplies."""

import os
import time

import pytest

from lab import topology, wait
from operate import form
from workload import await_settled, check_everywhere, events, put_all, small_values

FOREIGN = os.environ.get("DCSD_FOREIGN", "").split()
QUIET_SECONDS = 30

pytestmark = pytest.mark.skipif(not FOREIGN, reason="run by scripts/cross")


def test_a_mixed_mesh_converges_and_goes_quiet(lay, rng):
    mesh = lay(topology.grid(2, 2))
    for node in mesh.nodes[::3]:
        node.command = FOREIGN
    form(mesh)
    values = small_values(rng, "mixed", 40) | {"mixed/large": rng.randbytes(100_000)}
    put_all(rng, mesh.nodes, values)
    for node in mesh.nodes:
        node.ctl("rotate", "mixed")
    await_settled(mesh, values)
    check_everywhere(mesh.nodes, values)
    for number, node in enumerate(mesh.nodes):
        node.ctl("add", "series/readings", f"{number}.5")
    for node in mesh.nodes:
        assert events(node, "series/readings") == ["0.5", "1.5", "2.5", "3.5"]
        assert node.json("events", "series/readings", "--summary")["mean"] == 2

    def busiest_nodes_frames():
        before = mesh.network.traffic()
        time.sleep(QUIET_SECONDS)
        return max(now.since(before[name]).frames_sent
                   for name, now in mesh.network.traffic().items())

    wait.until("only beacons are sent", lambda: busiest_nodes_frames() <= 4,
               timeout=4 * QUIET_SECONDS)


def test_each_build_opens_the_others_database(lay, rng):
    mesh = lay(topology.line(2))
    node = mesh.nodes[0]
    del node.settings["interface"]
    values = {}
    for turn, command in enumerate([FOREIGN, [], FOREIGN]):
        node.command = command
        mesh.start(node)
        check_everywhere([node], values)
        values |= small_values(rng, f"turn{turn}", 10)
        put_all(rng, [node], values)
        mesh.stop(node)
