"""This build beside the released one, which scripts/check-upgrade builds."""

import pytest

from lab import wait
from workload import (call, check_everywhere, events, get, holders, in_parallel, put, put_all,
                      small_values)

every_routing = pytest.mark.parametrize("routing", ["hop", "geo", "cord"])


def start(mesh, released, old_nodes, routing="hop"):
    for node in old_nodes:
        node.command = released
    for number, node in enumerate(mesh.nodes):
        node.settings["routing"] = routing
        if routing == "geo":
            node.settings["position"] = f"53.07{number // 4},8.80{number % 4}"
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)


def upgrade(mesh, *nodes):
    for node in nodes:
        node.command = []
    mesh.restart(*nodes)
    mesh.await_members(*mesh.nodes)


class Tables:
    """A table of each placement, named after it, and what they should hold."""

    def __init__(self, node, rng):
        self.rng = rng
        self.values, self.items, self.series, self.rows = {}, {}, [], []
        self.writes = 0
        node.ctl("table", "create", "adaptive", "--copies", "2", "--shards", "3")
        node.ctl("table", "create", "fixed", "--placement", "fixed")
        node.ctl("table", "create", "range", "--dim", "x:0:1000")
        node.ctl("table", "create", "gossip", "--placement", "gossip")

    def write(self, node):
        """Adds to every table, overwrites, and deletes some of what the last call wrote."""
        now, last = self.writes, self.writes - 1
        self.writes += 1
        self.series.append(str(now))
        for table in ("adaptive", "fixed"):
            fresh = small_values(self.rng, table, 2) | {f"{table}/once{now}": b"v"}
            put_all(self.rng, [node], fresh)
            call(node, "DEL", f"{table}/once{last}")
            self.values |= fresh | {f"{table}/once{last}": None}
            node.ctl("add", f"{table}/log", str(now))

        # The rows are bunched, so that a rebalance has work to do.
        rows = [str(20 * now + i) for i in range(20)]
        call(node, "DCS.INSERT", "range", *(word for x in rows for word in ("ROW", f"x={x}")))
        node.ctl("delete", "range", f"x={20 * last}..{20 * last}")
        self.rows = [x for x in self.rows if x != str(20 * last)] + rows

        self.await_gossip(node)
        fresh = {"gossip/latest": str(now).encode(), f"gossip/once{now}": b"v"}
        put_all(self.rng, [node], fresh)
        call(node, "DEL", f"gossip/once{last}")
        self.items |= fresh | {f"gossip/once{last}": None}

    def await_gossip(self, node):
        wait.until(f"{node} has every gossip item",
                   lambda: {name: get(node, name) for name in self.items}, self.items)

    def check(self, nodes):
        check_everywhere(nodes, self.values)
        for node in nodes:
            assert events(node, "adaptive/log") == events(node, "fixed/log") == self.series
            assert sorted(node.ctl("query", "range").decode().split()[1:], key=int) == self.rows
            self.await_gossip(node)


@every_routing
def test_every_placement_works_while_nodes_are_upgraded_one_by_one(cold_mesh, released, rng,
                                                                   routing):
    mesh = cold_mesh
    start(mesh, released, mesh.nodes, routing)
    tables = Tables(mesh.nodes[0], rng)
    for turn, node in enumerate(mesh.nodes):
        tables.write(node)
        rng.choice(mesh.nodes).ctl(*(("rotate", "adaptive") if turn % 2 else
                                     ("rebalance", "range")))
        upgrade(mesh, node)
        tables.write(node)
        tables.check(mesh.nodes)


@every_routing
def test_released_nodes_serve_tables_that_an_upgraded_node_made(cold_mesh, released, rng, routing):
    mesh = cold_mesh
    old, new = mesh.nodes[:2]
    start(mesh, released, mesh.nodes[::2], routing)
    tables = Tables(new, rng)
    for node in (new, old, new):
        tables.write(node)
    assert new.json("rebalance", "range")["changed"]
    new.ctl("rotate", "adaptive")
    tables.write(old)
    tables.check(mesh.nodes)
    for node in (old, new):
        wait.until(f"every node answers {node}'s topology",
                   lambda: sum(each["properties"]["answered"]
                               for each in node.json("topology")["nodes"]), len(mesh.nodes))


@every_routing
def test_released_databases_open_whole_after_a_blackout(cold_mesh, released, rng, routing):
    mesh = cold_mesh
    first = mesh.nodes[0]
    start(mesh, released, mesh.nodes, routing)
    tables = Tables(first, rng)
    for node in mesh.nodes[:3]:
        tables.write(node)
    assert first.json("rebalance", "range")["changed"]
    first.ctl("rotate", "adaptive")
    first.ctl("put", "adaptive/lease", "soon gone", "--ttl", "1h")
    tables.check(mesh.nodes)
    definitions = first.json("table", "list")
    mesh.kill(*mesh.nodes)
    upgrade(mesh, *mesh.nodes)
    tables.check(mesh.nodes)
    assert 0 < first.json("get", "adaptive/lease")["ttl_ms"] <= 3600_000
    # The released daemon knows none of these options.
    later = {"density": "aware", "consistency": "eventual", "writers": "members"}
    assert first.json("table", "list") == {
        **definitions, "tables": [each | later for each in definitions["tables"]]}


@pytest.mark.parametrize("old_share", [slice(1, None), slice(None, None, 2), slice(-1, None)],
                         ids=["most", "half", "last"])
