"""OpenDHT, bootstrapped from its own nodes alone.

dhtnode has no socket for clients. So the hosts that put and get run the same library inside this
process, in its place, and memory is read from the others.
"""

import queue
import threading
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import opendht  # type: ignore[import]

from lab import wait
from lab.errors import LabError

from .ground import Ground
from .probes import seconds
from .store import BulkStore, Item

PORT = 4222
PUTS_AT_ONCE = 50
PUTS_IN_A_LIFE = 250


class OpenDht(BulkStore):
    name = "OpenDHT"

    def __init__(self, ground: Ground, directory: Path, client_count: int) -> None:
        super().__init__(ground, directory)
        self.clients = self.clients[:client_count]
        self._runners: list[opendht.DhtRunner] = []

    def start(self) -> None:
        self._addresses = self.ground.enable_ipv4()
        self._runners = [self._run_node(host) for host in self.clients]
        for host in self.ground.hosts[len(self.clients):]:
            self._spawn(host, "dhtnode", "-s", "-p", str(PORT), "-b",
                        f"{self._addresses[0]}:{PORT}")

    def stop(self) -> None:
        super().stop()
        while self._runners:
            self._runners.pop().join()

    def put(self, host: int, name: str, value: bytes) -> None:
        if not self._runners[host].put(opendht.InfoHash.get(name), opendht.Value(value)):
            raise LabError(f"OpenDHT could not put {name}")

    def get(self, host: int, name: str) -> bytes | None:
        return next(iter(self._values(host, name)), None)

    def load(self, items: Sequence[Item]) -> float:
        """A node keeps each search for an hour, and thousands of them slow all that it does.

        So the last client does the loading, and is restarted now and then, off the clock.
        """
        took = 0.0
        for start in range(0, len(items), PUTS_IN_A_LIFE):
            took += seconds(partial(self._put_all, items[start:start + PUTS_IN_A_LIFE]))
            self._runners.pop().join()
            self._runners.append(self._run_node(self.clients[-1]))
            self.put(self.clients[-1], *items[start])  # which waits until it has rejoined
        return took

    # An unsigned value cannot be replaced, so each minute has a key that everyone adds to.
    def publish(self, host: int, minute: int, report: bytes) -> None:
        self.put(host, f"stats/{minute}", report)

    def collect(self, minute: int) -> set[bytes]:
        return set(self._values(0, f"stats/{minute}"))

    def _values(self, host: int, name: str) -> list[bytes]:
        return [value.data for value in self._runners[host].get(opendht.InfoHash.get(name))]

    def _run_node(self, host: int) -> opendht.DhtRunner:
        config = opendht.DhtConfig()
        config.setNodeId(opendht.InfoHash.get(self.ground.names[host]))
        with self.ground.hosts[host].entered():
            runner = opendht.DhtRunner()
            runner.run(port=PORT, ipv4=self._addresses[host], config=config)
            if host > 0:
                runner.bootstrap(self._addresses[0], str(PORT))
        return runner

    def _put_all(self, items: Sequence[Item]) -> None:
        room = threading.Semaphore(PUTS_AT_ONCE)
        outcomes: list[bool] = []

        def finish(stored: bool, _nodes: object) -> None:
            outcomes.append(stored)
            room.release()

        def await_room() -> None:
            if not room.acquire(timeout=wait.PATIENCE):
                raise LabError("OpenDHT has stopped answering")

        for name, value in items:
            await_room()
            self._runners[-1].put(opendht.InfoHash.get(name), opendht.Value(value), finish)
        for _ in range(PUTS_AT_ONCE):
            await_room()
        if not all(outcomes):
            raise LabError(f"OpenDHT failed {outcomes.count(False)} of {len(items)} puts")


class EagerDht(OpenDht):
    """A get ends at the first value, and does not wait for the nodes that have yet to answer."""

    def get(self, host: int, name: str) -> bytes | None:
        answers: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()

        def take(value: opendht.Value) -> bool:
            answers.put(value.data)
            return False

        self._runners[host].get(opendht.InfoHash.get(name), take, lambda *_: answers.put(None))
        return answers.get(timeout=wait.PATIENCE)
