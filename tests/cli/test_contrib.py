"""The minimal clients, and the recipes as a router runs them."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from lab import stock, wait
from lab.daemon import program

CONTRIB = Path(__file__).parents[2] / "contrib"


def environment(daemon):
    return os.environ | {"DCSD_SOCKET": daemon.socket,
                         "PATH": f"{program('dcsctl').parent}:{os.environ['PATH']}"}


def command(recipe, *arguments):
    return stock.script(CONTRIB / "recipes" / recipe, *arguments)


def cook(daemon, *words, **variables):
    return subprocess.check_output(command(*words), env=environment(daemon) | variables, text=True,
                                   timeout=wait.PATIENCE)


@contextmanager
def watching(daemon, *words, watches=1, router=True):
    start = command(*words) if router else [CONTRIB / "recipes" / words[0], *words[1:]]
    with subprocess.Popen(start, env=environment(daemon), stdout=subprocess.PIPE, text=True,
                          start_new_session=True) as process:
        try:
            daemon.await_status("watches", watches)
            yield process
        finally:
            with suppress(ProcessLookupError):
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


def table(daemon, name):
    return next(each for each in daemon.json("table", "list")["tables"] if each["table"] == name)


@pytest.mark.parametrize("router", [True, False], ids=["busybox", "this machine"])
def test_only_plain_names_reach_the_hosts_file_and_only_while_they_live(daemon, home, router):
    def await_hosts(*lines):
        wait.until("the file is right", lambda: hosts.exists() and hosts.read_text().splitlines(),
                   list(lines))

    hosts, leases = home / "hosts", home / "leases"
    soon = int(time.time()) + 600
    leases.write_text(f"""{soon} 02:00:00:00:00:01 10.0.0.5 My_PC 01:02:00:00:00:00:01
        {soon} 02:00:00:00:00:02 10.0.0.6 * *
        {soon} 02:00:00:00:00:03 10.0.0.7 localhost *
        1000 02:00:00:00:00:04 10.0.0.8 expired *
        duid 00:01:00:01
        {soon} 7 fd00::5 My_PC 00:03:00:01
        {soon} T7 fd00::6 My_PC 00:03:00:01\n""")
    for name, value in [("hosts/two words", "10.0.0.7"), ("hosts/prose", "not an address"),
                        ("hosts/bank.example", "10.0.0.7"), ("hosts/lines", "10.0.0.7\n10.0.0.8 x"),
                        ("hosts/*", "10.0.0.7"), ("hosts/gate", "10.0.0.1")]:
        daemon.ctl("put", name, value)
    lasting = ["10.0.0.1 gate", "10.0.0.5 My_PC.dcsd.internal My_PC",
               "fd00::5 My_PC.dcsd.internal My_PC"]
    with (watching(daemon, "follow-hosts", "-l", leases, home / "own", "true", watches=2,
                   router=router) as near,
          watching(daemon, "follow-hosts", "-l", home / "none", hosts, "echo", "changed",
                   watches=4, router=router) as far):
        await_hosts(*lasting)
        assert far.stdout.readline() == "changed\n"
        daemon.ctl("put", "leases/x", "10.0.0.9 bank.example 0 0 600")
        daemon.ctl("put", "hosts/brief", "9.0.0.9", "--ttl", "6")
        await_hosts(*lasting[:2], "9.0.0.9 brief", lasting[2])
        await_hosts(*lasting)
        near.terminate()
        far.terminate()
        daemon.await_status("watches", 0)
    assert 500_000 < daemon.json("get", "leases/02:00:00:00:00:01")["ttl_ms"] <= 600_000
    assert table(daemon, "hosts")["declared"] and table(daemon, "leases")["storage"] == "memory"


def test_the_lease_script_can_be_sourced_in_a_jail(home):
    """OpenWrt goes on to its hotplug events, with the same arguments. The jail has no programs."""
    def source(*words, **variables):
        assert subprocess.check_output(
            stock.shell('. "$0" "$@"; echo "$@"', CONTRIB / "recipes/publish-lease", *words,
                        applets=frozenset({"echo"})),
            env=os.environ | variables | {"DCSD_LEASE_REQUESTS": home / "requests"},
            text=True).split() == list(words)

    source("arp-add", "02:00:00:00:00:01", "10.0.0.1")
    source("old", "02:00:00:00:00:01", "fd00::2", DNSMASQ_LEASE_EXPIRES="1800000000")
    source("old", "02:00:00:00:00:01", "10.0.0.3", "nas", DNSMASQ_LEASE_EXPIRES="0",
           DNSMASQ_DATA_MISSING="1")
    source("old", "02:00:00:00:00:01", "10.0.0.4", "nas", DNSMASQ_LEASE_EXPIRES="0")
    assert (home / "requests").read_text() == "10.0.0.4\n"


def test_node_statistics(daemon):
    cook(daemon, "node-stats", "publish")
    name, figures = cook(daemon, "node-stats", "show").split("\t")
    assert name == f"stats/{os.uname().nodename}/{daemon.json('status')['id']}"
    assert json.loads(figures)["free_kib"] > 0
    assert table(daemon, "stats")["storage"] == "memory"


def test_recipes_leave_the_operators_tables_as_they_are(daemon, home):
    (home / "temp").write_text("1\n")
    daemon.ctl("table", "create", "stats", "--copies", "5")
    daemon.ctl("add", "sensors/attic", "0")
    before = daemon.json("table", "list")
    cook(daemon, "node-stats", "publish")
    cook(daemon, "log-sensor", "attic", home / "temp")
    assert daemon.json("table", "list") == before
    assert daemon.ctl("events", "sensors/attic").split() == [b"0", b"1"]


def test_a_sensor_log_is_bounded(daemon, home):
    (home / "temp").write_text("1\n")
    cook(daemon, "log-sensor", "attic", home / "temp")
    assert table(daemon, "sensors")["keep"] == 10080


def test_an_alert_outlives_the_daemon_and_ends_when_told(daemon):
    with watching(daemon, "alert", "30", "echo") as alert:
        assert table(daemon, "sensors")["keep"] == 10080
        daemon.ctl("add", "sensors/attic", "31")
        assert alert.stdout.readline() == "sensors/attic 31\n"
        daemon.stop(signal.SIGTERM)
        daemon.start().await_status("watches", 1)
        daemon.ctl("add", "sensors/attic", "32")
        daemon.ctl("add", "sensors/shed", "33")
        assert alert.stdout.readline() == "sensors/shed 33\n"
        alert.terminate()
        daemon.await_status("watches", 0)


def test_a_logged_sensor_raises_one_alert_each_time_it_rises(daemon, home):
    with watching(daemon, "alert", "30", "echo") as alert:
        for name, millidegrees in [("attic", -4500), ("attic", 31000), ("attic", 1013255),
                                   ("shed", 30500), ("attic", 30000), ("attic", 32000)]:
            (home / "temp").write_text(f"{millidegrees}\n")
            cook(daemon, "log-sensor", name, home / "temp", "1000")
        assert sorted(alert.stdout.readline() for _ in range(3)) == [
            "sensors/attic 31\n", "sensors/attic 32\n", "sensors/shed 30.5\n"]
    assert daemon.ctl("events", "sensors/attic").split() == b"-4.5 31 1013.255 30 32".split()
