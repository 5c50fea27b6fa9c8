"""The rig itself: the other tests mean nothing unless frames keep to the topology."""

import json
import socket
from contextlib import ExitStack, closing

import pytest

from lab import topology, wait
from lab.errors import LabError
from lab.network import INTERFACE, Network
from scales import SHARED_TOPOLOGIES

ETHERTYPE = 0x88B5
BROADCAST = b"\xff" * 6
FRAME_SIZE = 100


def send(network, name, to, count=1):
    """Returns the counts from before it sent."""
    before = network.traffic()
    frame = to + network.mac(name) + ETHERTYPE.to_bytes(2, "big")
    with network.hosts[name].entered(), socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
        for _ in range(count):
            raw.sendto(frame.ljust(FRAME_SIZE), (INTERFACE, ETHERTYPE))
    return before


def expect_heard(network, before, expected):
    wait.until("the frames arrive", lambda: heard(network, before), expected)


def heard(network, before):
    counts = {name: now.since(before[name]).frames_received
              for name, now in network.traffic().items()}
    return {name: count for name, count in counts.items() if count}


@pytest.fixture
def lay_out():
    with ExitStack() as stack:
        yield lambda shape: stack.enter_context(closing(Network(shape)))


def test_a_broadcast_reaches_exactly_the_neighbours(lay_out, scale):
    network = lay_out(scale.topology)
    for name, neighbours in scale.topology.neighbours.items():
        expect_heard(network, send(network, name, BROADCAST), dict.fromkeys(neighbours, 1))
    for name, traffic in network.traffic().items():
        degree = len(scale.topology.neighbours[name])
        assert traffic == (1, FRAME_SIZE, degree, degree * FRAME_SIZE)


def test_a_unicast_travels_one_hop(lay_out):
    network = lay_out(topology.line(4))
    for name in network.hosts:
        send(network, name, BROADCAST)
    wait.until("the bridges have learned", lambda: sum(
        traffic.frames_received for traffic in network.traffic().values()), 6)
    expect_heard(network, send(network, "n2", network.mac("n3")), {"n3": 1})
    before = send(network, "n1", network.mac("n3"))
    send(network, "n1", network.mac("n2"))  # once this has arrived, the other would have
    expect_heard(network, before, {"n2": 1})


def test_links_are_cut_and_healed(lay_out):
    network = lay_out(topology.line(3))
    network.cut([("n1", "n2")])
    expect_heard(network, send(network, "n2", BROADCAST), {"n3": 1})
    network.heal([("n1", "n2")])
    expect_heard(network, send(network, "n2", BROADCAST), {"n1": 1, "n3": 1})


def test_loss_is_applied_once_a_link(lay_out):
    network = lay_out(topology.line(3))
    network.set_loss(0.2)
    counts = heard(network, send(network, "n2", BROADCAST, 10000))
    assert counts == pytest.approx({"n1": 8000, "n3": 8000}, abs=400)  # ten standard deviations
    network.set_loss(0)
    expect_heard(network, send(network, "n1", BROADCAST, 100), {"n2": 100})


def graph(ids, links=()):
    return json.dumps({"type": "NetworkGraph", "nodes": [{"id": each} for each in ids],
                       "links": [{"source": a, "target": b} for a, b in links]})


def test_awkward_ids_get_plain_names(tmp_path):
    ids = ["../up", "n1", "x" * 300, "10.0.0.1", "caf\u00e9 roof", "-s", 7]
    path = tmp_path / "mesh.json"
    path.write_text(graph(ids, [("../up", "n1"), ("n1", "../up"), ("-s", "-s"), (7, "-s")]),
                    encoding="utf-8-sig")
    shape = topology.load(path)
    assert shape.names == ["n1_", "n1", "n3", "10.0.0.1", "n5", "n6", "7"]
    assert shape.links == [("n1", "n1_"), ("7", "n6")]


@pytest.mark.parametrize("text, cause", [
    ("{", "is not JSON"),
    ("[]", "not a NetJSON graph"),
    ('{"type": "NetworkGraph", "nodes": []}', '"links" is missing'),
    (graph([]), "no nodes"),
    (graph(["a", None]), 'node 2 needs a string as its "id"'),
    (graph(["a", "a"]), "node 2 repeats the id 'a'"),
    (graph(["a"], [("a", "b")]), "the target of link 1, 'b', is not among the nodes"),
])
def test_a_malformed_file_is_refused_with_the_cause(tmp_path, text, cause):
    path = tmp_path / "mesh.json"
    path.write_text(text)
    with pytest.raises(LabError, match=cause):
        topology.load(path)


@pytest.mark.skipif(not SHARED_TOPOLOGIES.is_dir(), reason="needs ../shared/data")
def test_a_real_file_is_read_whole():
    shape = topology.load(SHARED_TOPOLOGIES / "berlin.json")
    start, end = shape.ends()
    assert (len(shape.names), len(shape.links), shape.hops_from(start)[end]) == (357, 760, 20)
