"""dcs-mqtt and a real mosquitto, which listens in the node's own network namespace."""

import subprocess

import pytest

from lab import topology, wait
from lab.daemon import program

CONNECTED = "connected to the broker"


class Site:
    """A node, with a broker and its clients."""

    def __init__(self, mesh, crowd, home):
        self.mesh, self.crowd, self.home = mesh, crowd, home
        self.node = mesh.nodes[0]
        self.netns = mesh.network.hosts[self.node.name]
        self.netns.ip(["link set lo up"])
        del self.node.settings["interface"]
        mesh.start(self.node)
        (home / "mosquitto.conf").write_text(
            "user root\nlistener 1883 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
            f"persistence true\npersistence_location {home}/\nlog_type all\n")
        self.broker = crowd.add(["/usr/sbin/mosquitto", "-c", home / "mosquitto.conf"], self.netns)
        self.broker.start(" running")

    def bridge(self, *rules, name="bridge"):
        return self.crowd.add([program("dcs-mqtt"), "-s", self.node.socket, "--host", "127.0.0.1",
                               "--client-id", name, "--state-dir", self.home / name, *rules],
                              self.netns)

    def subscriber(self):
        """With a session, so that it misses nothing either."""
        client = self.crowd.add(["mosquitto_sub", "-h", "127.0.0.1", "-t", "#", "-q", "1", "-c",
                                 "-i", "sub", "-F", "%t=%p"], self.netns).start()
        self.broker.await_remark("SUBACK to sub")
        return client

    def publish(self, topic, *payloads, qos=1, retain=False):
        for payload in payloads:
            self.netns.run("mosquitto_pub", "-h", "127.0.0.1", "-t", topic, "-q", str(qos),
                           "-m", str(payload), *["-r"] * retain)

    def retained(self, topic):
        with self.netns.entered():
            return subprocess.run(["mosquitto_sub", "-h", "127.0.0.1", "-t", topic, "-C", "1"],
                                  capture_output=True, text=True,
                                  timeout=wait.PATIENCE).stdout.strip()

    def await_events(self, name, payloads):
        wait.until(f"{name} has them", lambda: self.node.ctl("events", name).decode().split(),
                   [str(each) for each in payloads])

    def await_value(self, name, value):
        wait.until(f"{name} has it", lambda: self.node.try_ctl("get", name).stdout, value)


@pytest.fixture
def site(lay, crowd, tmp_path):
    return Site(lay(topology.line(2)), crowd, tmp_path)


def await_messages(subscriber, owed):
    wait.until("the subscriber has each once", lambda: sorted(subscriber.lines()), sorted(owed))


def test_both_directions_are_bridged_without_loops(site):
    node, subscriber = site.node, site.subscriber()
    node.ctl("put", "doors/back", "shut")
    site.publish("home/door/side", "ajar", retain=True)
    site.bridge("--series", "sensors/#", "--values", "home/door/#=doors/", "--series-in",
                "tele/+/SENSOR=plugs").start("watching sensors/", "watching doors/", "tele/+")
    site.await_value("doors/side", b"ajar")

    site.publish("sensors/7/temp", 21, 21, qos=0)
    site.await_events("sensors/7/temp", [21, 21])
    site.publish("tele/fridge/SENSOR", '{"watts":80}', qos=2)
    site.publish("tele/fridge/STATE", "ignored")
    site.publish("sensors/" + "x" * 300, "no name is so long")
    site.publish("home/door/front", "open", retain=True)
    site.await_value("doors/front", b"open")
    site.publish("home/door/front", "", retain=True)
    site.await_value("doors/front", b"")
    node.ctl("add", "sensors/7/temp", "21")
    node.ctl("add", "sensors/no+topic", "1")
    node.ctl("put", "doors/gate", "brief", "--ttl", "1s")

    await_messages(subscriber, [
        "home/door/back=shut", "home/door/side=ajar", *["sensors/7/temp=21"] * 3,
        'tele/fridge/SENSOR={"watts":80}', "tele/fridge/STATE=ignored",
        f"sensors/{'x' * 300}=no name is so long", "home/door/front=open", "home/door/front=",
        "home/door/gate=brief", "home/door/gate="])
    site.await_events("sensors/7/temp", [21, 21, 21])
    assert node.ctl("list", "plugs/", "--series") == b"plugs/fridge/SENSOR\n"
    site.await_events("plugs/fridge/SENSOR", ['{"watts":80}'])
    assert site.retained("home/door/back") == "shut"


