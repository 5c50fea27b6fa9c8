"""Strict tables on real daemons: races, splits, deaths and restored backups."""

import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import redis

from lab import topology, wait
from operate import form, problems
from workload import UNAVAILABLE, connect, holders, in_background

UNMET = 7


def clique(size):
    names = topology.line(size).names
    return topology.build(names, [(a, b) for a in names for b in names])


def claim_all(node, names):
    """Each reply is True, None or an error."""
    pipeline = connect(node).pipeline(transaction=False)
    for name in names:
        pipeline.set(name, node.name, nx=True)
    return pipeline.execute(raise_on_error=False)


def race(nodes, names):
    with ThreadPoolExecutor(len(nodes)) as pool:
        replies = list(pool.map(lambda node: claim_all(node, names), nodes))
    return {name: dict(zip(nodes, each)) for name, each in zip(names, zip(*replies))}


def listing(node):
    lines = node.ctl("list", "names/", "--values").decode().splitlines()
    return dict(line.split("\t") for line in lines)


def winners(replies):
    return [node.name for node, reply in replies.items() if reply is True]


def test_all_nodes_race_for_each_of_a_thousand_names(mesh):
    first, last = mesh.nodes[0], mesh.nodes[-1]
    first.ctl("table", "create", "names", "--consistency", "strict")
    watch = connect(last).pubsub()
    watch.psubscribe("names/7*")
    watch.get_message(timeout=wait.PATIENCE)

    results = race(mesh.nodes, [f"names/{i}" for i in range(1000)])
    assert not [reply for each in results.values() for reply in each.values()
                if reply not in (True, None)]
    listed = listing(last)
    assert {name: winners(each) for name, each in results.items()} == {
        name: [winner] for name, winner in listed.items()}
    heard = [watch.get_message(timeout=wait.PATIENCE) for _ in range(111)]
    assert {message["channel"].decode(): message["data"].decode() for message in heard} == {
        name: winner for name, winner in listed.items() if name.startswith("names/7")}


def test_splits_and_kills_never_give_two_winners(lay):
    mesh = form(lay(clique(5)))
    mesh.nodes[0].ctl("table", "create", "names", "--consistency", "strict")
    won, taken = {}, set()

    def racer(node):
        def step():
            # Each name stays open for a while, so that both sides of a split try it.
            last = max((int(name.partition("/")[2]) for name in list(taken)), default=0)
            names = [f"names/{number}" for number in range(last - 5, last + 5)]
            try:
                for name, reply in zip(names, claim_all(node, names)):
                    if reply in (True, None):
                        taken.add(name)
                    if reply is True:
                        won.setdefault(name, []).append(node.name)
                time.sleep(0.05)
            except redis.ConnectionError:
                time.sleep(0.05)
        return step

    def await_wins():
        goal = len(won) + 20
        wait.until("more names are won", lambda: len(won) >= goal)

    with in_background(*map(racer, mesh.nodes)):
        await_wins()
        held = sorted(holders(mesh.nodes[0], "names/0"))
        minority = [held[0], next(name for name in mesh.topology.names if name not in held)]
        links = mesh.topology.links_leaving(minority)
        mesh.network.cut(links)
        mesh.await_members(*(mesh[name] for name in minority))
        await_wins()
        mesh.network.heal(links)
        mesh.await_members(*mesh.nodes)
        for victims in ([mesh[held[1]]], mesh.nodes):
            mesh.kill(*victims)
            mesh.start(*victims)
            await_wins()
    stored = listing(mesh.nodes[0])
    assert won == {name: [stored[name]] for name in won}


def test_a_restored_holder_starts_no_second_history_and_an_operator_can_go_on(lay, tmp_path):
    mesh = form(lay(clique(3)))
    witness, restored, behind = mesh.nodes
    witness.ctl("table", "create", "t", "--consistency", "strict")
    witness.ctl("put", "t/old", "kept")
    mesh.kill(behind)
    shutil.copytree(restored.state_dir, tmp_path / "backup")
    witness.ctl("put", "t/name", "first", "--if-absent")
    mesh.kill(witness, restored)
    shutil.copytree(tmp_path / "backup", restored.state_dir, dirs_exist_ok=True)
    mesh.start(restored, behind)
    mesh.await_members(restored, behind)

    wait.until("it is reported", lambda: "no-majority" in problems(behind))
    assert behind.try_ctl("put", "t/name", "second", "--if-absent").returncode == UNAVAILABLE
    behind.ctl("table", "recover", "t")
    assert restored.try_ctl("put", "t/old", "again", "--if-absent").returncode == UNMET
    assert "restored or copied" not in behind.log.read_text()


def test_strict_tables_wait_for_the_upgrade(lay, released):
    mesh = lay(topology.line(3))
    new, _, old = mesh.nodes
    old.command = released
    form(mesh)
    refused = new.try_ctl("table", "create", "t", "--consistency", "strict")
    assert refused.returncode == 2 and b"0.1.0" in refused.stderr
    mesh.stop(old)
    wait.until("it can be made",
               lambda: new.try_ctl("table", "create", "t", "--consistency", "strict").returncode, 0)
    mesh.start(old)
    mesh.await_members(*mesh.nodes)
    assert new.ctl("incr", "t/n") == b"1\n"
    assert b"upgrade" in old.try_ctl("put", "t/n", "9").stderr
