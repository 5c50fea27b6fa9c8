"""A mesh of many owners: admission, roles, revocation, and the move from a shared key."""

import itertools
import subprocess

import pytest

from lab import topology, wait
from lab.daemon import program
from operate import form, problems, reload, use_file
from workload import Register, get, in_background, put

NOT_PERMITTED = 6


class Authority:
    def __init__(self, file):
        self.file = str(file)
        self.key = subprocess.check_output([program("dcsctl"), "authority", "create", file],
                                           text=True).strip()

    def admit(self, at, *nodes, role="member"):
        at.ctl("admit", *map(identity, nodes), "--role", role, "--authority", self.file)

    def revoke(self, at, *keys):
        at.ctl("revoke", *keys, "--authority", self.file)


@pytest.fixture
def authority(tmp_path):
    return Authority(tmp_path / "authority")


def identity(node):
    return node.ctl("identity").decode().strip()


def status_of(node, *command):
    return node.try_ctl(*command).returncode


def pending(node):
    done = node.try_ctl("members", "--pending")
    return {tuple(line.split()[:2]) for line in done.stdout.decode().splitlines()
            if "=" in line}


def await_pending(member, node):
    """A key that is admitted before its node is heard gets no name."""
    wait.until(f"{node.name} is pending", lambda: (node.name, identity(node)) in pending(member))


def start_under(authority, mesh):
    for node in mesh.nodes:
        use_file(node, key_file=None, authority=authority.key)
    mesh.start(*mesh.nodes)
    return mesh.nodes


def start_with_admin(authority, mesh):
    """The first node is the admin, and the others are members."""
    admin, *members = start_under(authority, mesh)
    authority.admit(admin, admin, role="admin")
    await_pending(admin, members[0])
    authority.admit(admin, *members)
    mesh.await_members(*mesh.nodes)
    return mesh.nodes


def test_nodes_are_admitted_and_revoked_under_load(lay, authority, tmp_path):
    mesh = lay(topology.line(5))
    stolen, first, second, absent, newcomer = start_under(authority, mesh)
    assert status_of(first, "put", "t/k", "v") == NOT_PERMITTED
    assert problems(first) == ["not-admitted"]
    authority.admit(first, first, role="admin")
    await_pending(first, stolen)
    wait.until("status points to it",
               lambda: b"members --pending" in first.try_ctl("status").stdout)
    authority.admit(first, stolen, second, absent)
    mesh.await_members(stolen, first, second, absent)
    register = Register("load/count")
    register.write(first)

    with in_background(lambda: register.write(first), lambda: register.read(second)) as clients:
        wait.until("the newcomer is listed", lambda: pending(first),
                   {(newcomer.name, identity(newcomer))})
        assert status_of(newcomer, "get", "load/count") == NOT_PERMITTED
        wrong = Authority(tmp_path / "wrong")
        assert status_of(first, "admit", identity(newcomer), "--authority",
                         wrong.file) == NOT_PERMITTED
        authority.admit(first, newcomer, role="reader")
        mesh.await_members(*mesh.nodes)
        register.read(newcomer)
        assert status_of(newcomer, "put", "t/k", "v") == NOT_PERMITTED
        mesh.stop(newcomer, absent)

        authority.revoke(second, identity(stolen))
        mesh.await_members(first, second)
        assert status_of(stolen, "get", "load/count") == NOT_PERMITTED
        assert status_of(stolen, "put", "load/count", "0") == NOT_PERMITTED
        assert "revoked" in problems(stolen)

        mesh.start(absent, newcomer)
        mesh.await_members(first, second, absent, newcomer)
        register.read(newcomer)
        clients.await_rounds(3)

    members = absent.json("members")
    assert {each["name"]: each["role"] for each in members["members"]}[newcomer.name] == "reader"
    assert [each["key"] for each in members["revoked"]] == [identity(stolen)]
    assert absent.json("status")["list_version"] == 4
    assert f"has revoked {stolen.name} {identity(stolen)}" in absent.log.read_text()
    secret = open(authority.file).read().split(":")[1].strip().encode()
    assert not any(secret in file.read_bytes() for file in first.state_dir.iterdir())


def test_nodes_are_admitted_on_a_routed_link(lay, authority):
    names = topology.line(5).names
    mesh = lay(topology.build(names, itertools.combinations(names, 2)))
    for node in mesh.nodes:
        node.settings["interface"] = "mesh0:routed"
    admin, *members = start_under(authority, mesh)
    authority.admit(admin, admin, role="admin")
    wait.until("every newcomer is listed", lambda: len(pending(admin)), len(members))
    authority.admit(admin, *members)
    mesh.await_members(*mesh.nodes)


