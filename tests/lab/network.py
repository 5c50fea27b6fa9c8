"""A radio network made of veth pairs: one interface a node, heard only by its neighbours.

Each node's interface leads to a bridge of its own in a namespace called the air. A link is a veth
pair between two such bridges. Its ports are isolated, so a frame that came in on one link never
leaves on another: it travels exactly one hop, and a broadcast costs only as much as it is heard.

    node 0             the air                                     node 1
    mesh0 ---- port0 [hub0] link0-1 ---- link1-0 [hub1] port1 ---- mesh0
"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from . import wait
from .netns import Netns
from .topology import Link, Topology

INTERFACE = "mesh0"


class Traffic(NamedTuple):
    """Bytes include Ethernet headers. A broadcast is sent once, however many hear it."""

    frames_sent: int
    bytes_sent: int
    frames_received: int
    bytes_received: int

    def since(self, earlier: "Traffic") -> "Traffic":
        return Traffic(*(now - then for now, then in zip(self, earlier)))


class Network:
    def __init__(self, topology: Topology) -> None:
        self._numbers = {name: number for number, name in enumerate(topology.names)}
        self._air = Netns()
        self.hosts = {name: Netns() for name in topology.names}

        self._air.ip(f"link add hub{number} up type bridge mcast_snooping 0"
                     for number in self._numbers.values())
        self._air.ip(line for link in topology.links for line in self._lay_link(*link))
        self.plug(*topology.names)

    def close(self) -> None:
        for netns in (*self.hosts.values(), self._air):
            netns.close()

    def mac(self, name: str) -> bytes:
        return b"\x02\x00" + (self._numbers[name] + 1).to_bytes(4, "big")

    def plug(self, *names: str) -> None:
        """Creates these nodes' interfaces."""
        self._air.ip(f"link add port{self._numbers[name]} up master hub{self._numbers[name]} "
                     f"type veth peer name {INTERFACE} address {self.mac(name).hex(':')} "
                     f"netns {self.hosts[name].path}" for name in names)
        for name in names:
            self.hosts[name].ip([f"link set {INTERFACE} up"])
        self._await_forwarding()

    def unplug(self, *names: str) -> None:
        """Deletes these nodes' interfaces, and their counts with them."""
        self._air.ip(f"link delete port{self._numbers[name]}" for name in names)

    def cut(self, links: Iterable[Link]) -> None:
        """Silently, as radio links fail: the nodes' interfaces keep their carrier."""
        self._set_links(links, "down")

    def heal(self, links: Iterable[Link]) -> None:
        self._set_links(links, "up")
        self._await_forwarding()

    def set_loss(self, share: float, link: Link | None = None) -> None:
        """Every link, or one, drops this share of frames, in each direction and for each hearer."""
        ends = f"{{ {self._end(*link)}, {self._end(*reversed(link))} }}" if link else '"link*"'
        self._air.run("nft", "-f", "-", lines=[
            "flush ruleset",
            "add table bridge air",
            "add chain bridge air loss { type filter hook prerouting priority 0; }",
            f"add rule bridge air loss iifname {ends} "
            f"numgen random mod 10000 < {round(share * 10000)} drop"])

    def set_rate(self, link: Link, bits_per_second: int) -> None:
        """Gives each direction this rate, behind a plain queue of a thousand frames."""
        for end in (self._end(*link), self._end(*reversed(link))):
            self._air.run("tc", "-batch", "-", lines=[
                f"qdisc replace dev {end} root handle 1: htb default 1",
                f"class replace dev {end} parent 1: classid 1:1 htb rate {bits_per_second}"])

    def carried(self, link: Link) -> int:
        """The bytes that have gone from its first node to its second since set_rate()."""
        shown = self._air.run("tc", "-s", "-json", "qdisc", "show", "dev", self._end(*link))
        return int(json.loads(shown)[0]["bytes"])

    def set_path_mtu(self, size: int) -> None:
        """Every link silently drops larger frames, though the interfaces say 1,500 bytes."""
        self._air.run("nft", "-f", "-", lines=[
            "flush ruleset",
            "add table bridge air",
            "add chain bridge air narrow { type filter hook prerouting priority 0; }",
            f'add rule bridge air narrow iifname "link*" meta length > {size} drop'])

    def traffic(self) -> dict[str, Traffic]:
        """What each node that has an interface has sent and received so far."""
        with self._air.entered():
            rows = Path("/proc/thread-self/net/dev").read_text().splitlines()[2:]
        ports = {}
        for row in rows:
            device, *counts = row.replace(":", " ").split()
            # What a port receives, its node has sent.
            ports[device] = Traffic(*(int(counts[column]) for column in (1, 0, 9, 8)))
        return {name: ports[f"port{number}"] for name, number in self._numbers.items()
                if f"port{number}" in ports}

    def _end(self, near: str, far: str) -> str:
        return f"link{self._numbers[near]}-{self._numbers[far]}"

    def _lay_link(self, a: str, b: str) -> list[str]:
        lines = [f"link add {self._end(a, b)} type veth peer name {self._end(b, a)}"]
        for near, far in ((a, b), (b, a)):
            lines += [f"link set {self._end(near, far)} master hub{self._numbers[near]}",
                      f"link set {self._end(near, far)} type bridge_slave isolated on",
                      f"link set {self._end(near, far)} up"]
        return lines

    def _set_links(self, links: Iterable[Link], state: str) -> None:
        self._air.ip(f"link set {end} {state}"
                     for a, b in links for end in (self._end(a, b), self._end(b, a)))

    def _await_forwarding(self) -> None:
        """A bridge learns of a port's carrier a moment later, and drops frames until then."""
        def waking() -> list[str]:
            ports = json.loads(self._air.run("bridge", "-json", "link"))
            return [port["ifname"] for port in ports
                    if "UP" in port["flags"] and port["state"] != "forwarding"]

        wait.until("the bridges forward", waking, equals=[])
