"""The store's promises, on each of the kernel's meshes, given nothing but the interface's name."""

import random
import subprocess
import time

import pytest

from lab import wait
from line import hops, kernel_line, link, peers
from workload import check_everywhere, epoch, get, holders, in_parallel, put

GETS = 40


def fill(line, table, count=6):
    """Makes a table with three holders that stay put, and fills it from each node in turn."""
    rng = random.Random(table)
    line["n1"].ctl("table", "create", table, "--replicas", "3", "--shards", "1",
                   "--epoch-messages", "1000000")
    values = {f"{table}/{i}": rng.randbytes(30000 if i == 0 else 200) for i in range(count)}
    for i, (name, value) in enumerate(values.items()):
        put(line.nodes[i % len(line.nodes)], name, value)
    return values


def await_rest(line):
    wait.until("no shard moves",
               lambda: sum(node.json("status")["shards_moving"] for node in line.running), 0)


def test_the_kernels_mesh_is_recognised(line):
    seen = link(line["n1"])
    assert (seen["kind"], seen["medium"], seen["source"]) == ("routed", line.medium, line.source)
    assert seen["mtu"] == (1472 if line.interface == "bat0" else 1500)
    assert not any(peer["adjacent"] for peer in peers(line["n5"]).values())


def test_put_get_watch_and_swap_across_eight_hops(line, tmp_path, figure):
    near, far = line["n1"], line["n9"]
    values = fill(line, "swap")
    output, remarks = tmp_path / "out", tmp_path / "err"
    with output.open("wb") as out, remarks.open("wb") as err:
        watch = subprocess.Popen(far.ctl_command("watch", "swap/door"), stdout=out, stderr=err)
    try:
        wait.until("the watch answers", remarks.read_text, "dcsctl: watching swap/door\n")
        put(near, "swap/door", "open")
        # Or the next could overtake it, and it would rightly be left out.
        wait.until("the watch has the first change", output.read_text, "put\tswap/door\topen\n")
        before = epoch(far, "swap/0")
        near.ctl("rotate", "swap")
        put(near, "swap/door", "shut" * 7500)
        check_everywhere(line.nodes, values)
        assert epoch(far, "swap/0") == before + 1
        wait.until("the watch has both changes", output.read_text,
                   f"put\tswap/door\topen\nput\tswap/door\t{'shut' * 7500}\n")
    finally:
        watch.terminate()
        watch.wait()
    start = time.monotonic()
    put(near, "swap/large", values["swap/0"])
    assert get(far, "swap/large") == values["swap/0"]
    figure("30 KB put at one end and got at the other", f"{time.monotonic() - start:.2f} s")


def frames_caused(line, reader, name, value):
    """What each other node's interface receives while the reader gets a value over and over."""
    def counts():
        return {node.name: line.router(node).frames_received(line.interface)
                for node in line.nodes if node is not reader}

    before = counts()
    for _ in range(GETS):
        assert get(reader, name) == value
    return {other: count - before[other] for other, count in counts().items()}


def test_a_get_goes_to_the_nearest_replica(line, figure):
    value = fill(line, "near", 2)["near/1"]
    await_rest(line)
    held = holders(line["n1"], "near/1")
    assert len(held) == 3
    for reader in (node for node in line.nodes if node.name not in held):
        get(reader, "near/1")
        line.await_true_distances(reader, held)
        frames = frames_caused(line, reader, "near/1", value)
        figure(f"frames for {GETS} gets at {reader}, held by {' '.join(sorted(held))}", frames)
        least = min(hops(reader.name, holder) for holder in held)
        nearest = {holder for holder in held if hops(reader.name, holder) == least}
        assert sum(frames[name] for name in nearest) >= GETS
        assert all(count < GETS / 2 for name, count in frames.items() if name not in nearest)


def test_a_holders_death_loses_nothing(line, figure):
    values = fill(line, "death")
    dead = line[sorted(holders(line["n1"], "death/0"))[1]]
    line.kill(dead)
    start = time.monotonic()
    values["death/after"] = b"written while it was thought alive"
    put(line.running[0], "death/after", values["death/after"])
    line.await_members(*line.running)
    figure("a death is known to all after", f"{time.monotonic() - start:.1f} s")
    check_everywhere(line.running, values)
    await_rest(line)
    assert len(holders(line.running[0], "death/0") - {dead.name}) == 3
    figure("a restarted node is a member after", f"{line.form():.1f} s")
    check_everywhere(line.nodes, values)


def test_a_cut_link_that_heals_loses_nothing(line, figure):
    values = fill(line, "cut")
    west, east = line.nodes[:2], line.nodes[2:]
    west[0].ctl("table", "create", "all", "--replicas", "5", "--shards", "1")
    kernel_line("cut", 4)
    try:
        start = time.monotonic()
        names = {node: f"all/{node}" for node in (west[0], east[-1])}
        in_parallel(put, [(node, name, b"before it knew") for node, name in names.items()])
        values.update(dict.fromkeys(names.values(), b"before it knew"))
        for side in (west, east):
            line.await_members(*side)
        figure("both sides know of a cut after", f"{time.monotonic() - start:.1f} s")
        for node in names:
            values[f"cut/{node}"] = b"written apart"
            put(node, f"cut/{node}", b"written apart")
    finally:
        kernel_line("heal", 4)
    figure("the sides merge after", f"{line.form():.1f} s")
    check_everywhere(line.nodes, values)


def test_joining_a_bridge_loses_nothing(line):
    values = fill(line, "bridge")
    for number, node in enumerate(line.nodes):
        line.router(node).ip([f"link add br0 address 02:b0:00:00:00:0{number} up type bridge",
                              f"link set {line.interface} master br0"])
        values[f"bridge/{node}"] = b"written as it joined"
        put(node, f"bridge/{node}", b"written as it joined")
    assert [node.members() for node in line.nodes] == [5] * 5
    check_everywhere(line.nodes, values)

    # Now one is given the bridge, and one starts with its port already in one.
    line["n9"].settings["interface"] = "br0"
    line.restart(line["n9"], line["n5"])
    line.form()
    assert (link(line["n9"])["kind"], link(line["n9"])["medium"]) == ("routed", line.medium)
    check_everywhere(line.nodes, values)
    wait.until("the kernel tells how far the bridge is",
               lambda: peers(line["n7"])["n9"]["source"], line.source)


@pytest.mark.slow
def test_without_cap_net_admin_round_trips_are_timed(line):
    values = fill(line, "humble")
    line.stop(*line.nodes)
    for node in line.nodes:
        node.wrapper = ["setpriv", "--bounding-set=-net_admin"]
    line.form()
    check_everywhere(line.nodes, values)
    seen = link(line["n1"])
    assert (seen["kind"], seen["source"], seen["note"]) == ("routed", "round-trip",
                                                            "no CAP_NET_ADMIN")
    wait.until("n1 has timed the others",
               lambda: {peer["source"] for peer in peers(line["n1"]).values()} - {"estimate"},
               {"round-trip"})
