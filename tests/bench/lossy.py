"""dcsd beside a NATS cluster, OpenDHT and alfred, on a grid whose every hop loses frames.

Each store has a grid of its own that forwards at layer 2. dcsd also runs on bare links, where it
forwards by itself. Every store is started afresh for each loss, which begins once it has formed.
"""

import argparse
import random
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from lab import sandbox, topology
from lab.daemon import program
from lab.errors import LabError
from lab.network import Network

from . import probes, report
from .alfred import Alfred
from .dcsd import Dcsd
from .dht import EagerDht
from .ground import ForwardingGround, Ground
from .nats import Nats
from .store import Store

SHAPE = topology.grid(4, 4)
NODES = len(SHAPE.names)
COLUMNS = ("figure", "dcsd, direct", "dcsd, routed", "NATS", "OpenDHT", "alfred")
PUTS, GETS = 7, 14  # by each host; alfred has types for 126 names
PUT_SECONDS, GET_SECONDS = 60, 120
ALFRED_SECONDS = 15  # in which it passes a value on
DEADLINE = 5
MIB = 1 << 20

Operation = Callable[[], bool]
Plan = Callable[[Store, int], list[Operation]]


def batch(host: int) -> list[tuple[str, bytes]]:
    return probes.items("bench", range(host * PUTS, (host + 1) * PUTS))


def puts(store: Store, host: int) -> list[Operation]:
    def put(name: str, value: bytes) -> bool:
        store.put(host, name, value)
        return True

    return [partial(put, *item) for item in batch(host)]


def gets(store: Store, host: int) -> list[Operation]:
    def get(name: str, value: bytes) -> bool:
        found = store.get(host, name)
        if found not in (None, value):
            raise SystemExit(f"bench: {store.name} gave a wrong value for {name}")
        return found == value

    others = [item for other in range(NODES) if other != host for item in batch(other)]
    return [partial(get, *item) for item in random.Random(host).sample(others, GETS)]


def timed(operation: Operation) -> float:
    """Infinite if it fails, or is late."""
    start = time.perf_counter()
    try:
        done = operation()
    except (LabError, TimeoutError):
        done = False
    took = time.perf_counter() - start
    return took if done and took <= DEADLINE else float("inf")


def drive(stores: Sequence[Store], plan: Plan, period: float) -> list[list[float]]:
    """All stores at once, each host spreading its operations over the period, and no two together.

    Returns each store's times.
    """
    start = time.monotonic()
    lanes = [(store, host) for host in range(NODES) for store in stores]

    def follow(place: int) -> list[float]:
        operations, times = plan(*lanes[place]), []
        for number, operation in enumerate(operations):
            due = start + period * (number + place / len(lanes)) / len(operations)
            time.sleep(max(0.0, due - time.monotonic()))
            times.append(timed(operation))
        return times

    with ThreadPoolExecutor(len(lanes)) as pool:
        times = list(pool.map(follow, range(len(lanes))))
    return [sum(times[first::len(stores)], []) for first in range(len(stores))]


def show(what: str, times: Sequence[Sequence[float] | None]) -> None:
    def milliseconds(each: Sequence[float], share: float) -> float | str:
        took = sorted(each)[int(share * len(each))]
        return 1000 * took if took <= DEADLINE else "failed"

    report.row(f"{what} within {DEADLINE} s, %", *(
        each and 100 * statistics.fmean(took <= DEADLINE for took in each) for each in times))
    for label, share in ("median", 0.5), ("95th percentile", 0.95):
        report.row(f"their {label}, ms", *(each and milliseconds(each, share) for each in times))


def work(stores: Sequence[Store]) -> None:
    before, start = [store.ground.bytes_sent() for store in stores], time.monotonic()
    *acknowledged, _ = drive(stores, puts, PUT_SECONDS)
    show("puts acknowledged", [*acknowledged, None])
    time.sleep(ALFRED_SECONDS)
    show("gets that gave the value", drive(stores, gets, GET_SECONDS))
    minutes = (time.monotonic() - start) / 60
    report.row("bytes per node-minute meanwhile",
               *((store.ground.bytes_sent() - then) / NODES / minutes
                 for store, then in zip(stores, before)))


def contest(directory: Path, loss: float) -> None:
    stores = [Dcsd(Ground(Network(SHAPE)), directory / "direct"),
              Dcsd(ForwardingGround(SHAPE), directory / "routed"),
              Nats(ForwardingGround(SHAPE), directory / "nats", SHAPE),
              EagerDht(ForwardingGround(SHAPE), directory / "dht", NODES),
              Alfred(ForwardingGround(SHAPE), directory / "alfred", patience=DEADLINE)]
    for store in stores:
        store.start()
    report.heading(f"{NODES} nodes in a grid, each hop losing {loss:g}% of frames", COLUMNS)
    time.sleep(probes.SETTLE_SECONDS / 2)
    for store in stores:
        store.ground.network.set_loss(loss / 100)
    if loss == 0:
        report.row("idle bytes per node-minute, empty", *probes.idle_bytes(stores, 60))
    work(stores)
    if loss == 0:  # OpenDHT runs inside this process
        report.row("RSS of the fullest node, MiB",
                   *(store.largest_rss() / MIB if store.pids() else None for store in stores))
    for store in stores:
        store.stop()
        store.ground.network.close()


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench lossy", description=__doc__)
    parser.add_argument("--loss", type=float, action="append", metavar="PERCENT",
                        help="at each hop; by default 0, 2, 10 and 20 in turn")
    losses = parser.parse_args().loss or (0, 2, 10, 20)
    if not all(0 <= loss < 100 for loss in losses):
        parser.error("a loss is at least 0 and under 100")
    sandbox.enter()
    for loss in losses:
        with tempfile.TemporaryDirectory(dir=program("dcsd").parent) as directory:
            contest(Path(directory), loss)


if __name__ == "__main__":
    report.run(main)
