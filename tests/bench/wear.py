"""What five real daemons write to their disks as a table is loaded, rotated and dropped."""

import argparse
import random
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from lab import sandbox, topology
from lab.errors import LabError
from lab.mesh import Mesh

from . import report
from .resp import Client
from .store import process_figure

NODES = 5
VALUE_BYTES = 100
QUIET = 35  # seconds; longer than a daemon puts off clearing erased records away


def written(mesh: Mesh) -> int:
    return sum(process_figure(node.pid, "io", "write_bytes") for node in mesh.nodes)


def held(mesh: Mesh) -> int:
    return sum(node.json("status")["disk_bytes"] for node in mesh.nodes)


def file_bytes(mesh: Mesh) -> int:
    return sum(file.stat().st_size for node in mesh.nodes for file in node.state_dir.iterdir())


def cost(mesh: Mesh, action: Callable[[], object]) -> int:
    """Counts on until the disks have been left alone for a while."""
    before = last = written(mesh)
    action()
    since = time.monotonic()
    while time.monotonic() - since < QUIET:
        time.sleep(1)
        if written(mesh) != last:
            last, since = written(mesh), time.monotonic()
    return last - before


def measure(mesh: Mesh, records: int, rotations: int) -> None:
    first = mesh.nodes[0]
    rng = random.Random(1)
    client = Client(first.socket)
    # Or the load itself would bring rotations about.
    first.ctl("table", "create", "t", "--replicas", "3", "--epoch-messages", "1000000000")
    items = [(f"t/key{number:07}", rng.randbytes(VALUE_BYTES)) for number in range(records)]
    loading = cost(mesh, lambda: client.put_all(items))
    size = held(mesh)
    if loading == 0:
        raise LabError("this file system counts no writes; set TMPDIR to a folder on a disk")
    report.heading(f"{records:,} records, {size:,} bytes held",
                   ["step", "bytes written", "times the bytes held", "bytes in files after"])
    report.row("load", loading, loading / size, file_bytes(mesh))
    for step in [("rotate", "t")] * rotations + [("table", "drop", "t")]:
        spent = cost(mesh, lambda: first.ctl(*step))
        if held(mesh) != (size if step[0] == "rotate" else 0):
            raise LabError(f"{held(mesh):,} bytes are held after '{' '.join(step)}'")
        if step[0] == "rotate":
            client.check_all(items[::100])
        report.row(step[-2], spent, spent / size, file_bytes(mesh))
    client.close()


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench wear", description=__doc__)
    parser.add_argument("--records", type=int, default=100_000)
    parser.add_argument("--rotations", type=int, default=3)
    parser.add_argument("--daemon", type=Path, help="another dcsd than this build's")
    arguments = parser.parse_args()
    sandbox.enter()
    with tempfile.TemporaryDirectory() as directory:
        mesh = Mesh(topology.line(NODES), Path(directory))
        try:
            for node in mesh.nodes:
                node.command = [str(arguments.daemon.resolve())] if arguments.daemon else []
            mesh.start(*mesh.nodes)
            mesh.await_members(*mesh.nodes)
            measure(mesh, arguments.records, arguments.rotations)
        finally:
            faults = mesh.close()
    if faults:
        raise LabError("; ".join(faults))


if __name__ == "__main__":
    report.run(main)
