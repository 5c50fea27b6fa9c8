"""Ways in which daemons like this one have failed in the field. docs/security.md has the list."""

import contextlib
import re
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest
import redis

from lab import topology, wait
from lab.daemon import make_key
from lab.errors import LabError
from operate import form, problems
from workload import await_settled, call, check_everywhere, get, put, put_all, small_values

ETHERTYPE = 0x88B5
DAY = 24 * 3600


def identity(node):
    return node.json("status")["id"]


def despite_restarts(probe):
    """A node that replaces itself hangs up on whoever is asking."""
    def attempt():
        try:
            return probe()
        except (LabError, redis.ConnectionError):
            return None

    return attempt


@pytest.mark.parametrize("routing, length", [("hop", 2), ("hop", 3), ("cord", 3)])
def test_routers_from_one_image_take_ids_of_their_own(lay, scale, routing, length):
    if routing == "cord" and not scale.timed:
        pytest.skip("takes half a minute; run with --full")
    mesh = lay(topology.line(length))
    for node in mesh.nodes:
        node.settings["routing"] = routing
    original, clone = mesh.nodes[0], mesh.nodes[-1]
    mesh.start(original)
    put(original, "image/setting", "baked in")
    cloned_id = identity(original)
    mesh.stop(original)
    shutil.copytree(original.state_dir, clone.state_dir, dirs_exist_ok=True)

    mesh.start(*mesh.nodes)
    wait.until("all have ids of their own",
               despite_restarts(lambda: len(set(map(identity, mesh.nodes)))), length)
    wait.until("all see each other", despite_restarts(
        lambda: {len(node.json("topology")["nodes"]) for node in mesh.nodes}), {length})
    assert "taking a new id" in original.log.read_text() + clone.log.read_text()
    put(clone, "image/later", "written")
    check_everywhere(mesh.nodes, {"image/setting": b"baked in", "image/later": b"written"})
    ids = [identity(node) for node in mesh.nodes]
    assert len(set(ids)) == length and ids.count(cloned_id) <= 1
    mesh.restart(original, clone)
    assert [identity(node) for node in mesh.nodes] == ids


def test_routers_with_one_mac_address_are_reported(lay):
    mesh = lay(topology.line(2))
    first, second = mesh.nodes
    mesh.network.hosts[second.name].ip(
        [f"link set mesh0 address {mesh.network.mac(first.name).hex(':')}"])
    mesh.start(first, second)
    wait.until("the clash is reported", lambda: "mac-clash" in problems(first))


@pytest.mark.parametrize("place", ["header", "a record"])
def test_a_damaged_database_is_set_aside_and_refilled(lay, rng, place):
    mesh = form(lay(topology.line(3)))
    victim = mesh.nodes[0]
    values = small_values(rng, "kept", 12) | {"kept/marked": b"a needle"}
    put_all(rng, mesh.nodes, values)
    await_settled(mesh, values)
    mesh.stop(victim)

    database = victim.state_dir / "dcsd.db"
    content = bytearray(database.read_bytes())
    page = 0 if place == "header" else content.index(b"a needle") // 1024 * 1024
    content[page:page + 1024] = rng.randbytes(1024)
    database.write_bytes(content)

    mesh.start(victim)
    wait.until("the value is back", despite_restarts(lambda: get(victim, "kept/marked")),
               b"a needle")
    wait.until("the damage is reported", despite_restarts(lambda: problems(victim)),
               ["database-set-aside"])
    mesh.await_members(*mesh.nodes)
    wait.until("it holds its share again", victim.records, len(values))
    check_everywhere(mesh.nodes, values)
    assert (victim.state_dir / "dcsd.db.damaged-1").read_bytes()[page:page + 1024] \
        == content[page:page + 1024]


def test_meshes_that_are_19_days_apart_merge_and_a_later_write_wins(lay):
    older = ["unshare", "--time", "--boottime", str(19 * DAY), "--monotonic", str(19 * DAY)]
    if subprocess.run([*older, "true"], capture_output=True).returncode != 0:
        pytest.skip("needs time namespaces")
    mesh = lay(topology.line(2))
    old, young = mesh.nodes
    mesh.network.cut(mesh.topology.links)
    mesh.start(old, young)
    # Restarted on a clock that has run on, it takes those days to have passed.
    old.wrapper = older
    mesh.restart(old)
    for node in mesh.nodes:
        put(node, f"ages/{node}", node.name)
        put(node, "ages/contested", node.name)
        call(node, "SET", f"ages/{node}-lease", "v", "EX", 3600)

    mesh.network.heal(mesh.topology.links)
    mesh.restart(young)  # or the beacons have grown rare
    mesh.await_members(old, young)
    wait.until("each has all", lambda: [node.records() for node in mesh.nodes], [5, 5])
    assert get(young, "ages/contested") == old.name.encode()
    put(young, "ages/contested", "later")
    check_everywhere(mesh.nodes, {"ages/contested": b"later"}
                     | {f"ages/{node}": node.name.encode() for node in mesh.nodes})
    assert all(3400 < call(reader, "TTL", f"ages/{writer}-lease") <= 3600
               for reader in mesh.nodes for writer in mesh.nodes)