def test_writes_to_many_holders_pass_through_relays_of_either_release(cold_mesh, released, rng,
                                                                      old_share):
    mesh = cold_mesh
    start(mesh, released, mesh.nodes[old_share])
    mesh.nodes[0].ctl("table", "create", "t", "--shards", "1", "--replicas", str(len(mesh.nodes)))
    for writer in mesh.nodes:
        value = rng.randbytes(10)
        put(writer, "t/k", value)
        check_everywhere(mesh.nodes, {"t/k": value})
        assert len(holders(writer, "t/k")) == len(mesh.nodes) >= 5


def test_overflowed_records_are_found_by_either_release_and_after_the_upgrade(cold_mesh, released,
                                                                              rng):
    mesh = cold_mesh
    for node in mesh.nodes:
        node.settings["quota"] = "64K"
    start(mesh, released, mesh.nodes[::2])
    mesh.nodes[1].ctl("table", "create", "t", "--copies", "2", "--replicas", "2", "--shards", "1")
    values = {f"t/{number}": rng.randbytes(4000) for number in range(36)}
    for name, value in values.items():
        rng.choice(mesh.nodes).ctl("put", name, stdin=value)
    assert any(node.json("status")["guest_records"] for node in mesh.nodes)
    mesh.nodes[0].ctl("del", "t/35")
    check_everywhere(mesh.nodes, values | {"t/35": None})
    upgrade(mesh, *mesh.nodes[::2])
    check_everywhere(mesh.nodes, values | {"t/35": None})


def test_released_holders_take_a_new_ttl_from_an_upgraded_node(cold_mesh, released):
    mesh = cold_mesh
    new, old = mesh.nodes[0], mesh.nodes[-1]
    start(mesh, released, mesh.nodes[1:])
    call(old, "SET", "t/k", "v", "EX", 1000)
    for change, least, most in [(("EXPIRE", "t/k", 5000), 4900, 5000), (("PERSIST", "t/k"), -1, -1),
                                (("EXPIRE", "t/k", 500), 400, 500)]:
        assert call(new, *change) == 1
        assert all(least <= call(node, "TTL", "t/k") <= most for node in mesh.nodes)
    for round_ in range(40):
        value = b"new" if round_ % 2 else None
        put(old, "t/k", "old")
        in_parallel(call, [(new, "EXPIRE", "t/k", 1000),
                           (old, "SET", "t/k", value) if value else (old, "DEL", "t/k")])
        check_everywhere(mesh.nodes, {"t/k": value})


def test_times_wait_for_the_last_upgrade_and_then_reach_every_holder(cold_mesh, released):
    mesh = cold_mesh
    old, new = mesh.nodes[:2]
    start(mesh, released, [old])
    new.ctl("table", "create", "t", "--shards", "1", "--replicas", str(len(mesh.nodes)))
    new.ctl("table", "create", "rows", "--dim", "x:0:9")
    old.ctl("add", "t/s", "before")
    call(new, "DCS.ADD", "t/s", "during", "AT", 60)
    for words in ("add t/s 1 --at 1h", "events t/s --since 1h", "list t/ --latest",
                  "del t/s --events", "query rows room=hall", "query rows --every 1h"):
        refusal = new.try_ctl(*words.split())
        assert refusal.returncode == 2 and b"0.1.0" in refusal.stderr, words
    old.ctl("import", "copy", "-", stdin=new.ctl("export", "t").split(b"\n", 1)[1])
    assert old.ctl("export", "copy").count(b"\n") == 3
    upgrade(mesh, old)
    for node in mesh.nodes:
        wait.until(f"{node} has the time", lambda: events(node, "t/s", "--times"),
                   ["-\tbefore", "1970-01-01T00:01:00Z\tduring"])
    assert events(old, "t/s", "--since", "0") == ["during"]


@every_routing
def test_lists_of_holders_wait_for_the_upgrade_of_the_last_node(cold_mesh, released, rng, routing):
    mesh = cold_mesh
    client, old = (mesh[name] for name in mesh.topology.ends()[:2])
    start(mesh, released, [old], routing)
    # Without a map of the mesh, two holders stay where their hash puts them.
    client.ctl("table", "create", "t", "--shards", "1", "--copies", "2",
               "--replicas", "2" if routing == "hop" else "3")
    values = small_values(rng, "t", 10)
    put_all(rng, mesh.nodes, values)
    while {client.name, old.name} & holders(client, "t/k"):
        client.ctl("rotate", "t")

    def explanation_after_reads():
        for name in 10 * list(values):
            assert get(client, name) == values[name]
        return client.json("table", "show", "t")["shard_details"][0]["explanation"]

    assert "until no node of release 0.1.0 is left" in explanation_after_reads()
    mesh.stop(old)
    mesh.await_members(*mesh.running)
    wait.until("the client holds the shard",
               lambda: explanation_after_reads() and client.name in holders(client, "t/k"))

    # With the old node back, all go by the hashed places again, and then by the list once more.
    mesh.start(old)
    mesh.await_members(*mesh.nodes)
    check_everywhere(mesh.nodes, values)
    wait.until("both releases name the same holders",
               lambda: holders(client, "t/k") == holders(old, "t/k"))
    values |= small_values(rng, "t", 10)
    put_all(rng, [old], values)
    upgrade(mesh, old)
    check_everywhere(mesh.nodes, values)
