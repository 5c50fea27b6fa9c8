"""topology, map, metrics and completion."""

import json
import os
import re
import shutil
import socket
import subprocess
import threading
from html.parser import HTMLParser
from pathlib import Path

import pytest

from lab import wait
from lab.daemon import program
from programs import Connection, run
from test_dcsctl_faults import resp

ROOT = Path(__file__).resolve().parents[2]
BERLIN = ROOT.parent / "shared/data/topologies/berlin.json"
HOSTILE = "<script>\x1b'\"&"


def describe(names, links, far=(), **fields):
    """What each node of a mesh says to DCS.NODE, by id. `fields` gives values by node."""
    def neighbour(index, link):
        return {"name": names[index], "id": f"{index + 1:016x}", "locator": "0" * 16,
                "distance": "1" if link in links else "4", "adjacent": int(link in links)}

    nodes = [{"name": name, "id": f"{i + 1:016x}", "answered": 1, "uptime_ms": 60000,
              "bytes_sent": 1000 * i, "neighbours": [],
              **{key: values[i] for key, values in fields.items()}} for i, name in enumerate(names)]
    for a, b in [*links, *far]:
        nodes[a]["neighbours"].append(neighbour(b, (a, b)))
        nodes[b]["neighbours"].append(neighbour(a, (a, b)))
    return {node["id"].encode(): node for node in nodes}


