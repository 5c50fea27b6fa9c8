"""dcsd beside alfred and OpenDHT, 16 nodes of each on a segment of its own, against its targets."""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from lab import sandbox
from lab.daemon import program

from . import floor, probes, report
from .alfred import Alfred
from .dcsd import Dcsd
from .dht import OpenDht
from .ground import segment
from .store import BulkStore

NODES = 16
DHT_CLIENTS = 4
SAMPLES = 50  # alfred has types for no more than twice that
LONE_PUTS = 3000  # enough for each holder to fold its log into its database more than once
AUDIT_SECONDS = 600
MIB = 1 << 20

COLUMNS = ("figure", "dcsd", "alfred", "OpenDHT", "redis-server", "ratio to the best peer",
           "target", "")


def show(figure: str, values: Sequence[float | None], most: float | None = None,
         least: float | None = None) -> None:
    """The values are in the order of the columns. A figure with a `least` is better if higher."""
    ours, *theirs = values
    assert ours is not None
    peers = [value for value in theirs if value]
    ratio = ours / (min if least is None else max)(peers) if peers else None
    target = verdict = ""
    if most is not None:
        target, verdict = f"at most {report.cell(most)}", "met" if ours <= most else "missed"
    elif least:
        target, verdict = f"at least {report.cell(least)}", "met" if ours >= least else "missed"
    report.row(figure, *values, *[None] * (4 - len(values)), ratio, target, verdict)


class Contest:
    """Its steps are in order: each finds stored what those before it have put."""

    FLAT = 1.1  # a figure is flat if it grows by no more than this

    def __init__(self, directory: Path, values: int, window: float) -> None:
        self.directory = directory
        self.values = values
        self.window = window
        self.dcsd = Dcsd(segment(NODES), directory / "dcsd")
        self.alfred = Alfred(segment(NODES), directory / "alfred")
        self.dht = OpenDht(segment(NODES), directory / "dht", DHT_CLIENTS)
        self.stores: list[BulkStore] = [self.dcsd, self.alfred, self.dht]

    def run(self) -> None:
        for store in self.stores:
            store.start()
        report.heading(f"{NODES} nodes on one segment, values of {probes.VALUE_SIZE} bytes, "
                       f"{self.values:,} stored", COLUMNS)
        empty = self.idle("empty")
        self.nearly_empty()
        dht_rate = self.load()
        rss = [store.largest_rss() / MIB for store in self.stores]
        show("RSS of the fullest node, MiB", rss, most=7)
        self.single_operations()
        self.handover()
        self.idle("loaded")
        for store in self.stores:
            store.check_load(probes.items("bench", range(SAMPLES, self.values)))
        self.alfred.stop()
        self.dht.stop()
        self.lone_puts()
        self.tenfold(dht_rate, rss[0], empty)
        self.dcsd.stop()
        self.local_gets()
        self.binary()

    def idle(self, state: str) -> float:
        report.progress(f"idling for {probes.SETTLE_SECONDS + self.window:.0f} s")
        costs = probes.idle_bytes(self.stores, self.window)
        show(f"idle bytes per node-minute, {state}", costs, most=costs[2])
        return costs[0]

    def timed_gets(self, table: str) -> list[float]:
        """Of values that have been put. Each store is read from where it has to ask."""
        batch = probes.items(table, range(SAMPLES))
        for store in self.stores:
            for name, value in batch:
                probes.await_value(store, store.clients[0], name, value)
        report.progress("timing gets")
        return probes.median_milliseconds(
            [probes.remote_gets(store, batch * 4) for store in self.stores])

    def nearly_empty(self) -> None:
        """alfred looks through all that it has for each get, so this is its best time."""
        for store in self.stores:
            for put in probes.puts(store, probes.items("few", range(SAMPLES))):
                put()
        times = self.timed_gets("few")
        show(f"remote get with {SAMPLES} stored, median ms", times, most=times[1])

    def load(self) -> float:
        batch = probes.items("bench", range(SAMPLES, self.values))
        self.alfred.load(batch)
        report.progress("timing puts")
        theirs = len(batch) / self.dht.load(batch)
        meter = DiskMeter(self.dcsd)
        ours = len(batch) / self.dcsd.load(batch)
        show("puts a second, one pipeline; only dcsd's are durable", [ours, None, theirs],
             least=10 * theirs)
        meter.show("in bulk", most=2048)
        return theirs

    def single_operations(self) -> None:
        batch = probes.items("bench", range(SAMPLES))
        costs = [probes.bytes_each(store, probes.puts(store, batch)) for store in self.stores]
        show("bytes per put; alfred sends its own later", [costs[0], None, costs[2]], most=1500)
        times = self.timed_gets("bench")
        show("remote get, median ms", times, most=times[1])
        costs = [probes.bytes_each(store, probes.remote_gets(store, batch))
                 for store in self.stores]
        show("bytes per remote get", costs, most=costs[1] - 1)

    def handover(self) -> None:
        self.dcsd.nodes[0].ctl("table", "create", "memory", "--storage", "memory")
        batch = probes.items("memory", range(4 * SAMPLES))
        report.progress("timing puts until they are read")
        ours, dht = probes.median_milliseconds(
            [probes.handovers(store, batch) for store in (self.dcsd, self.dht)])
        alfred, = probes.median_milliseconds([probes.handovers(self.alfred, batch[:5])])
        show("put until read elsewhere, `storage memory`, ms", [ours, alfred, dht], most=dht / 3)

    def lone_puts(self) -> None:
        meter = DiskMeter(self.dcsd)
        batch = probes.items("bench", range(self.values, self.values + LONE_PUTS))
        report.progress("timing durable puts")
        show("a durable put alone, median ms",
             probes.median_milliseconds([probes.puts(self.dcsd, batch)]))
        meter.show("alone", most=12 * 1024)
        self.dcsd.check_load(batch)

    def tenfold(self, dht_rate: float, rss: float, empty: float) -> None:
        many = 10 * self.values
        rate = probes.socket_rate(self.dcsd.nodes[0].socket, self.values, many, 1, "SET",
                                  "bench/__rand_int__", probes.value_for("").decode())
        show("puts a second, 50 clients", [rate, None, dht_rate], least=10 * dht_rate)
        batch = probes.items("bench", range(self.values + LONE_PUTS, many))
        self.dcsd.load(batch)
        self.audit(many)
        report.progress(f"idling for {probes.SETTLE_SECONDS + self.window:.0f} s")
        show(f"idle bytes per node-minute, {many:,} stored",
             probes.idle_bytes([self.dcsd], self.window), most=self.FLAT * empty)
        show(f"RSS of the fullest node, {many:,} stored, MiB", [self.dcsd.largest_rss() / MIB],
             most=self.FLAT * rss)
        self.dcsd.check_load(batch)

    def audit(self, values: int) -> None:
        """Holders compare digests once after writes, and only then is the mesh idle."""
        report.progress(f"idling for {AUDIT_SECONDS} s")
        before = self.dcsd.ground.bytes_sent()
        time.sleep(AUDIT_SECONDS)
        show("all bytes in the ten minutes after the writes, per value",
             [(self.dcsd.ground.bytes_sent() - before) / values])

    def local_gets(self) -> None:
        report.progress("timing local gets")
        plain, piped = floor.get_rates(self.directory / "alone", self.values, (1, 16))
        show("local GETs a second", [plain[0], None, None, plain[1]], least=0.7 * plain[1])
        show("the same in pipelines of 16", [piped[0], None, None, piped[1]], least=0.5 * piped[1])

    def binary(self) -> None:
        stripped = sandbox.scratch() / "stripped"
        subprocess.run(["strip", "-o", stripped, program("dcsd")], check=True)
        show("stripped dcsd, KB", [stripped.stat().st_size / 1000], most=550)


