"""Slow links, pauses, splits, rivals and full disks give no wrong answer, and stop nobody else."""

import errno
import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab import topology, wait
from workload import (NOT_FOUND, UNAVAILABLE, call, check_everywhere, connect, get, holders, put)

KIB = 1024


def start(mesh):
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    return mesh.nodes


def problems(node):
    return {problem["code"]: problem["problem"] for problem in node.json("status")["problems"]}


def test_a_holder_behind_a_slow_link_never_gives_what_was_overwritten(lay):
    mesh = lay(topology.line(3))
    near, middle, far = start(mesh)
    names = [f"slow/{i}" for i in range(40)]
    for name in names:
        put(near, name, b"o" * 10 * KIB)
    mesh.network.set_rate((middle.name, far.name), 200_000)

    def overwrite(name):
        if near.try_ctl("put", name, stdin=b"n" * 10 * KIB).returncode != 0:
            return None
        return far.try_ctl("get", name).stdout[:1]

    with ThreadPoolExecutor(len(names)) as pool:
        seen = set(pool.map(overwrite, names))
    assert b"o" not in seen and b"n" in seen


def test_a_node_that_was_paused_sees_what_was_written_meanwhile(lay):
    writer, _, sleeper = start(lay(topology.line(3)))
    for name in ("t/changed", "t/deleted"):
        put(writer, name, b"old")
    check_everywhere([sleeper], {"t/changed": b"old", "t/deleted": b"old", "t/added": None})
    waiting = connect(sleeper).connection_pool.get_connection("GET")

    os.kill(sleeper.pid, signal.SIGSTOP)
    try:
        put(writer, "t/changed", b"new")
        writer.ctl("del", "t/deleted")
        put(writer, "t/added", b"new")
        for name in ("t/changed", "t/deleted", "t/added"):
            waiting.send_command("GET", name, check_health=False)
    finally:
        os.kill(sleeper.pid, signal.SIGCONT)
    assert [waiting.read_response() for _ in range(3)] == [b"new", None, b"new"]


def test_names_whose_holders_are_cut_off_are_unavailable_until_given_up(lay):
    mesh = lay(topology.line(4))
    nodes = start(mesh)
    near, far = nodes[0], nodes[-1]
    near.ctl("table", "create", "t", "--copies", "1", "--replicas", "1", "--shards", "64")
    names = [f"t/{i}" for i in range(64)]
    for name in names:
        put(near, name, b"v")
    lost = next(name for name in names if holders(near, name) == {far.name})

    mesh.network.cut(mesh.topology.links_leaving([far.name]))
    wait.until("the larger side notices",
               lambda: near.try_ctl("get", lost).returncode != 0 and near.members() == 3)
    assert near.try_ctl("get", lost).returncode == UNAVAILABLE
    assert near.try_ctl("export", "t").returncode == UNAVAILABLE
    assert any("holders-absent" in problems(node) for node in nodes[:3])
    put(near, lost, b"again")
    assert get(near, lost) == b"again"
    near.ctl("del", lost)

    assert nodes[1].json("give-up") == {"given_up": 1}
    wait.until("the others hear of it", lambda: near.try_ctl("export", "t").returncode, 0)
    assert near.try_ctl("get", lost).returncode == NOT_FOUND


def test_one_of_two_deletes_at_once_finds_the_value(lay):
    nodes = start(lay(topology.line(4)))
    ends = [connect(node).connection_pool.get_connection("DEL") for node in (nodes[0], nodes[-1])]
    for name in (f"t/{i}" for i in range(100)):
        put(nodes[1], name, b"v")
        for end in ends:
            end.send_command("DEL", name)
        assert sum(end.read_response() for end in ends) >= 1


def test_a_newcomer_does_not_redefine_a_table_in_use(lay):
    mesh = lay(topology.line(4))
    *members, newcomer = mesh.nodes
    border = mesh.topology.links_leaving([newcomer.name])
    mesh.network.cut(border)
    mesh.start(*mesh.nodes)
    mesh.await_members(*members)
    put(members[0], "hosts/old", b"v")
    newcomer.ctl("table", "create", "hosts", "--ttl", "5s")

    mesh.network.heal(border)
    mesh.restart(newcomer)
    mesh.await_members(*mesh.nodes)
    wait.until("the conflict is reported",
               lambda: any("table-conflict" in problems(node) for node in members))
    for node in mesh.nodes:
        put(node, f"hosts/{node}", b"v")
        assert call(node, "TTL", f"hosts/{node}") == -1


def test_export_says_that_a_gossip_table_hides_events(lay):
    node, _ = start(lay(topology.line(2)))
    for table in ("plain", "log"):
        put(node, f"{table}/name", b"v")
    node.ctl("add", "log/series", "event")
    for table in ("plain", "log"):
        node.ctl("table", "set", table, "--placement", "gossip")
    node.ctl("export", "plain")
    export = node.try_ctl("export", "log")
    assert export.returncode == UNAVAILABLE
    assert b"log/name" in export.stdout and b"events" in export.stderr


def test_a_node_with_a_full_disk_steps_aside_and_returns(lay):
    mesh = lay(topology.line(4))
    writer, sick = mesh.nodes[:2]
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m,mode=700", "tmpfs", sick.state_dir],
                   check=True)
    start(mesh)
    names = [f"t/{i}" for i in range(40)]
    for name in names:
        put(writer, name, b"old")
    filler = sick.state_dir / "filler"
    with pytest.raises(OSError) as refusal:
        filler.write_bytes(bytes(8 * KIB * KIB))
    assert refusal.value.errno == errno.ENOSPC

    for name in names:
        put(writer, name, b"new" * KIB)
    check_everywhere(mesh.nodes, dict.fromkeys(names, b"new" * KIB))
    wait.until("the far end names it",
               lambda: f" {sick} " in problems(mesh.nodes[-1]).get("node-failing", ""))

    filler.unlink()
    wait.until("it holds shards again", lambda: (status := sick.json("status"))["healthy"]
               and not status["draining"] and status["records"] > 0)
    wait.until("it is no longer named", lambda: problems(writer), {})
