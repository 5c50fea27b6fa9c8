"""Put on one node, get on another."""

import time

from lab import wait
from workload import (NOT_FOUND, VALUE_MAX, await_settled, check_all, check_everywhere, check_value,
                      in_parallel, put, put_all, small_values)


def sizes(rng, scale):
    """Both limits, those near a frame's size, and the rest spread over every magnitude."""
    chosen = [0, 1, VALUE_MAX - 1, VALUE_MAX, *scale.sizes_near_mtu]
    while len(chosen) < scale.many:
        chosen.append(rng.randint(0, VALUE_MAX >> rng.choice([0, 0, 2, 4, 6, 8, 10, 12])))
    rng.shuffle(chosen)
    return chosen


def test_a_cold_mesh_forms_and_values_of_every_size_read_back(cold_mesh, scale, rng, figure):
    mesh = cold_mesh
    start = time.monotonic()
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    formed = time.monotonic()
    figure(f"{len(mesh.nodes)} cold nodes all know each other after", formed - start, "s")

    values = {f"bulk/{i}": rng.randbytes(size) for i, size in enumerate(sizes(rng, scale))}
    writers = put_all(rng, mesh.nodes, values)
    written = time.monotonic()
    in_parallel(check_value, [
        (rng.choice([node for node in mesh.nodes if node is not writers[name]]), name, value)
        for name, value in values.items()])
    total = sum(map(len, values.values()))
    figure(f"putting {len(values)} values, {total / 2**20:.0f} MiB", written - formed, "s")
    figure("getting them from other nodes", time.monotonic() - written, "s")

    await_settled(mesh, values)
    assert not scale.timed or formed - start <= 15


def test_the_last_of_back_to_back_puts_wins_everywhere(mesh, rng):
    for turn in range(20):
        put(rng.choice(mesh.nodes), "race/name", turn)
    check_everywhere(mesh.nodes, {"race/name": b"19"})


def test_a_delete_and_a_list_are_seen_across_the_mesh(mesh, scale, rng):
    near, far = (mesh[name] for name in mesh.topology.ends())
    values = small_values(rng, "hosts", scale.some)
    put_all(rng, mesh.nodes, values)
    near.ctl("del", "hosts/0")
    del values["hosts/0"]
    assert far.try_ctl("get", "hosts/0").returncode == NOT_FOUND
    assert sorted(far.ctl("list", "hosts/").decode().splitlines()) == sorted(values)


def test_values_cross_links_that_lose_a_fifth_of_their_frames(mesh, scale, rng, figure):
    values = small_values(rng, "lossy", scale.some)
    values |= {f"lossy/large{i}": rng.randbytes(30000) for i in range(scale.some // 10)}
    mesh.network.set_loss(0.2)
    start = time.monotonic()
    put_all(rng, mesh.nodes, values)
    check_all(rng, mesh.nodes, values)
    figure(f"putting and getting {len(values)} values at 20% loss", time.monotonic() - start, "s")


def test_a_mesh_forms_at_20_percent_loss(cold_mesh, figure):
    mesh = cold_mesh
    mesh.network.set_loss(0.2)
    mesh.start(*mesh.nodes)
    figure("forming at 20% loss", mesh.await_members(*mesh.nodes, timeout=2 * wait.PATIENCE), "s")
    near, far = (mesh[name] for name in mesh.topology.ends())
    put(near, "lossy/first", "through")
    check_value(far, "lossy/first", b"through")
