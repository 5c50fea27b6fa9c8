"""What membership costs real daemons on one routed segment, and what a restarting node does."""

import argparse
import itertools
import statistics
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

from lab import sandbox, topology
from lab.errors import LabError
from lab.mesh import Mesh

from . import report

START_WINDOW = 30
REBOOT_WINDOW = 12
REBOOTS = 3
RESTART_PERIOD = 2
NAMES = 30
TRIALS = 10


def routed_segment(size: int, directory: Path) -> Mesh:
    names = topology.line(size).names
    directory.mkdir()
    mesh = Mesh(topology.build(names, itertools.combinations(names, 2)), directory)
    for node in mesh.nodes:
        node.settings["interface"] += ":routed"
    return mesh


def bytes_sent(mesh: Mesh, action: Callable[[], None], window: float) -> list[int]:
    """By each node, from the action until `window` seconds after all know each other."""
    before = mesh.network.traffic()
    action()
    mesh.await_members(*mesh.nodes)
    time.sleep(window)
    return [now.since(before[name]).bytes_sent for name, now in mesh.network.traffic().items()]


def measure_costs(mesh: Mesh) -> None:
    sent = bytes_sent(mesh, lambda: mesh.start(*mesh.nodes), START_WINDOW)
    report.row("bytes a node sends to start", statistics.mean(sent), max(sent), 16_000)
    for how, halt in (("stopped", mesh.stop), ("killed", mesh.kill)):
        means, most = [], 0
        for node in mesh.nodes[1::len(mesh.nodes) // REBOOTS][:REBOOTS]:
            def reboot() -> None:
                halt(node)
                time.sleep(RESTART_PERIOD)
                mesh.start(node)

            sent = bytes_sent(mesh, reboot, REBOOT_WINDOW)
            means.append(statistics.mean(sent))
            most = max(most, *sent)
        report.row(f"and when another is {how} and started", statistics.mean(means), most, 1000)


def measure_restarts(mesh: Mesh) -> None:
    asker, restarting = mesh.nodes[0], mesh.nodes[-1]
    done = threading.Event()

    def keep_restarting() -> None:
        while not done.wait(RESTART_PERIOD):
            mesh.kill(restarting)
            mesh.start(restarting)

    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    for number in range(NAMES):
        asker.ctl("put", f"names/{number}", "value")
    thread = threading.Thread(target=keep_restarting)
    thread.start()
    try:
        time.sleep(5 * RESTART_PERIOD)
        for what, command, outcome in (("a list", ("list", "names/"), (0, NAMES)),
                                       ("a miss", ("get", "names/absent"), (1, 0))):
            times = []
            for _ in range(TRIALS):
                began = time.monotonic()
                answer = asker.try_ctl(*command)
                times.append(time.monotonic() - began)
                if (answer.returncode, len(answer.stdout.splitlines())) != outcome:
                    raise LabError(f"{what} went wrong: {answer}")
                time.sleep(0.7)
            report.row(f"seconds for {what} beside a restarting node", statistics.mean(times),
                       max(times), 2)
    finally:
        done.set()
        thread.join()


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench members", description=__doc__)
    parser.add_argument("--nodes", type=int, default=64)
    nodes = parser.parse_args().nodes
    sandbox.enter()
    report.heading("Membership on a routed segment", ("figure", "mean", "most", "target"))
    with tempfile.TemporaryDirectory() as directory:
        for size, measure in ((nodes, measure_costs), (5, measure_restarts)):
            mesh = routed_segment(size, Path(directory) / measure.__name__)
            try:
                measure(mesh)
            finally:
                faults = mesh.close()
            if faults:
                raise LabError("; ".join(faults))


if __name__ == "__main__":
    report.run(main)
