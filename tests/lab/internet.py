"""An IP router beside the radio network, whose paths carry 1,280 bytes."""

from pathlib import Path

from .mesh import Mesh
from .netns import Netns

MTU = 1280


class Internet:
    """Each host has 10.0.N.2 and fd00:N::2, behind a router that has .1 and ::1."""

    def __init__(self, mesh: Mesh, *names: str) -> None:
        self.router = Netns()
        self.hosts = [mesh.network.hosts[name] for name in names]
        with self.router.entered():
            for switch in ("ipv4/ip_forward", "ipv6/conf/all/forwarding"):
                Path("/proc/sys/net", switch).write_text("1")
        for number, host in enumerate(self.hosts):
            self.router.ip([f"link add net{number} type veth peer name wan netns {host.path}"])
            for netns, device, last in ((self.router, f"net{number}", 1), (host, "wan", 2)):
                with netns.entered():
                    Path(f"/proc/sys/net/ipv6/conf/{device}/accept_dad").write_text("0")
                    Path(f"/proc/sys/net/ipv6/conf/{device}/disable_ipv6").write_text("0")
                netns.ip([f"link set {device} up", "link set lo up",
                          f"addr add 10.0.{number}.{last}/24 dev {device}",
                          f"addr add fd00:{number}::{last}/64 dev {device} nodad"])
            host.ip([f"route add default via 10.0.{number}.1",
                     f"route add ::/0 via fd00:{number}::1"])
        # The hosts are not told of the narrow path, and fragments do not pass either.
        self.router.run("nft", "-f", "-", lines=[
            "add table inet wan",
            "add chain inet wan narrow { type filter hook forward priority 0; }",
            f"add rule inet wan narrow meta length > {MTU} drop"])

    def hide(self, number: int) -> None:
        """Puts this host behind NAT, which lets in only answers."""
        self.router.run("nft", "-f", "-", lines=[
            "add chain inet wan nat { type nat hook postrouting priority 100; }",
            f"add rule inet wan nat iifname net{number} masquerade random",
            f"add rule inet wan narrow oifname net{number} ct state new drop"])

    def renumber(self, number: int, last: int) -> None:
        self.hosts[number].ip([
            "addr flush dev wan to 10.0.0.0/8", f"addr add 10.0.{number}.{last}/24 dev wan",
            f"route replace default via 10.0.{number}.1"])
