"""Asking by time on real daemons: every answer equals a plain scan, also while records move."""

import csv
import json
import random
import statistics
import subprocess
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime, timezone
from decimal import Decimal

import pytest

from lab import topology
from scales import SHARED_TOPOLOGIES
from test_authority import NOT_PERMITTED, Authority, start_under
from workload import call, connect, events, in_background

SENSORS = SHARED_TOPOLOGIES.parent / "sensors"
BEGIN = 1715904000000
PERIODS = {"10m": 600_000, "1h": 3_600_000}


@dataclass
class Reading:
    """Each has two dimensions, a and b, either of which may be missing, and a sensor."""

    ms: int
    columns: dict

    def number(self, name):
        return Decimal(self.columns[name]) if name in self.columns else None


def reading(ms, sensor, a, b):
    texts = {"sensor": f"s{sensor}", "a": a.replace(",", "."), "b": b.replace(",", ".")}
    return Reading(ms, {name: text for name, text in texts.items() if text})


def iso_ms(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=timezone.utc).timestamp()) * 1000


# For each file: its separator, its header lines, and what a line means. Suthaharan's motes
# numbered their readings, and took one every five seconds.
FILES = {
    "occupancy-datatest.txt": (",", 1, lambda f: reading(iso_ms(f[1]), f[7], f[2], f[3])),
    "sensorcommunity-2019-05-10_dht22.csv":
        (";", 1, lambda f: reading(iso_ms(f[5]), f[0], f[6], f[7])),
    "suthaharan-multihop.csv":
        (",", 1, lambda f: reading(BEGIN + 5000 * int(f[0]), f[1], f[4], f[3])),
    "suthaharan-multihop_indoor_moteid3_data.txt":
        ("\t", 1, lambda f: reading(BEGIN + 5000 * int(f[0]), f[1], f[3], f[2])),
    "ulb-library1-R1.txt": (" ", 0, lambda f: reading(int(f[0]), f[1], f[3], f[5])),
}


def load(name):
    separator, header, meaning = FILES[name]
    lines = (SENSORS / name).read_text().splitlines()[header:]
    return [meaning(fields) for fields in csv.reader(lines, delimiter=separator) if len(fields) > 4]


def invent(rng, count):
    return [reading(BEGIN + rng.randrange(8 * PERIODS["1h"]), rng.randrange(3),
                    f"{rng.gauss(21, 2):.2f}", rng.choice(["", f"{rng.uniform(30, 60):.1f}"] * 2))
            for _ in range(count)]


def seconds(ms):
    return f"{ms // 1000}.{ms % 1000:03}"


def figures(numbers):
    numbers = [float(number) for number in numbers if number is not None]
    return pytest.approx([len(numbers), min(numbers), max(numbers), statistics.fmean(numbers)]
                         if numbers else None)


def figures_in(summary):
    return summary and [summary[field] for field in ("numbers", "min", "max", "mean")]


