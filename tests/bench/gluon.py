"""Gluon's traffic through alfred's own client, to alfred daemons and to dcs-alfred.

Every minute each router sets its three documents, gzipped, and the map's server reads them all.
That server is alfred's one primary, which is alfred's cheapest form, and stands in a corner.
"""

import argparse
import gzip
import json
import random
import re
import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from lab import sandbox, topology
from lab.alfred import AlfredServer, dcs_alfred, real_alfred
from lab.errors import LabError

from . import report
from .batman import MEETING_SECONDS, NODES, SIDE, in_step, lay_grids
from .dcsd import Dcsd
from .ground import ForwardingGround, Ground

SHAPE = topology.grid(SIDE, SIDE)
TYPES = NODEINFO, STATISTICS, NEIGHBOURS = 158, 159, 160
WARM_UP = 2  # minutes
TARGET = 1 / 3


def mac(name: str, interface: int = 0) -> str:
    return random.Random(f"{name} {interface}").randbytes(6).hex(":")


def nodeinfo(name: str) -> dict[str, Any]:
    rng = random.Random(name)
    suffix = rng.randbytes(8).hex(":", 2)
    return {
        "hostname": f"street-{rng.randbytes(3).hex()}", "owner": {"contact": f"{name}@example.org"},
        "location": {"latitude": rng.uniform(53, 54), "longitude": rng.uniform(8, 9)},
        "hardware": {"model": "TP-Link Archer C7 v5", "nproc": 1},
        "system": {"site_code": "town", "domain_code": "town_north"},
        "network": {"mac": mac(name),
                    "addresses": [prefix + suffix for prefix in (
                        "2001:db8:4c21:1337:", "fd2f:5119:f2c:0:", "fe80::")],
                    "mesh": {"bat0": {"interfaces": {"wireless": [mac(name, 1)],
                                                     "other": [mac(name, 2)]}}}},
        "software": {"autoupdater": {"branch": "stable", "enabled": True},
                     "batman-adv": {"version": "2023.1", "compat": 15},
                     "fastd": {"version": "v22", "enabled": False}, "status-page": {"api": 2},
                     "firmware": {"base": "gluon-v2023.2", "release": "2023.2+town1"}}}


def statistics(rng: random.Random) -> dict[str, Any]:
    def counts(most: int, *names: str) -> dict[str, int]:
        return {name: rng.randrange(most) for name in names}

    return {
        "clients": counts(20, "total", "wifi", "wifi24", "wifi5", "owe", "owe24", "owe5"),
        "traffic": {way: counts(10**8, "packets") | counts(10**11, "bytes")
                    for way in ("rx", "tx", "forward", "mgmt_rx", "mgmt_tx")},
        "memory": counts(10**5, "total", "free", "available", "buffers", "cached"),
        "processes": counts(60, "running", "total"), "rootfs_usage": rng.random(),
        "gateway": mac("gateway"), "gateway_nexthop": mac("next hop"),
        "uptime": round(rng.uniform(0, 1e6), 2), "idletime": round(rng.uniform(0, 1e6), 2),
        "loadavg": round(rng.random(), 2)}


def neighbours(name: str, rng: random.Random) -> dict[str, Any]:
    heard = [mac(other, 1) for other in SHAPE.neighbours[name]]
    return {
        "batadv": {mac(name, 1): {"neighbours": {other: {
            "tq": rng.randrange(256), "lastseen": round(rng.uniform(0, 5), 3), "best": True}
            for other in heard}}},
        "wifi": {mac(name, 1): {"neighbours": {other: {
            "signal": -rng.randrange(40, 90), "noise": -95, "inactive": rng.randrange(1000)}
            for other in heard}}}}


def documents(name: str, minute: int) -> dict[int, bytes]:
    """Made up, with the fields of Gluon's. Only the nodeinfo stays the same."""
    rng = random.Random(f"{name} {minute}")
    return {kind: gzip.compress(json.dumps({"node_id": mac(name).replace(":", ""), **content},
                                           separators=(",", ":")).encode(), mtime=0)
            for kind, content in zip(TYPES, (nodeinfo(name), statistics(rng),
                                             neighbours(name, rng)))}


def read(server: AlfredServer, kind: int) -> list[bytes]:
    """The client prints each record as a C string."""
    return [text.decode("unicode_escape").encode("latin-1") for text in re.findall(
        rb'^{ "[0-9a-f:]+", "(.*)" },$', server.ask("-r", str(kind)), re.MULTILINE)]


def run_minute(meshes: dict[str, list[AlfredServer]], minute: int) -> None:
    published = [documents(name, minute) for name in SHAPE.names]
    for host in in_step(NODES, 40):
        for servers in meshes.values():
            for kind, value in published[host].items():
                servers[host].ask("-s", str(kind), stdin=value)
    time.sleep(15)  # more than alfred's period
    for _ in in_step(1, 5):
        for name, servers in meshes.items():
            for kind in TYPES:
                if sorted(read(servers[0], kind)) != sorted(each[kind] for each in published):
                    raise LabError(f"{name} lacks fresh records of type {kind} in minute {minute}")


def contest(grounds: Sequence[Ground], minutes: int) -> None:
    ours, theirs = grounds
    theirs.enable_ipv6()
    dcsd = Dcsd(ours, sandbox.scratch() / "dcsd")
    with ExitStack() as stack:
        stack.callback(dcsd.stop)
        dcsd.start()
        meshes = {
            "dcs-alfred": [stack.enter_context(dcs_alfred(*place))
                           for place in zip(ours.hosts, dcsd.nodes)],
            "alfred": [stack.enter_context(real_alfred(
                host, "-i", theirs.interface, "-b", theirs.batman_interface,
                *(["--primary"] if host is theirs.hosts[0] else []))) for host in theirs.hosts]}
        time.sleep(MEETING_SECONDS)
        sizes = ", ".join(str(len(value)) for value in documents(SHAPE.names[1], 0).values())
        report.heading(f"Bytes per node-minute of {NODES} routers, with documents of {sizes} bytes",
                       ("minute", *meshes, "ratio"))
        costs = []
        for minute in range(1, WARM_UP + minutes + 1):
            before, start = [ground.bytes_sent() for ground in grounds], time.monotonic()
            run_minute(meshes, minute)
            costs.append([(ground.bytes_sent() - then) / NODES * 60 / (time.monotonic() - start)
                          for ground, then in zip(grounds, before)])
            report.row(minute, *costs[-1], costs[-1][0] / costs[-1][1])
    own, other = (sum(each) / minutes for each in zip(*costs[WARM_UP:]))
    report.row(f"mean from minute {WARM_UP + 1}", own, other, own / other)
    print(f"\nEvery read gave every router's latest. The target of a third is "
          f"{'met' if own <= TARGET * other else 'missed'}.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench gluon", description=__doc__)
    parser.add_argument("--minutes", type=int, default=9, choices=range(1, 50), metavar="COUNT",
                        help="how long to count; dcs-alfred renews a nodeinfo every nine")
    parser.add_argument("--bridges", action="store_true",
                        help="forward by bridges, which needs no guest, and not by batman-adv")
    arguments = parser.parse_args()
    if arguments.bridges:
        sandbox.enter()
        contest([ForwardingGround(SHAPE) for _ in range(2)], arguments.minutes)
    else:
        contest(lay_grids(2), arguments.minutes)


if __name__ == "__main__":
    report.run(main)
