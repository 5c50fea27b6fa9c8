"""The minimal clients, and the recipes under busybox ash."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from lab import wait
from lab.daemon import program

CONTRIB = Path(__file__).parents[2] / "contrib"


def environment(daemon):
    return os.environ | {"DCSD_SOCKET": daemon.socket,
                         "PATH": f"{program('dcsctl').parent}:{os.environ['PATH']}"}


def command(recipe, *arguments):
    return ["busybox", "ash", CONTRIB / "recipes" / recipe, *arguments]


def cook(daemon, *words, **variables):
    return subprocess.check_output(command(*words), env=environment(daemon) | variables, text=True,
                                   timeout=wait.PATIENCE)


@contextmanager
def watching(daemon, *words):
    with subprocess.Popen(command(*words), env=environment(daemon), stdout=subprocess.PIPE,
                          text=True, start_new_session=True) as process:
        try:
            daemon.await_status("watches", 1)
            yield process
        finally:
            os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize("language", ["sh", "py", "c"])
def test_a_minimal_client(daemon, home, language):
    source = CONTRIB / "clients" / f"client.{language}"
    start = {"sh": ["busybox", "ash", source], "py": [sys.executable, source], "c": [home / "c"]}
    if language == "c":
        subprocess.check_call(["cc", "-Wall", "-Werror", "-o", home / "c", source, "-lhiredis"])

    def client(*arguments):
        done = subprocess.run([*start[language], *arguments], env=environment(daemon),
                              capture_output=True, timeout=wait.PATIENCE)
        return done.returncode, done.stdout

    value = "21 °C, 100%s\r\nand a line\n".encode()
    assert client("t/a b") == (1, b"")
    assert client("t/a b", value) == (0, b"")
    assert client("t/a b") == (0, value) and daemon.ctl("get", "t/a b") == value
    assert client("t/" + "k" * 300, "v") == (3, b"")


def test_leases_become_a_hosts_file(daemon, home):
    def lease(action, *words, **variables):
        cook(daemon, "publish-lease", action, "02:00:00:00:00:01", *words,
             DNSMASQ_TIME_REMAINING="600", **variables)

    def await_hosts(*lines):
        wait.until("the file is right", lambda: hosts.exists() and hosts.read_text().splitlines(),
                   list(lines))

    hosts = home / "hosts"
    lease("add", "10.0.0.5", "laptop")
    lease("add", "10.0.0.6")
    assert 0 < daemon.json("get", "hosts/laptop")["ttl_ms"] <= 600_000
    with watching(daemon, "follow-hosts", hosts, "echo", "changed") as follower:
        await_hosts("10.0.0.5 laptop")
        assert follower.stdout.readline() == "changed\n"
        daemon.ctl("put", "hosts/two words", "10.0.0.7")
        daemon.ctl("put", "hosts/prose", "not an address")
        lease("add", "10.0.1.9", "laptop")
        lease("del", "10.0.0.5", "laptop")
        await_hosts("10.0.1.9 laptop")
        lease("old", "10.0.1.9", "desk", DNSMASQ_OLD_HOSTNAME="laptop")
        await_hosts("10.0.1.9 desk")
        lease("del", "10.0.1.9", "desk")
        await_hosts()


def test_node_statistics(daemon):
    cook(daemon, "node-stats", "publish")
    name, figures = cook(daemon, "node-stats", "show").split("\t")
    assert name == f"stats/{socket.gethostname()}"
    assert json.loads(figures)["free_kib"] > 0


def test_a_logged_sensor_raises_one_alert_each_time_it_rises(daemon, home):
    with watching(daemon, "alert", "30", "echo") as alert:
        for name, millidegrees in [("attic", -4500), ("attic", 31000), ("attic", 1013255),
                                   ("shed", 30500), ("attic", 30000), ("attic", 32000)]:
            (home / "temp").write_text(f"{millidegrees}\n")
            cook(daemon, "log-sensor", name, home / "temp", "1000")
        assert sorted(alert.stdout.readline() for _ in range(3)) == [
            "sensors/attic 31\n", "sensors/attic 32\n", "sensors/shed 30.5\n"]
    assert daemon.ctl("events", "sensors/attic").split() == b"-4.5 31 1013.255 30 32".split()