class Stored:
    """The readings as the rows of one table, and as one series of JSON for each sensor."""

    def __init__(self, node, readings):
        self.readings = readings
        self.latest = {}
        node.ctl("table", "create", "rows", "--dim", "a:-10:50", "--dim", "b:0:100",
                 "--shards", "1", "--rebalance", "manual")
        node.ctl("table", "create", "events", "--shards", "2")
        for start in range(0, len(readings), 200):
            batch = readings[start:start + 200]
            call(node, "DCS.INSERT", "rows", *(
                word for each in batch for word in (
                    "ROW", "AT", seconds(each.ms), "a=" + each.columns.get("a", ""),
                    *(f"{name}={text}" for name, text in each.columns.items() if name != "a"))))
            with connect(node) as client:
                pipeline = client.pipeline(transaction=False)
                for each in batch:
                    name, event = f"events/{each.columns['sensor']}", json.dumps(each.columns)
                    pipeline.execute_command("DCS.ADD", name, event, "AT", seconds(each.ms))
                    self.latest[name] = (event, each.ms)
                pipeline.execute()

    def span(self, rng):
        since, until = sorted(each.ms for each in rng.sample(self.readings, 2))
        return (("--since", seconds(since), "--until", seconds(until)),
                [each for each in self.readings if since <= each.ms < until])

    def check_events(self, node, rng):
        span, within = self.span(rng)
        sensor, every = rng.choice(self.readings).columns["sensor"], rng.choice(list(PERIODS))
        mine = [each for each in within if each.columns["sensor"] == sensor and "a" in each.columns]
        ask = ("events", f"events/{sensor}", *span, "--field", "a")
        assert [(item["time_ms"], item["value"]) for item in node.json(*ask)["items"]] == [
            (each.ms, each.columns["a"]) for each in mine]
        periods = defaultdict(list)
        for each in mine:
            periods[each.ms - each.ms % PERIODS[every]].append(each.number("a"))
        assert [(item["time_ms"], figures_in(item))
                for item in node.json(*ask, "--every", every)["items"]] == [
            (start, figures(periods[start])) for start in sorted(periods)]
        assert {item["name"]: (item["value"], item["time_ms"])
                for item in node.json("list", "events/", "--latest")["items"]} == self.latest

    def check_rows(self, node, rng):
        span, within = self.span(rng)
        sensor, every = rng.choice(self.readings).columns["sensor"], rng.choice(list(PERIODS))
        rows = node.json("query", "rows", f"sensor={sensor}", *span)["items"]
        assert Counter((row["time_ms"], row["columns"]["a"], row["columns"].get("b"))
                       for row in rows) == Counter(
            (each.ms, each.columns.get("a", ""), each.columns.get("b"))
            for each in within if each.columns["sensor"] == sensor)

        least = rng.choice([each for each in self.readings if "a" in each.columns]).number("a")
        warm = [each for each in within if "a" in each.columns and each.number("a") >= least]
        groups = defaultdict(list)
        for each in warm:
            groups[each.ms - each.ms % PERIODS[every], each.columns["sensor"]].append(
                each.number("b"))
        found = node.json("query", "rows", f"a={least}..", *span, "--every", every,
                          "--by", "sensor")["items"]
        assert [(item["time_ms"], item["group"], item["count"], figures_in(
            next((column for column in item["columns"] if column["name"] == "b"), None)))
                for item in found] == [
            (*key, len(groups[key]), figures(groups[key])) for key in sorted(groups)]

        top = node.json("query", "rows", "b=..", *span, "--sort", "-b", "--limit", "10")["items"]
        assert [Decimal(row["columns"]["b"]) for row in top] == sorted(
            (each.number("b") for each in within if "b" in each.columns), reverse=True)[:10]


def check_while_moving(mesh, readings):
    first = mesh.nodes[0]
    stored = Stored(first, readings)
    of_events, of_rows = random.Random(1), random.Random(2)
    with in_background(lambda: stored.check_events(of_events.choice(mesh.nodes), of_events),
                       lambda: stored.check_rows(of_rows.choice(mesh.nodes), of_rows)) as checks:
        checks.await_rounds(1)
        with subprocess.Popen(first.ctl_command("rebalance", "rows"),
                              stdout=subprocess.DEVNULL) as rebalancing:
            mesh.nodes[1].ctl("rotate", "events")
        assert rebalancing.returncode == 0
        checks.await_rounds(2)
    assert len(first.json("table", "show", "rows")["shard_details"]) > 1


def test_answers_equal_a_scan_during_a_swap_and_a_rebalance(mesh, scale, rng):
    check_while_moving(mesh, invent(rng, 5 * scale.many))


@pytest.mark.parametrize("routing", ["hop", "geo", "cord"])
@pytest.mark.parametrize("name", FILES)
def test_answers_about_real_readings_equal_a_scan(cold_mesh, scale, name, routing):
    if not scale.timed or not SENSORS.is_dir():
        pytest.skip("needs --full and the shared sensor files")
    for node in cold_mesh.nodes:
        node.settings["routing"] = routing
    cold_mesh.start(*cold_mesh.nodes)
    cold_mesh.await_members(*cold_mesh.nodes)
    check_while_moving(cold_mesh, load(name))


def test_a_guarded_series_is_read_by_time_and_deleted_only_by_its_writers(lay, tmp_path):
    mesh, authority = lay(topology.line(3)), Authority(tmp_path / "authority")
    admin, *members = start_under(authority, mesh)
    authority.admit(admin, admin, role="admin")
    authority.admit(admin, *members)
    mesh.await_members(*mesh.nodes)
    admin.ctl("table", "create", "t", "--writers", "admin")
    for number in range(100):
        call(admin, "DCS.ADD", "t/s", json.dumps({"n": number}), "AT", 60 * number)
    reader = members[-1]
    assert events(reader, "t/s", "--since", "60", "--until", "180", "--field", "n") == ["1", "2"]
    assert [(hour["count"], hour["mean"]) for hour in reader.json(
        "events", "t/s", "--every", "1h", "--field", "n")["items"]] == [(60, 29.5), (40, 79.5)]
    assert reader.ctl("list", "t/", "--latest", "--field", "n") == b"t/s\t99\n"
    assert reader.try_ctl("del", "t/s", "--events").returncode == NOT_PERMITTED
    assert events(reader, "t/s", "--count") == ["100"]
    admin.ctl("del", "t/s", "--events")
    admin.ctl("add", "t/s", "again")
    assert events(reader, "t/s") == ["again"]
