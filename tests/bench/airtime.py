"""The bytes that real daemons send at 40 reads a write, and what dcssim predicts for them.

An adaptive table is compared with tables that have one home node. What a home node costs depends on
where it falls, so several are tried, and each is simulated from a seed that gives it the same home.
"""

import argparse
import json
import random
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

from lab import sandbox, topology
from lab.daemon import program
from lab.errors import LabError
from lab.mesh import Mesh

from . import report
from .resp import Client

READS_PER_WRITE = 40
KEYS = 8
VALUE = b"v" * 200
RATE = 200
CALM_SECONDS = 60  # for beacons to reach their slowest pace, as in dcssim
SEEDS_PER_NODE = 20


@dataclass(frozen=True)
class Case:
    options: tuple[str, ...]
    warm_up: int
    operations: int


# Otherwise a home node would move to the middle, and the simulator could choose other holders.
HASHED = ("--shards", "1", "--epoch-messages", str(2**32 - 1))
ADAPTIVE = Case(HASHED, warm_up=8200, operations=8200)
HOME = Case((*HASHED, "--copies", "1", "--replicas", "1"), warm_up=205, operations=1640)


def in_turns(clients: list[Client], rng: random.Random) -> Iterator[Client]:
    while True:
        yield from rng.sample(clients, len(clients))


def drive(clients: list[Client], table: str, operations: int) -> None:
    rng = random.Random(table)
    readers, writers = in_turns(clients, rng), in_turns(clients, rng)
    start = time.monotonic()
    for number in range(operations):
        time.sleep(max(0.0, start + number / RATE - time.monotonic()))
        name = f"{table}/k{rng.randrange(KEYS)}"
        if number % (READS_PER_WRITE + 1) == 0:
            next(writers).put(name, VALUE)
        elif next(readers).get(name) != VALUE:
            raise LabError(f"{name} was not read back")


def bytes_sent(mesh: Mesh) -> int:
    return sum(traffic.bytes_sent for traffic in mesh.network.traffic().values())


def measure(mesh: Mesh, clients: list[Client], table: str, case: Case) -> tuple[float, list[str]]:
    """Bytes for each operation, and the holders at the end."""
    mesh.nodes[0].ctl("table", "create", table, *case.options)
    for key in range(KEYS):
        clients[0].put(f"{table}/k{key}", VALUE)
    drive(clients, table, case.warm_up)
    before = bytes_sent(mesh)
    drive(clients, table, case.operations)
    cost = (bytes_sent(mesh) - before) / case.operations
    return cost, mesh.nodes[0].json("where", f"{table}/k0")["holders"]


def simulate(path: Path, case: Case, seed: int) -> Any:
    options = {"ratio": f"{READS_PER_WRITE}:1", "keys": KEYS, "size": len(VALUE), "rate": RATE,
               "warm-up": case.warm_up, "operations": case.operations, "seed": seed,
               "delay": "0"}
    return json.loads(subprocess.check_output(
        [program("dcssim"), "run", path, "--json", "--quiet", *case.options,
         *(f"--{name}={value}" for name, value in options.items())]))


def predict(path: Path, case: Case, seed: int) -> float:
    run = simulate(path, case, seed)
    if run["results"]["success"] != 1:
        raise LabError(f"operations failed in the simulator, with seed {seed}")
    return float(run["load"]["bytes"]) / case.operations


def seeds_for(path: Path, homes: set[str], node_count: int) -> dict[str, int]:
    seeds: dict[str, int] = {}
    for seed in range(1, SEEDS_PER_NODE * node_count):
        nodes = simulate(path, Case(HOME.options, 0, 1), seed)["nodes"]
        seeds.setdefault(max(nodes, key=lambda node: int(node["records"]))["name"], seed)
        if homes <= seeds.keys():
            return seeds
    raise LabError(f"no seed makes a home of {', '.join(homes - seeds.keys())}")


def show(case: str, real: float, predicted: float) -> None:
    print(f"{case:<28}{real:>9.0f}{predicted:>11.0f}{predicted / real - 1:>+8.1%}", flush=True)


def compare(path: Path, home_count: int) -> None:
    shape = topology.load(path)
    sandbox.enter()
    mesh = Mesh(shape, sandbox.scratch())
    try:
        mesh.start(*mesh.nodes)
        mesh.await_members(*mesh.nodes)
        time.sleep(CALM_SECONDS)
        clients = [Client(node.socket) for node in mesh.nodes]
        homes = [measure(mesh, clients, f"h{number:02}", HOME) for number in range(home_count)]
        ours, holders = measure(mesh, clients, "sim", ADAPTIVE)
    finally:
        faults = mesh.close()
    if faults:
        raise LabError("; ".join(faults))

    print(f"{'bytes for each operation':<28}{'daemons':>9}{'simulator':>11}{'error':>8}")
    show(f"adaptive, {len(holders)} replicas", ours, predict(path, ADAPTIVE, 1))
    seeds = seeds_for(path, {home for _, (home,) in homes}, len(shape.names))
    for cost, (home,) in homes:
        show(f"home node {home}", cost, predict(path, HOME, seeds[home]))
    costs = [cost for cost, _ in homes]
    print(f"adaptive sends {ours / mean(costs):.1%} of the mean home node's bytes, "
          f"and {ours / min(costs):.1%} of the cheapest one's")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench daemons")
    parser.add_argument("topology", type=Path, help="a NetJSON NetworkGraph")
    parser.add_argument("--homes", type=int, default=4, help="how many home nodes to try")
    arguments = parser.parse_args()
    compare(arguments.topology, max(arguments.homes, 1))


if __name__ == "__main__":
    report.run(main)
