"""Nodes with a small quota lean on the others, under every routing."""

import pytest

from workload import call, events, in_parallel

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
