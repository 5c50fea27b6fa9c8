"""Real daemons in a line of six, whose middle link is slow; and reads through a holder's death."""

import argparse
import base64
import itertools
import json
import os
import socket
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from lab import sandbox, topology, wait
from lab.daemon import Daemon
from lab.errors import LabError
from lab.mesh import Mesh
from lab.netns import Netns

from . import report
from .resp import Client

SLOW_RATE = 250_000
MODEST_RATE = 1_000_000
IMPORT_BYTES = 2_000_000


@contextmanager
def running(shape: topology.Topology) -> Iterator[Mesh]:
    with tempfile.TemporaryDirectory(dir=sandbox.scratch()) as directory:
        mesh = Mesh(shape, Path(directory))
        try:
            mesh.start(*mesh.nodes)
            mesh.await_members(*mesh.nodes)
            yield mesh
        finally:
            faults = mesh.close()
        if faults:
            raise LabError("; ".join(faults))


def clique(size: int) -> topology.Topology:
    names = topology.line(size).names
    return topology.build(names, itertools.combinations(names, 2))


def middle(mesh: Mesh) -> topology.Link:
    return mesh.nodes[2].name, mesh.nodes[3].name


def noise(size: int) -> bytes:
    return base64.b64encode(os.urandom(size))[:size]


def fill(node: Daemon, table: str, count: int, size: int) -> dict[str, bytes]:
    items = {f"{table}/{i}": noise(size) for i in range(count)}
    client = Client(node.socket)
    client.put_all(items.items())
    client.close()
    return items


def time_gets(node: Daemon, items: dict[str, bytes], going: Callable[[], bool],
              pause: float) -> list[float]:
    client, names = Client(node.socket), list(items)
    times: list[float] = []
    while going():
        name, start = names[len(times) % len(names)], time.monotonic()
        if client.get(name) != items[name]:
            raise LabError(f"{name} came back wrong")
        times.append(time.monotonic() - start)
        time.sleep(pause)
    client.close()
    return times


