"""A gossip round goes to a router's true neighbours, and does not flood the kernel's mesh."""

import socket
import time

import pytest

from lab import wait
from line import KERNEL_PATIENCE, MEDIA, peers, place
from workload import get, put

MEMBERS = range(1, 6)
BYSTANDER = 7
WINDOW_SECONDS = 20
UNUSED_ETHERTYPE = b"\x88\xb6"


def create(node, *options):
    node.ctl("table", "create", "notices", "--placement", "gossip", *options)


def true_neighbours(node):
    return {f"n{number}" for number in MEMBERS if abs(number - place(node.name)) == 1}


def await_true_neighbours(line):
    for node in line.nodes:
        wait.until(f"{node} knows its true neighbours",
                   lambda: {name for name, peer in peers(node).items() if peer["adjacent"]},
                   true_neighbours(node), KERNEL_PATIENCE)


def received(line):
    return {number: router.frames_received(line.interface)
            for number, router in line.routers.items()}


def await_floods_seen(line):
    """The bystander's count would mean nothing while the kernel still drops broadcasts."""
    with line.routers[1].entered():
        sender = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        sender.bind((line.interface, 0))
    frame = b"\xff" * 6 + sender.getsockname()[4] + UNUSED_ETHERTYPE + bytes(46)

    def floods():
        before = received(line)[BYSTANDER]
        for _ in range(5):
            sender.send(frame)
            time.sleep(0.1)
        return received(line)[BYSTANDER] - before >= 5

    with sender:
        wait.until("broadcasts reach the far end", floods, timeout=KERNEL_PATIENCE)


def count_rounds(line):
    for i in range(20):
        put(line.nodes[i % len(MEMBERS)], f"notices/{i}", b"x" * 100)
    time.sleep(5)
    before = received(line)
    time.sleep(WINDOW_SECONDS)
    return {number: count - before[number] for number, count in received(line).items()}


def is_one_a_round(node, frames):
    rounds = WINDOW_SECONDS * len(true_neighbours(node))
    return rounds / 2 <= frames <= rounds + WINDOW_SECONDS * 3 / 4


@pytest.mark.slow
@pytest.mark.parametrize("medium", MEDIA)
def test_a_gossip_round_does_not_flood(lay_line, medium, figure):
    with lay_line(medium, BYSTANDER, MEMBERS) as line:
        line.form()
        await_true_neighbours(line)
        await_floods_seen(line)
        create(line.nodes[0], "--cache", "4")
        frames = {}

        def members_out_of_bounds():
            frames.update(count_rounds(line))
            # A flood would bring each router a frame from every member in every round. A tenth of
            # that leaves room for the beacons of a mesh that has only just formed.
            assert frames[BYSTANDER] <= WINDOW_SECONDS * len(MEMBERS) / 10
            return [node for node in line.nodes
                    if not is_one_a_round(node, frames[place(node.name)])]

        # While BATMAN_IV's metric settles, the routing's adverts add to the members' frames.
        wait.until("each member gets a frame a round from each true neighbour",
                   members_out_of_bounds, [], KERNEL_PATIENCE)
        figure(f"frames delivered to routers 1-{BYSTANDER} in {WINDOW_SECONDS} rounds",
               list(frames.values()))


@pytest.mark.slow
def test_items_cross_routers_that_run_no_dcsd(line):
    create(line.nodes[0])
    put(line.nodes[0], "notices/alert", b"storm")
    for node in line.nodes:
        wait.until(f"{node} has the item", lambda: get(node, "notices/alert"), b"storm")
