"""How dcsd's costs grow with the mesh and with the data, from runs of `dcssim growth`."""

import argparse
import json
import os
import subprocess
from dataclasses import dataclass
from typing import Any

from lab.daemon import program
from lab.errors import LabError

from . import report

SIZES = {"hop": (10, 100, 500, 2000), "geo": (10, 100, 1000, 10_000),
         "cord": (10, 100, 1000, 10_000)}
VOLUMES = (10_000, 100_000)
VOLUME_NODES = 50
CROWD = 100  # with fewer nodes, most of the simulator's memory is not theirs
KIB = 1024


@dataclass(frozen=True)
class Run:
    facts: Any
    jobs: dict[str, Any]
    cpu_seconds: float
    peak_bytes: int

    @property
    def complete(self) -> str:
        short = [f"{name}: {job['done']:,} of {job['records']:,}"
                 for name, job in self.jobs.items() if job["done"] != job["records"]]
        return "; ".join(short) or "all"


def simulate(nodes: int, routing: str, keys: int) -> Run:
    command = ["growth", f"random:{nodes}", f"--routing={routing}", f"--operations={keys}"]
    with subprocess.Popen([program("dcssim"), *command, "--json", "--quiet"],
                          stdout=subprocess.PIPE) as simulator:
        assert simulator.stdout
        output = simulator.stdout.read()
        _, status, used = os.wait4(simulator.pid, 0)
    if status != 0:
        raise LabError(f"dcssim {' '.join(command)} failed")
    facts = json.loads(output)
    return Run(facts, {job["job"]: job for job in facts["jobs"]}, used.ru_utime + used.ru_stime,
               used.ru_maxrss * KIB)


def by_size(routings: list[str], most: int) -> None:
    report.heading("A table of 1,000 records on random meshes", (
        "routing", "nodes", "mean path", "forms in, s", "bytes per node to form",
        "idle bytes per node-minute", "routing state, KiB", "RAM per node, KiB", "bytes per put",
        "per get", "per name listed", "repair, s", "done"))
    for routing in routings:
        for nodes in (size for size in SIZES[routing] if size <= most):
            run = simulate(nodes, routing, 1000)
            mesh, idle, count = run.facts["mesh"], run.facts["idle"], run.facts["mesh"]["nodes"]
            report.row(routing, count, idle["mean_path"], mesh["formed_seconds"],
                       mesh["formed_bytes"] / count, idle["idle_bytes"], idle["state"] / KIB,
                       run.peak_bytes / KIB / count if count >= CROWD else None,
                       *(run.jobs[name]["bytes_each"] for name in ("put", "get", "list")),
                       run.jobs["repair"]["seconds"], run.complete)


def by_volume() -> None:
    jobs = ("put", "list", "repair")
    report.heading(f"More records on {VOLUME_NODES} nodes under hop", (
        "records", *(f"{name}: {what}" for name in jobs for what in ("bytes each", "s")),
        "CPU for it all, s", "done"))
    for keys in VOLUMES:
        run = simulate(VOLUME_NODES, "hop", keys)
        report.row(keys, *(run.jobs[name][what] for name in jobs
                           for what in ("bytes_each", "seconds")), run.cpu_seconds, run.complete)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench growth", description=__doc__)
    parser.add_argument("--routing", choices=SIZES, action="append", help="only this one")
    parser.add_argument("--most", type=int, default=10_000, metavar="NODES",
                        help="leave larger meshes out")
    arguments = parser.parse_args()
    by_size(arguments.routing or list(SIZES), arguments.most)
    by_volume()


if __name__ == "__main__":
    report.run(main)
