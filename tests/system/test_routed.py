"""Real daemons on one routed segment: narrow paths, crash loops and released nodes."""

import itertools

import pytest

from lab import topology, wait
from workload import check_everywhere, get, put, put_all, small_values


@pytest.fixture
def segment(lay):
    names = topology.line(5).names
    mesh = lay(topology.build(names, itertools.combinations(names, 2)))
    for node in mesh.nodes:
        node.settings["interface"] += ":routed"
    return mesh


def test_large_values_cross_a_path_that_drops_large_frames(segment, rng):
    mesh = segment
    mesh.network.set_path_mtu(1280)
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    values = {f"narrow/{size}": rng.randbytes(size) for size in (100, 1250, 3000, 200_000)}
    put_all(rng, mesh.nodes[:1], values)
    check_everywhere(mesh.nodes, values)
    assert all(node.members() == len(mesh.nodes) for node in mesh.nodes)


def test_a_node_that_keeps_restarting_stays_out_and_then_answers_in_full(segment):
    mesh = segment
    first, last = mesh.nodes[0], mesh.nodes[-1]
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    put(first, "loop/name", b"value")

    def is_damped():
        mesh.restart(last)
        return "keeps restarting" in last.log.read_text()

    wait.until("the node notices that it keeps restarting", is_damped)
    assert get(last, "loop/name") == b"value"
    mesh.await_members(*mesh.nodes)
    assert "keeps restarting" not in first.log.read_text()


@pytest.mark.parametrize("old", [1, 3])
def test_a_routed_segment_works_during_an_upgrade(segment, released, rng, old):
    mesh = segment
    early, late = mesh.nodes[old:], mesh.nodes[:old]
    mesh.start(*early)
    mesh.await_members(*early)
    values = small_values(rng, "mixed", 12)
    put_all(rng, early, values)
    for node in late:
        node.command = released
    mesh.start(*late)
    mesh.await_members(*mesh.nodes)
    for node in late:
        values |= small_values(rng, node.name, 4)
        put_all(rng, [node], values)
        check_everywhere(mesh.nodes, values)
        node.command = []
        mesh.restart(node)
        mesh.await_members(*mesh.nodes)
    check_everywhere(mesh.nodes, values)
