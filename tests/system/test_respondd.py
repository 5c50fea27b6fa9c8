"""dcs-respondd, between a stand-in for each node's respondd and the map."""

import json
import re
import select
import signal
import socket
import subprocess
import zlib

import pytest

from lab import topology, wait
from lab.daemon import program
from lab.mesh import Mesh
from test_authority import NOT_PERMITTED, Authority, start_with_admin


def deflate(text):
    packer = zlib.compressobj(wbits=-15)
    return packer.compress(text) + packer.flush()


def mac(number, interface=0):
    return f"02:00:00:{interface:02x}:{number >> 8:02x}:{number & 255:02x}"


def node_id(number):
    return mac(number).replace(":", "")


def documents(number, neighbours=()):
    mesh = {"bat0": {"interfaces": {"wireless": [mac(number, 1)]}}}
    heard = {mac(other, 1): {"tq": 255 if other > number else 51, "lastseen": 1.5}
             for other in neighbours}
    return {name: {"node_id": node_id(number), **content} for name, content in {
        "nodeinfo": {"hostname": f"router {number}", "hardware": {"model": "box", "nproc": 1},
                     "network": {"mac": mac(number), "addresses": ["fe80::1"], "mesh": mesh},
                     "location": {"latitude": 53.1, "longitude": 8.8},
                     "system": {"domain_code": "town"},
                     "software": {"firmware": {"base": "gluon", "release": "1"},
                                  "autoupdater": {"enabled": True, "branch": "stable"}}},
        "statistics": {"uptime": 3600.5, "loadavg": 0.25, "rootfs_usage": 0.5,
                       "gateway": mac(0, 1), "clients": {"total": 5, "wifi24": 3, "wifi5": 1},
                       "memory": {"total": 100, "free": 10, "buffers": 5, "cached": 10}},
        "neighbours": {"batadv": {mac(number, 1): {"neighbours": heard}}}}.items()}


def listen(mesh, node):
    host = mesh.network.hosts[node.name]
    host.ip(["link set lo up"])
    with host.entered():
        server = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    server.bind(("127.0.0.1", 0))
    server.settimeout(wait.PATIENCE)
    return server, "127.0.0.1:%d" % server.getsockname()[1]


def start(mesh, node, *options):
    with mesh.network.hosts[node.name].entered():
        return subprocess.Popen([program("dcs-respondd"), "-s", node.socket, *map(str, options)],
                                stderr=subprocess.PIPE, text=True)


def finish(process, status=0):
    errors = process.communicate(timeout=wait.PATIENCE)[1]
    assert process.returncode == status, errors
    return errors


def answer(server, reply):
    request, asker = server.recvfrom(255)
    assert request == b"GET nodeinfo statistics neighbours"
    server.sendto(reply if isinstance(reply, bytes) else deflate(json.dumps(reply).encode()), asker)


def publish(mesh, node, reply, status=0):
    server, address = listen(mesh, node)
    with server:
        process = start(mesh, node, "--once", "--respondd", address)
        answer(server, reply)
        return finish(process, status)


def draw(mesh, folder, *options):
    finish(start(mesh, mesh.nodes[0], "--once", "--meshviewer", folder / "map", *options))
    drawn = json.loads((folder / "map").read_text(), parse_constant=pytest.fail)
    return {node["node_id"]: node for node in drawn["nodes"]}, drawn["links"]


@pytest.fixture
def three(lay):
    mesh = lay(topology.line(3))
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    return mesh


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    """A new daemon holds writes back for 3 s, so these tests share one."""
    mesh = Mesh(topology.line(1), tmp_path_factory.mktemp("settled"))
    try:
        mesh.start(*mesh.nodes)
        yield mesh
    finally:
        assert not mesh.close()


@pytest.fixture
def lone(settled):
    yield settled
    settled.nodes[0].ctl("table", "drop", "respondd")


def store(mesh, number, report, ttl="1h"):
    """As if a node of this number had published it, an hour less `ttl` ago."""
    for name, content in report.items():
        text = json.dumps(content, separators=(",", ":")).encode()
        mesh.nodes[0].ctl("put", f"respondd/{number:08x}00000000/{name}", "--ttl", ttl,
                          stdin=deflate(text))


