"""dcsd, driven through its socket."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from lab import sandbox, wait
from lab.daemon import Daemon, make_key
from lab.errors import LabError

from .probes import seconds
from .resp import Client
from .store import BulkStore, Item, process_figure

FORMING_PATIENCE = 300


class Dcsd(BulkStore):
    name = "dcsd"
    nodes: Sequence[Daemon] = ()
    _sockets: Sequence[Client] = ()

    def start(self) -> None:
        state = Path(tempfile.mkdtemp(dir=self.directory))
        sockets = Path(tempfile.mkdtemp(dir=sandbox.scratch()))
        key = make_key(state / "key")
        self.nodes = [Daemon(name, host, state / name, sockets / name, key)
                      for name, host in zip(self.ground.names, self.ground.hosts)]
        for node in self.nodes:
            node.settings["interface"] = self.ground.interface + self.ground.link_kind
            node.launch()
        for node in self.nodes:
            node.await_socket()
        for node in self.nodes:
            wait.until(f"{node} knows everyone", node.members, len(self.nodes), FORMING_PATIENCE)
        self._sockets = [Client(node.socket) for node in self.nodes]

    def stop(self) -> None:
        for client in self._sockets:
            client.close()
        for node in self.nodes:
            node.send_stop()
        for node in self.nodes:
            node.reap(expected=0)
        if faults := [fault for node in self.nodes for fault in node.faults()]:
            raise LabError("; ".join(faults))

    def pids(self) -> list[int]:
        return [node.pid for node in self.nodes]

    def put(self, host: int, name: str, value: bytes) -> None:
        self._sockets[host].put(name, value)

    def get(self, host: int, name: str) -> bytes | None:
        return self._sockets[host].get(name)

    def load(self, items: Sequence[Item]) -> float:
        return seconds(lambda: self._sockets[0].put_all(items))

    def publish(self, host: int, minute: int, report: bytes) -> None:
        self.put(host, f"stats/{self.ground.names[host]}", report)

    def collect(self, minute: int) -> set[bytes]:
        return {item["value"].encode()
                for item in self.nodes[0].json("list", "stats/", "--values")["items"]}

    def strangers(self, name: str) -> list[int]:
        holders = self.nodes[0].json("where", name)["holders"]
        return [host for host in self.clients if self.ground.names[host] not in holders]

    def copies_held(self) -> int:
        return sum(node.records() for node in self.nodes)

    def disk_bytes(self) -> tuple[int, int]:
        """What all nodes have passed to write(), and the blocks of disk that this dirtied."""
        passed, dirtied = (sum(process_figure(pid, "io", name) for pid in self.pids())
                           for name in ("wchar", "write_bytes"))
        return passed, dirtied
