"""What an idle dcsd adds to batman-adv's own traffic."""

import json
import time

import pytest

from workload import put

SETTLE_SECONDS = 150
WINDOW_SECONDS = 220  # two rounds of keepalives

# Originator messages of both algorithms, and BATMAN_V's neighbour probes.
OWN_TYPES = "{ 0x00, 0x03, 0x04 }"


def count_frames(router, ports):
    """Whatever else arrives counts against dcsd, with batman-adv's headers, at every hop."""
    router.run("nft", "-f", "-", lines=[
        "add table netdev idle", "add counter netdev idle own", "add counter netdev idle added",
        *(line for port in ports for line in (
            f"add chain netdev idle {port} "
            f"{{ type filter hook ingress device {port} priority 0; }}",
            f"add rule netdev idle {port} @ll,112,8 {OWN_TYPES} counter name own accept",
            f"add rule netdev idle {port} counter name added"))])


def byte_counts(routers):
    totals = {"own": 0, "added": 0}
    for router in routers:
        for item in json.loads(router.run("nft", "-j", "list", "counters"))["nftables"][1:]:
            counter = item["counter"]
            totals[counter["name"]] += counter["bytes"] + 14 * counter["packets"]
    return totals


@pytest.mark.slow
def test_twenty_idle_nodes_add_under_five_percent(lay_line, figure):
    # A line is the hardest case: its paths are the longest, and batman-adv says the least.
    with lay_line("batman-iv", 20, range(1, 21)) as line:
        figure("20 nodes in a line form after", f"{line.form():.0f} s")
        for i in range(100):
            put(line.nodes[i % 20], f"idle/{i}", b"x" * 200)
        for number, router in line.routers.items():
            count_frames(router, ["left"] * (number > 1) + ["right"] * (number < 20))
        time.sleep(SETTLE_SECONDS)
        before = byte_counts(line.routers.values())
        time.sleep(WINDOW_SECONDS)
        after = byte_counts(line.routers.values())
        own, added = (after[name] - before[name] for name in ("own", "added"))
        figure("20 idle nodes", f"{added} bytes on {own} in {WINDOW_SECONDS} s, {added / own:.2%}")
        assert [node.members() for node in line.nodes] == [20] * 20
        assert 0 < added < own * 0.05
