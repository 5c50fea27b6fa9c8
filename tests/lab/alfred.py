"""Servers of alfred's socket: Debian's alfred, and dcs-alfred, and frames to send them."""

import socket
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

from . import wait
from .daemon import Daemon, program
from .errors import LabError
from .netns import Netns

VALUE_MAX = 65509
ELSEWHERE = bytes.fromhex("02aabbccddee")


def frame(kind: int, body: bytes = b"", version: int = 0) -> bytes:
    return struct.pack("!BBH", kind, version, len(body)) + body


def record(kind: int, value: bytes, source: bytes = bytes(6), version: int = 0) -> bytes:
    return frame(0, bytes(4) + source + frame(kind, value, version))


# A careless server would store the first three, as types 7 to 9.
RUBBISH = (record(7, b"cut")[:-1], frame(0, record(8, b"short")[4:-1]),
           b"\0\1" + record(9, b"version")[2:], frame(99), b"\2", bytes(range(256)))


@dataclass
class AlfredServer:
    path: Path
    process: subprocess.Popen[bytes]

    def ask(self, *options: str, stdin: bytes = b"", client: str = "alfred") -> bytes:
        """The output of one of alfred's own clients."""
        return subprocess.run([client, "-u", self.path, *options], input=stdin, check=True,
                              stdout=subprocess.PIPE, timeout=wait.PATIENCE).stdout

    def listens(self) -> bool:
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(self.path)) == 0


def connect(server: AlfredServer) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    # Under Python's own timeout, a full backlog would be an error.
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO,
                          struct.pack("ll", int(wait.PATIENCE), 0))
    connection.connect(str(server.path))
    connection.settimeout(wait.PATIENCE)
    return connection


def exchange(server: AlfredServer, request: bytes) -> bytes:
    with connect(server) as connection, connection.makefile("rb") as answer:
        connection.sendall(request)
        connection.shutdown(socket.SHUT_WR)
        try:
            return answer.read()
        except ConnectionResetError:
            return b""


def values(server: AlfredServer, kind: int) -> dict[bytes | None, bytes]:
    """By source, and None for an error."""
    answer, found = exchange(server, frame(2, bytes([kind, 0, 7]))), {}
    while answer:
        reply, _, size, request = struct.unpack_from("!BBHH", answer)
        assert request == 7
        found[answer[8:14] if reply == 0 else None] = answer[18:4 + size]
        answer = answer[4 + size:]
    return found


@contextmanager
def _serving(host: Netns, command: list[str], statuses: set[int]) -> Iterator[AlfredServer]:
    with tempfile.TemporaryDirectory(prefix="alfred-") as folder:
        path = Path(folder, "sock")
        with host.entered():
            process = subprocess.Popen([*command, "-u", path], stdin=subprocess.DEVNULL)
        server = AlfredServer(path, process)
        try:
            wait.until(f"{command[0]} listens", server.listens)
            yield server
            process.terminate()
            if process.wait(wait.PATIENCE) not in statuses:
                raise LabError(f"{command[0]} ended with status {process.returncode}")
        finally:
            process.kill()
            process.wait()


def real_alfred(host: Netns, *options: str) -> AbstractContextManager[AlfredServer]:
    return _serving(host, ["alfred", *options], {0, -15})


def dcs_alfred(host: Netns, node: Daemon, *options: str) -> AbstractContextManager[AlfredServer]:
    return _serving(host, [str(program("dcs-alfred")), "-s", str(node.socket), *options], {0})
