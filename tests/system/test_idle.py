"""An idle mesh is quiet, however much it stores, and leaves the flash alone."""

import time

from workload import (REPAIR_SECONDS, await_settled, check_all, expendable_holder, put_all,
                      small_values)

# Room for beacons, and none for traffic that grows with what is stored.
QUIET_BYTES_PER_MINUTE = 2000
WINDOWS = 6


def files(mesh):
    return {path: (path.stat().st_mtime_ns, path.stat().st_size)
            for node in mesh.nodes for path in node.state_dir.iterdir()}


def observe(mesh, seconds):
    """The bytes that a node sends in a minute, on average, and the files that changed."""
    traffic, written = mesh.network.traffic(), files(mesh)
    time.sleep(seconds)
    sent = sum(now.since(traffic[name]).bytes_sent for name, now in mesh.network.traffic().items())
    return (sent / len(mesh.nodes) * 60 / seconds,
            [str(path) for path, state in files(mesh).items() if written.get(path) != state])


def test_an_idle_mesh_is_quiet_does_not_write_and_still_repairs(mesh, scale, rng, figure):
    values = small_values(rng, "stored", scale.many)
    put_all(rng, mesh.nodes, values)
    await_settled(mesh, values)
    victim = expendable_holder(mesh, values)

    # Beacons slow down by steps after a start, so the first windows may be louder.
    for _ in range(WINDOWS):
        rate, changed = observe(mesh, scale.idle_seconds)
        if rate <= QUIET_BYTES_PER_MINUTE and not changed:
            break
    figure(f"an idle node sends in a minute, with {len(values)} values stored", rate, "B")
    assert rate <= QUIET_BYTES_PER_MINUTE
    assert not changed
    assert {node.members() for node in mesh.nodes} == {len(mesh.nodes)}

    # The slowest repair: beacons are at their rarest, and no client stumbles on the dead node.
    mesh.kill(victim)
    figure("three copies exist again, from a kill -9 on an idle mesh",
           await_settled(mesh, values, timeout=REPAIR_SECONDS), "s")
    check_all(rng, mesh.running, values)
