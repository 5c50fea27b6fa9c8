"""topology and map walk a real mesh, under every routing."""

import json
import subprocess

import pytest

from lab import topology, wait
from lab.daemon import program

# A ring with a tail, so that there are both a loop and a node three hops from the first.
SHAPE = topology.build("abcde", ["ab", "bc", "cd", "da", "ce"])
POSITIONS = {"a": "53.07,8.8", "b": "53.071,8.8", "c": "53.071,8.801", "d": "53.07,8.801"}


def links_seen_from(node):
    done = node.try_ctl("topology")
    if done.returncode != 0 or done.stderr:
        return done.stderr
    return sorted(tuple(sorted([link["source"], link["target"]]))
                  for link in json.loads(done.stdout)["links"])


@pytest.mark.parametrize("routing", ["hop", "geo", "cord"])
def test_the_whole_mesh_is_found_and_simulated(lay, routing, tmp_path):
    mesh = lay(SHAPE)
    for node in mesh.nodes:
        node.settings["routing"] = routing
        if node.name in POSITIONS:
            node.settings["position"] = POSITIONS[node.name]
    mesh.start(*mesh.nodes)
    wait.until("e sees every link", lambda: links_seen_from(mesh["e"]), sorted(SHAPE.links))

    text = mesh["e"].ctl("topology")
    graph = json.loads(text)
    nodes = {node["id"]: node["properties"] for node in graph["nodes"]}
    assert graph["router_id"] == "e" and "lat" not in nodes["e"]
    assert {name: f"{node['lat']},{node['lon']}" for name, node in nodes.items()
            if "lat" in node} == POSITIONS
    assert all(node["answered"] and node["bytes_sent"] > 0 for node in nodes.values())

    (tmp_path / "mesh.json").write_bytes(text)
    subprocess.run([program("dcssim"), "run", tmp_path / "mesh.json", "--operations", "20"],
                   check=True, stdout=subprocess.DEVNULL, timeout=wait.PATIENCE)


def test_the_map_rings_the_holders_of_a_table(lay):
    mesh = lay(SHAPE)
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    mesh["a"].ctl("table", "create", "t", "--shards", "1", "--copies", "2")
    mesh["a"].ctl("put", "t/k", "v")
    page = mesh["e"].ctl("map", "t").decode()
    ringed = [line.split("<title>")[1][0] for line in page.splitlines()
              if line.startswith("<g ") and "class=holder" in line]
    assert sorted(ringed) == sorted(mesh["a"].json("where", "t/k")["holders"])
    assert "5 nodes and 5 links, laid out by their links" in page
