"""Range tables on real daemons: queries equal a plain scan, whatever moves or dies."""

import random
import subprocess
from collections import Counter
from decimal import Decimal

import pytest

from lab import wait
from scales import SHARED_TOPOLOGIES
from workload import COPIES, REPAIR_SECONDS, call, expendable, in_background

SENSORS = SHARED_TOPOLOGIES.parent / "sensors"
BATCH = 200

# For each file: its separator, and each dimension's field and bounds.
FILES = {
    "occupancy-datatest.txt": (",", {2: "-10:50", 3: "0:100", 4: "0:2000", 5: "0:5000"}),
    "sensorcommunity-2019-05-10_dht22.csv": (";", {6: "-40:80", 7: "0:100"}),
    "suthaharan-multihop.csv": (",", {3: "0:100", 4: "0:50"}),
    "suthaharan-multihop_indoor_moteid3_data.txt": ("\t", {3: "0:50"}),
    "ulb-library1-R1.txt": (" ", {3: "0:40", 4: "0:3", 5: "0:100"}),
}


def fields(reply):
    return {name.decode(): value for name, value in zip(reply[::2], reply[1::2])}


class Table:
    """Rows are tuples of texts, one for each dimension, and go in in order."""

    def __init__(self, node, bounds, rows, *options):
        self.rows = rows
        self.sent = self.stored = 0
        dimensions = [word for i, ends in enumerate(bounds) for word in ("DIM", f"d{i}:{ends}")]
        call(node, "DCS.TABLE", "CREATE", "t", *dimensions, *options)

    def insert(self, node, count):
        end = min(self.sent + count, len(self.rows))
        while self.sent < end:
            batch = self.rows[self.sent:min(self.sent + BATCH, end)]
            self.sent += len(batch)
            words = [word for row in batch
                     for word in ("ROW", *(f"d{i}={text}" for i, text in enumerate(row)))]
            assert call(node, "DCS.INSERT", "t", *words) == len(batch)
            self.stored = self.sent

    def scan(self, count, box):
        return Counter(row for row in self.rows[:count]
                       if all(Decimal(low) <= Decimal(text) <= Decimal(high)
                              for text, (low, high) in zip(row, box)))

    def check(self, node, rng):
        box = [sorted(ends, key=Decimal) for ends in zip(*rng.sample(self.rows, 2))]
        query = ["DCS.QUERY", "t", *(f"d{i}={low}..{high}" for i, (low, high) in enumerate(box))]
        least = self.scan(self.stored, box)
        found, page = Counter(), {"next": b"0" * 32}
        while page["next"]:
            page = fields(call(node, *query, "FROM", page["next"]))
            assert page["partial"] is None
            found.update(tuple(text.decode() for text in fields(item)["columns"][1::2])
                         for item in page["items"])
        count = fields(call(node, *query, "COUNT"))
        most = self.scan(self.sent, box)
        assert least <= found <= most
        assert count["partial"] is None and least.total() <= count["count"] <= most.total()


def bunched_rows(rng, count):
    return [(f"{rng.gauss(21, 1):.2f}", rng.choice(["0", "0", f"{rng.uniform(0, 2500):.1f}"]))
            for _ in range(count)]


def await_even(mesh, table, timeout=wait.PATIENCE):
    """Returns the fullest node's rows over the mean."""
    def loads():
        return [node.records() for node in mesh.running]

    def settled_and_even():
        held = loads()
        return sum(held) == COPIES * table.stored and max(held) <= 1.5 * sum(held) / len(held)

    wait.until("each row has its copies, and the nodes have about as many", settled_and_even,
               timeout=timeout)
    return max(loads()) * len(mesh.running) / sum(loads())


def rebalance_under_load(mesh, table, rng):
    victim = expendable(mesh, [node.name for node in mesh.nodes[1:]])
    clients = [node for node in mesh.nodes if node is not victim]
    table.insert(clients[0], len(table.rows) * 9 // 10)
    asker, writer = random.Random(1), random.Random(2)

    def query():
        table.check(asker.choice(clients), asker)

    def insert():
        table.insert(writer.choice(clients), 1)
        table.check(writer.choice(clients), writer)

    def zones():
        return len(fields(call(clients[1], "DCS.TABLE", "SHOW", "t"))["shard_details"])

    with in_background(query, insert) as background:
        background.await_rounds(3)
        with subprocess.Popen(clients[0].ctl_command("rebalance", "t"),
                              stdout=subprocess.DEVNULL) as rebalancing:
            wait.until("there is a new map", lambda: zones() > 1)
            mesh.kill(victim)
            assert rebalancing.wait(REPAIR_SECONDS + wait.PATIENCE) == 0
        background.await_rounds(3)
    mesh.await_members(*mesh.running, timeout=REPAIR_SECONDS)
    table.insert(clients[0], len(table.rows))
    clients[0].ctl("rebalance", "t")
    evenness = await_even(mesh, table)
    before = [node.records() for node in clients]
    assert not clients[-1].json("rebalance", "t")["changed"]
    assert [node.records() for node in clients] == before
    for node in clients:
        table.check(node, rng)
    return evenness


def test_queries_equal_a_scan_through_a_rebalance_and_a_death(mesh, scale, rng):
    table = Table(mesh.nodes[0], ["-10:50", "0:2000"], bunched_rows(rng, 8 * scale.many),
                  "SHARDS", 1, "REBALANCE", "manual")
    rebalance_under_load(mesh, table, rng)


@pytest.mark.parametrize("routing", ["hop", "geo", "cord"])
@pytest.mark.parametrize("name", FILES)
def test_queries_of_real_readings_equal_a_scan_through_a_rebalance(cold_mesh, scale, rng, figure,
                                                                   name, routing):
    if not scale.timed or not SENSORS.is_dir():
        pytest.skip("needs --full and the shared sensor files")
    separator, bounds = FILES[name]
    lines = [line.split(separator) for line in (SENSORS / name).read_text().splitlines()[1:]]
    rows = [tuple(line[i].replace(",", ".") for i in bounds) for line in lines
            if len(line) > max(bounds) and all(line[i] for i in bounds)]
    for node in cold_mesh.nodes:
        node.settings["routing"] = routing
    cold_mesh.start(*cold_mesh.nodes)
    cold_mesh.await_members(*cold_mesh.nodes)
    table = Table(cold_mesh.nodes[0], bounds.values(), rows, "SHARDS", 1, "REBALANCE", "manual")
    figure(f"fullest node, {routing}, {name}", 100 * rebalance_under_load(cold_mesh, table, rng),
           "%")


def test_uneven_load_is_evened_out_unasked(mesh, scale, rng):
    if not scale.timed:
        pytest.skip("needs --full, as it waits for the check that follows a burst")
    table = Table(mesh.nodes[0], ["-10:50", "0:2000"], bunched_rows(rng, 8 * scale.many))
    table.insert(mesh.nodes[1], len(table.rows))
    await_even(mesh, table, timeout=90)
    table.check(mesh.nodes[2], rng)
