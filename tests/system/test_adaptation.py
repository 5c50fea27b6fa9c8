"""Replicas follow the traffic, and a node that leaves hands over first."""

from lab import wait
from workload import call, check_all, events, get, holders, put, put_all, small_values


def shard(node, table):
    return node.json("table", "show", table)["shard_details"][0]


def test_reads_raise_the_count_and_writes_lower_it(mesh, rng):
    first = mesh.nodes[0]
    first.ctl("table", "create", "t", "--shards", "1")
    put(first, "t/k", b"v" * 200)
    assert "copies" in shard(first, "t")["explanation"]

    def count_after(action):
        for _ in range(200):
            action(rng.choice(mesh.nodes))
        return shard(first, "t")["replicas"]

    everyone = len(mesh.nodes)
    wait.until("most nodes are replicas",
               lambda: count_after(lambda node: get(node, "t/k")) >= everyone * 7 // 8)
    grown = shard(first, "t")
    assert grown["mode"] == "read-nearest"
    assert "chosen to be near the clients" in grown["explanation"]
    assert " reads and " in grown["explanation"]
    assert b"replicas: the cheapest that paid for" in first.ctl("table", "show", "t")

    # Not always three: a fourth that lies between the others costs writes nothing.
    wait.until("there are fewer again",
               lambda: count_after(lambda node: put(node, "t/k", b"w")) < grown["replicas"])
    assert [get(node, "t/k") for node in mesh.nodes] == [b"w"] * everyone


def test_adds_spread_a_series_and_reads_bring_it_back(mesh, rng):
    first = mesh.nodes[0]
    first.ctl("table", "create", "t", "--shards", "1", "--copies", "2")
    added = []

    def add(node):
        added.append(str(len(added)))
        call(node, "DCS.ADD", "t/s", added[-1])

    def read(node):
        call(node, "DCS.EVENTS", "t/s", "NEWEST", "LIMIT", 5)

    def mode_after(action):
        for _ in range(200):
            action(rng.choice(mesh.nodes))
        return shard(first, "t")["mode"]

    wait.until("adds stay near their clients", lambda: mode_after(add), "write-nearest")
    mode_after(add)
    assert sorted(events(mesh.nodes[-1], "t/s")) == sorted(added)
    assert int(first.ctl("events", "t/s", "--count")) == len(added)

    wait.until("reads go to the nearest", lambda: mode_after(read), "read-nearest")
    assert sorted(events(mesh.nodes[-1], "t/s")) == sorted(added)


def only_copy(mesh, rng, count):
    """At its hashed place, or the test's own traffic could pay for a move."""
    mesh.nodes[0].ctl("table", "create", "t", "--shards", "1", "--copies", "1", "--replicas", "1",
                      "--epoch-messages", "1000000")
    values = small_values(rng, "t", count)
    put_all(rng, mesh.nodes, values)
    (holder,) = holders(mesh.nodes[0], "t/any")
    return mesh[holder], values


def test_drain_empties_a_node_until_it_is_called_off(mesh, scale, rng):
    holder, values = only_copy(mesh, rng, scale.some)
    assert holder.json("drain") == {"draining": True, "shards_held": 0, "shards_owed": 0}
    assert sum(node.records() for node in mesh.nodes if node is not holder) == len(values)
    wait.until("it has let go", holder.records, 0)
    check_all(rng, [holder], values)

    mesh.restart(holder)
    assert holder.json("status")["draining"]
    holder.ctl("drain", "off")
    wait.until("it holds them again", holder.records, len(values))


def test_a_daemon_hands_over_before_it_stops(cold_mesh, scale, rng):
    for node in cold_mesh.nodes:
        node.settings["stop-timeout"] = "1m"
    cold_mesh.start(*cold_mesh.nodes)
    cold_mesh.await_members(*cold_mesh.nodes)
    holder, values = only_copy(cold_mesh, rng, scale.some)
    cold_mesh.stop(holder)
    assert sum(node.records() for node in cold_mesh.running) == len(values)


def test_a_lone_node_cannot_drain(cold_mesh):
    alone = cold_mesh.nodes[0]
    cold_mesh.start(alone)
    put(alone, "k", b"v")
    result = alone.try_ctl("drain")
    assert result.returncode == 3 and b"too few other nodes" in result.stderr
    assert get(alone, "k") == b"v"
