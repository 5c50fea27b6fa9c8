"""Gossip tables reach every cache, and then fall quiet."""

import time

import pytest

from lab import topology, wait
from workload import NOT_FOUND, UNAVAILABLE, call, put, put_all

ITEMS = 20
QUIET_BYTES_PER_MINUTE = 200
BEACONS_CALM_SECONDS = 45


def listing(node):
    page = call(node, "DCS.LIST", "notices/", "VALUES")
    items = [dict(zip(item[::2], item[1::2])) for item in page[page.index(b"items") + 1]]
    return {item[b"name"].decode(): item[b"value"] for item in items}


def await_everywhere(mesh, values, since):
    waiting = list(mesh.running)

    def behind():
        waiting[:] = [node for node in waiting if listing(node) != values]
        return list(waiting)

    wait.until("every cache has every item", behind, [])
    return time.monotonic() - since


def create(node, *options):
    node.ctl("table", "create", "notices", "--placement", "gossip", *options)


def publish(mesh, rng):
    """Returns the items, and the seconds from the first put until all have them all."""
    values = {f"notices/{i}": rng.randbytes(rng.randrange(30, 400)) for i in range(ITEMS)}
    began = time.monotonic()
    put_all(rng, mesh.nodes, values)
    return values, await_everywhere(mesh, values, began)


def revise(mesh, rng, values):
    began = time.monotonic()
    values["notices/0"] = b"updated"
    put(rng.choice(mesh.nodes), "notices/0", b"updated")
    del values["notices/1"]
    rng.choice(mesh.nodes).ctl("del", "notices/1")
    return await_everywhere(mesh, values, began)


@pytest.mark.parametrize("loss, seconds", [(0, 10), (0.2, 30)])
def test_items_updates_and_deletes_reach_every_cache(mesh, scale, rng, figure, loss, seconds):
    create(mesh.nodes[0])
    mesh.network.set_loss(loss)
    values, spread = publish(mesh, rng)
    revised = revise(mesh, rng, values)
    figure(f"{ITEMS} gossip items are in every cache, at {loss:.0%} loss", spread, "s")
    figure(f"an update and a delete have replaced them, at {loss:.0%} loss", revised, "s")
    assert not scale.timed or max(spread, revised) <= seconds

    mesh.network.set_loss(0)
    mesh.kill(*mesh.nodes)
    mesh.start(*mesh.nodes)
    await_everywhere(mesh, values, 0)
    assert mesh.nodes[-1].try_ctl("get", "notices/1").returncode == NOT_FOUND


def bytes_per_node_minute(mesh, seconds):
    before = mesh.network.traffic()
    time.sleep(seconds)
    sent = sum(now.since(before[name]).bytes_sent for name, now in mesh.network.traffic().items())
    return sent / len(mesh.nodes) * 60 / seconds


def test_an_idle_gossip_table_adds_little(request, scale, rng, figure):
    if not scale.timed:
        pytest.skip("takes minutes; tests/mesh/gossip_whole has the same in virtual time")
    mesh = request.getfixturevalue("mesh")
    time.sleep(BEACONS_CALM_SECONDS)
    without = bytes_per_node_minute(mesh, scale.idle_seconds)
    create(mesh.nodes[0])
    revise(mesh, rng, publish(mesh, rng)[0])
    time.sleep(2)
    added = bytes_per_node_minute(mesh, scale.idle_seconds) - without
    figure("an idle node sends in a minute, with no gossip table", without, "B")
    figure("and this much more in the first minutes after its last change", added, "B")
    assert added < QUIET_BYTES_PER_MINUTE


def test_a_sample_says_so_and_hops_widen_it(lay):
    mesh = lay(topology.line(3))
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    near, _, far = mesh.nodes
    create(far, "--cache", "2")
    names = {f"notices/{i}" for i in range(ITEMS)}
    for name in names:
        put(far, name, b"v")
    wait.until("the near node has a sample",
               lambda: near.try_ctl("list", "notices/").returncode, UNAVAILABLE)

    sample = near.try_ctl("list", "notices/")
    assert len(sample.stdout.split()) <= 2
    assert b"only a sample" in sample.stderr
    wait.until("two hops reach the publisher", lambda: set(
        near.try_ctl("list", "notices/", "--hops", "2").stdout.decode().split()), names)
    wait.until("they do for a get too",
               lambda: near.try_ctl("get", "notices/7", "--hops", "2").stdout, b"v")

    refused = near.try_ctl("put", "notices/large", stdin=bytes(1020))
    assert refused.returncode == 2
    assert b"the limit is 1024 bytes" in refused.stderr
