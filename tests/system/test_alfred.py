"""dcs-alfred, with Debian's own alfred as the client and as the daemon to compare with."""

import os
import select
import signal
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from lab import topology, wait
from lab.daemon import INTERFACE, program
from lab.alfred import (ELSEWHERE, RUBBISH, VALUE_MAX, AlfredServer, connect, dcs_alfred, exchange,
                        frame, real_alfred, record, values)


def stored(node, kind):
    """The table's one item of that type, or None."""
    return next(iter(node.json("list", f"alfred/{kind}/")["items"]), None)


def subscribe(server, node):
    """Returns once changes are told. Some of type 64 are then still to be read."""
    def is_told():
        node.ctl("put", f"alfred/64/{ELSEWHERE.hex(':')}", stdin=b"\0\1")
        return bool(select.select([subscriber], [], [], 0.1)[0])

    subscriber = connect(server)
    subscriber.sendall(frame(9))
    wait.until("it watches", is_told)
    return subscriber


def await_change(subscriber, kind, source):
    assert frame(10, bytes([kind]) + source) in iter(lambda: subscriber.recv(11), b"")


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
    """A mesh, its one running node, a dcs-alfred, and a function that moves its clock on."""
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
            patch.setenv("ASAN_OPTIONS",
                         os.getenv("ASAN_OPTIONS", "") + ":verify_asan_link_order=0")
            server = stack.enter_context(dcs_alfred(mesh.network.hosts[node.name], node))
        yield mesh, node, server, skip


def converse(server):
    """What the stock client prints, and what the server makes of frames that it would not send."""
    server.ask("-s", "100", "-V", "7", stdin=b'say "hello"\0\xff\n')
    server.ask("-s", "101")
    yield server.ask("-r", "100", "-d")
    yield server.ask("-r", "101")
    yield server.ask("-r", "102")
    for request in record(5, b"theirs", ELSEWHERE), record(6, b"group", b"\xff" * 6), *RUBBISH:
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


def test_it_leaves_a_socket_that_another_server_has_taken(lay):
    mesh = lay(topology.line(2))
    place = mesh.network.hosts[mesh.nodes[0].name], mesh.nodes[0], "-i", INTERFACE
    with dcs_alfred(*place) as old, dcs_alfred(*place) as new:
        new.path.rename(old.path)
        old.process.terminate()
        old.process.wait(wait.PATIENCE)
        assert old.listens()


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
    _, node, server, skip = hurried
    request = frame(2, bytes([101, 0, 7]))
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
    _, node, server, skip = hurried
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
    _, node, server, skip = hurried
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
    _, node, server, skip = hurried
    for kind in 100, 101:
        exchange(server, record(kind, b"same"))
        wait.until("it is stored", lambda: stored(node, kind) is not None)
    node.ctl("table", "drop", "alfred")
    assert list(values(server, 100).values()) == [b"same"]
    skip(2)
    wait.until("both are back", lambda: all(stored(node, kind) for kind in (100, 101)))
    assert node.json("table", "show", "alfred")["storage"] == "memory"


def test_the_last_set_of_a_source_wins(lay):
    mesh = lay(topology.line(2))
    node, host = mesh.nodes[0], mesh.network.hosts[mesh.nodes[0].name]
    own = mesh.network.mac(node.name)
    mesh.start(node)

    def store(server, value, source):
        exchange(server, record(100, value, source))
        wait.until("it is stored", lambda: node.try_ctl(
            "get", f"alfred/100/{source.hex(':')}").stdout[2:5], value)

    with dcs_alfred(host, node) as first, dcs_alfred(host, node, "-i", "none") as second:
        with subscribe(second, node) as subscriber:
            for source in ELSEWHERE, own:
                store(first, b"one", source)
                store(second, b"two", source)
                if source == own:
                    assert values(first, 100)[own] == b"two"
                store(first, b"one", source)
                for _ in range(3):
                    await_change(subscriber, 100, source)


def test_what_changes_while_dcsd_is_down_is_told_when_it_returns(hurried):
    mesh, node, server, _ = hurried
    with subscribe(server, node) as subscriber:
        # So that the write comes before its new watch.
        server.process.send_signal(signal.SIGSTOP)
        mesh.restart(node)
        node.ctl("put", f"alfred/65/{ELSEWHERE.hex(':')}", stdin=b"\0\0since renewed")
        server.process.send_signal(signal.SIGCONT)
        await_change(subscriber, 65, ELSEWHERE)


def test_a_router_that_watches_restores_a_dropped_table(hurried):
    _, node, server, _ = hurried
    exchange(server, record(100, b"same"))
    wait.until("it is stored", lambda: stored(node, 100) is not None)
    with subscribe(server, node):
        node.ctl("table", "drop", "alfred")
        wait.until("it is back", lambda: stored(node, 100) is not None)
    assert node.json("table", "show", "alfred")["storage"] == "memory"
