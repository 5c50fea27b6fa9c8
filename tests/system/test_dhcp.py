"""The recipe for host names, from a real DHCP lease on one router to a DNS answer on the others."""

import os
import signal
import socket
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from lab import stock, topology, wait
from lab.netns import Netns
from operate import form

RECIPES = Path(__file__).parents[2] / "contrib/recipes"
REQUEST, RELEASE = 3, 7
FOREVER = 0xffffffff


class Router:
    """dnsmasq and the recipe beside a daemon, and a LAN with any number of clients."""

    def __init__(self, node, netns, number, running):
        self.node, self.netns, self.number, self.running = node, netns, number, running
        self.home = node.log.parent
        self.address = f"10.0.{number}.1"
        self.lan = Netns()
        running.callback(self.lan.close)
        netns.ip(["link set lo up",
                  f"link add lan up type veth peer name eth0 netns {self.lan.path}",
                  f"address add {self.address}/24 dev lan"])
        self.lan.ip(["link set eth0 up", f"address add 10.0.{number}.2/24 dev eth0"])
        self.start_dnsmasq()
        self.start_recipe()

    def start(self, command):
        with self.netns.entered():
            process = subprocess.Popen(command, start_new_session=True, env=os.environ | {
                "DCSD_SOCKET": self.node.socket, "DCSD_LEASE_REQUESTS": self.home / "requests"})
        self.running.enter_context(process)
        self.running.callback(lambda: process.poll() is None and os.killpg(process.pid,
                                                                           signal.SIGKILL))
        return process

    def start_dnsmasq(self):
        self.dnsmasq = self.start([
            "dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts",
            "--no-ping", "--dhcp-authoritative", "--log-facility=/dev/null",
            f"--dhcp-range=10.0.{self.number}.10,10.0.{self.number}.250,infinite",
            f"--dhcp-leasefile={self.home}/leases", f"--addn-hosts={self.home}/hosts",
            f"--dhcp-script={RECIPES}/publish-lease"])
        wait.until("dnsmasq listens", lambda: ":53 " in self.netns.run("ss", "-lnu"))
        wait.until("dnsmasq answers", lambda: self.resolve("nobody"), [])
        (self.home / "pid").write_text(str(self.dnsmasq.pid))

    def start_recipe(self):
        self.recipe = self.start(stock.script(
            RECIPES / "follow-hosts", "-l", self.home / "leases", self.home / "hosts",
            "sh", "-c", f"kill -HUP $(cat {self.home}/pid)"))

    def stop(self, process):
        process.terminate()
        process.wait(wait.PATIENCE)

    def send(self, kind, client, options, renewing=False):
        address = socket.inet_aton(self.address_of(client))
        message = bytes([1, 1, 6, 0, 0, 0, 0, client, 0, 0, 0x80, 0])
        message += (address if renewing else bytes(4)) + bytes(12)
        message += bytes([2, 0, 0, 0, 0, client]) + bytes(202) + bytes([99, 130, 83, 99])
        options = {53: bytes([kind])} | options | ({} if renewing else {50: address})
        for code, value in options.items():
            message += bytes([code, len(value)]) + value
        with self.lan.entered(), socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(message + b"\xff", (self.address, 67))

    def address_of(self, client):
        return f"10.0.{self.number}.{client + 10}"

    def lease(self, client, name, seconds=3600, renewing=False):
        """Returns the address, once dnsmasq has the lease."""
        self.send(REQUEST, client, {12: name.encode(), 51: seconds.to_bytes(4, "big")}, renewing)
        line = f" {self.address_of(client)} {name} "
        wait.until("the lease is there", lambda: line in (self.home / "leases").read_text())
        return self.address_of(client)

    def release(self, client):
        self.send(RELEASE, client, {54: socket.inet_aton(self.address)}, renewing=True)

    def resolve(self, name):
        with self.netns.entered():
            lines = subprocess.run(["busybox", "nslookup", "-type=a", name, "127.0.0.1"],
                                   capture_output=True, text=True, timeout=wait.PATIENCE).stdout
        return [line.split()[1] for line in lines.splitlines() if line.startswith("Address: ")]

    def records(self):
        return {item["name"]: item for item in self.node.json("list", "leases/")["items"]}

    def versions(self):
        return {name: item["version"] for name, item in self.records().items()}


@pytest.fixture
def town(lay):
    mesh = form(lay(topology.line(3)))
    with ExitStack() as running:
        yield mesh, [Router(node, mesh.network.hosts[node.name], number, running)
                     for number, node in enumerate(mesh.nodes)]


def expect(routers, **addresses):
    wait.until("the names are right",
               lambda: [{name: router.resolve(name) for name in addresses} for router in routers],
               [{name: [it] if it else [] for name, it in addresses.items()}] * len(routers))


