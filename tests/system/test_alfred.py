"""dcs-alfred, with Debian's own alfred as the client and as the daemon to compare with."""

import os
import signal
import socket
import struct
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from lab import topology, wait
from lab.daemon import INTERFACE, program
from lab.alfred import AlfredServer, dcs_alfred, real_alfred

VALUE_MAX = 65509
ELSEWHERE = bytes.fromhex("02aabbccddee")


def frame(kind, body=b"", version=0):
    return struct.pack("!BBH", kind, version, len(body)) + body


def record(kind, value, source=bytes(6), version=0):
    return frame(0, bytes(4) + source + frame(kind, value, version))


def connect(server):
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(wait.PATIENCE)
    connection.connect(str(server.path))
    return connection


def exchange(server, request):
    with connect(server) as connection, connection.makefile("rb") as answer:
        connection.sendall(request)
        connection.shutdown(socket.SHUT_WR)
        try:
            return answer.read()
        except ConnectionResetError:
            return b""


def values(server, kind):
    """By source, and None for an error."""
    answer, found = exchange(server, frame(2, bytes([kind, 0, 7]))), {}
    while answer:
        reply, _, size, request = struct.unpack_from("!BBHH", answer)
        assert request == 7
        found[answer[8:14] if reply == 0 else None] = answer[18:4 + size]
        answer = answer[4 + size:]
    return found


def stored(node, kind):
    """The table's one item of that type, or None."""
    return next(iter(node.json("list", f"alfred/{kind}/")["items"]), None)


@pytest.fixture
def servers(lay):
    """Starts a dcs-alfred on each of two nodes."""
    mesh = lay(topology.line(2))
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    with ExitStack() as stack:
        yield mesh, [stack.enter_context(dcs_alfred(
            mesh.network.hosts[node.name], node, "-p", "0.1",
            "-c", f"echo >>{node.state_dir.parent}/changes")) for node in mesh.nodes]


@pytest.fixture
def hurried(lay, tmp_path, monkeypatch):
    """A lone node, its dcs-alfred, and a function that makes seconds pass for the latter."""
    mesh = lay(topology.line(2))
    node, library, ahead = mesh.nodes[0], tmp_path / "clock.so", tmp_path / "ahead"
    mesh.start(node)
    ahead.touch()
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library,
                    Path(__file__).with_name("alfred_clock.c")], check=True, timeout=wait.PATIENCE)

    def skip(seconds):
        os.truncate(ahead, ahead.stat().st_size + seconds)
        # The first wakes it, and its timers have run by the end of the second.
        for _ in range(2):
            exchange(server, frame(8))

    with ExitStack() as stack:
        with monkeypatch.context() as patch:
            patch.setenv("LD_PRELOAD", str(library))
            patch.setenv("AHEAD", str(ahead))
            patch.setenv("ASAN_OPTIONS", os.getenv("ASAN_OPTIONS", "") + ":verify_asan_link_order=0")
            server = stack.enter_context(dcs_alfred(mesh.network.hosts[node.name], node))
        yield node, server, skip


def converse(server):
    """What the stock client prints, and what the server makes of frames that it would not send."""
    server.ask("-s", "100", "-V", "7", stdin=b'say "hello"\0\xff\n')
    server.ask("-s", "101")
    yield server.ask("-r", "100", "-d")
    yield server.ask("-r", "101")
    yield server.ask("-r", "102")
    for request in (record(5, b"theirs", ELSEWHERE), record(6, b"group", b"\xff" * 6),
                    record(7, b"cut")[:-1], frame(0, record(8, b"short")[4:-1]),
                    b"\0\1" + record(9, b"version")[2:], frame(99), b"\2", bytes(range(256))):
        yield exchange(server, request)
    yield [values(server, kind) for kind in range(5, 10)]
    yield server.ask("-S")
    server.ask("-M", "secondary")
    server.ask("-B", "bat7")
    exchange(server, record(10, b"theirs", ELSEWHERE))
    yield server.ask("-S"), values(server, 10)


def test_clients_get_the_same_from_it_as_from_alfred(lay):
    mesh = lay(topology.line(2))
    node, host = mesh.nodes[0], mesh.network.hosts[mesh.nodes[0].name]
    mesh.start(node)
    host.run("sh", "-c", f"cd /proc/sys/net/ipv6/conf/{INTERFACE}; "
             "echo 0 >accept_dad; echo 0 >disable_ipv6")
    options = "-i", INTERFACE, "-b", "none", "-m", "-f"
    with real_alfred(host, *options) as real, dcs_alfred(host, node, *options) as ours:
        wait.until("alfred has its interface", lambda: b"inactive" not in real.ask("-S"))
        expected = list(converse(real))
        assert b"hello" in expected[0] and expected[-3][0] == {ELSEWHERE: b"theirs"}
        assert list(converse(ours)) == expected


