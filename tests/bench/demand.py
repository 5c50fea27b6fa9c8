"""Bytes for an operation on real meshes, against another build and against an offline optimum.

Every byte since the table was filled counts, so planning and moving do too. Options that are not
listed here go to both simulators, such as --routing=geo or --seed=2.
"""

import argparse
import json
import os
import random
import statistics
from collections import defaultdict
from pathlib import Path

from . import report
from .simulator import simulate

STREET = 10
RUN = ("--shards=2", "--operations=60000")

# Whether the clients are one street, the ratio, and the least mean gain.
CASES = {"all-40": (False, "40:1", 1.25), "all-1": (False, "1:1", 1.25),
         "street-40": (True, "40:1", 2), "street-1": (True, "1:1", None)}
LINKS = ("direct", "routed")


def street(mesh: Path) -> str:
    """The nodes that are fewest hops from a random one."""
    neighbours = defaultdict(list)
    for link in json.loads(mesh.read_text())["links"]:
        neighbours[link["source"]].append(link["target"])
        neighbours[link["target"]].append(link["source"])
    found = [random.Random(1).choice(sorted(neighbours))]
    for node in found:
        found += sorted(set(neighbours[node]) - set(found))
    return ",".join(found[:STREET])


def options_for(mesh: Path, link: str, case: str) -> list[str]:
    in_street, ratio, _ = CASES[case]
    clients = street(mesh) if in_street else "100%"
    return [str(mesh), f"--link={link}", f"--ratio={ratio}", f"--readers={clients}",
            f"--writers={clients}", *RUN]


def gain(mesh: Path, link: str, case: str, baseline: Path, more: list[str]) -> float:
    options = [*options_for(mesh, link, case), *more]
    old = simulate("run", *options, name=str(baseline.resolve()))
    new = simulate("demand", "--calm", *options)
    steady = new["steady"]
    before: float = old["load"]["bytes"] / old["results"]["operations"]
    after: float = steady["bytes_per_operation"]
    success = min(old["results"]["success"], steady["success"])
    report.row(mesh.stem, link, case, before, after, before / after, steady["replicas"],
               f"{steady['excess']:.1%}", steady["late_changes"], f"{success:.2%}",
               new["risks"]["exposed_shards"])
    return before / after


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench demand", description=__doc__,
                                     allow_abbrev=False)
    parser.add_argument("folder", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--baseline", type=Path, required=True, help="the other build's dcssim")
    parser.add_argument("--mesh", action="append", help="only this one, such as berlin")
    parser.add_argument("--link", action="append", choices=LINKS, help="only this kind")
    parser.add_argument("--case", action="append", choices=CASES, help="only this one")
    arguments, more = parser.parse_known_args()
    meshes = ([arguments.folder / f"{name}.json" for name in arguments.mesh or ()]
              or sorted(arguments.folder.glob("*.json"), key=os.path.getsize))
    if not meshes:
        parser.error(f"there is no topology in {arguments.folder}")
    report.heading("Bytes for an operation", (
        "mesh", "link", "case", "baseline", "now", "gain", "replicas", "above the optimum",
        "late changes", "both succeed", "exposed shards"))
    gains = {case: [gain(mesh, link, case, arguments.baseline, more)
                    for mesh in meshes for link in arguments.link or LINKS]
             for case in arguments.case or CASES}
    report.heading("Gains", ("case", "geometric mean", "target", "least"))
    for case, each in gains.items():
        report.row(case, statistics.geometric_mean(each), CASES[case][2], min(each))


if __name__ == "__main__":
    report.run(main)
