"""Nodes with a small quota lean on the others, under every routing."""

import pytest

from release import RELEASED, any_release
from workload import call, check_everywhere, events, in_parallel

QUOTA = 64 * 1024
SERIES = "log/readings"
NO_ROOM = 5


def start_small(mesh, routing):
    for node in mesh.nodes:
        node.settings.update(routing=routing, quota="64K")
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    mesh.nodes[0].ctl("table", "create", "log", "--placement", "fixed", "--copies", "1")


def add(node, value):
    call(node, "DCS.ADD", SERIES, value)


@pytest.mark.parametrize("routing", ["hop", "geo", "cord"])
def test_one_series_outgrows_its_owner(cold_mesh, scale, rng, figure, routing):
    mesh = cold_mesh
    start_small(mesh, routing)
    quotas = min(10, len(mesh.nodes) // 2)
    size = 256 if scale.timed else 4096
    values = [f"{number:0{size}}" for number in range(quotas * QUOTA // size)]
    in_parallel(add, [(rng.choice(mesh.nodes), value) for value in values])

    for node in rng.sample(mesh.nodes, 3):
        assert sorted(events(node, SERIES)) == values
    statuses = [node.json("status") for node in mesh.nodes]
    assert all(status["disk_bytes"] <= status["quota"] == QUOTA for status in statuses)
    assert sum(status["records"] for status in statuses) == len(values)
    hosts = [status for status in statuses if status["guest_bytes"] > 0]
    assert len(hosts) >= quotas - 1
    figure(f"nodes that host {quotas} quotas of one series, {routing}", len(hosts), "")


def test_a_full_mesh_refuses_writes_and_loses_nothing(cold_mesh, rng):
    mesh = cold_mesh
    start_small(mesh, "hop")
    value = b"v" * (QUOTA // 2 - 64)
    names = [f"log/{number}" for number in range(2 * len(mesh.nodes))]
    for name in names:
        rng.choice(mesh.nodes).ctl("put", name, stdin=value)
    refusal = mesh.nodes[0].try_ctl("put", "log/more", stdin=value)
    assert refusal.returncode == NO_ROOM
    assert b"full" in refusal.stderr
    assert all(rng.choice(mesh.nodes).ctl("get", name) == value for name in names)
    mesh.nodes[1].ctl("del", names[-1])
    mesh.nodes[0].ctl("put", "log/more", stdin=value[:-64])


@any_release
def test_upgraded_nodes_overflow_and_a_release_finds_the_records(cold_mesh, rng):
    mesh = cold_mesh
    old, new = mesh.nodes[:2], mesh.nodes[2:]
    for node in old:
        node.command = [RELEASED]
    for node in new:
        node.settings["quota"] = "64K"
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    new[0].ctl("table", "create", "t", "--copies", "2", "--replicas", "2", "--shards", "1")
    while {node.name for node in old} >= set(new[0].json("where", "t/0")["holders"]):
        new[0].ctl("rotate", "t")
    values = {f"t/{number}": rng.randbytes(4000) for number in range(36)}
    for name, value in values.items():
        rng.choice(new).ctl("put", name, stdin=value)
    assert any(node.json("status")["guest_records"] for node in new)
    old[0].ctl("del", "t/35")
    check_everywhere(old, values | {"t/35": None})