def test_two_bridges_on_one_broker_make_no_loop(site):
    subscriber = site.subscriber()
    for name in ("one", "two"):
        site.bridge("--series", "s/#", name=name).start("watching", "subscribed")
    site.node.ctl("add", "s/a", "1")
    await_messages(subscriber, ["s/a=1"] * 2)
    site.publish("s/last", "2")
    site.await_events("s/last", [2, 2])
    site.await_events("s/a", [1])


def test_nothing_is_lost_across_restarts(site):
    node, mesh, subscriber = site.node, site.mesh, site.subscriber()
    bridge = site.bridge("--series-in", "in/#", "--series-out", "out/#", "--values-out", "v/#")
    bridge.start("watching out/", "watching v/", "subscribed")
    node.ctl("put", "v/gone", "1")
    await_messages(subscriber, ["v/gone=1"])

    assert bridge.stop() == 0
    site.publish("in/s", 0, 1)
    node.ctl("add", "out/s", "0")
    node.ctl("del", "v/gone")
    bridge.start(CONNECTED)
    site.await_events("in/s", range(2))
    owed = ["v/gone=1", "v/gone=", "in/s=0", "in/s=1", "out/s=0"]
    await_messages(subscriber, owed)

    mesh.kill(node)
    site.publish("in/s", 2, qos=0)
    bridge.await_remark("will try again to store")
    mesh.start(node)
    site.await_events("in/s", range(3))

    # It has read these, and must not have acknowledged them.
    mesh.stop(node)
    site.publish("in/s", 3, 4)
    bridge.await_remark("will try again to store", 2)
    bridge.stop(kill=True)
    mesh.start(node)
    bridge.start(CONNECTED)
    site.await_events("in/s", range(5))

    site.broker.stop()
    node.ctl("add", "out/s", "1")
    node.ctl("put", "v/k", "kept")
    site.broker.start(" running")
    site.publish("in/s", 5)
    site.await_events("in/s", range(6))
    owed += ["in/s=2", "in/s=3", "in/s=4", "in/s=5", "out/s=1", "v/k=kept"]
    wait.until("the subscriber has all", lambda: set(subscriber.lines()), set(owed))

    site.broker.stop()
    (site.home / "mosquitto.db").unlink()
    site.broker.start(" running")
    assert site.retained("v/k") == "kept"


def test_it_logs_in_over_tls(site):
    home = site.home
    site.netns.run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                   "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=broker", "-addext",
                   "subjectAltName=IP:127.0.0.1", "-keyout", f"{home}/key", "-out", f"{home}/cert")
    site.netns.run("mosquitto_passwd", "-b", "-c", f"{home}/users", "mesh", "right")
    site.broker.stop()
    with (home / "mosquitto.conf").open("a") as config:
        config.write(f"password_file {home}/users\nlistener 8883 127.0.0.1\n"
                     f"certfile {home}/cert\nkeyfile {home}/key\n")
    site.broker.start(" running")
    bridge = site.bridge("--series-in", "s/#", "--ca-file", home / "cert", "--user", "mesh",
                         "--password-file", home / "password")
    (home / "password").write_text("wrong\n")
    bridge.start("Not authorized").stop()
    (home / "password").write_text("right\n")
    bridge.start("subscribed")
    site.netns.run("mosquitto_pub", "-h", "127.0.0.1", "-t", "s/a", "-q", "1", "-l",
                   lines=map(str, range(500)))
    site.await_events("s/a", range(500))


@pytest.mark.parametrize("arguments, cause", [
    ([], "nothing to bridge"),
    (["--series", "a/#/b"], "not a topic filter"),
    (["--series", "#"], "'#=TABLE/[PREFIX]'"),
    (["--values", "gate"], "'gate=TABLE/KEY'"),
    (["--series", "a/+/c", "--values-in", "a/b/#"], "can match both"),
    (["--series", "a/#", "--port", "70000"], "port needs a number"),
    (["--series", "a/#", "--user", "u", "--password-file", "/nonexistent"], "/nonexistent"),
])
def test_a_mistake_is_refused_with_its_cause(arguments, cause):
    done = subprocess.run([program("dcs-mqtt"), "--check", *arguments], capture_output=True,
                          text=True, timeout=wait.PATIENCE)
    assert done.returncode == 2 and cause in done.stderr
