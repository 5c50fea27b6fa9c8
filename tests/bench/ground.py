"""What the stores run on: hosts that each have one interface to the mesh, and a count of bytes."""

import itertools
import json
from pathlib import Path

from lab import topology, wait
from lab.network import INTERFACE, Network


class Ground:
    """Hosts are numbered from 0. Each store gets a ground of its own, so all bytes are its."""

    interface = INTERFACE

    def __init__(self, shape: topology.Topology) -> None:
        self._network = Network(shape)
        self.names = shape.names
        self.hosts = [self._network.hosts[name] for name in self.names]

    def bytes_sent(self) -> int:
        """By all hosts, with Ethernet headers."""
        return sum(traffic.bytes_sent for traffic in self._network.traffic().values())

    def enable_ipv4(self) -> list[str]:
        """Returns the addresses. There is no route to any other."""
        addresses = [f"10.0.0.{number + 1}" for number in range(len(self.hosts))]
        for host, address in zip(self.hosts, addresses):
            host.ip(["link set lo up", f"address replace {address}/24 dev {self.interface}"])
        return addresses

    def enable_ipv6(self) -> None:
        """Link-local addresses, with as little talk from the kernel as can be."""
        settings = Path("/proc/sys/net/ipv6/conf", self.interface)
        for host in self.hosts:
            with host.entered():
                for name in ("accept_dad", "router_solicitations", "disable_ipv6"):
                    (settings / name).write_text("0")


def segment(size: int) -> Ground:
    """Everyone hears everyone."""
    names = topology.line(size).names
    return Ground(topology.build(names, itertools.combinations(names, 2)))


class BatmanGround(Ground):
    """batman-adv on each host's one hard interface. It needs the kernel's module."""

    interface = "bat0"

    # Originator messages of both algorithms, and BATMAN_V's neighbour probes.
    OWN_TYPES = "{ 0x00, 0x03, 0x04 }"
    PATIENCE = 300

    def __init__(self, shape: topology.Topology) -> None:
        super().__init__(shape)
        for host in self.hosts:
            host.ip(["link add name bat0 type batadv", f"link set {INTERFACE} master bat0",
                     "link set bat0 up"])
            host.run("nft", "-f", "-", lines=[
                "add table netdev air", "add counter netdev air own",
                "add counter netdev air carried",
                f"add chain netdev air out {{ type filter hook egress device {INTERFACE} "
                "priority 0; }",
                f"add rule netdev air out @ll,112,8 {self.OWN_TYPES} counter name own accept",
                "add rule netdev air out counter name carried"])

    def await_routes(self) -> None:
        for host in self.hosts:
            wait.until("batman-adv knows every router",
                       lambda: host.run("batctl", "originators", "-H", "-n").count("*"),
                       len(self.hosts) - 1, self.PATIENCE)

    def bytes_sent(self) -> int:
        """On the hard interfaces, so at every hop, less what batman-adv would send anyway."""
        return self._count("carried")

    def own_bytes_sent(self) -> int:
        return self._count("own")

    def _count(self, counter: str) -> int:
        listings = (host.run("nft", "-j", "list", "counter", "netdev", "air", counter)
                    for host in self.hosts)
        return sum(json.loads(text)["nftables"][1]["counter"]["bytes"] for text in listings)
