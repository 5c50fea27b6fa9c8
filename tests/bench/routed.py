"""What a routed link costs over direct ones on real meshes, and how often operations succeed.

Options that are not listed here go to `dcssim run`, such as --routing=geo or --medium=shared.
"""

import argparse
import os
from dataclasses import dataclass
from pathlib import Path

from . import report
from .simulator import NoResult, simulate

COLD_START = "cold start"
COLD_START_TARGET = 5
STEADY = ("--warm-up=3000", "--operations=3000")  # ten minutes each

# The options, and the most that routed may cost over direct.
CASES = {"first-minute": (("--operations=300",), 3),
         "settled": (STEADY, 2),
         "churn": ((*STEADY, "--churn=1m"), 2),
         "quality": ((*STEADY, "--quality", "--retries"), 2)}


@dataclass(frozen=True)
class Cost:
    bytes: float
    success: float  # per cent


def measure(mesh: Path, link: str, options: list[str]) -> tuple[Cost, Cost] | None:
    """Of a node's cold start and of an operation."""
    try:
        run = simulate("run", str(mesh), f"--link={link}", "--rate=5", *options)
    except NoResult as error:
        report.progress(f"{mesh.stem}, {link}: {error}")
        return None
    formed, results = run["mesh"], run["results"]
    return (Cost(formed["formed_bytes"] / formed["nodes"],
                 100 * formed["formed_nodes"] / formed["nodes"]),
            Cost(run["load"]["bytes"] / results["operations"], 100 * results["success"]))


def compare(mesh: Path, case: str, target: int, direct: Cost, routed: Cost) -> None:
    ratio = routed.bytes / direct.bytes
    met = ratio <= target and routed.success >= direct.success
    report.row(mesh.stem, case, direct.bytes, routed.bytes, ratio, target,
               f"{direct.success:.2f}%", f"{routed.success:.2f}%", "yes" if met else "no")


def run_case(mesh: Path, case: str, more: list[str]) -> None:
    options, target = CASES[case]
    direct, routed = (measure(mesh, link, [*options, *more]) for link in ("direct", "routed"))
    if not direct or not routed:
        report.row(mesh.stem, case, None, None, None, target, None, None, "no result")
        return
    if case == "first-minute":
        compare(mesh, COLD_START, COLD_START_TARGET, direct[0], routed[0])
    compare(mesh, case, target, direct[1], routed[1])


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench routed", description=__doc__,
                                     allow_abbrev=False)
    parser.add_argument("folder", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--mesh", action="append", help="only this one, such as berlin")
    parser.add_argument("--case", action="append", choices=CASES,
                        help="only this one; the first minute brings the cold start")
    arguments, more = parser.parse_known_args()
    meshes = ([arguments.folder / f"{name}.json" for name in arguments.mesh or ()]
              or sorted(arguments.folder.glob("*.json"), key=os.path.getsize))
    if not meshes:
        parser.error(f"there is no topology in {arguments.folder}")
    report.heading("Bytes for an operation, or for a node's cold start", (
        "mesh", "case", "direct", "routed", "ratio", "target", "direct succeeds",
        "routed succeeds", "met"))
    for mesh in meshes:
        for case in arguments.case or CASES:
            run_case(mesh, case, more)


if __name__ == "__main__":
    report.run(main)
