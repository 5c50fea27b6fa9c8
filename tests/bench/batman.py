"""dcsd, alfred and OpenDHT on real batman-adv, each on a grid of its own. It runs in meshvm.

The guest is emulated, so times mean nothing there, and only bytes and answers are counted.
"""

import random
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from lab import sandbox, topology

from . import probes, report
from .alfred import Alfred
from .dcsd import Dcsd
from .dht import OpenDht
from .ground import BatmanGround
from .store import BulkStore

SIDE = 4
NODES = SIDE * SIDE
MINUTES = 2
REPORT_SIZE = 1000
NAMES = 32
LOOKUPS_A_MINUTE = 4 * NODES
MEETING_SECONDS = 30  # for alfred to find its primary
IDLE_SECONDS = 220  # two rounds of dcsd's keepalives


def show(figure: str, costs: Sequence[float | None]) -> None:
    ours, *theirs = costs
    assert ours is not None
    report.row(figure, *costs, ours / min(cost for cost in theirs if cost))


def in_step(count: int, period: float) -> Iterator[int]:
    """Counts at an even pace, and takes the whole period."""
    start = time.monotonic()
    for number in range(count):
        yield number
        time.sleep(max(0.0, start + (number + 1) * period / count - time.monotonic()))


def node_minutes(stores: Sequence[BulkStore], figure: str, minute: Callable[[int], None]) -> None:
    """After a minute that is not counted, in which first contacts are made."""
    minute(0)
    before, start = [store.ground.bytes_sent() for store in stores], time.monotonic()
    for number in range(1, MINUTES + 1):
        minute(number)
    elapsed = (time.monotonic() - start) / 60
    show(figure, [(store.ground.bytes_sent() - then) / NODES / elapsed
                  for store, then in zip(stores, before)])


def statistics(stores: Sequence[BulkStore]) -> None:
    listed = {store.name: 0 for store in stores}

    def minute(number: int) -> None:
        reports = [probes.value_for(f"{number} {host}", REPORT_SIZE) for host in range(NODES)]
        for host in in_step(NODES, 45):
            for store in stores:
                store.publish(host, number, reports[host])
        time.sleep(10)  # alfred's period
        for _ in in_step(1, 5):
            for store in stores:
                listed[store.name] += len(store.collect(number) & set(reports))

    node_minutes(stores, "statistics: bytes per node-minute", minute)
    report.row(f"fresh reports listed, of {NODES * (MINUTES + 1)}", *listed.values(), None)


def lookups(stores: Sequence[BulkStore]) -> None:
    batch = probes.items("names", range(NAMES))
    found = {store.name: 0 for store in stores}
    rng = random.Random(1)

    def minute(_: int) -> None:
        for number in in_step(LOOKUPS_A_MINUTE, 60):
            name, value = rng.choice(batch)
            for store in stores:
                found[store.name] += store.get(number % NODES, name) == value

    costs = [probes.bytes_each(store, probes.puts(store, batch)) for store in stores]
    show("bytes per put; alfred sends its own later", [costs[0], None, costs[2]])
    time.sleep(11)
    node_minutes(stores, "lookups: bytes per node-minute", minute)
    report.row(f"lookups answered, of {LOOKUPS_A_MINUTE * (MINUTES + 1)}", *found.values(), None)
    # OpenDHT first, for it forgets a value after ten minutes and counting is slow in the guest.
    costs = [probes.bytes_each(store, probes.remote_gets(store, batch)) for store in stores[::-1]]
    show("bytes per remote get", costs[::-1])


@contextmanager
def running(stores: Sequence[BulkStore]) -> Iterator[None]:
    for store in reversed(stores):
        report.progress(f"starting {store.name}")
        store.start()
    time.sleep(MEETING_SECONDS)
    yield
    for store in stores:
        store.stop()


def lay_grids(count: int) -> list[BatmanGround]:
    subprocess.run(["modprobe", "-a", "batman-adv", "bridge", "veth", "nf_tables"], check=True)
    sandbox.enter()
    grounds = [BatmanGround(topology.grid(SIDE, SIDE)) for _ in range(count)]
    for ground in grounds:
        ground.await_routes()
    return grounds


def main() -> None:
    grounds = lay_grids(3)
    stores = [Dcsd(grounds[0], sandbox.scratch() / "dcsd"),
              Alfred(grounds[1], sandbox.scratch() / "alfred"),
              OpenDht(grounds[2], sandbox.scratch() / "dht", NODES)]

    report.heading(f"{NODES} routers in a grid under BATMAN_IV, counted on the hard interfaces",
                   ("figure", *(store.name for store in stores), "ratio to the best peer"))
    with running(stores):
        before, start = grounds[0].sorter.count("own"), time.monotonic()
        show("idle bytes per node-minute, empty", probes.idle_bytes(stores, IDLE_SECONDS))
        own = (grounds[0].sorter.count("own") - before) / NODES / (time.monotonic() - start) * 60
        lookups(stores)
    # Afresh, or alfred would go on sending the names.
    with running(stores):
        statistics(stores)
    print(f"\nbatman-adv's own messages, left out above, take {own:,.0f} bytes per node-minute.")


if __name__ == "__main__":
    report.run(main)
