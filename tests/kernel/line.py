"""A line of routers under the kernel's own mesh, with a daemon on some of them."""

import os
import subprocess
from pathlib import Path

from lab import wait
from lab.daemon import Daemon, make_key
from lab.mesh import Mesh
from lab.netns import Netns

# For each medium of kernel-line: the interface, and what dcsd should make of it.
MEDIA = {
    "batman-iv": ("bat0", "batman-iv", "tq"),
    "batman-v": ("bat0", "batman-v", "throughput"),
    "80211s": ("mesh0", "802.11s", "mesh-path"),
    "batman-80211s": ("bat0", "batman-iv", "tq"),
    "gluon": ("bat0", "batman-v", "throughput"),
}

# BATMAN_IV finds one more hop every few seconds, and its metric needs over a minute to settle.
KERNEL_PATIENCE = 240


def kernel_line(*arguments):
    subprocess.run([Path(__file__).with_name("kernel-line"), *map(str, arguments)], check=True)


class Router(Netns):
    def __init__(self, number):
        self._fd = os.open(f"/run/netns/n{number}", os.O_RDONLY)

    def frames_received(self, interface):
        with self.entered():
            rows = Path("/proc/thread-self/net/dev").read_text().splitlines()
        return next(int(row.split()[2]) for row in rows if row.split()[0] == f"{interface}:")


class Line(Mesh):
    """Routers are numbered from 1, and a daemon is named after its router: n1, n3 and so on."""

    def __init__(self, medium, length, members, directory):
        kernel_line(medium, length)
        self.interface, self.medium, self.source = MEDIA[medium]
        self.routers = {number: Router(number) for number in range(1, length + 1)}
        self._daemons = {}
        key = make_key(directory / "key")
        for number in members:
            name = f"n{number}"
            node = Daemon(name, self.routers[number], directory / name, directory / f"{name}.sock",
                          key)
            node.settings["interface"] = self.interface
            self._daemons[name] = node

    def form(self):
        """Starts whichever daemons do not run."""
        self.start(*(node for node in self.nodes if not node.started))
        return self.await_members(*self.nodes, timeout=KERNEL_PATIENCE)

    def router(self, node):
        return self.routers[place(node.name)]

    def await_true_distances(self, node, others):
        """Until the kernel's figure for each of the others is within a hop of the truth."""
        def wrong():
            return {name: (peer["distance"], peer["source"]) for name, peer in peers(node).items()
                    if name in others and (peer["source"] != self.source
                                           or abs(peer["distance"] - hops(node.name, name)) >= 1)}

        wait.until(f"{node} knows how far the others are", wrong, {}, KERNEL_PATIENCE)

    def close(self):
        self.stop(*self.running)
        for router in self.routers.values():
            router.close()
        kernel_line("clear")
        return [fault for node in self.nodes for fault in node.faults()]


def place(name):
    return int(name[1:])


def hops(a, b):
    return abs(place(a) - place(b))


def peers(node):
    return {peer["name"]: peer for peer in node.json("peers")["peers"]}


def link(node):
    return node.json("status")["interfaces"][0]