def bulk_import(size: int) -> None:
    with running(topology.line(6)) as mesh:
        near = mesh.nodes[0]
        near.ctl("table", "create", "small", "--placement", "fixed", "--copies", "1")
        far = {node.name for node in mesh.nodes[3:]}
        small = {name: value for name, value in fill(near, "small", 32, 100).items()
                 if near.json("where", name)["holders"][0] in far}
        source = mesh.directory / "backup.jsonl"
        fill(near, "source", IMPORT_BYTES // size, size)
        source.write_bytes(near.ctl("export", "source"))
        near.ctl("table", "drop", "source")
        mesh.network.set_rate(middle(mesh), SLOW_RATE)
        start = time.monotonic()
        with subprocess.Popen(near.ctl_command("import", "bulk", str(source)),
                              stdout=subprocess.DEVNULL) as process:
            times = time_gets(near, small, lambda: process.poll() is None, 0.2)
        took = time.monotonic() - start
        stored = len(json.loads(near.ctl("--json", "list", "bulk/"))["items"])
        if process.returncode != 0 or stored != IMPORT_BYTES // size:
            raise LabError(f"the import exited {process.returncode} with {stored} stored")
        report.row(f"import of 2 MB in values of {size:,} B, at 250 kbit/s",
                   f"{took:.0f} s; the line needs {IMPORT_BYTES * 8 / SLOW_RATE:.0f} s")
        report.row("gets across the link meanwhile: median; slowest",
                   f"{statistics.median(times):.2f} s; {max(times):.2f} s")


def pipelined_puts() -> None:
    with running(topology.line(6)) as mesh:
        mesh.network.set_rate(middle(mesh), MODEST_RATE)
        start = time.monotonic()
        items = fill(mesh.nodes[0], "bulk", 200, 10 * 1024)
        took, carried = time.monotonic() - start, mesh.network.carried(middle(mesh))
        with closing(Client(mesh.nodes[-1].socket)) as client:
            client.check_all(items.items())
        report.row("200 pipelined puts of 10 KiB at 1 Mbit/s, all read back",
                   f"{took:.0f} s; {carried / 1e6:.1f} MB on the slow link")


def tcp_rate(sender: Netns, receiver: Netns, seconds: float) -> float:
    """Bytes a second from one neighbour to another."""
    with receiver.entered():
        listener = socket.create_server(("192.0.2.2", 0))
    with sender.entered():
        out = socket.create_connection(listener.getsockname())
    incoming = listener.accept()[0]

    def send() -> None:
        try:
            while True:
                out.sendall(bytes(4096))
        except OSError:
            pass

    thread = threading.Thread(target=send)
    thread.start()
    received, start = 0, time.monotonic()
    while time.monotonic() - start < seconds:
        received += len(incoming.recv(65536))
    rate = received / (time.monotonic() - start)
    for each in (incoming, listener):
        each.close()
    thread.join()
    out.close()
    return rate


def repair_beside_tcp() -> None:
    """The far half starts late, and pulls its share of 6 MB across the slow link."""
    with running(topology.line(6)) as mesh:
        near, far = mesh.nodes[:3], mesh.nodes[3:]
        hosts = [mesh.network.hosts[name] for name in middle(mesh)]
        mesh.stop(*far)
        mesh.await_members(*near)
        fill(near[0], "bulk", 3000, 2000)
        mesh.network.set_rate(middle(mesh), MODEST_RATE)
        for number, host in enumerate(hosts, 1):
            host.ip([f"address add 192.0.2.{number}/24 dev mesh0"])
        alone = tcp_rate(hosts[0], hosts[1], 10)
        mesh.start(*far)
        wait.until("the repair begins", lambda: any(node.records() for node in far))
        beside = tcp_rate(hosts[0], hosts[1], 20)
        if not any(node.json("status")["shards_moving"] for node in far):
            raise LabError("the repair ended before the measurement did")
        report.row("a TCP flow beside a repair at 1 Mbit/s", f"{beside / alone:.0%} of its rate")


def holder_death(where: str, shape: topology.Topology) -> None:
    """Each read starts on time, however long the last one takes."""
    with running(shape) as mesh:
        items = fill(mesh.nodes[0], "t", 64, 200)
        time.sleep(5)
        victim = max(mesh.nodes, key=Daemon.records)
        readers = [node for node in mesh.nodes if node is not victim]
        times: list[float] = []

        def get_once(reader: Daemon, name: str) -> None:
            times.extend(time_gets(reader, {name: items[name]}, iter((True, False)).__next__, 0))

        threads = []
        for number in range(500):
            if number == 50:
                mesh.kill(victim)
            threads.append(threading.Thread(
                target=get_once, args=(readers[number % len(readers)], f"t/{number % 64}")))
            threads[-1].start()
            time.sleep(0.02)
        for thread in threads:
            thread.join()
        if len(times) < len(threads):
            raise LabError("some reads failed")
        report.row(f"50 reads a second through a death {where}: 99th percentile; slowest",
                   f"{statistics.quantiles(times, n=100)[-1]:.2f} s; {max(times):.2f} s")


CASES: dict[str, Callable[[], None]] = {
    "import-large": lambda: bulk_import(10_000), "import-small": lambda: bulk_import(500),
    "puts": pipelined_puts, "tcp": repair_beside_tcp,
    "death": lambda: holder_death("among 8 neighbours", clique(8)),
    "relay-death": lambda: holder_death("in a grid of 16", topology.grid(4, 4))}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench slow", description=__doc__)
    parser.add_argument("--case", choices=CASES, action="append", help="only this one")
    arguments = parser.parse_args()
    sandbox.enter()
    report.heading("Slow links", ["case", "result"])
    for case in arguments.case or CASES:
        CASES[case]()


if __name__ == "__main__":
    report.run(main)
