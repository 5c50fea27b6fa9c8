"""A position from a real gpsd, which listens in the node's own network namespace."""

import functools
import json
import operator
import socket
import subprocess
from contextlib import closing

import pytest

from lab import topology, wait
from scales import SHARED_TOPOLOGIES
from operate import problems

RECORDINGS = SHARED_TOPOLOGIES.parent / "gpsd"


class Gpsd:
    """Its receiver is a socket of this test."""

    def __init__(self, netns):
        with netns.entered(), socket.create_server(("127.0.0.1", 0)) as server:
            source = f"tcp://127.0.0.1:{server.getsockname()[1]}"
            self.process = subprocess.Popen(["gpsd", "--foreground", "--nowait", "--readonly",
                                             source], stderr=subprocess.DEVNULL)
            server.settimeout(wait.PATIENCE)
            self.receiver = server.accept()[0]
        self.second = 0

    def report(self, status, place):
        self.second += 1
        minutes, seconds = divmod(self.second, 60)
        body = f"GPRMC,12{minutes:02}{seconds:02}.00,{status},{place},0.0,0.0,010626,,"
        checksum = functools.reduce(operator.xor, body.encode())
        self.receiver.sendall(f"${body}*{checksum:02X}\r\n".encode())

    def close(self):
        self.process.kill()
        self.process.wait()
        self.receiver.close()


@pytest.fixture
def node(lay):
    mesh = lay(topology.line(2))
    node = mesh.nodes[0]
    del node.settings["interface"]
    node.settings["position"] = "gpsd"
    node.mesh, node.netns = mesh, mesh.network.hosts[node.name]
    node.netns.ip(["link set lo up"])
    mesh.start(node)
    return node


def position(node):
    status = node.json("status")
    return status["latitude"] and (float(status["latitude"]), float(status["longitude"]))


def await_fix(node, gpsd, place, expected):
    def report_and_look():
        gpsd.report("A", place)
        return position(node)

    wait.until("the node has the fix", report_and_look, expected)


def test_the_last_fix_outlasts_the_sky_gpsd_and_a_restart(node):
    assert (position(node), problems(node)) == (None, ["no-gpsd"])
    with closing(Gpsd(node.netns)) as gpsd:
        wait.until("gpsd answers", lambda: problems(node), ["no-fix"])
        await_fix(node, gpsd, "3430.000,S,13815.000,E", (-34.5, 138.25))
        assert problems(node) == []
        gpsd.report("V", "0100.000,N,00100.000,E")
    wait.until("gpsd is missed", lambda: problems(node), ["no-gpsd"])
    assert position(node) == (-34.5, 138.25)

    with closing(Gpsd(node.netns)) as gpsd:
        await_fix(node, gpsd, "3445.000,S,13815.000,E", (-34.75, 138.25))
    node.mesh.restart(node)
    assert position(node) == (-34.75, 138.25)


def play(node, recording):
    with node.netns.entered(), socket.create_server(("127.0.0.1", 2947)) as server:
        server.settimeout(wait.PATIENCE)
        with server.accept()[0] as connection:
            assert connection.recv(100).startswith(b"?WATCH=")
            connection.sendall(recording)
        server.accept()[0].close()  # it calls again once it has read to the end


@pytest.mark.parametrize("poor, expected", [(50.005, 50.0), (50.05, 50.05)])
def test_a_poor_fix_counts_only_when_the_node_has_clearly_moved(node, poor, expected):
    report = b'{"class":"TPV","mode":2,"lat":%f,"lon":8.0,"eph":%d}\n'
    play(node, report % (50, 5) + report % (poor, 500))
    assert position(node) == (expected, 8.0)


@pytest.mark.skipif(not RECORDINGS.is_dir(), reason="needs the shared data")
@pytest.mark.parametrize("receiver", ["bu303-moving", "bu303-nofix", "ublox-neo-m8n"])
def test_the_position_is_the_last_fix_of_a_real_receiver(node, receiver):
    recording = (RECORDINGS / f"gpsd-{receiver}.log.chk").read_bytes()
    reports = [json.loads(line) for line in recording.splitlines() if line.startswith(b"{")]
    fixes = [(report["lat"], report["lon"]) for report in reports if "lat" in report]
    play(node, recording)
    assert position(node) == (pytest.approx(fixes[-1], abs=1e-6) if fixes else None)
