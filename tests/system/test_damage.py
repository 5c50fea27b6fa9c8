"""Bits that flip in a daemon's database."""

from lab import topology, wait
from workload import check_everywhere, put

VALUE = b"the value as it was written"


def flip_a_bit(node, needle):
    database = node.state_dir / "dcsd.db"
    content = database.read_bytes()
    assert needle in content
    database.write_bytes(content.replace(needle, bytes([needle[0] ^ 1]) + needle[1:]))


def start(mesh):
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    put(mesh.nodes[0], "t/k", VALUE)
    put(mesh.nodes[0], "t/other", b"v")


def test_a_damaged_value_is_not_served_and_its_holder_gets_a_good_one(lay):
    mesh = lay(topology.line(3))
    first, *others = mesh.nodes
    start(mesh)
    mesh.stop(first)
    flip_a_bit(first, VALUE)
    mesh.start(first)
    mesh.await_members(*mesh.nodes)

    def counts():
        check_everywhere(mesh.nodes, {"t/k": VALUE})
        status = first.json("status")
        return status["damage_found"], status["damaged_records"]

    wait.until("the record is repaired", counts, (1, 0))
    mesh.stop(*others)
    mesh.await_members(first)
    assert first.ctl("get", "t/k") == VALUE


def test_a_damaged_value_with_no_copy_is_unavailable_and_reported(lay):
    mesh = lay(topology.line(2))
    start(mesh)
    mesh.stop(*mesh.nodes)
    for node in mesh.nodes:
        flip_a_bit(node, VALUE)
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    node = mesh.nodes[0]
    wait.until("a get names the cause",
               lambda: b"damaged" in node.try_ctl("get", "t/k").stderr, True)
    assert node.try_ctl("get", "t/k").returncode == 3
    assert "damaged-records" in [each["code"] for each in node.json("status")["problems"]]
    assert node.ctl("get", "t/other") == b"v"
