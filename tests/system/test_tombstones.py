"""Delete-heavy work in a small quota."""

import time

from lab import topology, wait
from workload import call, check_everywhere, put

QUOTA = 8 * 1024
TOMBSTONE_BYTES = 32
PAIRS = 300

# Names born this soon after a holder has left are pinned too, and a fast machine makes dozens.
CLOCK_LEAD = 0.1


def start(mesh):
    for node in mesh.nodes:
        node.settings["quota"] = str(QUOTA)
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)


def churn(node, prefix, pairs):
    for number in range(pairs):
        put(node, f"t/{prefix}{number}", b"v")
        call(node, "DEL", f"t/{prefix}{number}")


def tombstone_bytes(node):
    return node.json("status")["tombstones"] * TOMBSTONE_BYTES


def test_deletes_keep_to_a_share_and_a_holder_that_was_away_undoes_none(lay):
    mesh = lay(topology.line(3))
    first, second, away = mesh.nodes
    start(mesh)
    lasting = [f"t/lasting{number}" for number in range(20)]
    for name in lasting:
        put(first, name, b"v")
    check_everywhere(mesh.nodes, {"t/absent": None})  # which waits for the mesh to settle
    mesh.stop(away)
    mesh.await_members(first, second)
    time.sleep(2 * CLOCK_LEAD)
    for name in lasting:
        call(first, "DEL", name)
    churn(first, "passing", PAIRS)
    assert tombstone_bytes(first) <= QUOTA / 2
    mesh.start(away)
    mesh.await_members(*mesh.nodes)
    check_everywhere(mesh.nodes, dict.fromkeys(lasting))


def test_tombstones_stay_until_the_last_node_is_upgraded(lay, released):
    mesh = lay(topology.line(3))
    first, _, old = mesh.nodes
    old.command = released
    start(mesh)
    churn(first, "before", 60)
    assert first.json("status")["tombstones"] == 60
    old.command = []
    mesh.restart(old)
    mesh.await_members(*mesh.nodes)
    wait.until("no shard moves", lambda: first.json("status")["shards_moving"], 0)
    check_everywhere(mesh.nodes, {"t/before0": None})
    churn(first, "after", PAIRS)
    assert tombstone_bytes(first) < QUOTA


def test_an_upgrade_keeps_old_tombstones_only_until_every_node_is_back(lay, released):
    mesh = lay(topology.line(3))
    first, second, away = mesh.nodes
    for node in mesh.nodes:
        node.command = released
    start(mesh)
    put(first, "t/lasting", b"v")
    churn(first, "before", 160)
    mesh.stop(away)
    mesh.await_members(first, second)
    call(first, "DEL", "t/lasting")
    mesh.stop(first, second)
    for node in mesh.nodes:
        node.command = []
    mesh.start(first, second)
    mesh.await_members(first, second)
    check_everywhere([first, second], {"t/lasting": None})
    churn(first, "meanwhile", 60)
    assert tombstone_bytes(first) > 160 * TOMBSTONE_BYTES

    mesh.start(away)
    mesh.await_members(*mesh.nodes)
    check_everywhere(mesh.nodes, {"t/lasting": None})
    churn(first, "after", PAIRS)
    assert tombstone_bytes(first) <= QUOTA / 2
    put(first, "t/large", bytes(QUOTA // 4))
    check_everywhere(mesh.nodes, {"t/lasting": None})