def test_a_record_reaches_other_routers_under_the_mac_of_its_own(servers, rng):
    mesh, (near, far) = servers
    largest, mac = rng.randbytes(VALUE_MAX), mesh.network.mac(mesh.nodes[0].name)
    near.ask("-s", "100", stdin=largest + b"cut off")
    assert values(near, 100) == {mac: largest}
    wait.until("the other has it", lambda: values(far, 100) == {mac: largest})
    left = mesh.nodes[1].json("get", f"alfred/100/{mac.hex(':')}")["ttl_ms"]
    assert 600_000 - wait.PATIENCE * 1000 < left <= 600_000
    table = mesh.nodes[1].json("table", "show", "alfred")
    assert (table["storage"], table["copies"], table["shards"]) == ("memory", 2, 1)


def test_only_changes_are_sent_and_told(servers):
    mesh, (near, far) = servers
    node, mac = mesh.nodes[1], mesh.network.mac(mesh.nodes[0].name)
    wait.until("it watches", lambda: node.json("status")["watches"], 1)
    with connect(near) as here, connect(far) as there:
        versions = []
        for subscriber, server in (here, near), (there, far):
            subscriber.sendall(frame(9))
            server.ask("-S")
        for kind, value in (64, b"a"), (64, b"a"), (65, b"b"), (64, b"c"):
            exchange(near, record(kind, value))
            wait.until("the other has it", lambda: values(far, kind), {mac: value})
            versions.append(node.json("get", f"alfred/64/{mac.hex(':')}")["version"])
        assert versions[0] == versions[2] != versions[3]
        told = b"".join(frame(10, bytes([kind]) + mac) for kind in (64, 65, 64))
        for subscriber in here, there:
            assert subscriber.makefile("rb").read(len(told)) == told
    wait.until("the command has run",
               lambda: set((node.state_dir.parent / "changes").read_text().split())
               if (node.state_dir.parent / "changes").exists() else set(), {"64", "65"})


def test_clients_that_stall_hold_up_nobody(servers, rng):
    _, (server, _) = servers
    held = {bytes([2, 0, 0, 0, 0, i]): rng.randbytes(20000) for i in range(30)}
    for source, value in held.items():
        exchange(server, record(70, value, source))
    with ExitStack() as stack:
        for request in [b"", b"\0\0\0"] * 150 + [frame(2, bytes([70, 0, 0]))] * 3:
            stack.enter_context(connect(server)).sendall(request)
        late = stack.enter_context(connect(server))
        late.sendall(record(71, b"in two parts", ELSEWHERE)[:9])
        assert values(server, 70) == held
        late.sendall(record(71, b"in two parts", ELSEWHERE)[9:])
        wait.until("it is taken", lambda: values(server, 71), {ELSEWHERE: b"in two parts"})


def test_what_is_set_while_dcsd_is_down_is_stored_when_it_returns(servers):
    mesh, (near, far) = servers
    mac = mesh.network.mac(mesh.nodes[0].name)
    mesh.stop(mesh.nodes[0])
    near.ask("-s", "100", stdin=b"meanwhile")
    assert values(near, 100) == {mac: b"meanwhile", None: b""}
    mesh.start(mesh.nodes[0])
    wait.until("the other has it", lambda: values(far, 100), {mac: b"meanwhile"})


def test_it_leaves_a_socket_that_another_server_has_taken(servers):
    _, (near, far) = servers
    far.path.rename(near.path)
    near.process.terminate()
    near.process.wait(wait.PATIENCE)
    assert near.listens()


def test_no_client_is_kept_waiting_for_dcsd_to_start(lay):
    mesh = lay(topology.line(2))
    node, path = mesh.nodes[0], mesh.sockets / "alfred"
    with subprocess.Popen([program("dcs-alfred"), "-s", node.socket, "-u", path],
                          stderr=subprocess.PIPE) as process:
        try:
            server = AlfredServer(path, process)
            assert b"cannot connect" in process.stderr.readline()
            assert not server.listens()
            mesh.start(node)
            wait.until("it listens", server.listens)
        finally:
            process.kill()


