"""From the far end of a line, an operator finds what is wrong and who is at fault."""

import json
import os
import re
import signal
import subprocess
import time

import pytest

from lab import topology, wait
from operate import form, problems
from workload import holders, put

UNAVAILABLE = 3


def line_of(lay, count, routing="hop"):
    mesh = lay(topology.line(count))
    for node in mesh.nodes:
        node.settings["routing"] = routing
    return mesh


def findings(node):
    done = node.try_ctl("--json", "check")
    report = json.loads(done.stdout)
    assert done.returncode == (UNAVAILABLE if report["problems"] else 0)
    return {(each["code"], each["node"], each["peer"]) for each in report["problems"]}


def await_finding(node, figure, what, *wanted):
    took = wait.until(f"check finds {what}", lambda: bool(findings(node) & set(wanted)))
    figure(f"until check names {what}", took, "s")


def await_log(node, pattern):
    wait.until(f"{node} logs {pattern}", lambda: bool(re.search(pattern, node.log.read_text())))


@pytest.mark.parametrize("routing", ["hop", "cord"])
def test_any_node_can_be_asked_and_a_split_is_named(lay, figure, routing):
    mesh = form(line_of(lay, 5, routing))
    near, _, edge, cut, far = mesh.nodes
    put(near, "t/k", b"v")
    assert far.json("status")["id"] == near.json("status", "--node", far.name)["id"]
    ping = near.json("ping", far.name, "2")
    assert (ping["name"], ping["answered"]) == (far.name, 2) and ping["rtt_ms"] > 0
    assert near.try_ctl("ping", "nobody").returncode == 1
    wait.until("all is well", lambda: findings(near), set())
    assert {each["name"]: each["version"] for each in near.json("check")["nodes"]} == {
        node.name: near.json("status")["version"] for node in mesh.nodes}

    link = [(edge.name, cut.name)]
    mesh.network.cut(link)
    await_finding(near, figure, f"a split under {routing}", ("absent", cut.name, edge.name))
    await_log(edge, rf"has split.*{cut} \(a neighbour of {edge}\)")
    assert near.try_ctl("ping", cut.name).returncode in (1, UNAVAILABLE)
    if routing == "hop":
        mesh.restart(cut)  # or the heal would wait for a beacon
        mesh.network.heal(link)
        await_log(edge, rf"has merged again.* to {cut} on mesh0")


def test_a_lossy_link_is_named(lay, figure):
    mesh = form(line_of(lay, 4))
    near, _, a, b = mesh.nodes
    mesh.network.set_loss(0.55, (a.name, b.name))
    await_finding(near, figure, "a lossy link", ("weak-link", a.name, b.name))

    # A link so poor is now and then given up, and begins anew with no figures.
    def in_topology():
        links = json.loads(near.try_ctl("topology").stdout)["links"]
        return [(link["source"], link["target"]) for link in links if link["cost"] > 2
                and (link["properties"]["loss"] or 0) > 0.5 and link["properties"]["rtt_ms"]]

    def at_its_end():
        page = near.try_ctl("map").stdout.decode()
        losses = {peer["name"]: peer["loss"] for peer in a.json("peers")["peers"]}
        metric = rf'link_loss_ratio{{neighbour="{b}".*}} (0\.[4-9]|1)'
        return ["class=poor d='M" in page, "weak-link" in problems(a),
                (losses.get(b.name) or 0) >= 0.4,
                bool(re.search(metric, a.ctl("metrics").decode()))]

    wait.until("the topology has it", in_topology, [(a.name, b.name)])
    wait.until("the map, status, peers and metrics have it", at_its_end, [True] * 4)


def test_a_frozen_holder_is_named_by_check_and_by_the_slow_put(lay, figure):
    mesh = form(line_of(lay, 4))
    near, *_, frozen = mesh.nodes
    near.ctl("table", "create", "t", "--copies", "4")
    put(near, "t/k", b"v")
    assert frozen.name in holders(near, "t/k")
    os.kill(frozen.pid, signal.SIGSTOP)
    try:
        near.try_ctl("put", "t/k", "w")
        await_log(near, rf"slow request \(put t\) took .* node {frozen}\b")
        await_finding(near, figure, "a frozen holder", ("absent", frozen.name, "n3"))
        assert ("too-few-copies", None, None) in findings(near)
    finally:
        os.kill(frozen.pid, signal.SIGCONT)
    metrics = dict(line.rsplit(" ", 1) for line in near.ctl("metrics").decode().splitlines())
    series = 'dcsd_operation_duration_seconds_bucket{{operation="put",le="{}"}}'.format
    assert metrics[series("+Inf")] == "2" and int(metrics[series(1)]) < 2


def test_a_frozen_relay_is_told_from_the_nodes_behind_it(lay, figure):
    mesh = form(line_of(lay, 4))
    near, witness, frozen, behind = mesh.nodes
    os.kill(frozen.pid, signal.SIGSTOP)
    try:
        await_finding(near, figure, "a frozen relay", ("absent", frozen.name, witness.name))
        assert ("absent", behind.name, None) in findings(near)
    finally:
        os.kill(frozen.pid, signal.SIGCONT)


def test_a_node_that_crashes_leaves_no_weak_link(lay):
    mesh = form(line_of(lay, 2))
    node, other = mesh.nodes
    mesh.kill(other)
    seen = set()
    with subprocess.Popen(node.ctl_command("put", "k", "v")):
        wait.until("it is given up", lambda: seen.update(problems(node)) or node.members(), 1)
    assert "weak-link" not in seen


def test_a_sick_disk_is_named(lay, figure):
    mesh = line_of(lay, 4)
    near, *_, sick = mesh.nodes
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2m,mode=700", "tmpfs", sick.state_dir],
                   check=True)
    form(mesh)
    near.ctl("table", "create", "t", "--copies", "4")
    with pytest.raises(OSError):
        (sick.state_dir / "filler").write_bytes(bytes(2 << 20))
    await_finding(near, figure, "a sick disk", ("disk-full", sick.name, None))
    time.sleep(1)  # so that its automatic quota has shrunk too
    put(near, "t/k", bytes(100_000))
    wait.until("the others miss it too", lambda: ("node-failing", None, None) in findings(near))


@pytest.mark.parametrize("routing", ["hop", "cord"])
def test_an_observer_checks_a_mesh_in_the_middle_of_an_upgrade(lay, released, routing):
    mesh = line_of(lay, 4, routing)
    observer, old, *_ = mesh.nodes
    observer.settings["hold"] = "no"
    old.command = released
    form(mesh)
    put(observer, "t/k", b"v")
    assert old.ctl("get", "t/k") == b"v" and observer.records() == 0
    wait.until("all is well", lambda: findings(observer), set())
    assert [each["name"] for each in observer.json("check")["nodes"]
            if each["version"] == "0.1.0"] == [old.name]
    assert observer.json("ping", old.name, "1")["answered"] == 1
    assert observer.try_ctl("status", "--node", old.name).returncode == UNAVAILABLE
    assert len(old.json("topology")["links"]) == 3
