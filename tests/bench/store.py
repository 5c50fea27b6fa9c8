"""What a benchmark asks of each store, and what the kernel tells of its processes."""

import re
import shutil
import subprocess
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path

from lab.errors import LabError
from lab.netns import Netns

from .ground import Ground

LOAD_SAMPLE = 200

Item = tuple[str, bytes]


def find_program(name: str) -> Path:
    path = shutil.which(name)
    if not path:
        raise LabError(f"cannot find {name}; scripts/bench fetches it")
    return Path(path)


def process_figure(pid: int, file: str, name: str) -> int:
    found = re.search(rf"^{name}:\s*(\d+)", Path(f"/proc/{pid}", file).read_text(), re.MULTILINE)
    if not found:
        raise LabError(f"/proc/{pid}/{file} has no {name}; has the process died?")
    return int(found[1])


class Store(ABC):
    """One program on every host of a ground, with its default settings. Names are TABLE/KEY."""

    name: str

    def __init__(self, ground: Ground, directory: Path) -> None:
        self.ground = ground
        self.directory = directory
        self.clients = list(range(len(ground.hosts)))  # the hosts that can put and get
        self._processes: list[subprocess.Popen[bytes]] = []
        directory.mkdir(parents=True)

    @abstractmethod
    def start(self) -> None:
        """With nothing stored. The nodes may need a minute more to settle."""

    @abstractmethod
    def put(self, host: int, name: str, value: bytes) -> None:
        """Returns when the store has said all that it will."""

    @abstractmethod
    def get(self, host: int, name: str) -> bytes | None:
        """None if it is not found."""

    def strangers(self, name: str) -> list[int]:
        """The clients that have to ask another node for it."""
        return self.clients

    def stop(self) -> None:
        for process in self._processes:
            process.kill()
            process.wait()
        self._processes.clear()

    def pids(self) -> list[int]:
        return [process.pid for process in self._processes]

    def largest_rss(self) -> int:
        return 1024 * max(process_figure(pid, "status", "VmRSS") for pid in self.pids())

    def _spawn(self, host: Netns, program: str, *arguments: str) -> None:
        with (self.directory / "log").open("ab") as log, host.entered():
            self._processes.append(subprocess.Popen(
                [find_program(program), *arguments], stdin=subprocess.DEVNULL, stdout=log,
                stderr=log, start_new_session=True))


class BulkStore(Store):
    """One that is also measured with loads and lists."""

    @abstractmethod
    def load(self, items: Sequence[Item]) -> float:
        """Stores them as fast as it can, and returns the seconds that took."""

    def check_load(self, items: Sequence[Item]) -> None:
        """Fails unless a sample of them can be read."""
        for name, value in items[::max(1, len(items) // LOAD_SAMPLE)]:
            if self.get(self.clients[1], name) != value:
                raise LabError(f"{self.name} has lost {name}")

    @abstractmethod
    def publish(self, host: int, minute: int, report: bytes) -> None:
        """Puts the host's report for that minute."""

    @abstractmethod
    def collect(self, minute: int) -> set[bytes]:
        """Lists everyone's report, on host 0."""
