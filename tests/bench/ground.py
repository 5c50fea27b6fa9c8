"""What the stores run on: hosts that each have one interface to the mesh, and a count of bytes."""

import itertools
import json
from pathlib import Path

from lab import topology, wait
from lab.network import INTERFACE, Network


class Ground:
    """Hosts are numbered from 0. Each store gets a ground of its own, so all bytes are its."""

    interface = INTERFACE
    link_kind = ""  # for dcsd, where it cannot tell by itself
    batman_interface = "none"  # for alfred

    def __init__(self, network: Network) -> None:
        self.network = network
        self.names = list(network.hosts)
        self.hosts = list(network.hosts.values())

    def bytes_sent(self) -> int:
        """By all hosts, with Ethernet headers."""
        return sum(traffic.bytes_sent for traffic in self.network.traffic().values())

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
    return Ground(Network(topology.build(names, itertools.combinations(names, 2))))


class ForwardingNetwork(Network):
    """A mesh that forwards at layer 2, by fixed routes that cost nothing.

    A unicast takes a shortest path, and a broadcast a spanning tree. No hop repeats a lost frame.
    """

    def __init__(self, shape: topology.Topology) -> None:
        super().__init__(shape)
        routes = {name: self._towards(shape, name) for name in shape.names}
        tree = routes[shape.names[0]]

        def open_end(near: str, far: str) -> str:
            floods = "on" if tree.get(near) == far or tree.get(far) == near else "off"
            return (f"link set dev {self._end(near, far)} isolated off learning off flood off "
                    f"mcast_flood {floods} bcast_flood {floods}")

        self._air.run("bridge", "-batch", "-", lines=[
            *(open_end(near, far) for near, heard in shape.neighbours.items() for far in heard),
            *(f"fdb replace {self.mac(goal).hex(':')} dev {self._end(*hop)} master static"
              for goal, hops in routes.items() for hop in hops.items())])
        for host in self.hosts.values():  # or TCP would pass many segments as one frame
            host.ip([f"link set {INTERFACE} gso_max_segs 1"])

    @staticmethod
    def _towards(shape: topology.Topology, goal: str) -> dict[str, str]:
        """Each other node's next hop."""
        hops = shape.hops_from(goal)
        return {name: min(heard, key=hops.__getitem__)
                for name, heard in shape.neighbours.items() if name != goal}

    def bytes_on_links(self) -> int:
        with self._air.entered():
            rows = Path("/proc/thread-self/net/dev").read_text().splitlines()
        return sum(int(row.split(":")[1].split()[8]) for row in rows
                   if row.lstrip().startswith("link"))


class ForwardingGround(Ground):
    link_kind = ":routed"

    def __init__(self, shape: topology.Topology) -> None:
        self._forwarder = ForwardingNetwork(shape)
        super().__init__(self._forwarder)

    def bytes_sent(self) -> int:
        """At every hop."""
        return self._forwarder.bytes_on_links()


class SortingNetwork(Network):
    """Counts batman-adv's own messages apart from the frames that it carries."""

    # Originator messages of both algorithms, and BATMAN_V's neighbour probes.
    OWN_TYPES = "{ 0x00, 0x03, 0x04 }"
    ETHERNET_HEADER = 14

    def __init__(self, shape: topology.Topology) -> None:
        super().__init__(shape)
        ports = ", ".join(f"port{number}" for number in range(len(shape.names)))
        self._air.run("nft", "-f", "-", lines=[
            "add table netdev sort", "add counter netdev sort own",
            "add counter netdev sort carried",
            "add chain netdev sort sent "
            f"{{ type filter hook ingress devices = {{ {ports} }} priority 0; }}",
            f"add rule netdev sort sent @ll,112,8 {self.OWN_TYPES} counter name own accept",
            "add rule netdev sort sent counter name carried"])

    def count(self, name: str) -> int:
        listing = self._air.run("nft", "-j", "list", "counter", "netdev", "sort", name)
        counter = json.loads(listing)["nftables"][1]["counter"]
        return int(counter["bytes"] + self.ETHERNET_HEADER * counter["packets"])


class BatmanGround(Ground):
    """batman-adv on each host's one hard interface. It needs the kernel's module."""

    interface = batman_interface = "bat0"

    INTERVAL_MS = 5000  # between originator messages, as Gluon sets it
    PATIENCE = 300

    def __init__(self, shape: topology.Topology) -> None:
        self.sorter = SortingNetwork(shape)
        super().__init__(self.sorter)
        for host in self.hosts:
            host.ip(["link add name bat0 type batadv", f"link set {INTERFACE} master bat0",
                     "link set bat0 up"])

    def await_routes(self) -> None:
        """They are found at batman-adv's own pace, which is five times as fast."""
        for host in self.hosts:
            wait.until("batman-adv knows every router",
                       lambda: host.run("batctl", "originators", "-H", "-n").count("*"),
                       len(self.hosts) - 1, self.PATIENCE)
        for host in self.hosts:
            host.run("batctl", "orig_interval", str(self.INTERVAL_MS))

    def bytes_sent(self) -> int:
        """On the hard interfaces, so at every hop, less what batman-adv would send anyway."""
        return self.sorter.count("carried")
