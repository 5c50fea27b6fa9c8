"""Servers of alfred's socket: Debian's alfred, and dcs-alfred."""

import socket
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