def test_a_dcsd_that_hangs_keeps_no_client_for_long_and_loses_no_set(hurried):
    node, server, skip = hurried
    request = frame(2, bytes([100, 0, 7]))
    os.kill(node.pid, signal.SIGSTOP)
    try:
        with connect(server) as first:
            first.sendall(request)
            skip(0)
            skip(20)
            for _ in range(300):
                with connect(server) as impatient:
                    impatient.sendall(request)
            exchange(server, record(100, b"meanwhile", ELSEWHERE))
            skip(10)
            first.settimeout(5)
            assert first.recv(1) == b"\4"
    finally:
        os.kill(node.pid, signal.SIGCONT)
    wait.until("it is stored", lambda: stored(node, 100) is not None)


def test_an_unchanged_value_lives_for_ten_minutes_after_its_last_set(hurried):
    node, server, skip = hurried
    exchange(server, record(100, b"same"))
    wait.until("it is stored", lambda: stored(node, 100) is not None)
    first = stored(node, 100)
    for seconds in 300, 190:
        exchange(server, record(100, b"same"))
        skip(seconds)
    assert stored(node, 100)["version"] == first["version"]
    skip(70)
    wait.until("it is renewed", lambda: stored(node, 100)["version"] != first["version"])
    # Only dcs-alfred's clock has moved, so this is what was left of the 600 seconds.
    assert 340_000 - wait.PATIENCE * 1000 < stored(node, 100)["ttl_ms"] <= 340_000
    node.ctl("del", first["name"])
    skip(340)
    assert values(server, 100) == {} and stored(node, 100) is None


def test_stopping_does_not_shorten_the_life_of_an_unchanged_value(hurried):
    node, server, skip = hurried
    exchange(server, record(100, b"same"))
    wait.until("it is stored", lambda: stored(node, 100) is not None)
    first = stored(node, 100)
    skip(100)
    exchange(server, record(100, b"same"))
    skip(200)
    server.process.terminate()
    server.process.wait(wait.PATIENCE)
    wait.until("it is renewed", lambda: stored(node, 100)["version"] != first["version"])
    assert 400_000 - wait.PATIENCE * 1000 < stored(node, 100)["ttl_ms"] <= 400_000


def test_a_router_that_misses_its_record_restores_the_table(hurried):
    node, server, skip = hurried
    for kind in 100, 101:
        exchange(server, record(kind, b"same"))
        wait.until("it is stored", lambda: stored(node, kind) is not None)
    node.ctl("table", "drop", "alfred")
    assert list(values(server, 100).values()) == [b"same"]
    skip(2)
    wait.until("both are back", lambda: all(stored(node, kind) for kind in (100, 101)))
    assert node.json("table", "show", "alfred")["storage"] == "memory"


def test_the_last_set_of_a_source_wins(servers):
    mesh, (near, far) = servers
    for source in ELSEWHERE, mesh.network.mac(mesh.nodes[0].name):
        for setter, reader, value in (near, far, b"one"), (far, near, b"two"), (near, far, b"one"):
            # A router need not have read the second value, unless the source is its own.
            if source == ELSEWHERE:
                reader = far
            exchange(setter, record(100, value, source))
            wait.until("it is stored", lambda: mesh.nodes[1].try_ctl(
                "get", f"alfred/100/{source.hex(':')}").stdout[2:5], value)
            wait.until("it is read", lambda: values(reader, 100)[source], value)


def test_what_changes_while_dcsd_is_down_is_told_when_it_returns(servers):
    mesh, (near, far) = servers
    node, mac = mesh.nodes[1], mesh.network.mac(mesh.nodes[0].name)
    log = node.state_dir.parent / "changes"
    log.touch()
    exchange(near, record(64, b"before"))
    wait.until("the command has run", lambda: "64" in log.read_text())
    with connect(far) as subscriber:
        subscriber.sendall(frame(9))
        far.ask("-S")
        # Or its new watch might begin before the nodes have met, and so report everything.
        far.process.send_signal(signal.SIGSTOP)
        mesh.stop(node)
        exchange(near, record(65, b"meanwhile"))
        mesh.start(node)
        mesh.await_members(*mesh.nodes)
        wait.until("it can be read", lambda: stored(node, 65) is not None)
        far.process.send_signal(signal.SIGCONT)
        assert frame(10, bytes([65]) + mac) in iter(lambda: subscriber.recv(11), b"")
    wait.until("the command has run", lambda: "65" in log.read_text())


def test_a_router_that_watches_restores_a_dropped_table(servers):
    mesh, (near, _) = servers
    node = mesh.nodes[0]
    exchange(near, record(100, b"same"))
    wait.until("the other is told", (mesh.nodes[1].state_dir.parent / "changes").exists)
    node.ctl("table", "drop", "alfred")
    wait.until("it is back", lambda: stored(node, 100) is not None)
    assert node.json("table", "show", "alfred")["storage"] == "memory"
