"""Measurements that are made in the same way of every store."""

import csv
import hashlib
import random
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from statistics import median

from lab import wait
from lab.errors import LabError

from .store import Item, Store, find_program

VALUE_SIZE = 200
SETTLE_SECONDS = 60  # for beacons to reach their slowest pace, and alfred to find its primary
ACK_SECONDS = 0.04  # by when a delayed acknowledgement has left

Step = Callable[[], None]


def value_for(seed: str, size: int = VALUE_SIZE) -> bytes:
    return hashlib.shake_128(seed.encode()).hexdigest(size // 2).encode()


def items(table: str, numbers: Iterable[int]) -> list[Item]:
    """Named as redis-benchmark names its random keys."""
    names = [f"{table}/{number:012}" for number in numbers]
    return [(name, value_for(name)) for name in names]


def seconds(step: Callable[[], object]) -> float:
    start = time.perf_counter()
    step()
    return time.perf_counter() - start


def expect(store: Store, host: int, name: str, value: bytes) -> None:
    if store.get(host, name) != value:
        raise LabError(f"{store.name} on host {host} did not give the value of {name}")


def await_value(store: Store, host: int, name: str, value: bytes) -> None:
    wait.until(f"{store.name} gives {name} on host {host}",
               lambda: store.get(host, name) == value)


def idle_bytes(stores: Sequence[Store], window: float) -> list[float]:
    """For each node and minute, once the stores have been left alone for a while."""
    time.sleep(SETTLE_SECONDS)
    before = [store.ground.bytes_sent() for store in stores]
    time.sleep(window)
    return [(store.ground.bytes_sent() - start) / len(store.ground.hosts) * 60 / window
            for store, start in zip(stores, before)]


def bytes_each(store: Store, steps: Iterable[Step]) -> float:
    """Each step is alone, so it shares no frame. The median leaves the store's upkeep out."""
    costs = []
    for step in steps:
        time.sleep(ACK_SECONDS)
        before = store.ground.bytes_sent()
        step()
        time.sleep(ACK_SECONDS)
        costs.append(store.ground.bytes_sent() - before)
    return float(median(costs))


def puts(store: Store, batch: Sequence[Item]) -> list[Step]:
    rng = random.Random(1)
    return [partial(store.put, rng.choice(store.clients), name, value) for name, value in batch]


def remote_gets(store: Store, batch: Sequence[Item]) -> list[Step]:
    rng = random.Random(2)
    return [partial(expect, store, rng.choice(store.strangers(name)), name, value)
            for name, value in batch]


def handovers(store: Store, batch: Sequence[Item]) -> list[Step]:
    """Each puts a value, and ends when another host has read it."""
    def hand_over(writer: int, reader: int, name: str, value: bytes) -> None:
        store.put(writer, name, value)
        await_value(store, reader, name, value)

    rng = random.Random(3)
    return [partial(hand_over, *rng.sample(store.clients, 2), *item) for item in batch]


def median_milliseconds(lanes: Sequence[Sequence[Step]], turn: int = 20) -> list[float]:
    """The lanes take turns, so that whatever else the machine does slows them alike."""
    times: list[list[float]] = [[] for _ in lanes]
    for start in range(0, max(map(len, lanes)), turn):
        for steps, taken in zip(lanes, times):
            taken += map(seconds, steps[start:start + turn])
    return [1000 * median(taken) for taken in times]


def socket_rate(path: Path, requests: int, keys: int, depth: int, *command: str) -> float:
    """Requests a second from the 50 clients of redis-benchmark, each with `depth` on the way."""
    output = subprocess.run(
        [find_program("redis-benchmark"), "-s", path, "--csv", "-n", str(requests),
         "-r", str(keys), "-P", str(depth), *command],
        check=True, capture_output=True, text=True).stdout
    return float(list(csv.DictReader(output.splitlines()))[-1]["rps"])
