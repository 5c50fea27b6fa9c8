"""A cluster of three nats-servers, and a key-value bucket of JetStream with a replica on each.

Every host is a client of its nearest server. It makes the requests that NATS's own libraries make,
so a get is a direct one, which any replica may answer.
"""

import itertools
import json
import socket
from collections.abc import Sequence
from pathlib import Path

from lab import topology, wait
from lab.errors import LabError
from lab.netns import Netns

from .ground import Ground
from .store import Store

CLIENT_PORT, ROUTE_PORT = 4222, 6222
SERVERS = 3
STREAM = "KV_bench"
BUCKET = {"name": STREAM, "subjects": ["$KV.bench.>"], "max_msgs_per_subject": 1,
          "num_replicas": SERVERS, "storage": "file", "discard": "new", "allow_direct": True,
          "allow_rollup_hdrs": True, "deny_delete": True}
TIMEOUT = 5  # as in those libraries


class Connection:
    def __init__(self, host: Netns, address: str, inbox: str) -> None:
        with host.entered():
            self._socket = socket.create_connection((address, CLIENT_PORT), wait.PATIENCE)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(TIMEOUT)
        self._inboxes = (f"_INBOX.{inbox}.{number}".encode() for number in itertools.count())
        self._input = b""
        self._socket.sendall(b'CONNECT {"verbose":false,"headers":true,"no_responders":true}\r\n'
                             b"SUB _INBOX.%s.* 1\r\n" % inbox.encode())

    def close(self) -> None:
        self._socket.close()

    def request(self, subject: str, body: bytes = b"") -> bytes:
        """The answer without its headers, which is empty if they tell of an error."""
        inbox = next(self._inboxes)
        self._socket.sendall(b"PUB %s %s %d\r\n%s\r\n" % (subject.encode(), inbox, len(body), body))
        while True:
            words, payload = self._receive()
            if words[0] == b"PING":
                self._socket.sendall(b"PONG\r\n")
            elif words[0] == b"-ERR":
                raise LabError(f"nats-server says {b' '.join(words)!r}")
            elif words[0].endswith(b"MSG") and words[1] == inbox:
                return payload[int(words[-2]):] if words[0] == b"HMSG" else payload

    def _receive(self) -> tuple[list[bytes], bytes]:
        """A timeout loses nothing of what has come."""
        while True:
            line, whole, rest = self._input.partition(b"\r\n")
            if whole:
                words = line.split()
                size = int(words[-1]) + 2 if words[0].endswith(b"MSG") else 0
                if len(rest) >= size:
                    self._input = rest[size:]
                    return words, rest[:size][:-2]
            if not (piece := self._socket.recv(1 << 16)):
                raise LabError("nats-server hung up")
            self._input += piece


def best_servers(shape: topology.Topology) -> Sequence[str]:
    """Those that are fewest hops from all hosts, and so also near each other."""
    return sorted(shape.names, key=lambda name: sum(shape.hops_from(name).values()))[:SERVERS]


class Nats(Store):
    name = "NATS"
    _connections: Sequence[Connection] = ()

    def __init__(self, ground: Ground, directory: Path, shape: topology.Topology) -> None:
        super().__init__(ground, directory)
        self._shape = shape

    def start(self) -> None:
        addresses = dict(zip(self.ground.names, self.ground.enable_ipv4()))
        servers = best_servers(self._shape)
        routes = {name: f"nats://{addresses[name]}:{ROUTE_PORT}" for name in servers}
        for name in servers:
            self._spawn(self.ground.network.hosts[name], "nats-server", "--name", name,
                        "--addr", addresses[name], "--port", str(CLIENT_PORT), "--jetstream",
                        "--store_dir", str(self.directory / name), "--cluster_name", "bench",
                        "--cluster", routes[name], "--routes", ",".join(routes.values()))
        wait.until("the servers listen", lambda: (self.directory / "log").read_text().count(
            "Server is ready"), SERVERS)
        self._connections = [
            Connection(host, addresses[min(servers, key=self._shape.hops_from(name).__getitem__)],
                       name) for name, host in zip(self.ground.names, self.ground.hosts)]
        wait.until("the bucket is made", self._make_bucket)

    def stop(self) -> None:
        for connection in self._connections:
            connection.close()
        super().stop()

    def put(self, host: int, name: str, value: bytes) -> None:
        answer = self._connections[host].request(f"$KV.bench.{name}", value)
        if "seq" not in (said := json.loads(answer or "{}")) or "error" in said:
            raise LabError(f"NATS could not put {name}: {answer!r}")

    def get(self, host: int, name: str) -> bytes | None:
        return self._connections[host].request(
            f"$JS.API.DIRECT.GET.{STREAM}.$KV.bench.{name}") or None

    def _make_bucket(self) -> bool:
        try:
            answer = self._connections[0].request(f"$JS.API.STREAM.CREATE.{STREAM}",
                                                  json.dumps(BUCKET).encode())
        except TimeoutError:
            return False
        return bool(json.loads(answer or "{}").get("config", {}).get("num_replicas") == SERVERS)
