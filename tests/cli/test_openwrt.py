"""The scripts of the OpenWrt package, under busybox ash, with a folder as the router's root."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from lab import wait
from lab.daemon import program

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "contrib/openwrt/dcsd"
STAND_INS = Path(__file__).with_name("openwrt.sh")


class Router:
    def __init__(self, home):
        self.home = home
        self.config = self.install("dcsd.config")
        self.edit("option user 'dcsd'", "")

    def install(self, name):
        text = (PACKAGE / "files" / name).read_text()
        text = text.replace("/usr/sbin/dcsd", str(program("dcsd")))
        text = text.replace("/usr/share/libubox/jshn.sh", str(STAND_INS))
        text = re.sub(r"(?<![\w/])(?=/(etc|var|run)\b)", str(self.home), text)
        (self.home / name).write_text(text)
        return self.home / name

    def edit(self, old, new):
        assert old in self.config.read_text()
        self.config.write_text(self.config.read_text().replace(old, new))

    def ash(self, *arguments, stdin="", **variables):
        path = f"{program('dcsctl').parent}:{os.environ['PATH']}"
        return subprocess.run(["busybox", "ash", *arguments], input=stdin, text=True,
                              env=os.environ | variables | {"PATH": path, "UCI": self.config},
                              capture_output=True, timeout=wait.PATIENCE)

    def service(self, action):
        """What procd is told, which is None if nothing, and the complaints."""
        done = self.ash("-c", f". {STAND_INS}; . {self.install('dcsd.init')}; {action}")
        told = {name: rest for name, *rest in map(str.split, done.stdout.splitlines())}
        return told or None, done.stderr


@pytest.fixture
def router(home):
    (home / "var/run").mkdir(parents=True)
    return Router(home)


def test_the_default_configuration_starts_with_a_new_private_key(router, home):
    told, complaints = router.service("start")
    key, settings = home / "etc/dcsd/key", home / "var/etc/dcsd.conf"
    assert complaints == ""
    assert told["command"] == [str(program("dcsd")), "-c", str(settings)]
    assert told["file"] == [str(settings), str(key)]
    assert 'interface = "bat0"\n' in settings.read_text()
    first = key.read_text()
    router.service("start")
    assert (key.read_text(), key.stat().st_mode & 0o777) == (first, 0o600)


def test_options_reach_the_daemon_as_they_were_typed(router, unstarted):
    router.edit("list interface 'bat0'", """option name "Bob's roof #2"
                                            option position "53°04'39\\"N 8°48'18\\"E"
                                            option memory_quota '2M'""")
    router.edit("quota 'auto'", "quota '1M'")
    status = unstarted.start(*router.service("start")[0]["command"][1:]).json("status")
    assert (status["name"], float(status["latitude"])) == ("Bob's roof #2", 53.0775)
    assert (status["quota"], status["memory_quota"]) == (1 << 20, 2 << 20)


def test_a_bad_reload_leaves_procd_and_the_settings_alone(router, home):
    router.service("start")
    before = (home / "var/etc/dcsd.conf").read_text()
    router.edit("option quota", "option qouta")
    told, complaints = router.service("reload")
    assert told is None and "did you mean 'quota'?" in complaints
    assert (home / "var/etc/dcsd.conf").read_text() == before

    router.edit("enabled '1'", "enabled '0'")
    assert router.service("reload") == ({"service": []}, "")


def test_every_method_of_ubus_works_and_is_in_the_acl(router, daemon):
    plugin = router.install("dcsd.rpcd")
    called = set()

    def call(method, **arguments):
        called.add(method)
        assert set(arguments) <= set(methods[method])
        return json.loads(router.ash(plugin, "call", method, stdin=json.dumps(arguments),
                                     SOCKET=daemon.socket).stdout)

    methods = json.loads(router.ash(plugin, "list").stdout)
    value = "--ttl \"$HOME\" * it's\ntwo lines\n"
    assert call("put", name="-t/a b", value=value, ttl="1h") == {"ok": True}
    item = call("get", name="-t/a b")
    assert item["value"] == value and 0 < item["ttl_ms"] <= 3600_000
    assert [each["value"] for each in call("list", prefix="-t/")["items"]] == [value]
    assert call("del", name="-t/a b") == {"ok": True}
    assert call("get", name="-t/a b")["status"] == 1
    assert "soon" in call("put", name="k", value="v", ttl="soon")["error"]
    for reading in "12":
        call("add", name="s", value=reading)
    assert [each["value"] for each in call("events", name="s", last=1)["items"]] == ["2"]
    assert "default" in [each["table"] for each in call("tables")["tables"]]
    assert (call("status")["name"], call("peers")["peers"]) == ("solo", [])

    acl = json.loads((PACKAGE / "files/dcsd.acl.json").read_text())["dcsd"]
    assert called == set(methods) == {*acl["read"]["ubus"]["dcsd"], *acl["write"]["ubus"]["dcsd"]}


def test_the_packages_have_this_version_and_their_files():
    version = re.search(r"AC_INIT\(\[dcsd\], \[(.*)\]", (ROOT / "configure.ac").read_text())[1]
    makefile = (PACKAGE / "Makefile").read_text()
    assert f"PKG_VERSION:={version}\n" in makefile
    assert (ROOT / "debian/changelog").read_text().startswith(f"dcsd ({version}) ")
    assert set(re.findall(r"\./files/(\S+)", makefile)) == set(os.listdir(PACKAGE / "files"))
