"""What a service manager does to the daemon, and hears from it."""

import os
import signal
import socket

import pytest

from lab import wait
from programs import run


class Managed:
    def __init__(self, daemon, home):
        self.daemon = daemon
        self.file = home / "conf"
        self.address = str(home / "notify")
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(self.address)
        self.socket.settimeout(wait.PATIENCE)
        os.chmod(self.address, 0o777)

    def hear(self):
        return self.socket.recv(200).decode().splitlines()[0]

    def start(self, text, *flags, **variables):
        self.file.write_text(text)
        self.daemon.start("-c", self.file, *flags,
                          env=os.environ | variables | {"NOTIFY_SOCKET": self.address})
        assert self.hear() == "READY=1"

    def reload(self, text):
        """Returns the status afterwards."""
        self.file.write_text(text)
        self.daemon.process.send_signal(signal.SIGHUP)
        assert [self.hear(), self.hear()] == ["RELOADING=1", "READY=1"]
        return self.daemon.json("status")


@pytest.fixture
def managed(unstarted, home):
    managed = Managed(unstarted, home)
    with managed.socket:
        yield managed


def problems(status):
    return {problem["code"]: problem["problem"] for problem in status["problems"]}


def test_the_daemon_feeds_the_watchdog_and_says_that_it_is_stopping(managed):
    managed.start("", WATCHDOG_USEC="60000")
    assert [managed.hear() for _ in range(3)] == ["WATCHDOG=1"] * 3
    managed.daemon.process.terminate()
    wait.until("it says so", managed.hear, "STOPPING=1")


def test_a_reload_changes_settings_under_a_connected_client(managed):
    managed.start("quota = 1K\nmemory-quota = 1M", "--memory-quota=2M")
    client = managed.daemon.connect()
    assert client.fails("SET", "k", bytes(5000)).startswith("NOROOM")
    for _ in range(2):
        status = managed.reload("quota = 1M\nmemory-quota = 3M\nposition = 1°30'S 2°15'E")
        assert (status["quota"], status["memory_quota"]) == (1 << 20, 2 << 20)
        assert (float(status["latitude"]), float(status["longitude"])) == (-1.5, 2.25)
    assert client.ask("SET", "k", bytes(5000)) == "OK"


@pytest.mark.parametrize("mistake, message", [
    ("qouta = 2M", "conf:2: unknown setting 'qouta'; did you mean 'quota'?"),
    ("key-file = /nonexistent/key", "cannot read /nonexistent/key"),
    ("interface = dcsd-absent0", "there are interfaces but no key"),
])
def test_a_bad_reload_changes_nothing(managed, mistake, message):
    managed.start("memory-quota = 1M")
    status = managed.reload(f"memory-quota = 2M\n{mistake}")
    assert status["memory_quota"] == 1 << 20
    assert message in problems(status)["bad-settings"]
    assert message in managed.daemon.log.read_text()
    assert managed.reload("")["healthy"]


def test_a_reload_names_what_needs_a_restart(managed):
    managed.start("name = old")
    status = managed.reload("name = new\nethertype = 0x8899\nquota = 1M")
    assert (status["name"], status["quota"]) == ("old", 1 << 20)
    assert problems(status) == {
        "restart-needed": "'name', 'ethertype' cannot change without a restart"}
    assert managed.reload("name = old")["healthy"]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
def test_a_reload_keeps_a_key_that_only_root_could_read(managed, home):
    home.chmod(0o755)
    with (home / "key").open("wb") as key:
        run("dcsctl", "keygen", stdout=key)
    managed.start("", "--user", "nobody", "--key-file", home / "key")
    status = managed.reload("quota = 1M")
    assert (status["quota"], status["healthy"]) == (1 << 20, True)
    assert "that key stays as it was" in managed.daemon.log.read_text()


def test_a_position_outside_the_area_is_a_problem(managed):
    managed.start("area = -35,138 -34,139", "--position", "-34.9,13.86")
    assert list(problems(managed.daemon.json("status"))) == ["outside-area"]
    assert managed.reload("area = -35,13 -34,14")["healthy"]
