"""Links over UDP, between namespaces that a router of the test's own joins."""

import os
import signal
import socket
import struct
import threading
from pathlib import Path

import pytest

from lab import topology, wait
from operate import NO_PRIVILEGE
from test_authority import Authority, identity, pending, start_under

PORT = 4650


def apart(lay, *names):
    """Nodes with no raw link."""
    mesh = lay(topology.build(names, []))
    for node in mesh.nodes:
        del node.settings["interface"]
    return mesh


def reads(node, name):
    return node.try_ctl("get", name).stdout


def address_of(node, neighbour):
    return {link["name"]: link["address"]
            for link in node.json("status")["link_details"]}.get(neighbour.name)


def peer_states(node):
    return [peer["state"] for peer in node.json("status")["udp_peers"]]


def test_islands_merge_through_nat_and_an_observer_without_root_uses_them(lay, internet, rng):
    mesh = lay(topology.build(["a", "hub", "gate", "b", "laptop"], [("a", "hub"), ("gate", "b")]))
    a, hub, gate, b, laptop = mesh.nodes
    net = internet(mesh, "hub", "gate", "laptop")
    net.hide(1)
    # The kernel would answer from the first address, which the NAT has never heard of.
    net.hosts[0].ip(["addr add 10.0.0.3/24 dev wan"])
    hub.settings["listen"] = f"[::]:{PORT}"
    gate.settings["peer"] = f"10.0.0.3:{PORT}"
    mesh.start(a, hub, gate, b)
    mesh.await_members(a, hub, gate, b)

    large = rng.randbytes(200_000)
    a.ctl("table", "create", "t", "--copies", "4")
    a.ctl("put", "t/large", stdin=large)
    assert b.ctl("get", "t/large") == large

    before = address_of(hub, gate)
    assert before.startswith("10.0.0.1:")
    net.renumber(1, 77)
    wait.until("the hub follows it", lambda: address_of(hub, gate) not in (None, before))
    b.ctl("put", "t/moved", "yes")
    wait.until("the far island has it", lambda: reads(a, "t/moved"), b"yes")
    mesh.await_members(a, hub, gate, b)

    del laptop.settings["interface"]
    laptop.settings.update(peer=f"[fd00::2]:{PORT}", hold="no")
    laptop.wrapper = NO_PRIVILEGE
    mesh.start(laptop)
    mesh.await_members(*mesh.nodes)
    assert "CapEff:\t0000000000000000" in Path(f"/proc/{laptop.pid}/status").read_text()
    assert laptop.ctl("get", "t/large") == large
    laptop.ctl("table", "create", "everywhere", "--copies", "5")
    laptop.ctl("put", "everywhere/k", stdin=large)
    assert b.ctl("get", "everywhere/k") == large
    status = laptop.json("status")
    assert (status["records"], status["shards_held"], status["healthy"]) == (0, 0, True)
    assert not net.hosts[2].run("ss", "-Hlun")


def test_a_reader_is_admitted_over_udp(lay, internet, tmp_path):
    mesh = apart(lay, "hub", "reader")
    hub, reader = mesh.nodes
    internet(mesh, "hub", "reader").hide(1)
    hub.settings["listen"] = f"0.0.0.0:{PORT}"
    reader.settings["peer"] = f"10.0.0.2:{PORT}"
    authority = Authority(tmp_path / "authority")
    start_under(authority, mesh)
    authority.admit(hub, hub)
    wait.until("the reader is listed", lambda: pending(hub), {(reader.name, identity(reader))})
    authority.admit(hub, reader, role="reader")
    mesh.await_members(hub, reader)
    hub.ctl("put", "k", "v")
    wait.until("it reads", lambda: reads(reader, "k"), b"v")


def test_a_stranger_gets_no_more_than_it_sent(lay, internet):
    mesh = apart(lay, "hub", "spoke", "stranger")
    hub, spoke, _ = mesh.nodes
    net = internet(mesh, "hub", "spoke", "stranger")
    hub.settings["listen"] = f"0.0.0.0:{PORT}"
    spoke.settings["peer"] = f"10.0.2.2:{PORT}"
    with net.hosts[2].entered():
        recorder, silent, replayer = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(3))
    with recorder, silent, replayer:
        recorder.bind(("", PORT))
        recorder.settimeout(wait.PATIENCE)
        mesh.start(hub, spoke)
        padded = [recorder.recv(2000) for _ in range(2)]
        mesh.kill(spoke)
        bare = [each[:8 + int.from_bytes(each[6:8], "big")] for each in padded]

        # The hub gives up after eight hellos, each of which it counts as a frame.
        before = hub.json("status")["frames_sent"]
        for junk in (b"", b"\x02" * 8, os.urandom(600), bare[0][:-1] + bytes([bare[0][-1] ^ 1])):
            silent.sendto(junk, ("10.0.0.2", PORT))
        sent = sum(replayer.sendto(each, ("10.0.0.2", PORT)) for each in [*bare, padded[0]])
        replayer.settimeout(wait.PATIENCE)
        received = len(replayer.recv(2000))
        wait.until("the hub has tried", lambda: hub.json("status")["frames_sent"] >= before + 8)
        replayer.setblocking(False)
        silent.setblocking(False)
        with pytest.raises(BlockingIOError):
            while True:
                received += len(replayer.recv(2000))
        assert received <= sent
        with pytest.raises(BlockingIOError):
            silent.recv(2000)
    assert hub.members() == 1