def test_a_name_follows_its_client(town):
    _, routers = town
    a, b, c = routers
    c.node.ctl("put", "hosts/portal", "10.9.9.9")
    a.lease(9, "Portal")
    expect(routers, my_pc=a.lease(1, "My_PC"), nas=a.lease(2, "nas", FOREVER),
           twin=a.lease(3, "twin"), portal="10.9.9.9")

    roamed = {"my_pc": b.lease(1, "My_PC"), "nas": b.lease(2, "nas", FOREVER),
              "twin": b.lease(4, "TWIN")}
    expect(routers, **roamed)

    # One new name is one write, though it makes every dnsmasq report every lease again.
    before = c.versions()
    expect(routers, new=a.lease(5, "new"))
    expect(routers, newer=a.lease(6, "newer"), **roamed)
    assert before.items() < c.versions().items() and len(c.versions()) == len(before) + 2

    # A router still answers for the lease that a client has left behind there.
    b.release(4)
    a.release(9)
    expect([b, c], desk=b.lease(1, "desk"), my_pc=None, nas=a.lease(2, "nas", FOREVER),
           twin=a.address_of(3))
    b.release(1)
    expect(routers, desk=None)
    expect([b, c], last=a.lease(7, "last"), my_pc=None, portal="10.9.9.9")


def test_a_client_that_keeps_its_address_can_roam_under_a_new_name(town):
    """As where the routers share one subnet. dnsmasq names a client after its hosts files."""
    _, (a, b, c) = town
    b.stop(b.dnsmasq)
    b.number, b.address = a.number, a.address
    b.netns.ip(["address flush dev lan", f"address add {a.address}/24 dev lan"])
    b.lan.ip([f"address add 10.0.{a.number}.2/24 dev eth0"])
    b.start_dnsmasq()
    expect([a, b, c], pc=a.lease(1, "pc"))
    expect([a, b, c], desk=b.lease(1, "desk"))
    expect([b, c], pc=None)


def test_a_name_lasts_as_long_as_its_lease(town):
    """dnsmasq grants no less than two minutes, so these leases begin in its file."""
    _, routers = town
    a, _, c = routers
    expect(routers, nas=a.lease(3, "nas", FOREVER))
    a.stop(a.dnsmasq)
    end = int(time.time()) + 12
    with (a.home / "leases").open("a") as leases:
        for client, name in enumerate(["gone", "renewed"]):
            print(end, f"02:00:00:00:00:0{client}", a.address_of(client), name, "*", file=leases)
    a.start_dnsmasq()
    expect(routers, gone=a.address_of(0), renewed=a.address_of(1))
    a.lease(1, "renewed", 600, renewing=True)

    expect([c], gone=None)
    assert time.time() > end - 1
    expect(routers, gone=None, renewed=a.address_of(1), nas=a.address_of(3))
    renewed, infinite = (c.records()[f"leases/02:00:00:00:00:0{client}"] for client in (1, 3))
    assert 500_000 < renewed["ttl_ms"] <= 600_000 and infinite["ttl_ms"] > 9 * 365 * 86400_000


def test_names_come_through_restarts(town):
    mesh, routers = town
    a, b, c = routers
    expect(routers, pc=a.lease(1, "pc"), left=a.lease(2, "left"), gone=a.lease(3, "gone"))
    expect(routers, pc=b.lease(1, "pc"), left=b.lease(2, "left"))
    b.release(2)
    expect([b, c], left=None)

    mesh.stop(a.node)
    a.release(3)
    late = a.lease(4, "late")
    a.stop(a.recipe)
    a.start_recipe()
    mesh.start(a.node)
    expect(routers, late=late, gone=None, pc=b.address_of(1))

    # The table is in memory, so this empties it. The leases that were left behind stay out.
    mesh.restart(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    expect(routers, new=a.lease(5, "new"))
    wait.until("the table is back", lambda: sorted(c.records()),
               [f"leases/02:00:00:00:00:0{client}" for client in (1, 4, 5)])
    expect([b, c], late=late, left=None, pc=b.address_of(1))


def test_a_router_that_was_alone_brings_its_names(lay):
    """As at a boot, when dnsmasq is up before the mesh."""
    mesh = lay(topology.line(3))
    first, *others = mesh.nodes
    link = [(first.name, others[0].name)]
    mesh.network.cut(link)
    mesh.start(*mesh.nodes)
    mesh.await_members(*others)
    with ExitStack() as running:
        a, b = (Router(node, mesh.network.hosts[node.name], number, running)
                for number, node in enumerate([first, others[-1]]))
        early, there = a.lease(1, "early"), b.lease(2, "there")
        wait.until("both are published", lambda: (len(a.records()), len(b.records())), (1, 1))
        mesh.network.heal(link)
        expect([a, b], early=early, there=there)
