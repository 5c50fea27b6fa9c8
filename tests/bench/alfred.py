"""alfred with one primary, on host 0, driven through its socket: its own client takes 4 ms.

It files a value under a type, of which there are 191, and the address of its source. A get fetches
a whole type. So each name that will be read gets a type to itself, and loads share the other types.
A secondary can be the source of one value of each; the rest of a load is set on the primary under
made-up addresses, where it costs no traffic.
"""

import itertools
import socket
import struct
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from lab import sandbox, wait
from lab.errors import LabError

from .ground import Ground
from .store import BulkStore, Item

PUSH, REQUEST = 0, 2
REPORT_TYPE = 65
NAME_TYPES = range(66, 192)
LOAD_TYPES = range(192, 256)
OWN_ADDRESS = bytes(6)

HEADER = struct.Struct("!BBH")  # type, version, length
TRANSACTION = struct.Struct("!HH")  # id, sequence number
VALUE_OFFSET = TRANSACTION.size + len(OWN_ADDRESS) + HEADER.size


def packet(kind: int, body: bytes) -> bytes:
    return HEADER.pack(kind, 0, len(body)) + body


def values_in(reply: bytes) -> Iterator[bytes]:
    """Ends at an error, which is where a secondary says that its primary did not answer."""
    while reply:
        kind, _, size = HEADER.unpack_from(reply)
        if kind != PUSH:
            return
        yield reply[HEADER.size + VALUE_OFFSET:HEADER.size + size]
        reply = reply[HEADER.size + size:]


class Alfred(BulkStore):
    name = "alfred"

    def __init__(self, ground: Ground, directory: Path, patience: float = wait.PATIENCE) -> None:
        super().__init__(ground, directory)
        self._patience = patience

    def start(self) -> None:
        self._types: dict[str, int] = {}
        self._free_types = iter(NAME_TYPES)
        self._transactions = itertools.cycle(range(1, 1 << 16))
        self._paths = [str(sandbox.scratch() / f"alfred-{name}") for name in self.ground.names]
        self.ground.enable_ipv6()
        for number, (host, path) in enumerate(zip(self.ground.hosts, self._paths)):
            Path(path).unlink(missing_ok=True)
            self._spawn(host, "alfred", "-i", self.ground.interface, "-u", path,
                        "-b", self.ground.batman_interface,
                        *(["--primary"] if number == 0 else []))
        for path in self._paths:
            wait.until("alfred listens", Path(path).exists)

    def put(self, host: int, name: str, value: bytes) -> None:
        if name not in self._types:
            if not (kind := next(self._free_types, None)):
                raise LabError(f"alfred has no type left for {name}")
            self._types[name] = kind
        self._set(host, self._types[name], OWN_ADDRESS, value)

    def get(self, host: int, name: str) -> bytes | None:
        return next(self._request(host, self._types[name]), None)

    def load(self, items: Sequence[Item]) -> float:
        start = time.perf_counter()
        for number, (_, value) in enumerate(items):
            source, index = divmod(number, len(LOAD_TYPES))
            if source < len(self._paths):
                self._set(source, LOAD_TYPES[index], OWN_ADDRESS, value)
            else:
                self._set(0, LOAD_TYPES[index], b"\x02\xff" + source.to_bytes(4, "big"), value)
        return time.perf_counter() - start

    def check_load(self, items: Sequence[Item]) -> None:
        held = {value for kind in LOAD_TYPES for value in self._request(0, kind)}
        if lost := {value for _, value in items} - held:
            raise LabError(f"alfred has lost {len(lost)} of {len(items)} values")

    def publish(self, host: int, minute: int, report: bytes) -> None:
        self._set(host, REPORT_TYPE, OWN_ADDRESS, report)

    def collect(self, minute: int) -> set[bytes]:
        return set(self._request(0, REPORT_TYPE))

    def strangers(self, name: str) -> list[int]:
        return self.clients[1:]

    def _set(self, host: int, kind: int, source: bytes, value: bytes) -> None:
        head = TRANSACTION.pack(next(self._transactions), 0)
        self._exchange(host, packet(PUSH, head + source + packet(kind, value)))

    def _request(self, host: int, kind: int) -> Iterator[bytes]:
        request = packet(REQUEST, struct.pack("!BH", kind, next(self._transactions)))
        return values_in(self._exchange(host, request))

    def _exchange(self, host: int, request: bytes) -> bytes:
        """It takes one request a connection, and hangs up when it has answered."""
        reply = b""
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(self._paths[host])
            connection.settimeout(self._patience)
            connection.sendall(request)
            while piece := connection.recv(1 << 16):
                reply += piece
        return reply
