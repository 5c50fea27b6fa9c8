"""Replicas move each epoch, and no client notices."""

import random
import time

from lab import wait
from workload import (VALUE_MAX, Register, await_settled, check_all, check_everywhere, epoch,
                      holders, in_background, put_all, small_values)

SWAPS = 10


def disk_use(node):
    return sum(path.stat().st_blocks * 512 for path in node.state_dir.iterdir())


def clients(rng, nodes, registers):
    """Two writers, each with half of the registers, and two readers of them all."""
    def client(action, own):
        choice = random.Random(rng.random()).choice
        return lambda: action(choice(own), choice(nodes))

    for register in registers:
        register.write(rng.choice(nodes))
    return [client(Register.write, registers[::2]), client(Register.write, registers[1::2]),
            client(Register.read, registers), client(Register.read, registers)]


def test_gets_and_puts_run_through_ten_swaps(mesh, scale, rng, figure):
    # `heavy` has one shard, so that most nodes end with none of it, and enough in it that clients
    # meet it in mid-move. `light` has the default eight.
    first = mesh.nodes[0]
    first.ctl("table", "create", "heavy", "--shards", "1")
    ballast = {f"heavy/ballast{i}": rng.randbytes(VALUE_MAX // 4)
               for i in range(4 * scale.ballast // VALUE_MAX)}
    registers = [Register(f"{table}/{i}") for table in ("heavy", "light") for i in range(6)]
    empty = {node.name: disk_use(node) for node in mesh.nodes}
    put_all(rng, mesh.nodes, ballast)
    placements = [holders(first, "heavy/0")]

    start = time.monotonic()
    with in_background(*clients(rng, mesh.nodes, registers)) as background:
        for _ in range(SWAPS):
            background.await_rounds(10)
            node = rng.choice(mesh.nodes)
            for table in ("heavy", "light"):
                before = epoch(node, f"{table}/0")
                node.ctl("rotate", table)
                assert epoch(node, f"{table}/0") > before
            placements.append(holders(node, "heavy/0"))
        background.await_rounds(10)
    swapped = time.monotonic()
    figure(f"ten swaps, under {sum(background.rounds)} gets and puts", swapped - start, "s")

    # Chance may give an epoch the same holders as the last, but not most epochs.
    assert sum(old != new for old, new in zip(placements, placements[1:])) > SWAPS // 2
    check_all(rng, mesh.nodes, ballast)
    check_everywhere(mesh.nodes, {each.name: b"%d" % each.acknowledged for each in registers})

    await_settled(mesh, [*ballast, *(each.name for each in registers)])
    assert set.union(*placements) - holders(first, "heavy/0")

    def still_large():
        former = set.union(*placements) - holders(first, "heavy/0")
        grown = {name: disk_use(mesh[name]) - empty[name] for name in former}
        return {name: size for name, size in grown.items() if size > scale.ballast / 4}

    wait.until("the old holders have freed their disks", still_large, {})
    figure("old holders have freed records and disk after", time.monotonic() - swapped, "s")


def test_gets_and_puts_run_while_the_meta_table_moves(mesh, rng):
    registers = [Register(f"table{i}/name") for i in range(6)]
    with in_background(*clients(rng, mesh.nodes, registers)) as background:
        for register in registers:
            rng.choice(mesh.nodes).ctl("rotate", ".meta")
            rng.choice(mesh.nodes).ctl("rotate", register.name.split("/")[0])
            background.await_rounds(10)
    check_everywhere(mesh.nodes, {each.name: b"%d" % each.acknowledged for each in registers})


def test_traffic_swaps_the_epoch_at_the_message_threshold(mesh, rng):
    first = mesh.nodes[0]
    first.ctl("table", "create", "busy", "--shards", "1", "--epoch-messages", "50")
    first.ctl("table", "create", "calm", "--shards", "1", "--epoch-messages", "1000000")
    registers = [Register(f"{table}/{i}") for table in ("busy", "calm") for i in range(2)]
    busy, calm = epoch(first, "busy/0"), epoch(first, "calm/0")
    with in_background(*clients(rng, mesh.nodes, registers)) as background:
        wait.until("three epochs have passed",
                   lambda: background.check() or epoch(first, "busy/0") >= busy + 3)
    assert epoch(first, "calm/0") == calm
    await_settled(mesh, [each.name for each in registers])


def test_a_node_that_slept_through_swaps_finds_the_data(mesh, scale, rng):
    sleeper = mesh[mesh.topology.ends()[0]]
    put_all(rng, [sleeper], small_values(rng, "moving", scale.some))
    mesh.stop(sleeper)
    mesh.await_members(*mesh.running)
    for _ in range(3):
        mesh.running[0].ctl("rotate", "moving")
        mesh.running[0].ctl("rotate", ".meta")
    newer = small_values(rng, "moving", scale.some)
    put_all(rng, mesh.running, newer)

    mesh.start(sleeper)
    mesh.await_members(*mesh.nodes)
    check_everywhere([sleeper], newer)
