"""Just enough of a Redis client to time a socket without adding much to the time."""

import socket
from collections.abc import Iterable
from pathlib import Path

from lab import wait
from lab.errors import LabError

PIPELINE_DEPTH = 1000


def encode(*words: bytes) -> bytes:
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in words)


class Client:
    def __init__(self, path: Path) -> None:
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.connect(str(path))
        self._socket.settimeout(wait.PATIENCE)
        self._input = self._socket.makefile("rb")

    def close(self) -> None:
        self._input.close()
        self._socket.close()

    def put(self, name: str, value: bytes, *condition: bytes) -> bool:
        """False if the condition does not hold."""
        self._socket.sendall(encode(b"SET", name.encode(), value, *condition))
        return self._reply() is not None

    def get(self, name: str) -> bytes | None:
        self._socket.sendall(encode(b"GET", name.encode()))
        return self._reply()

    def info(self) -> bytes | None:
        self._socket.sendall(encode(b"INFO"))
        return self._reply()

    def check_all(self, items: Iterable[tuple[str, bytes]]) -> None:
        for name, value in items:
            if self.get(name) != value:
                raise LabError(f"{name} was not read back")

    def put_all(self, items: Iterable[tuple[str, bytes]]) -> None:
        """As one pipeline."""
        unanswered = 0
        for name, value in items:
            self._socket.sendall(encode(b"SET", name.encode(), value))
            if unanswered < PIPELINE_DEPTH:
                unanswered += 1
            else:
                self._reply()
        for _ in range(unanswered):
            self._reply()

    def _reply(self) -> bytes | None:
        line = self._input.readline()
        if line.startswith(b"+"):
            return line[1:-2]
        if not line.startswith(b"$"):
            raise LabError(f"the socket answered {line[:200]!r}")
        size = int(line[1:])
        return self._input.read(size + 2)[:-2] if size >= 0 else None
