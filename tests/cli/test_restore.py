"""backup and restore."""

import json
import signal
import time

import pytest

from lab import wait
from programs import VALUE_MAX, Daemon, run

TABLES = {
    "plain": ["--ttl", "1h", "--keep", "5"],
    "fixed": ["--placement", "fixed", "--storage", "memory"],
    "notices": ["--placement", "gossip"],
    "vouchers": ["--consistency", "strict"],
}


@pytest.fixture
def empty(home):
    (home / "empty").mkdir()
    daemon = Daemon(home / "empty").start()
    yield daemon
    daemon.stop(signal.SIGTERM)


def fill(daemon):
    for table, options in TABLES.items():
        daemon.ctl("table", "create", table, *options)
        for key in "kept", "changed", "deleted":
            daemon.ctl("put", f"{table}/{key}", "-", stdin=b"\xff\0" + key.encode())
    daemon.ctl("put", "undeclared", "")
    daemon.ctl("table", "create", "rows", "--dim", "x:0:10", "--dim", "y:0:10")
    for x in "1", "1", "2":
        daemon.ctl("insert", "rows", f"x={x}", "note=\n", "--at", "1709557200")
    for series in "door", "gate":
        daemon.ctl("add", f"plain/{series}", "open", "--at", "2024-03-04T13:00:00Z")
        daemon.ctl("add", f"plain/{series}", "shut")


def contents(daemon):
    """Without what a restore changes: the versions of values, and the last seconds of lives."""
    lines = [json.loads(line) for line in daemon.ctl("backup").splitlines()[1:-1]]
    for line in lines:
        line["ttl_ms"] = line["ttl_ms"] and round(line["ttl_ms"] / 600000)
        if line["kind"] == "value":
            del line["version"]
    return sorted(map(repr, lines))


def restore(daemon, backup, *options, status=0):
    return run("dcsctl", "-s", daemon.socket, "--json", "restore", "-", *options, stdin=backup,
               status=status)


def test_every_kind_of_table_is_restored_into_an_empty_store(daemon, empty):
    fill(daemon)
    backup = daemon.ctl("backup")
    assert json.loads(restore(empty, backup).stdout) == {
        "tables": 6, "restored": 20, "superseded": 0, "expired": 0, "rejected": 0,
        "complete": True}
    restore(empty, backup)
    assert contents(empty) == contents(daemon)
    empty.ctl("put", "plain/kept", "newer")
    assert empty.ctl("get", "plain/kept") == b"newer"


def test_a_restore_undoes_no_later_write_or_delete_unless_told_to(daemon):
    fill(daemon)
    backup, before = daemon.ctl("backup"), contents(daemon)
    for table in TABLES:
        daemon.ctl("put", f"{table}/changed", "later")
        daemon.ctl("del", f"{table}/deleted")
    daemon.ctl("delete", "rows", "x=2")
    daemon.ctl("del", "plain/gate", "--events")
    after = contents(daemon)
    assert json.loads(restore(daemon, backup).stdout)["superseded"] >= 11
    assert contents(daemon) == after
    restore(daemon, backup, "--overwrite", "fixed", "notices", "vouchers", "rows")
    assert [line for line in contents(daemon) if "plain" not in line] == [
        line for line in before if "plain" not in line]
    assert daemon.ctl("get", "plain/changed") == b"later"


def test_what_a_new_mesh_has_written_outranks_the_backup_of_an_older_one(daemon, empty):
    daemon.connect().ask("DCS.ADD", "t/old", "", "VERSION", "0000100000000000-0000000000000001")
    for key in "ab":
        daemon.ctl("put", f"t/{key}", "old")
        empty.ctl("put", f"t/{key}", "new")
    empty.ctl("del", "t/b")
    restore(empty, daemon.ctl("backup"))
    assert empty.ctl("list", "t/", "--values") == b"t/a\tnew\n"


def test_of_two_backups_the_later_one_holds(daemon, empty):
    backups = []
    for value in "first", "second":
        daemon.ctl("put", "k", value)
        time.sleep(len(backups))  # they are dated to the second
        backups.append(daemon.ctl("backup"))
    for backup in *backups, backups[0]:
        restore(empty, backup)
    assert empty.ctl("get", "k") == b"second"


