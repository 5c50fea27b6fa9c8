"""batman-adv as Gluon sets it up: a dummy primary interface, bat0 in a bridge, and filters."""

import re
import socket
import time

import pytest

from lab import wait
from line import KERNEL_PATIENCE, peers
from workload import check_everywhere, put

ETHERTYPE = 0x88b5
LARGE = bytes(range(250)) * 120

# No broadcast leaves the bridge for the mesh, except ARP, which loop avoidance needs.
FILTER = """add table bridge gluon
    add chain bridge gluon out { type filter hook output priority 0; }
    add chain bridge gluon through { type filter hook forward priority 0; }
    add rule bridge gluon out oifname bat0 ether daddr ff:ff:ff:ff:ff:ff ether type != arp drop
    add rule bridge gluon through oifname bat0 ether daddr ff:ff:ff:ff:ff:ff ether type != arp drop
"""


def distances(node):
    return {name: (round(peer["distance"]), peer["source"]) for name, peer in peers(node).items()}


def await_distances(node, **hops):
    wait.until(f"{node} counts the hops", lambda: distances(node),
               {name: (count, "throughput") for name, count in hops.items()}, KERNEL_PATIENCE)


@pytest.mark.slow
def test_radio_hops_are_counted_behind_a_dummy_primary_and_beside_a_cable(lay_line):
    with lay_line("gluon", 5, range(1, 6)) as line:
        # On a busy host the simulated radios' rates differ, and a slow link counts as two hops.
        for router in line.routers.values():
            router.run("batctl", "hardif", "mesh0", "throughput_override", "50mbit")
        line.routers[5].ip(["link set mesh0 nomaster"])
        line.start(*line.nodes[:4])
        await_distances(line["n1"], n2=1, n3=2, n4=3)
        line.routers[1].ip(["link add name cable type veth peer name cable netns n5",
                            "link set cable master bat0 up"])
        line.routers[5].ip(["link set cable master bat0 up"])
        line.form()
        await_distances(line["n1"], n2=1, n3=2, n4=3, n5=1)


def address(number):
    return f"02:ba:00:00:00:0{number}"


def bridge(line, like_gluon):
    """Gluon filters, and gives the bridge the address of bat0."""
    for number, router in line.routers.items():
        own = address(number) if like_gluon else f"02:b0:00:00:00:0{number}"
        router.ip([f"link set bat0 address {address(number)}",
                   f"link add br0 address {own} up type bridge", "link set bat0 master br0"])
        if like_gluon:
            router.run("nft", "-f", "-", lines=[FILTER])


def mesh_reaches(line, number, other):
    """Whether batman-adv has the other's address, on no VLAN, in its translation table."""
    table = line.routers[number].run("batctl", "transglobal", "-n")
    return bool(re.search(rf"{address(other)} +-1 ", table))


def share_lan(line, first, second):
    """Returns once loop avoidance has made each ignore the other's addresses."""
    line.routers[first].ip([f"link add name lan type veth peer name lan netns n{second}"])
    for number in (first, second):
        line.routers[number].ip(["link set lan master br0 up"])
    for number, other in ((first, second), (second, first)):
        wait.until(f"n{number} sees n{other} on the LAN", lambda: mesh_reaches(line, number, other),
                   False)


def check_all_reach_all(line, name):
    values = {f"{name}/{node}": LARGE + node.name.encode() for node in line.nodes}
    for node in line.nodes:
        put(node, f"{name}/{node}", values[f"{name}/{node}"])
    check_everywhere(line.nodes, values)


def await_direct(node, other):
    wait.until(f"{node} sends straight to {other}",
               lambda: peers(node).get(other, {}).get("via"), other, KERNEL_PATIENCE)


def await_broadcast(router, sender):
    with router.entered():
        tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        tap.bind(("br0", ETHERTYPE))
    with tap:
        end = time.monotonic() + KERNEL_PATIENCE
        while True:
            tap.settimeout(max(end - time.monotonic(), 0.01))
            if tap.recv(12).hex(":") == f"ff:ff:ff:ff:ff:ff:{sender}":
                return


@pytest.mark.parametrize("like_gluon", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_two_routers_that_share_a_lan_are_one_store(lay_line, like_gluon):
    with lay_line("batman-v", 3, [2, 3]) as line:
        bridge(line, like_gluon)
        line.form()
        share_lan(line, 2, 3)
        await_direct(line["n2"], "n3")
        check_all_reach_all(line, "shared")
        assert [node.members() for node in line.nodes] == [2, 2]


@pytest.mark.slow
def test_a_shared_lan_may_come_and_go_and_broadcasts_pass_the_filter(lay_line):
    with lay_line("batman-v", 3, [1, 2, 3]) as line:
        bridge(line, like_gluon=True)
        line.form()
        share_lan(line, 2, 3)
        check_all_reach_all(line, "shared")

        line.stop(*line.nodes)
        line.start(line["n3"])
        await_broadcast(line.routers[1], address(3))
        line.form()
        check_all_reach_all(line, "restarted")

        line.routers[2].ip(["link delete lan"])
        wait.until("the mesh carries their frames again", lambda: mesh_reaches(line, 2, 3), True,
                   KERNEL_PATIENCE)
        line.form()
        check_all_reach_all(line, "apart")
