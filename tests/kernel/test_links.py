"""What dcsd makes of particular links, and how they change under it."""

import re
import shutil
import time
from pathlib import Path

import pytest

from lab import wait
from line import KERNEL_PATIENCE, kernel_line, link, peers
from workload import call, check_everywhere, put

LARGE = bytes(range(250)) * 120
CAP_NET_ADMIN = 1 << 12


def check_shared(line, key):
    put(line.nodes[0], key, LARGE)
    check_everywhere(line.nodes, {key: LARGE})


def await_adjacent(node, expected):
    wait.until(f"{node} knows its true neighbours",
               lambda: {name for name, peer in peers(node).items() if peer["adjacent"]}, expected,
               KERNEL_PATIENCE)


@pytest.mark.slow
@pytest.mark.parametrize("medium", ["batman-iv", "batman-v", "80211s", "batman-80211s"])
def test_true_neighbours_are_told_from_the_rest(lay_line, medium):
    with lay_line(medium, 5, [1, 2, 3, 5]) as line:
        line.form()
        await_adjacent(line["n2"], {"n1", "n3"})
        await_adjacent(line["n3"], {"n2"})
        await_adjacent(line["n5"], set())


@pytest.mark.slow
def test_80211s_without_forwarding_is_a_direct_link(lay_line):
    with lay_line("80211s", 4, range(1, 5)) as line:
        line.form()
        for router in line.routers.values():
            router.run("iw", "dev", "mesh0", "set", "mesh_param", "mesh_fwding=0")
        wait.until("all take it for direct",
                   lambda: {link(node)["kind"] for node in line.nodes}, {"direct"})
        wait.until("hops are counted", lambda: [
            (peer["distance"], peer["source"]) for peer in peers(line["n1"]).values()],
            [(1, "hops"), (2, "hops"), (3, "hops")])
        line.form()
        check_shared(line, "direct")


def test_a_routed_and_a_direct_link_make_one_store(lay_line):
    with lay_line("batman-v", 5, [1, 3, 4, 5]) as line:
        line.routers[4].ip(["link set right nomaster"])
        line.routers[5].ip(["link delete bat0"])
        line["n4"].settings["interface"] = "bat0,right"
        line["n5"].settings["interface"] = "left"
        line.form()
        check_shared(line, "mixed")
        assert peers(line["n1"])["n5"]["via"] == "n4"


@pytest.mark.slow
def test_bat0_may_come_late_and_be_renamed_readdressed_and_narrowed(lay_line):
    with lay_line("batman-v", 3, [1, 3]) as line:
        node, router = line["n1"], line.routers[1]
        create = ["link add name bat0 type batadv", "link set right master bat0",
                  "link set bat0 up"]

        def change(steps, **expected):
            router.ip(steps)
            wait.until("dcsd follows", lambda: {key: link(node)[key] for key in expected}, expected)
            line.form()
            check_shared(line, "changed")

        router.ip(["link delete bat0"])
        line.start(*line.nodes)
        change(create, medium="batman-v")
        change(["link set bat0 address 02:00:00:00:00:99"], mac="02:00:00:00:00:99")
        change(["link set right mtu 1280"], mtu=1252)
        change(["link set bat0 down", "link set bat0 name roof", "link set roof up"],
               name="roof", state="up")
        change(["link delete roof", *create], name="bat0", state="up")


@pytest.mark.parametrize("interface, kind, kept", [("bat0", "routed", CAP_NET_ADMIN),
                                                   ("bat0:direct", "direct", 0)])
def test_a_user_keeps_cap_net_admin_only_for_a_routed_link(lay_line, interface, kind, kept):
    with lay_line("batman-v", 2, [1]) as line:
        node = line["n1"]
        shutil.rmtree("/run/nobody", ignore_errors=True)
        node.settings.update({"interface": interface, "user": "nobody", "state-dir": "/run/nobody"})
        line.form()
        process = re.search(rb"process_id:(\d+)", call(node, "INFO"))[1].decode()
        status = Path(f"/proc/{process}/status").read_text()
        assert re.search(r"Uid:\s+65534", status)
        assert int(re.search(r"CapPrm:\s+(\w+)", status)[1], 16) == kept
        assert (link(node)["kind"], link(node)["note"]) == (kind, None)


@pytest.mark.slow
@pytest.mark.parametrize("medium", ["batman-iv", "batman-v"])
def test_a_reroute_loses_no_write(lay_line, medium, figure):
    with lay_line(medium, 10, range(1, 10, 2)) as line:
        kernel_line("close")
        line.form()
        line.await_true_distances(line["n3"], {"n1", "n5", "n7"})
        line["n1"].ctl("table", "create", "ring", "--replicas", "3")
        kernel_line("cut", 4)
        values, slowest, end = {}, 0, time.monotonic() + 40
        while time.monotonic() < end:
            start, name = time.monotonic(), f"ring/{len(values)}"
            values[name] = name.encode()
            put(line["n3"], name, values[name])
            slowest = max(slowest, time.monotonic() - start)
            time.sleep(0.5)
        figure(f"slowest of {len(values)} puts during a reroute", f"{slowest:.1f} s")
        line.form()
        check_everywhere(line.nodes, values)