def test_relaying_never_extends_a_time_to_live(lay):
    mesh = form(lay(topology.line(4)))
    author = mesh.nodes[0]
    author.ctl("table", "create", "leases", "--copies", "2", "--shards", "1")
    asked = time.monotonic()
    call(author, "SET", "leases/a", "v", "EX", 1000)
    stored = time.monotonic()
    for node in mesh.nodes * 2:
        node.ctl("rotate", "leases")
        before = time.monotonic()
        left = call(author, "PTTL", "leases/a") / 1000
        # A second for the time that messages spend on their way.
        assert asked + 999 - time.monotonic() <= left <= stored + 1001 - before


def test_frames_from_before_a_restart_change_nothing_and_raise_no_storm(lay):
    mesh = lay(topology.line(2))
    node, other = mesh.nodes
    with mesh.network.hosts[node.name].entered():
        tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
    with tap:
        tap.bind(("mesh0", 3))  # every protocol, which includes what this node sends
        form(mesh)
        put(node, "door/state", "open")
        frames = []
        with contextlib.suppress(BlockingIOError):
            while True:
                frame, (_, protocol, kind, *_) = tap.recvfrom(2000)
                if (protocol, kind) == (ETHERTYPE, socket.PACKET_OUTGOING):
                    frames.append(frame)
        assert len(frames) > 5
        put(node, "door/state", "shut")

        for restarted in mesh.nodes:
            mesh.kill(restarted)
            mesh.start(restarted)
            before = other.json("status")
            for frame in frames * 20:
                tap.send(frame)
            mesh.await_members(node, other)
            check_everywhere(mesh.nodes, {"door/state": b"shut"})
            after = other.json("status")
            assert after["frames_received"] - before["frames_received"] >= 10 * len(frames)
            assert after["frames_sent"] - before["frames_sent"] < 5 * len(frames) + 100
    assert set(problems(node) + problems(other)) <= {"too-few-copies"}


@pytest.mark.parametrize("interface", ["mesh0", "br0"])
def test_a_port_that_was_bridged_before_the_start_is_heard(lay, interface):
    mesh = lay(topology.line(2))
    bridged, other = mesh.nodes
    mesh.network.hosts[bridged.name].ip(["link add br0 up type bridge",
                                         "link set mesh0 master br0"])
    bridged.settings["interface"] = interface
    form(mesh)
    put(other, "bridge/says", "hello")
    assert get(bridged, "bridge/says") == b"hello"


def drop_arriving(mesh, node, match=""):
    mesh.network.hosts[node.name].run("nft", "-f", "-", lines=[
        "add table netdev ears",
        'add chain netdev ears in { type filter hook ingress device "mesh0" priority 0; }',
        f"add rule netdev ears in {match} drop"])


def test_status_tells_a_deaf_node_from_one_that_is_not_heard(lay):
    mesh = lay(topology.line(2))
    deaf, other = mesh.nodes
    drop_arriving(mesh, deaf)
    mesh.start(deaf, other)
    wait.until("the link shows as one-way", lambda: problems(other), ["one-way"])
    assert "no-neighbours" in problems(deaf)


def test_status_names_filtered_broadcasts(lay, scale):
    if not scale.timed:
        pytest.skip("takes minutes; run with --full")
    mesh = lay(topology.line(2))
    filtered, other = mesh.nodes
    drop_arriving(mesh, filtered, "meta pkttype broadcast")
    form(mesh)
    wait.until("it says so", lambda: problems(filtered), ["no-broadcasts"], timeout=200)
    assert problems(other) == []


def test_status_says_when_there_are_fewer_nodes_than_copies(lay):
    node = form(lay(topology.line(2))).nodes[0]
    assert problems(node) == []
    put(node, "pair/name", "value")
    assert problems(node) == ["too-few-copies"]
    assert b"table pair wants 3 copies" in node.try_ctl("status").stdout
    node.ctl("table", "set", "pair", "--copies", "2")
    assert problems(node) == []


def test_status_names_a_wrong_key_on_both_sides(lay, tmp_path):
    mesh = lay(topology.line(2))
    mesh.nodes[0].settings["key-file"] = str(make_key(tmp_path / "another.key"))
    mesh.start(*mesh.nodes)
    wait.until("both say so", lambda: [problems(node)[0] for node in mesh.nodes], ["other-key"] * 2)


def test_memory_levels_off_under_churn_of_keys_peers_and_transfers(lay, scale, rng, figure):
    if not scale.timed:
        pytest.skip("takes minutes; run with --full")
    mesh = form(lay(topology.line(4)))
    *steady, passing = mesh.nodes
    steady[0].ctl("table", "create", "churn", "--ttl", "5s")

    def resident_kib(node):
        return int(re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{node.pid}/status").read_text())[1])

    def churn(turn):
        put_all(rng, steady, {f"churn/{turn}-{i}": rng.randbytes(200) for i in range(150)})
        with socket.socket(socket.AF_UNIX) as client:
            client.connect(str(passing.socket))
            for i in range(4):
                client.sendall(b"SET churn/large-%d %s\r\n" % (i, b"x" * 200_000))
            mesh.kill(passing)  # with those on their way
        shutil.rmtree(passing.state_dir)  # so that it comes back as another node
        mesh.start(passing)
        mesh.await_members(*mesh.nodes)
        return max(map(resident_kib, steady))

    peaks = [churn(turn) for turn in range(60)]
    figure("heap under churn, at most, in the middle third", max(peaks[20:40]), "KiB")
    figure("and in the last", max(peaks[40:]), "KiB")
    assert max(peaks[40:]) < 1.15 * max(peaks[20:40])
