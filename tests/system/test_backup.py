"""A backup restores once, wherever in the mesh it is read and restored."""

import json
import shutil
import subprocess

from lab import topology, wait
from test_authority import NOT_PERMITTED, Authority, start_with_admin
from workload import UNAVAILABLE


def test_events_keep_their_order_among_mirrors(lay):
    mesh = lay(topology.line(5))
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    first, *_, last = mesh.nodes
    first.ctl("table", "create", "log", "--placement", "fixed", "--depth", "1", "--copies", "2")
    for node in mesh.nodes:
        node.ctl("add", "log/door", "open")
        node.ctl("add", "log/door", node.name)
    series = first.ctl("events", "log/door")
    backup = last.ctl("export", "log")
    assert series.count(b"\n") == 10

    for node in first, last:
        node.ctl("import", "log", "-", stdin=backup)
        node.ctl("import", "copy", "-", stdin=backup)
    for table in "log", "copy":
        assert mesh.nodes[2].ctl("events", f"{table}/door") == series
    assert last.json("table", "show", "copy")["depth"] == 1


def test_a_backup_during_a_split_says_that_it_is_incomplete(lay):
    mesh = lay(topology.line(3))
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    first, middle, last = mesh.nodes
    first.ctl("put", "t/k", "v")
    assert b'"complete":true' in last.ctl("backup")

    mesh.network.cut([(middle.name, last.name)])
    for node in first, last:
        done = node.try_ctl("backup")
        assert done.returncode == UNAVAILABLE and b"the backup is incomplete" in done.stderr
        assert b'"complete":false' in done.stdout.splitlines()[-1] and b'"t/k"' in done.stdout
    assert b"incomplete" in first.try_ctl("restore", "-", stdin=done.stdout).stderr


def test_guarded_tables_are_restored_by_those_who_may_write_them(lay, tmp_path):
    mesh = lay(topology.line(2))
    admin, member = start_with_admin(Authority(tmp_path / "authority"), mesh)
    own = f"nodes/{member.json('status')['id']}/load"
    tables = {"news": ["admin"], "notices": ["admin", "--placement", "gossip"], "nodes": ["self"],
              "hosts": ["first", "--consistency", "strict"]}
    writers = {"news/k": admin, "notices/k": admin, "hosts/k": admin, own: member, "open/k": member}
    for table, options in tables.items():
        admin.ctl("table", "create", table, "--writers", *options)
    for name, writer in writers.items():
        writer.ctl("put", name, "v")
    admin.ctl("add", "news/log", "e")
    backup = admin.ctl("backup")
    for table in *tables, "open":
        admin.ctl("table", "drop", table)

    def restore(node):
        done = node.try_ctl("--json", "restore", "-", stdin=backup)
        assert done.returncode == NOT_PERMITTED, done.stderr
        return [json.loads(done.stdout)[field] for field in ("restored", "rejected")]

    assert restore(member) == [1, 5]
    assert [table["table"] for table in admin.json("table", "list")["tables"]] == ["open"]
    assert restore(admin) == [5, 1]
    assert restore(member)[1] >= 3
    for name in writers:
        wait.until(f"{name} is back", lambda: member.try_ctl("get", name).stdout, b"v")
    assert member.ctl("events", "news/log").count(b"\n") == 1
    assert {table: member.json("table", "show", table)["writers"] for table in tables} == {
        table: options[0] for table, options in tables.items()}


def fingerprint(backup):
    lines = [json.loads(line) for line in backup.read_bytes().splitlines()[1:-1]]
    return sorted(repr({**line, "version": None} if line["kind"] == "value" else line)
                  for line in lines)


def peak_kib(node, *arguments, output=subprocess.DEVNULL):
    """Of a dcsctl that must succeed."""
    done = subprocess.run(["time", "-f", "%M", *node.ctl_command(*arguments)], stdout=output,
                          stderr=subprocess.PIPE)
    assert done.returncode == 0, done.stderr
    return int(done.stderr.split()[-1])


def test_a_large_store_is_restored_into_an_empty_mesh(lay, tmp_path, request, figure):
    count = 25000 if request.config.getoption("full") else 300
    mesh = lay(topology.line(3))
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    first, _, last = mesh.nodes
    tables = {"plain": ([], count), "fixed": (["--placement", "fixed"], count - 200),
              "notices": (["--placement", "gossip"], 100),
              "vouchers": (["--consistency", "strict"], 100)}
    for table, (options, size) in tables.items():
        first.ctl("table", "create", table, *options)
        first.ctl("import", table, "-", stdin=b"".join(
            b'{"name":"%d","value":"%0100d"}\n' % (i, i) for i in range(size)))
    first.ctl("import", "plain", "-", stdin=b"".join(
        b'{"kind":"event","name":"log%d","value":"%d","version":"%016x-%016x"}\n'
        % (i % 7, i, 1000 + i, 1) for i in range(count)))
    first.ctl("table", "create", "rows", "--dim", "x:0:100")
    first.ctl("import", "rows", "-", stdin=b"x\n" + b"".join(
        b"%d\n" % (i % 100) for i in range(count)))
    wait.until("the notices have spread", lambda: last.ctl("list", "notices/").count(b"\n"), 100)

    before, after = tmp_path / "before", tmp_path / "after"
    with before.open("wb") as output:
        figure("backup, peak memory", peak_kib(last, "backup", output=output), "KiB")
    mesh.stop(*mesh.nodes)
    for node in mesh.nodes:
        shutil.rmtree(node.state_dir)
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    figure("restore, peak memory", peak_kib(first, "restore", str(before)), "KiB")
    after.write_bytes(first.ctl("backup"))
    assert len(fingerprint(before)) == 4 * count + 5
    assert fingerprint(after) == fingerprint(before)
