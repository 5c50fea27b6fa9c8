"""The scripts of the OpenWrt package, under busybox ash, with a folder as the router's root."""

import json
import os
import pwd
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from lab import stock, wait
from lab.daemon import program

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "contrib/openwrt/dcsd"
STAND_INS = Path(__file__).with_name("openwrt.sh")
UBUS_MAX = 1 << 20
PIPE_SIZE = 1 << 16


def packed_size(value, name=""):
    """The bytes that a value takes in a message of ubus."""
    def padded(size):
        return -(-size // 4) * 4

    if isinstance(value, dict):
        data = sum(packed_size(each, key) for key, each in value.items())
    elif isinstance(value, list):
        data = sum(map(packed_size, value))
    elif isinstance(value, str):
        assert "\0" not in value, "rpcd would cut it short"
        data = len(value.encode()) + 1
    else:
        data = 0 if value is None else 4 if isinstance(value, int) and value < 1 << 31 else 8
    return 4 + padded(len(name) + 3) + padded(data)


class Router:
    def __init__(self, home):
        self.home = home
        self.variables = {"UCI": home / "dcsd.config", "PASSWD": home / "passwd",
                          "JQ": shutil.which("jq")}
        self.config = self.install("dcsd.config")
        self.edit("option user 'dcsd'", "")

    def install(self, name):
        text = (PACKAGE / "files" / name).read_text()
        text = text.replace("/usr/sbin/dcsd", str(program("dcsd")))
        text = text.replace("/usr/share/libubox/jshn.sh", str(STAND_INS))
        text = re.sub(r"(?<![\w/])(?=/(etc|var|run|tmp/hosts)\b)", str(self.home), text)
        (self.home / name).write_text(text)
        return self.home / name

    def edit(self, old, new):
        assert old in self.config.read_text()
        self.config.write_text(self.config.read_text().replace(old, new))

    def run(self, command, stdin=""):
        return subprocess.run(command, input=stdin, text=True, env=os.environ | self.variables,
                              capture_output=True, timeout=wait.PATIENCE)

    def call(self, method, **arguments):
        """As rpcd: it checks no types, rounds fractions, and writes what fits in a pipe."""
        request = ",".join(f'"{name}":' + (f"{it:f}" if isinstance(it, float) else json.dumps(it))
                           for name, it in arguments.items())
        done = self.run(stock.script(self.install("dcsd.rpcd"), "call", method),
                        f"{{{request}}}"[:PIPE_SIZE])
        assert done.stderr == ""
        reply = json.loads(done.stdout)
        assert packed_size(reply) < UBUS_MAX - 64, "ubusd would drop rpcd"
        return reply

    def pages(self, method, key, **arguments):
        while True:
            page = self.call(method, **arguments)
            assert (page["complete"], page["partial"]) == (page["next"] is None, False)
            yield page[key]
            if page["complete"]:
                return
            arguments["from"] = page["next"]

    def service(self, action, script="dcsd.init"):
        """What procd is told, which is None if nothing, and the complaints."""
        done = self.run(stock.shell(f". {STAND_INS}; . {self.install(script)}; {action}"))
        told = {name: rest for name, *rest in map(str.split, done.stdout.splitlines())}
        return told or None, done.stderr


@pytest.fixture
def router(home):
    (home / "var/run").mkdir(parents=True)
    return Router(home)


@pytest.fixture
def ubus(router, daemon):
    router.variables["SOCKET"] = daemon.socket
    return router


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


def test_the_examples_of_links_over_udp_are_accepted(router, home):
    for example in ("option listen", "list peer", "option hold"):
        router.edit(f"#{example}", example)
    assert router.service("start")[1] == ""
    assert {'listen = "[::]:4650"', 'peer = "hub.example.net:4650"', 'hold = "1"'} <= set(
        (home / "var/etc/dcsd.conf").read_text().splitlines())


def test_a_bad_reload_leaves_procd_and_the_settings_alone(router, home):
    router.service("start")
    before = (home / "var/etc/dcsd.conf").read_text()
    router.edit("option quota", "option qouta")
    told, complaints = router.service("reload")
    assert told is None and "did you mean 'quota'?" in complaints
    assert (home / "var/etc/dcsd.conf").read_text() == before

    router.edit("enabled '1'", "enabled '0'")
    assert router.service("reload") == ({"service": []}, "")


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
def test_the_daemon_starts_again_after_a_sysupgrade(router, unstarted, home):
    def start():
        return unstarted.start(*router.service("start")[0]["command"][1:])

    home.chmod(0o755)
    state = home / "etc/dcsd/state"
    unstarted.flags = ["--socket", unstarted.socket]
    router.edit("list interface 'bat0'", "option user 'nobody'")
    start().ctl("put", "k", "kept")
    unstarted.stop(signal.SIGTERM)

    # The archive has files and no folders. In the new image the user may have another id.
    files = [file.relative_to(home) for file in (home / "etc").rglob("*") if file.is_file()]
    archive = subprocess.check_output(["busybox", "tar", "-cC", home, *files])
    shutil.rmtree(home / "etc")
    subprocess.run(["busybox", "tar", "-xoC", home], input=archive, check=True, umask=0o022)
    assert state.stat().st_uid == 0

    assert start().ctl("get", "k") == b"kept"
    assert (state.stat().st_uid, state.stat().st_mode & 0o777) == (
        pwd.getpwnam("nobody").pw_uid, 0o700)


def test_a_backup_from_before_dcsd_does_not_take_its_user_away(router, home):
    (home / "passwd").write_text("root:x:0:0\n")
    router.edit("list interface 'bat0'", "option user 'dcsd'")
    for _ in range(2):
        router.service("start")
    assert (home / "passwd").read_text() == "root:x:0:0\ndcsd:x:32768:32768\n"


def test_the_service_for_host_names(router, home):
    router.variables |= {"LEASES": "/mnt/leases", "SOCKET": "/mnt/socket"}
    told, complaints = router.service("start", "dcsd-hosts.init")
    hosts = home / "tmp/hosts/mesh"
    assert told["command"][1:4] == ["-l", "/mnt/leases", str(hosts)]
    assert (told["env"], complaints) == (["DCSD_SOCKET=/mnt/socket"], "")
    hosts.parent.mkdir(parents=True)
    hosts.touch()
    assert router.service("service_stopped", "dcsd-hosts.init") == ({"signal": ["dnsmasq"]}, "")
    assert not hosts.exists()


def test_every_method_of_ubus_works_and_is_in_the_acl(ubus):
    called = set()

    def call(method, **arguments):
        called.add(method)
        assert set(arguments) <= set(methods[method])
        return ubus.call(method, **arguments)

    methods = json.loads(ubus.run(stock.script(ubus.install("dcsd.rpcd"), "list")).stdout)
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


@pytest.mark.parametrize("method", ["put", "add"])
def test_a_value_is_stored_as_it_was_meant_or_refused(ubus, daemon, method):
    def stored():
        reply = daemon.json(*(["list", "t/", "--values"] if method == "put" else ["events", "t/k"]))
        return [item["value"] for item in reply["items"]]

    for value, cause in [({"a": 1}, "string"), ([1], "string"), (None, "missing"),
                         (1 / 3, "decimals"), ("x" * PIPE_SIZE, "too long")]:
        reply = ubus.call(method, name="t/k", value=value)
        assert reply["status"] == 2 and cause in reply["error"]
    assert ubus.call(method, name="t/k")["error"] == "'value' is missing"
    assert ubus.call(method, value="v")["error"] == "'name' is missing"
    assert "'name' must" in ubus.call(method, name={}, value="v")["error"]
    assert "'ttl' must" in ubus.call(method, name="t/k", value="v", ttl=[])["error"]
    assert stored() == []

    for value, text in [(21.5, "21.5"), (-100.0, "-100"), (0.0, "0"), (70, "70"), (True, "1"),
                        ("21.50", "21.50"), ("", "")]:
        assert ubus.call(method, name="t/k", value=value, ttl=60) == {"ok": True}
        assert stored()[-1] == text


def test_a_week_of_readings_comes_in_pages_and_what_fits_comes_whole(ubus, daemon):
    readings = [str(minute) for minute in range(7 * 24 * 60)]
    with daemon.redis().pipeline(transaction=False) as pipeline:
        for reading in readings:
            pipeline.execute_command("DCS.ADD", "s/attic", reading, "EX", 30 * 86400)
        pipeline.execute()

    pages = list(ubus.pages("events", "items", name="s/attic"))
    assert [item["value"] for page in pages for item in page] == readings
    assert len(pages) == 2 and packed_size(pages[0]) > 0.95 * UBUS_MAX
    assert [[item["value"] for item in page] for page in ubus.pages(
        "events", "items", name="s/attic", last=3, limit=2)] == [readings[-3:-1], readings[-1:]]
    assert "version" in ubus.call("events", name="s/attic", **{"from": "yesterday"})["error"]
    assert "'limit'" in ubus.call("events", name="s/attic", limit=0)["error"]


def test_the_largest_values_are_listed(ubus, daemon):
    values = [b"\1" * (256 << 10)] + [b"\xff" * (256 << 10)] * 3 + [b'"},{"' * 3000] * 60
    for number, value in enumerate(values):
        daemon.redis().set(f"t/{number:02}", value)
    items = [item for page in ubus.pages("list", "items", prefix="t/") for item in page]
    assert items == daemon.json("list", "t/", "--values")["items"]
    assert ubus.call("get", name="t/00") == items[0]


def test_pages_keep_their_place_among_odd_names_that_come_and_go(ubus, daemon):
    names = {f"t/{key}" for key in ["a", "a b", 'a"', "a\\", "a\n", "a~", "a~b", "é", "10", "9"]}
    for name in names:
        daemon.ctl("put", name, "v")
    seen = []
    for [item] in ubus.pages("list", "items", prefix="t/", limit=1):
        seen.append(item["name"])
        daemon.ctl("del", item["name"])
    assert sorted(seen) == sorted(names)


def test_tables_come_in_pages(ubus, daemon):
    for table in "abc":
        daemon.ctl("table", "create", table, "--dim", "x:0:1", "--dim", "y:0:1")
    tables = daemon.json("table", "list")["tables"]
    assert list(ubus.pages("tables", "tables", limit=2)) == [tables[:2], tables[2:]]


def test_a_large_mesh_comes_in_pages_and_a_partial_list_says_so(router, home):
    """With a canned dcsctl, since one daemon has no peers and is never cut off."""
    def can(reply):
        (home / "reply").write_text(reply + "\n")
        router.variables["CANNED"] = home / "reply"

    peers = [{"name": "OpenWrt", "distance": 1.5, "source": "tq", "adjacent": False,
              "via": "n" * 60, "silent_ms": None, "id": f"{number:016x}"} for number in range(6000)]
    can(json.dumps({"peers": peers}, separators=(",", ":")))
    first, second = router.pages("peers", "peers")
    assert first + second == peers

    can('{"items":[\n{"name":"t/a"}\n],"complete":false}')
    assert router.call("list", prefix="t/") == {
        "items": [{"name": "t/a"}], "complete": False, "partial": True, "next": None}


def test_a_zero_byte_does_not_cut_a_value_short(ubus, daemon):
    daemon.redis().set("t/zero", b"a\0b")
    daemon.redis().set("t/text", rb"a\u0000b")
    text, zero = ubus.call("list", prefix="t/")["items"]
    assert (zero["value"], zero["value_encoding"]) == (None, "omitted")
    assert (ubus.call("get", name="t/zero"), text["value"]) == (zero, r"a\u0000b")


def test_the_bridge_is_off_at_first_and_then_gets_options_that_it_accepts(router, home):
    start = stock.shell(f". {STAND_INS}; . {router.install('dcs-mqtt.init')}; start")
    router.config = router.variables["UCI"] = router.install("dcs-mqtt.config")
    assert router.run(start).stdout == "service\n"
    router.edit("enabled '0'", "enabled '1'")
    router.edit("#list values_out", "list values_out")
    options = re.findall(r"^\+command (.*)", router.run(start).stdout, re.MULTILINE)
    assert options == ["--host=localhost", f"--state-dir={home}/var/lib/dcs-mqtt",
                       "--series=sensors/#", "--values-out=home/doors/#=doors/"]
    assert router.run([program("dcs-mqtt"), "--check", *options]).returncode == 0


def test_the_packages_have_this_version_and_their_files():
    version = re.search(r"AC_INIT\(\[dcsd\], \[(.*)\]", (ROOT / "configure.ac").read_text())[1]
    makefile = (PACKAGE / "Makefile").read_text()
    assert f"PKG_VERSION:={version}\n" in makefile
    assert (ROOT / "debian/changelog").read_text().startswith(f"dcsd ({version}) ")
    assert set(re.findall(r"\./files/(\S+)", makefile)) == set(os.listdir(PACKAGE / "files"))
    assert {*re.findall(r"/recipes/(\S+)", makefile), "README.md"} == set(
        os.listdir(ROOT / "contrib/recipes"))