class DiskMeter:
    """What the daemons write from now on, for each copy of a record that they gain."""

    def __init__(self, dcsd: Dcsd) -> None:
        self._dcsd = dcsd
        self._copies = dcsd.copies_held()
        self._bytes = dcsd.disk_bytes()

    def show(self, how: str, most: int) -> None:
        time.sleep(1)
        copies = self._dcsd.copies_held() - self._copies
        passed, dirtied = (now - then for now, then in zip(self._dcsd.disk_bytes(), self._bytes))
        show(f"bytes written per record and holder, {how}", [passed / copies], most=most)
        if dirtied:  # a file system in RAM counts none
            show("the same in whole blocks of the disk", [dirtied / copies], most=most)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench peers", description=__doc__)
    parser.add_argument("--values", type=int, default=10_000, help="how many to store")
    parser.add_argument("--idle", type=float, default=120, metavar="SECONDS",
                        help="how long idle traffic is counted each time")
    parser.add_argument("--disk", type=Path, metavar="FOLDER",
                        help="where dcsd keeps its records; by default, beside the program")
    arguments = parser.parse_args()
    if arguments.values < 1000 or not 0 < arguments.idle <= 400:
        parser.error("it takes at least 1,000 values, and an idle time of up to 400 s, "
                     "for the peers forget a value after ten minutes")
    sandbox.enter()
    with tempfile.TemporaryDirectory(dir=arguments.disk or program("dcsd").parent) as directory:
        Contest(Path(directory).resolve(), arguments.values, arguments.idle).run()


if __name__ == "__main__":
    report.run(main)