def walk(home, nodes, *arguments, status=0):
    """Runs dcsctl against a server that stands for such a mesh, and has no list of members."""
    def serve(listener):
        requests = Connection.__new__(Connection)
        with listener.accept()[0] as client, client.makefile("rb") as requests.input:
            while requests.input.peek(1):
                command, *words = requests.read()
                node = nodes[words[0]] if words else next(iter(nodes.values()))
                client.sendall(resp(node if command == b"DCS.NODE" else {"peers": []}))

    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(home / "sock"))
        listener.listen()
        listener.settimeout(wait.PATIENCE)
        server = threading.Thread(target=serve, args=[listener])
        server.start()
        try:
            return run("dcsctl", "-s", home / "sock", *arguments, status=status)
        finally:
            server.join()
            (home / "sock").unlink()


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.spots = set(), []
        self.feed(text.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        attributes = dict(attributes)
        assert "src" not in attributes and attributes.get("href", "#").startswith("#")
        if tag == "g":
            x, y = re.fullmatch(r"translate\((.*) (.*)\)", attributes["transform"]).groups()
            self.spots.append((int(attributes["id"][1:], 16), complex(float(x), float(y))))

    def places(self):
        return [place for _, place in sorted(self.spots)]


def test_topology_and_map_show_a_lone_node(daemon):
    graph = daemon.json("topology")
    assert (graph["type"], graph["links"]) == ("NetworkGraph", [])
    assert [node["id"] for node in graph["nodes"]] == ["solo"]
    daemon.ctl("put", "t/k", "v")
    assert b"<b>t</b> is on 1 of the nodes" in daemon.ctl("map", "t")
    assert "no table 'absent'" in daemon.ctl_fails(1, "map", "absent")
    assert "hexadecimal" in daemon.connect().fails("DCS.NODE", "12")


def test_ids_are_distinct_and_far_links_only_join_parts(home):
    nodes = describe(["OpenWrt", "OpenWrt", "c", "d"], [(0, 1), (2, 3)], far=[(1, 2), (0, 3)])
    graph = json.loads(walk(home, nodes, "topology").stdout)
    assert sorted(node["id"] for node in graph["nodes"]) == [f"{1:016x}", f"{2:016x}", "c", "d"]
    assert [link["properties"]["type"] for link in graph["links"]] == ["direct", "direct", "routed"]


def test_a_silent_node_is_partial_only_if_it_may_hide_others(home):
    nodes = describe("abc", [(0, 1), (1, 2)], answered=[1, 0, 1])
    done = walk(home, nodes, "topology")
    assert len(json.loads(done.stdout)["nodes"]) == 3 and "1 of 3 nodes did not" in done.stderr
    nodes[b"%016x" % 2].update(name=None, neighbours=[])
    done = walk(home, nodes, "topology", status=3)
    assert [node["id"] for node in json.loads(done.stdout)["nodes"]] == ["a", "b"]
    assert "partial" in done.stderr


def test_the_map_is_to_scale_in_spite_of_outliers(home):
    """Nodes 0-3 are a square, 4 shares a roof with 3, 5 has no position and 6 is far away."""
    nodes = describe([HOSTILE, *"bcdefg"], [(0, 1), (1, 2), (2, 3), (3, 4), (0, 5), (1, 6)],
                     lat=["60", "60", "60.01", "60.01", "60.01", None, "0"],
                     lon=["10", "10.02", "10.02", "10", "10", None, "0"])
    text = walk(home, nodes, "map").stdout
    page = Page(text)
    at = page.places()
    assert "script" not in page.tags and b"\x1b" not in text
    side = (at[1] - at[0]).real
    assert side > 150 and at[2] - at[1] == pytest.approx(-1j * side, rel=0.02)
    assert 28 < abs(at[4] - at[3]) < side / 2
    assert abs(at[5] - at[0]) < side / 2 and abs(at[6] - at[1]) < side / 2


@pytest.mark.skipif(not BERLIN.exists(), reason="needs ../shared/data")
def test_nodes_do_not_overlap_on_the_map_of_berlin(home):
    graph = json.loads(BERLIN.read_text())
    index = {node["id"]: i for i, node in enumerate(graph["nodes"])}
    nodes = describe(list(index), {(index[link["source"]], index[link["target"]])
                                   for link in graph["links"]},
                     **{key: [str(node["properties"][key]) for node in graph["nodes"]]
                        for key in ("lat", "lon")})
    text = walk(home, nodes, "map").stdout
    at = Page(text).places()
    assert b"357 nodes and 760 links, by position" in text
    assert min(abs(a - b) for i, a in enumerate(at) for b in at[:i]) > 7


def test_metrics_are_in_the_prometheus_format(unstarted):
    daemon = unstarted.start("--name", 'a"b\\c', "-i", "absent0", "-i", "absent1")
    text = daemon.ctl("metrics")
    samples = dict(line.rsplit(" ", 1) for line in text.decode().splitlines() if line[0] != "#")
    assert samples["dcsd_healthy"] == samples['dcsd_interface_up{interface="absent1"}'] == "0"
    assert [value for name, value in samples.items() if "dcsd_problems" in name] == ["2"]
    assert 'dcsd_info{name="a\\"b\\\\c",' in text.decode()
    if shutil.which("promtool"):
        subprocess.run(["promtool", "check", "metrics"], input=text, check=True)


def test_bash_completes_commands_and_options(daemon, home):
    def complete(*words):
        script = ('. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _dcsctl "$1"; '
                  'printf "%s\\n" "${COMPREPLY[@]}"')
        return subprocess.run(["bash", "-c", script, ROOT / "etc/completion/dcsctl",
                               program("dcsctl"), *words], cwd=home, check=True, text=True,
                              env={**os.environ, "DCSD_SOCKET": str(daemon.socket)},
                              stdout=subprocess.PIPE).stdout.split()

    daemon.ctl("put", "hosts/roof", "1")
    daemon.ctl("put", "hosts/$(>ran)", "1")
    assert complete("t") == ["take", "table", "topology"]
    assert complete("--timeout", "5", "table", "s") == ["show", "set"]
    assert complete("table", "create", "t", "--d") == ["--density", "--depth", "--dim"]
    assert complete("table", "create", "t", "--placement", "=", "r") == ["range"]
    assert complete("query", "t", "--c") == ["--count"]
    assert complete("export", "h") == ["hosts"] and complete("get", "h") == ["hosts/"]
    assert complete("get", "hosts/") == [r"hosts/\$\(\>ran\)", "hosts/roof"]
    assert complete("-s", home / "absent", "get", "h") == []
    assert not (home / "ran").exists()
