"""Nodes die, and nothing that was acknowledged is lost."""

import itertools
import random
import time

import redis

from lab import wait
from workload import (REPAIR_SECONDS, Register, await_settled, call, check_all, check_everywhere,
                      check_value, expendable_holder, in_background, put, put_all, small_values)


def test_killing_a_holder_fails_no_get_and_its_copies_are_made_again(mesh, scale, rng, figure):
    values = small_values(rng, "kept", scale.many)
    put_all(rng, mesh.nodes, values)
    await_settled(mesh, values)
    victim = expendable_holder(mesh, values)
    survivors = [node for node in mesh.nodes if node is not victim]
    assert victim.records() > 0
    waits = []

    def reader(choice):
        def step():
            name, start = choice(list(values)), time.monotonic()
            check_value(choice(survivors), name, values[name])
            waits.append(time.monotonic() - start)
            time.sleep(0.005)  # leaves the processors to the repair
        return step

    with in_background(*(reader(random.Random(seed).choice) for seed in range(2))) as background:
        background.await_rounds(10)
        mesh.kill(victim)
        seconds = await_settled(mesh, values, timeout=REPAIR_SECONDS)
        background.await_rounds(10)
    figure("three copies exist again, from a holder's kill -9", seconds, "s")
    figure(f"the slowest of {len(waits)} gets meanwhile", max(waits), "s")
    check_all(rng, survivors, values)


def test_killing_every_node_under_writes_loses_nothing_acknowledged(mesh, scale, rng, figure):
    acknowledged = {}
    register = Register("power/counter")
    numbers = itertools.count()
    power_is_on = True

    def writer(write, own):
        def step():
            try:
                write(own)
            except (redis.ConnectionError, AssertionError):
                if power_is_on:
                    raise
        return step

    def new_name(own):
        name, value = f"power/{next(numbers)}", own.randbytes(own.choice([50, 2000, 40000]))
        put(own.choice(mesh.nodes), name, value)
        acknowledged[name] = value

    def same_name(own):
        register.write(own.choice(mesh.nodes))

    writes = [new_name, new_name, new_name, new_name, same_name]
    with in_background(*(writer(write, random.Random(seed))
                         for seed, write in enumerate(writes))) as background:
        background.await_rounds(scale.many // 4)
        power_is_on = False
        mesh.kill(*mesh.nodes)

    start = time.monotonic()
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    check_all(rng, mesh.nodes, acknowledged)
    figure(f"restarting after kill -9 of all, and reading {len(acknowledged)} values",
           time.monotonic() - start, "s")
    for node in mesh.nodes:
        register.read(node)


def test_a_holder_that_was_away_brings_nothing_back(mesh, scale, rng):
    values = small_values(rng, "stock", scale.some)
    put_all(rng, mesh.nodes, values)
    await_settled(mesh, values)
    absent = expendable_holder(mesh, values)
    mesh.stop(absent)
    for name in values:
        rng.choice(mesh.running).ctl("del", name)

    mesh.start(absent)
    mesh.await_members(*mesh.nodes)
    check_everywhere([absent], dict.fromkeys(values))
    await_settled(mesh, [])


def test_time_to_live_runs_on_across_a_restart(mesh, rng):
    near, far = (mesh[name] for name in mesh.topology.ends())
    began = time.monotonic()
    near.ctl("put", "leases/long", "kept", "--ttl", "10m")
    near.ctl("put", "leases/short", "gone", "--ttl", "4s")
    written = time.monotonic()
    mesh.kill(*mesh.nodes)
    wait.until("the short lease has run out", lambda: time.monotonic() > written + 5)

    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    check_everywhere(mesh.nodes, {"leases/long": b"kept", "leases/short": None})
    asked = time.monotonic()
    left = call(far, "TTL", "leases/long")
    assert 600 - (time.monotonic() - began) - 1 <= left <= 600 - (asked - written) + 1
    await_settled(mesh, ["leases/long"])


def test_a_memory_table_outlives_a_holder_but_never_reaches_a_disk(mesh, scale, rng):
    mesh.nodes[0].ctl("table", "create", "volatile", "--storage", "memory")
    values = {f"volatile/{i}": b"only in memory %d" % i for i in range(scale.some)}
    put_all(rng, mesh.nodes, values)
    await_settled(mesh, values)
    mesh.kill(expendable_holder(mesh, values))
    check_all(rng, mesh.running, values)
    put(mesh.running[0], "lasting/name", "also on the disk")

    mesh.stop(*mesh.running)
    disks = b"".join(path.read_bytes() for node in mesh.nodes for path in node.state_dir.iterdir())
    assert (b"also on the disk" in disks, b"only in memory" in disks) == (True, False)
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    check_all(rng, mesh.nodes, dict.fromkeys(values) | {"lasting/name": b"also on the disk"})
    assert b"memory" in mesh.nodes[-1].ctl("table", "show", "volatile")
