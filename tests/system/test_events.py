"""A name's series of events: added anywhere, read and summarised anywhere."""

import statistics

import pytest

from workload import await_settled, events, expendable_holder, in_parallel

SERIES = "sensors/temperature"


def add(node, value):
    node.ctl("add", SERIES, str(value))


def test_a_series_keeps_its_order_through_a_swap_and_a_death(mesh, scale, rng):
    readings = [str(rng.randrange(400) / 10) for _ in range(scale.some)]
    for reading in readings:
        add(rng.choice(mesh.nodes), reading)
    numbers = [float(reading) for reading in readings]

    def check(node):
        assert events(node, SERIES) == readings
        assert events(node, SERIES, "--last", "5") == readings[-5:]
        assert events(node, SERIES, "--count") == [str(len(readings))]
        summary = node.json("events", SERIES, "--summary")
        assert [summary[field] for field in ("count", "min", "max", "mean")] == pytest.approx(
            [len(numbers), min(numbers), max(numbers), statistics.mean(numbers)])

    check(rng.choice(mesh.nodes))
    rng.choice(mesh.nodes).ctl("rotate", "sensors")
    check(rng.choice(mesh.nodes))
    mesh.kill(expendable_holder(mesh, [SERIES]))
    for node in mesh.running:
        check(node)


def test_events_added_at_once_on_every_node_are_each_kept_once(mesh):
    jobs = [(node, f"{node}-{turn}") for turn in range(3) for node in mesh.nodes]
    in_parallel(add, jobs)
    series = events(mesh.nodes[0], SERIES)
    assert sorted(series) == sorted(value for _, value in jobs)
    assert all(events(node, SERIES) == series for node in mesh.nodes)


def test_keep_drops_the_oldest_events_on_every_holder(mesh, rng):
    mesh.nodes[0].ctl("table", "create", "sensors", "--keep", "10")
    for number in range(25):
        add(rng.choice(mesh.nodes), number)
    newest = [str(number) for number in range(15, 25)]
    assert all(events(node, SERIES) == newest for node in mesh.nodes)
    mesh.nodes[0].ctl("rotate", "sensors")
    await_settled(mesh, [SERIES] * 10)
    assert events(mesh.nodes[-1], SERIES) == newest
