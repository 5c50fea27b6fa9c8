"""Changing the key and the interfaces of daemons that go on running."""

from lab import topology, wait
from lab.daemon import make_key
from operate import form, problems, reload, use_file
from workload import Register, get, in_background, put


def test_the_key_is_changed_across_a_live_mesh(lay, tmp_path):
    mesh = lay(topology.line(4))
    *members, left_out = mesh.nodes
    old, new = left_out.settings["key-file"], make_key(tmp_path / "new.key")
    for node in members:
        use_file(node, key_file=old)
    form(mesh).stop(left_out)
    mesh.await_members(*members)
    register = Register("keys/count")
    register.write(members[0])

    with in_background(lambda: register.write(members[0]),
                       lambda: register.read(members[-1])) as clients:
        for key, spare in ((old, new), (new, old), (new, None)):
            for node in members:
                reload(node, key_file=key, spare_key_file=spare)
                clients.await_rounds(3)
                assert [each.members() for each in members] == [3, 3, 3]
    statuses = [node.json("status") for node in members]
    assert all(status["frames_spare_key"] > 0 for status in statuses)
    assert [status["frames_unopened"] for status in statuses] == [0, 0, 0]

    mesh.start(left_out)
    wait.until("the old key is turned away", lambda: problems(members[-1]), ["other-key"])
    assert left_out.members() == 1


def test_a_lone_daemon_is_given_a_key_and_interfaces_and_loses_one(lay):
    mesh = lay(topology.line(2))
    node, other = mesh.nodes
    key = node.settings["key-file"]
    use_file(node, interface=None, key_file=None)
    mesh.start(node, other)
    put(node, "early/bird", "kept")

    def interfaces():
        return {each["name"]: each["state"] for each in node.json("status")["interfaces"]}

    reload(node, interface="mesh0")
    assert (problems(node), interfaces()) == (["bad-settings"], {})
    reload(node, interface="absent0 mesh0", key_file=key)
    mesh.await_members(node, other)
    assert interfaces() == {"absent0": "missing", "mesh0": "up"}
    wait.until("the record has spread", lambda: get(other, "early/bird"), b"kept")

    reload(node, interface="mesh0", key_file=key)
    assert interfaces() == {"mesh0": "up"} and "bad-settings" not in problems(node)
    assert node.log.read_text().count("interface mesh0 is up") == 1
    reload(node, interface="absent1", key_file=key)
    mesh.await_members(node)
    assert interfaces() == {"absent1": "missing"}