def test_the_map_has_every_node_and_link_and_a_dead_node_turns_offline(mesh, scale, tmp_path):
    numbers = {node.name: number for number, node in enumerate(mesh.nodes)}
    pairs = {tuple(sorted((numbers[a], numbers[b]))) for a, b in scale.topology.links}

    def report(nodes):
        for node in nodes:
            own = numbers[node.name]
            publish(mesh, node, documents(own, [sum(pair) - own for pair in pairs if own in pair]))

    report(mesh.nodes)
    nodes, links = draw(mesh, tmp_path)
    assert sorted(links, key=repr) == sorted((
        {"type": "wifi", "source": node_id(a), "target": node_id(b), "source_tq": 1,
         "target_tq": 0.2, "source_addr": mac(a, 1), "target_addr": mac(b, 1)}
        for a, b in pairs), key=repr)
    assert set(nodes) == set(map(node_id, numbers.values()))
    node = nodes[node_id(1)]
    for field in "firstseen", "lastseen", "uptime":
        assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\+0000", node.pop(field))
    assert node == {
        "node_id": node_id(1), "hostname": "router 1", "mac": mac(1), "addresses": ["fe80::1"],
        "domain": "town", "is_online": True, "is_gateway": False, "clients": 5,
        "clients_wifi24": 3, "clients_wifi5": 1, "clients_other": 1, "loadavg": 0.25,
        "memory_usage": 0.75, "rootfs_usage": 0.5, "gateway": node_id(0), "nproc": 1,
        "model": "box", "location": {"latitude": 53.1, "longitude": 8.8},
        "firmware": {"base": "gluon", "release": "1"},
        "autoupdater": {"enabled": True, "branch": "stable"}}

    # As if the last node had died two hours ago, and its documents had expired.
    dead, state = mesh.nodes[-1], tmp_path / "map.state"
    assert state.stat().st_mode & 0o777 == 0o600
    publisher, remembered = dead.json("status")["id"], json.loads(state.read_text())
    remembered[publisher[:8]]["lastseen"] -= 7200_000
    state.write_text(json.dumps(remembered))
    for name in documents(0):
        dead.ctl("del", f"respondd/{publisher}/{name}")
    nodes, links = draw(mesh, tmp_path)
    last = numbers[dead.name]
    assert [key for key, node in nodes.items() if not node["is_online"]] == [node_id(last)]
    assert nodes[node_id(last)]["hostname"] == f"router {last}"
    assert len(links) == sum(last not in pair for pair in pairs)
    assert node_id(last) not in draw(mesh, tmp_path, "--forget-after", "1h")[0]


def test_a_node_that_is_killed_turns_offline(three, tmp_path):
    publish(three, three.nodes[2], documents(1))
    assert draw(three, tmp_path)[0][node_id(1)]["is_online"]
    three.kill(three.nodes[2])
    wait.until("it is offline", lambda: draw(three, tmp_path, "--offline-after", "1s")[0]
               [node_id(1)]["is_online"], False)


def test_bad_documents_and_false_claims_spoil_nothing_else(three, tmp_path):
    good, bad, rival = three.nodes
    publish(three, good, documents(0, [1]))
    expected = draw(three, tmp_path)[0][node_id(0)]
    assert "malformed" in publish(three, bad, b"rubbish", status=3)
    prefix = f"respondd/{bad.json('status')['id']}/"
    head = b'{"node_id":"%s",' % node_id(1).encode()
    for value in (b"rubbish", deflate(b"[]"), deflate(head + b'"a":"' + b"a" * 10**7 + b'"}'),
                  deflate(head + b'"a":' + b"[" * 9999)):
        bad.ctl("put", prefix + "nodeinfo", stdin=value)
        assert list(draw(three, tmp_path)[0]) == [node_id(0)]
    publish(three, bad, {name: {"node_id": node_id(1), "hostname": 7, "loadavg": float("nan"),
                                "network": {"mesh": {"a": [], "b": {"interfaces": {"other": [1]}}}},
                                "location": {"latitude": 1e999}, "clients": "many",
                                "batadv": {mac(0, 1): {"neighbours": {mac(1): 3}}, "x": None}}
                         for name in documents(0)})
    publish(three, rival, documents(0))
    nodes, links = draw(three, tmp_path)
    assert set(nodes) == {node_id(0), node_id(1), rival.json("status")["id"][:8]} and not links
    assert nodes[node_id(0)]["hostname"] == expected["hostname"]
    assert nodes[node_id(1)]["hostname"] == node_id(1) and nodes[node_id(1)]["clients"] == 0