def test_what_has_expired_since_the_backup_stays_so(daemon, empty):
    daemon.ctl("put", "brief", "v", "--ttl", "2s")
    backup = daemon.ctl("backup")
    wait.until("it has expired", lambda: daemon.connect().ask("GET", "brief"), None)
    assert json.loads(restore(empty, backup).stdout)["restored"] == 0
    empty.ctl_fails(1, "get", "brief")


def test_what_had_no_time_to_live_gets_none_from_its_table(daemon, empty):
    fill(daemon)
    for table in *TABLES, "rows":
        daemon.ctl("table", "set", table, "--ttl", "2h")
    restore(empty, daemon.ctl("backup"))
    assert contents(empty) == contents(daemon)


def test_every_option_odd_names_and_the_largest_value_come_back(daemon, empty):
    for table, options in {
            "a b": "--copies 5 --shards 3 --replicas 7 --epoch-messages 4294967295",
            "ü": "--placement fixed --depth 2",
            "g": "--placement gossip --cache 9 --density ignore",
            "r": "--dim x:-0.1:1e9 --rebalance manual --shards 4 --storage memory"}.items():
        daemon.ctl("table", "create", table, *options.split())
    client = daemon.connect()
    for key in b"\xff\0", b"a/b//", b"\r\n", b'"\\', "\u2028".encode(), b"k" * 255:
        assert client.ask("SET", b"a b/" + key, key) == "OK"
        client.ask("DCS.ADD", "ü/".encode() + key, key)
    for byte in b"\1", b"\xff":
        assert client.ask("SET", b"large" + byte, byte * VALUE_MAX) == "OK"
    assert client.ask("DCS.INSERT", "r", "x=1", b"n=\xff", "é \"=a=b") == 1
    assert json.loads(restore(empty, daemon.ctl("backup")).stdout)["restored"] == 15
    assert contents(empty) == contents(daemon)


def test_a_table_that_refuses_its_records_keeps_no_other_out(daemon, empty):
    daemon.ctl("add", "a/door", "open")
    daemon.ctl("put", "z/k", "v")
    daemon.ctl("add", "z/door", "open")
    empty.ctl("table", "create", "a", "--consistency", "strict")
    daemon.ctl("table", "create", "rows", "--dim", "x:0:10")
    empty.ctl("table", "create", "rows", "--dim", "note:0:10")
    daemon.ctl("import", "rows", "-", stdin=b"x,note\n1,a\n2,b\n3,c\n")
    done = restore(empty, daemon.ctl("backup"), status=2)
    assert "table a:" in done.stderr and "table rows:" in done.stderr
    assert [json.loads(done.stdout)[field] for field in ("restored", "rejected")] == [2, 4]


def test_a_dropped_table_comes_back(daemon):
    daemon.ctl("put", "t/k", "v")
    backup = daemon.ctl("backup")
    daemon.ctl("table", "drop", "t")
    assert "no table 'u'" in restore(daemon, backup, "u", status=1).stderr
    restore(daemon, backup, "t")
    assert daemon.ctl("get", "t/k") == b"v"


def test_a_cut_or_damaged_backup_is_refused_before_anything_is_written(daemon, empty):
    fill(daemon)
    backup = daemon.ctl("backup")
    lines = backup.splitlines(keepends=True)
    for spoilt, cause in [
            (b"", "it is empty"),
            (b"".join(lines[:-1]), "cut short"),
            (backup[:len(backup) // 2], "cut short"),
            (backup[:-9], "does not match its seal"),
            (b"".join(lines[:3] + lines[4:]), "does not match its seal"),
            (backup.replace(b"shut", b"shot"), "does not match its seal"),
            (backup.replace(b'"complete":true', b'"complete":false'), "does not match its seal"),
            (backup + lines[2], "goes on after its seal"),
            (backup.replace(b'"format":1', b'"format":2'), "a newer release"),
            (daemon.ctl("export", "plain"), "use 'dcsctl import'")]:
        errors = restore(empty, spoilt, status=2).stderr
        assert "nothing was restored" in errors and cause in errors
    assert "use 'dcsctl restore'" in empty.ctl_fails(2, "import", "t", "-", stdin=backup)
    assert empty.json("table", "list")["tables"] == []
