"""This build beside an earlier release."""

import pytest

from lab import wait
from release import RELEASED, any_release, first_release, later_release, release_without_draws
from workload import (UNAVAILABLE, check_all, check_everywhere, epoch, events, holders, put,
                      put_all, small_values)

pytestmark = any_release


def start(mesh, old_nodes):
    for node in old_nodes:
        node.command = [RELEASED]
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)


def upgrade(mesh, *nodes):
    for node in nodes:
        node.command = []
    mesh.restart(*nodes)
    mesh.await_members(*mesh.nodes)


@pytest.mark.parametrize("routing", ["hop", pytest.param("geo", marks=later_release),
                                     pytest.param("cord", marks=later_release)])
def test_a_mesh_is_upgraded_one_router_at_a_time(cold_mesh, rng, routing):
    mesh, values, series = cold_mesh, {}, []
    for node in mesh.nodes:
        node.settings["routing"] = routing
    start(mesh, mesh.nodes)
    mesh.nodes[0].ctl("table", "create", "kept", "--copies", "2", "--shards", "3")
    for turn, node in enumerate(mesh.nodes):
        fresh = small_values(rng, "kept", 10) | small_values(rng, f"turn{turn}", 3)
        put_all(rng, mesh.nodes, fresh)
        values |= fresh | {"kept/0": None}
        rng.choice(mesh.nodes).ctl("del", "kept/0")
        series.append(str(turn))
        rng.choice(mesh.nodes).ctl("add", "kept/log", series[-1])
        rng.choice(mesh.nodes).ctl("rotate", "kept")
        upgrade(mesh, node)
        check_everywhere(mesh.nodes, values)
        assert [events(each, "kept/log") for each in mesh.nodes] == [series] * len(mesh.nodes)


def test_databases_of_the_release_open_whole_after_a_blackout(cold_mesh, rng):
    mesh = cold_mesh
    start(mesh, mesh.nodes)
    values = small_values(rng, "kept", 50)
    put_all(rng, mesh.nodes, values)
    mesh.nodes[0].ctl("put", "kept/lease", "soon gone", "--ttl", "1h")
    mesh.kill(*mesh.nodes)
    upgrade(mesh, *mesh.nodes)
    check_everywhere(mesh.nodes, values | {"kept/lease": b"soon gone"})
    assert 0 < mesh.nodes[0].json("get", "kept/lease")["ttl_ms"] <= 3600_000


@first_release
@pytest.mark.parametrize("placement", ["fixed", "gossip"])
def test_the_release_refuses_a_newer_placement_and_serves_it_once_upgraded(cold_mesh, placement):
    mesh = cold_mesh
    old, new = mesh.nodes[0], mesh.nodes[-1]
    start(mesh, [old])
    new.ctl("table", "create", "newer", "--placement", placement)
    names = [f"newer/{i}" for i in range(4)]
    statuses = [new.try_ctl("--timeout", "3", "put", name, "v").returncode for name in names]
    assert set(statuses) <= {0, UNAVAILABLE}
    refusal = old.try_ctl("put", "newer/0", "misplaced")
    assert refusal.returncode != 0 and b"release" in refusal.stderr
    upgrade(mesh, old)
    for name, status in zip(names, statuses):
        if status == 0:
            wait.until(f"{old} reads {name}", lambda: old.try_ctl("get", name).stdout, b"v")


@pytest.mark.parametrize("old_share", [slice(1, None), slice(None, None, 2), slice(-1, None)],
                         ids=["most", "half", "last"])
def test_writes_to_many_holders_pass_through_relays_of_either_release(cold_mesh, rng, old_share):
    mesh = cold_mesh
    start(mesh, mesh.nodes[old_share])
    mesh.nodes[0].ctl("table", "create", "t", "--shards", "1", "--replicas", str(len(mesh.nodes)))
    for writer in mesh.nodes:
        value = rng.randbytes(10)
        put(writer, "t/k", value)
        check_everywhere(mesh.nodes, {"t/k": value})
        assert len(holders(writer, "t/k")) == len(mesh.nodes) >= 5


@release_without_draws
def test_the_release_follows_an_epoch_that_skips_draws(cold_mesh, rng):
    """It takes the draw for the epoch, which is how the skipping shows."""
    mesh = cold_mesh
    old, new = mesh.nodes[:2]
    start(mesh, mesh.nodes[::2])
    new.ctl("table", "create", "t", "--shards", "1", "--copies", "1", "--replicas", "1",
            "--epoch-messages", "2000")
    values = small_values(rng, "t", 50)
    put_all(rng, mesh.nodes, values)

    def skipped_during_more_traffic():
        for _ in range(10):
            values["t/0"] = rng.randbytes(10)
            put(rng.choice(mesh.nodes), "t/0", values["t/0"])
            check_all(rng, mesh.nodes, values)
        return epoch(old, "t/0") > epoch(new, "t/0") + 1

    wait.until("draws have been skipped", skipped_during_more_traffic, timeout=300)
    wait.until("both name the same holder", lambda: holders(old, "t/0") == holders(new, "t/0"))
    old.ctl("rotate", "t")
    check_everywhere(mesh.nodes, values)