def test_bytes_that_are_not_utf8_are_replaced(lone, tmp_path):
    text = json.dumps(documents(1)).encode().replace(b"router 1", b"M\xfcller \xc3\xa9\xc2")
    publish(lone, lone.nodes[0], deflate(text))
    assert draw(lone, tmp_path)[0][node_id(1)]["hostname"] == "M\ufffdller \xe9\ufffd"


def test_a_document_of_too_many_values_is_passed_over(lone, tmp_path):
    store(lone, 0, documents(0, range(1, 701)))
    store(lone, 1, documents(1))
    for number, values in enumerate(([{}] * 2000, [[]] * 5000, [0] * 9000), 2):
        store(lone, number, {"nodeinfo": {"node_id": node_id(number), "x": values}})
    nodes, links = draw(lone, tmp_path)
    assert set(nodes) == {node_id(0), node_id(1)} and len(links) == 1


def test_a_mac_stays_with_the_first_to_list_it_while_that_is_online(lone, tmp_path):
    def linked(*options):
        return [(link["source"], link["target"]) for link in draw(lone, tmp_path, *options)[1]]

    def list_the_mac_of_2(number, ttl):
        report = documents(number)
        report["nodeinfo"]["network"]["mesh"] = documents(2)["nodeinfo"]["network"]["mesh"]
        store(lone, number, report, ttl)

    store(lone, 0, documents(0))
    assert not linked()
    store(lone, 1, documents(1, [2]))
    store(lone, 2, documents(2, [1]), "56m")
    assert linked() == [(node_id(1), node_id(2))]
    list_the_mac_of_2(3, "52m")  # a newcomer that seems older
    assert linked() == [(node_id(1), node_id(2))]
    list_the_mac_of_2(0, "1h")  # a node that is older
    assert linked() == [(node_id(1), node_id(2))]
    assert linked("--offline-after", "3m") == [(node_id(1), node_id(0))]
    assert linked() == [(node_id(1), node_id(2))]


def test_under_an_authority_no_node_speaks_for_another(lay, tmp_path):
    mesh = lay(topology.line(3))
    admin, victim, liar = start_with_admin(Authority(tmp_path / "authority"), mesh)
    assert "could speak for another" in publish(mesh, victim, documents(1), status=3)
    draw(mesh, tmp_path)
    publish(mesh, victim, documents(1))
    assert list(draw(mesh, tmp_path)[0]) == [node_id(1)]

    def put(node, under, hostname, *options):
        text = json.dumps({"node_id": node_id(1), "hostname": hostname}).encode()
        return node.try_ctl("put", f"respondd/{under}/nodeinfo", *options,
                            stdin=deflate(text)).returncode

    def hostnames(*options):
        return {key: node["hostname"] for key, node in draw(mesh, tmp_path, *options)[0].items()}

    own, other = (node.json("status")["id"] for node in (victim, liar))
    assert put(liar, own, "forged") == NOT_PERMITTED
    for suffix in "00000001", "00000002":
        assert put(liar, other[:8] + suffix, "forged", "--ttl", "1h") == 0
    assert hostnames() == {node_id(1): "router 1", other[:8]: "forged"}
    assert hostnames("--offline-after", "0.001")[node_id(1)] == "router 1"

    # As after the loss of its database, while the documents of its former id live on.
    assert put(victim, own[:8] + "00000001", "older", "--ttl", "30m") == 0
    assert put(victim, own[:8] + "00000002", "renamed", "--ttl", "2h") == 0
    assert hostnames() == {node_id(1): "renamed", other[:8]: "forged"}


