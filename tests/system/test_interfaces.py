"""A daemon follows its interface through whatever is done to it while it runs."""

import time

import pytest

from lab import wait
from workload import check_everywhere, put

STEADY_SECONDS = 1.5


def link(node):
    return node.json("status")["interfaces"][0]


def await_link(node, **expected):
    wait.until(f"{node} follows its interface",
               lambda: {key: link(node)[key] for key in expected}, expected)


def await_reunion(pair):
    """The count of members lags behind a link that restarts, so one reading proves nothing."""
    since = time.monotonic()

    def steady():
        nonlocal since
        if [node.members() for node in pair] != [2, 2]:
            since = time.monotonic()
        return time.monotonic() - since >= STEADY_SECONDS

    wait.until("the pair stays together", steady)


@pytest.fixture(params=["direct", "routed"])
def pair(request, cold_mesh):
    """Two neighbours, and no other daemon. The lab's links are direct unless a setting says not."""
    nodes = [cold_mesh[name] for name in next(iter(cold_mesh.topology.links))]
    for node in nodes:
        node.settings["interface"] += ":routed" if request.param == "routed" else ""
    cold_mesh.start(*nodes)
    cold_mesh.await_members(*nodes)
    assert link(nodes[0])["kind"] == request.param
    return nodes


def test_a_link_may_go_down_and_be_renamed_readdressed_narrowed_and_bridged(cold_mesh, pair, rng):
    node = pair[0]
    values = {}

    def change(steps, **expected):
        cold_mesh.network.hosts[node.name].ip(steps)
        await_link(node, **expected)

    def check(restarted=True):
        if restarted:
            await_reunion(pair)
        for writer in pair:
            name = f"step/{len(values)}"
            values[name] = rng.randbytes(5000)
            put(writer, name, values[name])
        check_everywhere(pair, values)

    change(["link set mesh0 down"], state="down")
    change(["link set mesh0 name roof0", "link set roof0 up"], name="roof0", state="up")
    check()
    change(["link set roof0 address 02:00:00:00:ff:ff"], mac="02:00:00:00:ff:ff")
    check()
    change(["link set roof0 mtu 600"], mtu=600)
    check()
    for steps in (["link add br0 up type bridge", "link set roof0 master br0"],
                  ["link set roof0 nomaster"]):
        change(steps, state="up")
        check(restarted=False)
        assert [other.members() for other in pair] == [2, 2]


def test_status_and_peers_say_where_distances_come_from(pair):
    source = "round-trip" if link(pair[0])["kind"] == "routed" else "hops"
    assert (link(pair[0])["source"], link(pair[0])["medium"]) == (source, None)
    assert [peer["source"] for peer in pair[0].json("peers")["peers"]] == [source]