class NameServer(threading.Thread):
    """Gives every name this IPv4 address, and no answer at all while that is None."""

    def __init__(self, netns):
        super().__init__(daemon=True)
        self.address = None
        self.questions = 0
        self.ended = False
        with netns.entered():
            self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 53))
        self.socket.settimeout(0.1)

    def run(self):
        with self.socket:
            while not self.ended:
                try:
                    self.answer(*self.socket.recvfrom(512))
                except TimeoutError:
                    pass

    def answer(self, query, asker):
        self.questions += 1
        if not self.address:
            return
        question = query[12:query.index(0, 12) + 5]
        record = b"\xc0\x0c" + struct.pack("!HHIH", 1, 1, 0, 4) + socket.inet_aton(self.address)
        records = [record] if question[-4:-2] == b"\0\1" else []
        self.socket.sendto(query[:2] + struct.pack("!5H", 0x8180, 1, len(records), 0, 0)
                           + question + b"".join(records), asker)


def test_a_name_is_resolved_again_without_stalling(lay, internet, tmp_path):
    mesh = apart(lay, "hub", "spoke")
    hub, spoke = mesh.nodes
    net = internet(mesh, "hub", "spoke")
    etc = tmp_path / "etc"
    etc.mkdir()
    (etc / "resolv.conf").write_text("nameserver 127.0.0.1\noptions timeout:3 attempts:5\n")
    (etc / "nsswitch.conf").write_text("hosts: dns\n")
    spoke.wrapper = ["unshare", "-m", "sh", "-c", f'mount --bind {etc} /etc && exec "$@"', "-"]
    spoke.settings["peer"] = f"hub.test:{PORT}"
    hub.settings["listen"] = f"0.0.0.0:{PORT}"
    server = NameServer(net.hosts[1])
    server.start()
    try:
        mesh.start(hub, spoke)
        wait.until("it asks", lambda: server.questions > 0)
        assert peer_states(spoke) in (["trying"], ["unresolved"])
        assert len(os.listdir(f"/proc/{spoke.pid}/task")) == 2, "the question is still open"
        server.address = "10.0.0.2"
        mesh.await_members(hub, spoke)

        server.address = "10.0.0.9"
        net.renumber(0, 9)
        spoke.try_ctl("put", "k", "v")
        wait.until("it finds the hub", lambda: spoke.json("status")["udp_peers"],
                   [{"peer": f"hub.test:{PORT}", "state": "up", "address": f"10.0.0.9:{PORT}"}])
        mesh.await_members(hub, spoke)
    finally:
        server.ended = True
        server.join()


def test_nodes_share_one_list_of_peers_across_restarts_and_reloads(lay, internet, tmp_path):
    mesh = apart(lay, "a", "b")
    a, b = mesh.nodes
    internet(mesh, "a", "b")
    for node in mesh.nodes:
        node.config = tmp_path / "dcsd.conf"
    a.config.write_text(f"listen = [::]:{PORT}\npeer = 10.0.0.2:{PORT}\npeer = 10.0.1.2:{PORT}\n")
    mesh.start(a)
    wait.until("it misses b", lambda: peer_states(a), ["self", "silent"])
    assert any(problem["code"] == "peer-silent" and "10.0.1.2" in problem["problem"]
               for problem in a.json("status")["problems"])
    mesh.start(b)
    wait.until("both dial", lambda: peer_states(a) + peer_states(b), ["self", "up", "up", "self"])
    mesh.await_members(a, b)
    a.ctl("put", "k", "v")
    mesh.kill(b)
    mesh.start(b)
    mesh.await_members(a, b)
    wait.until("a write passes", lambda: a.try_ctl("put", "k", "w").returncode, 0)
    wait.until("b has it", lambda: reads(b, "k"), b"w")

    a.config.write_text(f"listen = [::]:{PORT}\n")
    for node in mesh.nodes:
        os.kill(node.pid, signal.SIGHUP)
    wait.until("they part", lambda: (a.members(), b.members()), (1, 1))