def test_a_live_mesh_moves_to_an_authority_and_replaces_it(lay, authority, tmp_path):
    mesh = lay(topology.line(3))
    nodes, key = mesh.nodes, mesh.nodes[0].settings["key-file"]
    for node in nodes:
        use_file(node, key_file=key)
    form(mesh)
    put(nodes[0], "old/name", "kept")
    register = Register("load/count")
    register.write(nodes[0])

    def goes_on():
        clients.await_rounds(3)
        assert [node.members() for node in nodes] == [3, 3, 3]

    def all_have(field, value):
        wait.until(f"{field} is {value}", lambda: [node.json("status")[field] for node in nodes],
                   [value] * 3)

    with in_background(lambda: register.write(nodes[0]),
                       lambda: register.read(nodes[-1])) as clients:
        for node in nodes:
            reload(node, key_file=key, authority=authority.key)
            goes_on()
        assert pending(nodes[1]) == {(node.name, identity(node)) for node in nodes}
        authority.admit(nodes[1], *nodes)
        all_have("role", "member")
        for node in nodes:
            reload(node, authority=authority.key)
            goes_on()

        successor = Authority(tmp_path / "successor")
        nodes[0].ctl("authority", "replace", successor.file, "--authority", authority.file)
        all_have("authority", successor.key)
        all_have("list_version", 2)
        goes_on()
        assert status_of(nodes[2], "revoke", identity(nodes[0]), "--authority",
                         authority.file) == NOT_PERMITTED
    assert get(nodes[-1], "old/name") == b"kept"


def test_a_table_takes_only_its_writers(lay, authority):
    mesh = lay(topology.line(3))
    admin, one, other = start_with_admin(authority, mesh)
    assert status_of(one, "table", "create", "notices", "--writers", "admin") == NOT_PERMITTED
    admin.ctl("table", "create", "notices", "--writers", "admin")
    admin.ctl("table", "create", "nodes", "--writers", "self")
    admin.ctl("table", "create", "hosts", "--writers", "first", "--consistency", "strict")
    own = f"nodes/{one.json('status')['id']}/load"

    for writer, name in ((admin, "notices/firmware"), (one, own), (one, "hosts/roof")):
        writer.ctl("put", name, "mine")
        assert status_of(other, "put", name, "theirs") == NOT_PERMITTED
        assert status_of(other, "del", name) == NOT_PERMITTED
        record = other.json("get", name)
        assert (record["value"], record["writer"]) == ("mine", identity(writer))
        assert record["writer_name"] == writer.name
    assert status_of(other, "table", "drop", "hosts") == NOT_PERMITTED
    assert other.json("table", "show", "hosts")["writers"] == "first"

    admin.ctl("table", "drop", "notices")
    line = f"admin {admin.name} {identity(admin)} has dropped table notices"
    wait.until("the drop is logged", lambda: line in other.log.read_text())
    one.ctl("put", "open/name", "v")
    assert "writer" not in other.json("get", "open/name")
    one.ctl("table", "drop", "open")
    assert f"{one.name} has dropped table open" in other.log.read_text()


def test_after_an_upgrade_a_node_keeps_its_id_and_writes_under_it(lay, authority, released):
    mesh = lay(topology.line(2))
    admin, veteran = mesh.nodes
    key = admin.settings["key-file"]
    use_file(admin, key_file=key, authority=authority.key)
    veteran.command = released
    form(mesh)
    old_id = veteran.json("status")["id"]
    authority.admit(admin, admin, role="admin")
    put(veteran, "old/name", "kept")
    refused = admin.try_ctl("table", "create", "nodes", "--writers", "self")
    assert refused.returncode == 2 and b"0.1.0" in refused.stderr

    veteran.command = []
    use_file(veteran, key_file=None, authority=authority.key)
    mesh.restart(veteran)
    authority.admit(admin, veteran)
    mesh.await_members(admin, veteran)
    wait.until("the table can be made",
               lambda: status_of(admin, "table", "create", "nodes", "--writers", "self"), 0)
    assert veteran.json("status")["id"] == old_id
    put(veteran, f"nodes/{old_id}", "mine")
    assert admin.json("get", f"nodes/{old_id}")["writer"] == identity(veteran)
    assert get(veteran, "old/name") == b"kept"