def test_a_collector_reads_no_table_that_has_lost_its_guard(lay, tmp_path):
    mesh = lay(topology.line(2))
    admin, member = start_with_admin(Authority(tmp_path / "authority"), mesh)
    admin.ctl("table", "create", "respondd", "--writers", "self")
    publish(mesh, member, documents(1))
    collector = start(mesh, member, "--meshviewer", tmp_path / "map", "--interval", "0.2")
    try:
        wait.until("it has drawn a map", (tmp_path / "map").exists)
        admin.ctl("table", "drop", "respondd")
        wait.until("it warns", lambda: select.select([collector.stderr], [], [], 0)[0] != []
                   and "could speak for another" in collector.stderr.readline())
    finally:
        collector.terminate()
    finish(collector)


def test_only_changes_are_published_and_yanic_gets_each_report_once(three, tmp_path):
    node, collector = three.nodes[0], three.nodes[2]
    name = f"respondd/{node.json('status')['id']}/"
    (server, address), (yanic, target) = listen(three, node), listen(three, collector)
    publisher = start(three, node, "--respondd", address, "--interval", "0.01")
    versions = []
    with server, yanic:
        for neighbours in [], [1]:
            answer(server, documents(0, neighbours))
            server.recv(1, socket.MSG_PEEK)  # the next round has begun
            versions.append([node.json("get", name + kind)["version"] for kind in documents(0)])
        publisher.terminate()
        finish(publisher)
        for _ in range(2):
            finish(start(three, collector, "--once", "--yanic", target, "--state", tmp_path / "s"))
        assert json.loads(zlib.decompress(yanic.recv(8192), -15)) == documents(0, [1])
        yanic.setblocking(False)
        with pytest.raises(BlockingIOError):
            yanic.recv(8192)
    assert [before == after for before, after in zip(*versions)] == [True, False, False]


def test_yanic_gets_one_datagram_of_what_fits(lone, rng):
    yanic, target = listen(lone, lone.nodes[0])
    for number, name in enumerate(documents(0)):
        report = documents(number)
        report[name]["padding"] = rng.randbytes(9000).hex()
        store(lone, number, report)
    with yanic:
        assert "out of 3 of" in finish(start(lone, lone.nodes[0], "--once", "--yanic", target))
        sent = [json.loads(zlib.decompress(yanic.recv(65535), -15)) for _ in range(2)]
        assert not select.select([yanic], [], [], 0)[0]
    assert {report["nodeinfo"]["node_id"]: list(report) for report in sent} == {
        node_id(1): ["nodeinfo"], node_id(2): ["nodeinfo", "statistics"]}


def test_an_address_where_nothing_listens_is_named(lone):
    closed, address = listen(lone, lone.nodes[0])
    closed.close()
    store(lone, 1, documents(1))
    for option in "--yanic", "--respondd":
        process = start(lone, lone.nodes[0], "--once", option, address)
        assert f"{option[2:]} at {address}: Connection refused" in finish(process, status=3)


def test_the_round_after_a_restart_of_dcsd_is_whole(three):
    node = three.nodes[0]
    server, address = listen(three, node)

    def versions():
        prefix = f"respondd/{node.json('status')['id']}/"
        return {node.json("get", prefix + name)["version"] for name in documents(0)}

    with server:
        publisher = start(three, node, "--respondd", address, "--interval", "0.01")
        try:
            answer(server, documents(0))
            server.recv(1, socket.MSG_PEEK)  # the next round has begun
            publisher.send_signal(signal.SIGSTOP)
            before = versions()
            three.restart(node)
            three.await_members(*three.nodes)
            answer(server, documents(0))
            publisher.send_signal(signal.SIGCONT)
            server.recv(1, socket.MSG_PEEK)
            assert not versions() & before
        finally:
            publisher.kill()
            publisher.communicate()
