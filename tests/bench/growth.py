"""How dcsd's costs grow with the mesh and with the data, from runs of `dcssim growth`."""

import argparse
import json
import os
import random
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lab import sandbox
from lab.daemon import program
from lab.errors import LabError

from . import probes, report
from .dcsd import Dcsd
from .ground import segment

SIZES = {"hop": (10, 100, 500, 2000), "geo": (10, 100, 1000, 10_000),
         "cord": (10, 100, 1000, 10_000)}
VOLUMES = (10_000, 100_000)
VOLUME_NODES = 50
IMPORT_NODES = 8
CROWD = 100  # with fewer nodes, most of the simulator's memory is not theirs
KIB = 1024
NEVER = 2**32 - 1  # so that runs of any length have the same holders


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
        if failures := self.facts["check"]["failures"]:
            short.append(f"{failures:,} failures in all")
        return "; ".join(short) or "all"


def simulate(nodes: int, routing: str, keys: int) -> Run:
    command = ["growth", f"random:{nodes}", f"--routing={routing}", f"--operations={keys}",
               f"--epoch-messages={NEVER}"]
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
        "per get", "per warm put", "per warm get", "per name listed", "repair, s", "done"))
    for routing in routings:
        for nodes in (size for size in SIZES[routing] if size <= most):
            run = simulate(nodes, routing, 1000)
            mesh, idle, count = run.facts["mesh"], run.facts["idle"], run.facts["mesh"]["nodes"]
            report.row(routing, count, idle["mean_path"], mesh["formed_seconds"],
                       mesh["formed_bytes"] / count, idle["idle_bytes"], idle["state"] / KIB,
                       run.peak_bytes / KIB / count if count >= CROWD else None,
                       run.jobs["put"]["bytes_each"], run.jobs["get"]["bytes_each"],
                       run.facts["warm"]["put_bytes"], run.facts["warm"]["get_bytes"],
                       run.jobs["list"]["bytes_each"],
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


def write_readings(path: Path, rows: int) -> None:
    rng = random.Random(1)
    with path.open("w") as file:
        print("reading,temperature,humidity", file=file)
        for number in range(rows):
            print(f"{number},{rng.gauss(20, 5):.2f},{rng.uniform(20, 90):.1f}", file=file)


def import_readings(rows: int) -> None:
    directory = sandbox.scratch() / f"import{rows}"
    mesh = Dcsd(segment(IMPORT_NODES), directory)
    write_readings(directory / "rows.csv", rows)
    mesh.start()
    node = mesh.nodes[0]
    node.ctl("table", "create", "rows", "--placement", "range", "--dim", "temperature:-20:60",
             "--dim", "humidity:0:100")
    before = mesh.ground.bytes_sent()
    took = probes.seconds(lambda: subprocess.run(
        node.ctl_command("import", "rows", str(directory / "rows.csv")), check=True,
        capture_output=True))
    cost, rss = (mesh.ground.bytes_sent() - before) / rows, mesh.largest_rss() / KIB / KIB
    if (found := int(mesh.nodes[-1].ctl("query", "rows", "--count"))) != rows:
        raise LabError(f"{found:,} of {rows:,} rows were found")
    report.row(rows, cost, took, rss)
    mesh.stop()


def by_rows() -> None:
    report.heading(f"dcsctl import into {IMPORT_NODES} real daemons",
                   ("rows", "bytes each", "s", "RSS of the fullest node, MiB"))
    for rows in VOLUMES:
        import_readings(rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench growth", description=__doc__)
    parser.add_argument("--routing", choices=SIZES, action="append", help="only this one")
    parser.add_argument("--most", type=int, default=10_000, metavar="NODES",
                        help="leave larger meshes out")
    arguments = parser.parse_args()
    sandbox.enter()
    by_size(arguments.routing or list(SIZES), arguments.most)
    by_volume()
    by_rows()


if __name__ == "__main__":
    report.run(main)
