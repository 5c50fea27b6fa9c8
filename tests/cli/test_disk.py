"""A state-dir that is full, read-only or damaged."""

import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
import redis

from lab import linux, wait
from programs import KIB, run


def with_mount(folder, options):
    """A preexec_fn that gives the program a tmpfs of its own on `folder`."""
    unshare = ["unshare", "--map-root-user", "--mount", "true"]
    if subprocess.run(unshare, capture_output=True).returncode != 0:
        pytest.skip("needs user namespaces")
    folder.mkdir(parents=True)
    owner = folder.stat()

    def enter():
        linux.unshare(linux.CLONE_NEWUSER | linux.CLONE_NEWNS)
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"0 {owner.st_uid} 1")
        Path("/proc/self/gid_map").write_text(f"0 {owner.st_gid} 1")
        subprocess.run(["mount", "-t", "tmpfs", "-o", options, "tmpfs", folder], check=True,
                       timeout=wait.PATIENCE)

    return enter


def test_the_default_quota_is_a_quarter_of_the_room(unstarted):
    daemon = unstarted.start(preexec_fn=with_mount(unstarted.state_dir, "size=4m"))
    assert 1000 * KIB < daemon.json("status")["quota"] <= 1025 * KIB


def test_a_full_disk_refuses_writes_until_there_is_room(unstarted):
    daemon = unstarted.start("--quota", "0", preexec_fn=with_mount(unstarted.state_dir, "size=1m"))
    daemon.ctl("put", "kept", "v")
    filler = Path(f"/proc/{daemon.process.pid}/root{daemon.state_dir}/filler")
    with pytest.raises(OSError, match="No space"):
        filler.write_bytes(bytes(1024 * KIB))
    value = b"x" * 200 * KIB
    assert "disk" in daemon.ctl_fails(5, "put", "k", stdin=value)
    assert daemon.ctl("list", "default/", "--values") == b"default/kept\tv\n"
    filler.unlink()
    daemon.ctl("put", "k", stdin=value)
    assert daemon.ctl("get", "k") == value


@pytest.mark.parametrize("size", [200, 100 * KIB])
def test_a_disk_that_dcsd_has_filled_still_takes_deletes(unstarted, size):
    daemon = unstarted.start("--quota", "0", preexec_fn=with_mount(unstarted.state_dir, "size=3m"))
    client = redis.Redis(unix_socket_path=str(daemon.socket))
    stored = 0
    with pytest.raises(redis.ResponseError, match="NOROOM"):
        for stored in range(3 * KIB * KIB // size):
            client.set(f"t/{stored}", bytes(size))
    assert stored * size > KIB * KIB
    assert [each["code"] for each in daemon.json("status")["problems"]] == ["disk-full"]
    assert client.get("t/0") == bytes(size)
    for key in range(stored // 2):
        assert client.delete(f"t/{key}") == 1
    client.set("t/again", bytes(size))
    assert daemon.json("status")["healthy"]
    daemon.ctl("table", "drop", "t")


def test_a_read_only_disk_stops_the_start(unstarted):
    done = run("dcsd", *unstarted.flags, status=1,
               preexec_fn=with_mount(unstarted.state_dir, "ro"))
    assert "mount it read-write" in done.stderr


def test_a_damaged_database_is_set_aside_and_none_is_ever_replaced(daemon):
    daemon.stop(signal.SIGTERM)
    database = daemon.state_dir / "dcsd.db"
    whole = database.read_bytes()
    ruins = [whole[:2 * KIB], b"no database" * KIB, whole[:100] + bytes(len(whole) - 100),
             whole[:KIB] + b"\xff" * (len(whole) - KIB), whole[:-KIB]]
    for ruin in ruins:
        database.write_bytes(ruin)
        problems = daemon.start().json("status")["problems"]
        assert [each["code"] for each in problems] == ["database-set-aside"]
        daemon.ctl("put", "k", "v")
        daemon.stop(signal.SIGTERM)
    assert [file.read_bytes() for file in sorted(daemon.state_dir.glob("*.damaged-?"))] == ruins

    database.write_bytes(ruins[0])
    assert "check the storage" in run("dcsd", *daemon.flags, status=1).stderr
    assert database.read_bytes() == ruins[0]


def test_a_newer_releases_database_is_refused_untouched(daemon, home):
    daemon.ctl("put", "k", "v")
    daemon.stop(signal.SIGTERM)
    with closing(sqlite3.connect(daemon.state_dir / "dcsd.db", isolation_level=None)) as newer:
        newer.executescript("""PRAGMA locking_mode = EXCLUSIVE; PRAGMA user_version = 1000;
                               PRAGMA writable_schema = ON;
                               UPDATE sqlite_master SET sql = sql || ' IN A SYNTAX YET TO COME'""")
        # As a power cut leaves it, with the last changes still in the log.
        crashed = shutil.copytree(daemon.state_dir, home / "crashed")
    before = {file.name: file.read_bytes() for file in crashed.iterdir()}
    assert "newer release" in run("dcsd", *daemon.flags, "--state-dir", crashed, status=1).stderr
    assert {file.name: file.read_bytes() for file in crashed.iterdir()} == before
    assert before["dcsd.db-wal"]
