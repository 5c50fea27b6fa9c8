"""A network with a daemon on each node."""

import signal
import tempfile
from pathlib import Path

from . import sandbox, wait
from .daemon import Daemon, make_key
from .network import Network
from .topology import Topology


class Mesh:
    """Keeps the key, and each node's state and log, under `directory`. No daemon runs at first.

    Whatever takes several daemons acts on all of them at once, and then waits for each.
    """

    def __init__(self, topology: Topology, directory: Path) -> None:
        self.topology = topology
        self.directory = directory
        self.sockets = Path(tempfile.mkdtemp(prefix="sockets-", dir=sandbox.scratch()))
        key = make_key(directory / "mesh.key")
        self.network = Network(topology)
        self._daemons = {
            name: Daemon(name, netns, directory / "nodes" / name, self.sockets / name, key)
            for name, netns in self.network.hosts.items()}

    def __getitem__(self, name: str) -> Daemon:
        return self._daemons[name]

    @property
    def nodes(self) -> list[Daemon]:
        return list(self._daemons.values())

    @property
    def running(self) -> list[Daemon]:
        return [node for node in self.nodes if node.started]

    def start(self, *nodes: Daemon) -> None:
        for node in nodes:
            node.launch()
        for node in nodes:
            node.await_socket()

    def stop(self, *nodes: Daemon) -> None:
        for node in nodes:
            node.send_stop()
        for node in nodes:
            node.reap(expected=0)

    def kill(self, *nodes: Daemon) -> None:
        for node in nodes:
            node.send_kill()
        for node in nodes:
            node.reap(expected=-signal.SIGKILL)

    def restart(self, *nodes: Daemon) -> None:
        self.stop(*nodes)
        self.start(*nodes)

    def await_members(self, *nodes: Daemon, timeout: float = wait.PATIENCE) -> float:
        """Waits until each of these nodes counts as many members as there are of them."""
        waiting = list(nodes)

        def first_wrong_count() -> dict[Daemon, int]:
            while waiting:
                count = waiting[-1].members()
                if count != len(nodes):
                    return {waiting[-1]: count}
                waiting.pop()
            return {}

        return wait.until(f"each node counts {len(nodes)} members", first_wrong_count, {}, timeout)

    def close(self) -> list[str]:
        """Stops everything, and returns the faults of all daemons."""
        self.stop(*self.running)
        self.network.close()
        return [fault for node in self.nodes for fault in node.faults()]
