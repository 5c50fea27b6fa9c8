"""An uncontended claim in a strict table, beside an ordinary put and a claim in etcd.

Each store has three nodes on one segment, all with their data on disk. Each node in turn writes a
new name, one at a time.
"""

import argparse
import base64
import http.client
import json
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from lab import sandbox, wait
from lab.errors import LabError
from lab.netns import Netns

from . import report
from .dcsd import Dcsd
from .ground import Ground, segment
from .resp import Client
from .store import find_program

NODES = 3
VALUE = b"10.0.7.1 02:00:00:00:07:01 roof7"
CLIENT_PORT, PEER_PORT = 2379, 2380


class Access(NamedTuple):
    """Each takes a host and a name."""

    write: Callable[[int, str], bool]  # false if the name is taken
    read: Callable[[int, str], bytes | None]
    exclusive: bool


def check(label: str, access: Access, names: Sequence[str]) -> None:
    """From another node than the one that wrote."""
    for number, name in enumerate(names, 1):
        if access.read(number % NODES, name) != VALUE:
            raise LabError(f"{label}: {name} was not read back")
        if access.exclusive and access.write(number % NODES, name):
            raise LabError(f"{label}: {name} was claimed twice")


def measure(label: str, ground: Ground, access: Access, count: int, idle_seconds: float) -> None:
    names = [f"host-{number:04}" for number in range(count)]
    for host in range(NODES):
        access.write(host, f"warm-{host}")
    report.progress(f"idling for {2 * idle_seconds:.0f} s")
    time.sleep(idle_seconds)
    before = ground.bytes_sent()
    time.sleep(idle_seconds)
    idle = (ground.bytes_sent() - before) / idle_seconds

    times = []
    before, began = ground.bytes_sent(), time.monotonic()
    for number, name in enumerate(names):
        start = time.monotonic()
        if not access.write(number % NODES, name):
            raise LabError(f"{label}: {name} was refused")
        times.append(1000 * (time.monotonic() - start))
    spent = ground.bytes_sent() - before - idle * (time.monotonic() - began)
    check(label, access, names)
    report.row(label, spent / count, statistics.median(times),
               statistics.quantiles(times, n=10)[-1], 60 * idle)


def ask_etcd(connection: http.client.HTTPConnection, path: str, body: object) -> Any:
    try:
        connection.request("POST", path, json.dumps(body).encode())
        return json.load(connection.getresponse())
    except ValueError:
        return {}


def connect_etcd(host: Netns) -> http.client.HTTPConnection:
    """On the host's loopback, so the client's own bytes are not counted."""
    def listens() -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", CLIENT_PORT)) == 0

    connection = http.client.HTTPConnection("127.0.0.1", CLIENT_PORT, timeout=wait.PATIENCE)
    with host.entered():
        wait.until("etcd listens", listens)
        connection.connect()
    wait.until("etcd has a leader",
               lambda: ask_etcd(connection, "/v3/kv/txn", {}).get("succeeded"))
    return connection


@contextmanager
def etcd(ground: Ground, directory: Path) -> Iterator[Access]:
    urls = [f"http://{address}:{PEER_PORT}" for address in ground.enable_ipv4()]
    cluster = ",".join(f"{name}={url}" for name, url in zip(ground.names, urls))
    local = f"http://127.0.0.1:{CLIENT_PORT}"
    with ExitStack() as stack:
        for name, host, url in zip(ground.names, ground.hosts, urls):
            with host.entered():
                process = stack.enter_context(subprocess.Popen(
                    [find_program("etcd"), "--name", name, "--data-dir", directory / name,
                     "--initial-cluster", cluster, "--listen-peer-urls", url,
                     "--initial-advertise-peer-urls", url, "--listen-client-urls", local,
                     "--advertise-client-urls", local], stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
        connections = [stack.enter_context(closing(connect_etcd(host))) for host in ground.hosts]

        def claim(host: int, name: str) -> bool:
            key, value = (base64.b64encode(word).decode() for word in (name.encode(), VALUE))
            return "succeeded" in ask_etcd(connections[host], "/v3/kv/txn", {
                "compare": [{"key": key, "target": "CREATE", "create_revision": 0}],
                "success": [{"request_put": {"key": key, "value": value}}]})

        def read(host: int, name: str) -> bytes | None:
            found = ask_etcd(connections[host], "/v3/kv/range",
                             {"key": base64.b64encode(name.encode()).decode()}).get("kvs")
            return base64.b64decode(found[0]["value"]) if found else None

        yield Access(claim, read, exclusive=True)


@contextmanager
def dcsd(ground: Ground, directory: Path, strict: bool) -> Iterator[Access]:
    store = Dcsd(ground, directory)
    with ExitStack() as stack:
        stack.callback(store.stop)
        store.start()
        store.nodes[0].ctl("table", "create", "t", "--consistency",
                           "strict" if strict else "eventual")
        clients = [stack.enter_context(closing(Client(node.socket))) for node in store.nodes]
        condition = [b"NX"] if strict else []
        yield Access(lambda host, name: clients[host].put(f"t/{name}", VALUE, *condition),
                     lambda host, name: clients[host].get(f"t/{name}"), exclusive=strict)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench claims", description=__doc__)
    parser.add_argument("--count", type=int, default=600)
    parser.add_argument("--idle-seconds", type=float, default=60)
    arguments = parser.parse_args()
    sandbox.enter()
    report.heading(f"{arguments.count} writes of {len(VALUE)} bytes",
                   ["write", "bytes each", "median, ms", "90th percentile, ms",
                    "idle, bytes a minute"])
    with tempfile.TemporaryDirectory() as folder:
        grounds = [segment(NODES) for _ in range(3)]
        for label, ground, store in [
                ("dcsd, ordinary put", grounds[0], dcsd(grounds[0], Path(folder, "put"), False)),
                ("dcsd, strict claim", grounds[1], dcsd(grounds[1], Path(folder, "claim"), True)),
                ("etcd, claim", grounds[2], etcd(grounds[2], Path(folder)))]:
            with store as access:
                measure(label, ground, access, arguments.count, arguments.idle_seconds)


if __name__ == "__main__":
    report.run(main)
