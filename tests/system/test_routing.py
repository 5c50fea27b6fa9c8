"""Real daemons under `geo` and `cord`: on a small grid, and with --full on two real meshes."""

import json
import time
from collections import Counter

import pytest

from lab import topology, wait
from scales import SHARED_TOPOLOGIES
from workload import COPIES, check_all, connect, expendable, holders, put_all

GRID = (3, 6)  # more nodes than one cell holds


def real_field(path):
    places = {node["id"]: node.get("properties") for node in json.loads(path.read_bytes())["nodes"]}
    return topology.load(path), {name: f"{place['lat']},{place['lon']}"
                                 for name, place in places.items() if place}


def small_field():
    """Every fifth node has no position."""
    shape = topology.grid(*GRID)
    return shape, {name: f"53.0{i // GRID[1]},8.8{i % GRID[1]}"
                   for i, name in enumerate(shape.names) if i % 5}


def await_copies(mesh, count):
    def state():
        statuses = [node.json("status") for node in mesh.running]
        return (sum(status["records"] for status in statuses),
                sum(status["shards_moving"] for status in statuses))

    wait.until("every value has its copies, and no more", state, (COPIES * count, 0))


def traffic(mesh):
    sums = Counter()
    for node in mesh.running:
        status = node.json("status")
        sums.update({key: status[key] for key in ("messages_passed", "messages_delivered",
                                                  "messages_by_tree")})
    return sums


def measure_stretch(mesh, rng, pairs):
    """In a table with one copy, a warm get is one message to the holder and one back."""
    mesh.nodes[0].ctl("table", "create", "one", "--placement", "fixed", "--copies", "1")
    values = {f"one/{i}": b"x" for i in range(pairs)}
    put_all(rng, mesh.nodes, values)
    gets, shortest = [], 0
    for name in values:
        holder, = holders(mesh.nodes[0], name)
        reader = rng.choice([node for node in mesh.nodes if node.name != holder])
        gets.append((connect(reader), name))
        shortest += 2 * mesh.topology.hops_from(holder)[reader.name]
    time.sleep(5)  # the holders of a new table ask once more whether it has a rival
    for _ in ("cold", "warm"):
        before = traffic(mesh)
        assert all(client.get(name) == b"x" for client, name in gets)
    spent = traffic(mesh) - before
    for client, _ in gets:
        client.connection_pool.disconnect()
    return (spent["messages_passed"] / shortest,
            spent["messages_by_tree"] / spent["messages_delivered"])


@pytest.mark.parametrize("routing", ["geo", "cord"])
@pytest.mark.parametrize("name", ["grid", "bremen-wifi", "leipzig-wifi"])
def test_every_put_reads_back_and_the_load_is_even(lay, scale, rng, figure, name, routing):
    path = SHARED_TOPOLOGIES / f"{name}.json"
    if name != "grid" and not scale.timed:
        pytest.skip("needs --full")
    shape, positions = small_field() if name == "grid" else real_field(path)
    mesh = lay(shape)
    for node in mesh.nodes:
        node.settings["routing"] = routing
        if node.name in positions:
            node.settings["position"] = positions[node.name]
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)

    mesh.nodes[0].ctl("table", "create", "t", "--placement", "fixed")
    values = {f"t/{i}": rng.randbytes(50)
              for i in range((100 if scale.timed else 10) * len(mesh.nodes))}
    put_all(rng, mesh.nodes, values)
    check_all(rng, mesh.nodes, values)
    await_copies(mesh, len(values))
    fullest = max(node.records() for node in mesh.nodes) * len(mesh.nodes) / COPIES / len(values)
    figure(f"{name}, {routing}: the fullest node, of the mean", 100 * fullest, "%")
    assert fullest <= 4 or not scale.timed  # ten keys a node are too few to tell

    victim = expendable(mesh, shape.names)
    mesh.stop(victim)
    mesh.await_members(*mesh.running)
    check_all(rng, mesh.running, values)
    mesh.start(victim)
    mesh.await_members(*mesh.nodes)
    await_copies(mesh, len(values))

    if scale.timed:
        stretch, fallback = measure_stretch(mesh, rng, 300)
        figure(f"{name}, {routing}: hops, of the shortest ways'", 100 * stretch, "%")
        figure(f"{name}, {routing}: messages that needed the tree", 100 * fallback, "%")
        assert 1 <= stretch <= 1.5
