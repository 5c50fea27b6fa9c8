"""What the tests do to a mesh, and ask of it. Bulk goes through the socket, the rest by dcsctl."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import redis

from lab import wait

VALUE_MAX = 256 * 1024
COPIES = 3
REPAIR_SECONDS = 120
CLIENTS = 4

# dcsctl's exit statuses
NOT_FOUND = 1
UNAVAILABLE = 3


def connect(node, **options):
    return redis.Redis(unix_socket_path=str(node.socket), socket_timeout=wait.PATIENCE, **options)


def call(node, *command):
    """One command on a connection of its own. It is never tried twice."""
    connection = redis.UnixDomainSocketConnection(path=str(node.socket),
                                                  socket_timeout=wait.PATIENCE)
    try:
        connection.send_command(*command)
        return connection.read_response()
    except redis.ResponseError as error:
        raise AssertionError(f"{command[0]} {command[1]} on {node}: {error}") from None
    finally:
        connection.disconnect()


def put(node, name, value):
    assert call(node, "SET", name, value) == b"OK"


def get(node, name):
    return call(node, "GET", name)


def events(node, name, *options):
    return node.ctl("events", name, *options).decode().splitlines()


def small_values(rng, table, count):
    return {f"{table}/{i}": rng.randbytes(rng.randrange(30, 2500)) for i in range(count)}


def in_parallel(function, jobs):
    with ThreadPoolExecutor(CLIENTS) as pool:
        return list(pool.map(lambda job: function(*job), jobs))


def put_all(rng, nodes, values):
    """Puts each value from a random node, and returns which."""
    writers = {name: rng.choice(nodes) for name in values}
    in_parallel(put, [(writers[name], name, value) for name, value in values.items()])
    return writers


def check_value(node, name, expected):
    """None stands for "not found"."""
    def describe(value):
        return "nothing" if value is None else f"{len(value)} bytes, {value[:20]!r}"

    value = get(node, name)
    same = value == expected
    assert same, f"{node} read {name} as {describe(value)}, not {describe(expected)}"


def check_all(rng, nodes, values):
    """Reads each value from a random node."""
    in_parallel(check_value, [(rng.choice(nodes), name, value) for name, value in values.items()])


def check_everywhere(nodes, values):
    in_parallel(check_value, [(node, *item) for node in nodes for item in values.items()])


def holders(node, name):
    return set(node.json("where", name)["holders"])


def epoch(node, name):
    return node.json("where", name)["epoch"]


def await_settled(mesh, names, timeout=wait.PATIENCE):
    """Waits until each of these values, the mesh's only records, is on the running nodes that
    `where` names and on no other. They are three, or more where traffic has raised the count.
    Returns the seconds until three copies existed."""
    def held():
        return Counter({node.name: node.records() for node in mesh.running})

    def faults():
        placements = [holders(mesh.running[0], name) for name in names]
        surplus = held()
        surplus.subtract(holder for placement in placements for holder in placement)
        return ([f"{node}: {count:+} records" for node, count in surplus.items() if count]
                + [f"{name}: too few holders" for name, placement in zip(names, placements)
                   if len(placement) < COPIES])

    seconds = wait.until("the mesh holds three copies of everything",
                         lambda: min(held().total(), COPIES * len(names)), COPIES * len(names),
                         timeout)
    wait.until("each node holds what `where` says", faults, [], timeout - seconds)
    return seconds


def expendable(mesh, names):
    """One of these nodes without which the rest of the mesh stays connected, or None."""
    return next((mesh[name] for name in sorted(names)
                 if mesh.topology.without([name]).connected()), None)


def expendable_holder(mesh, names, spare=()):
    for name in names:
        victim = expendable(mesh, holders(mesh.running[0], name) - {node.name for node in spare})
        if victim:
            return victim
    raise AssertionError("the mesh would split without any one of the holders")


class Background:
    """Calls each of some functions over and over, in a thread of its own."""

    def __init__(self, steps):
        self.rounds = [0] * len(steps)
        self.errors = []
        self.stopping = threading.Event()
        self.threads = [threading.Thread(target=self._repeat, args=job) for job in enumerate(steps)]

    def _repeat(self, index, step):
        try:
            while not self.stopping.is_set():
                step()
                self.rounds[index] += 1
        except Exception as error:
            self.errors.append(error)

    def check(self):
        if self.errors:
            raise self.errors[0]

    def await_rounds(self, count):
        """Waits until every function has run that many more times."""
        goals = [done + count for done in self.rounds]

        def reached():
            self.check()
            return all(done >= goal for done, goal in zip(self.rounds, goals))

        wait.until(f"each client has done {count} more operations", reached)


@contextmanager
def in_background(*steps):
    """An error in any of the steps fails the test."""
    background = Background(steps)
    for thread in background.threads:
        thread.start()
    try:
        yield background
    finally:
        background.stopping.set()
        for thread in background.threads:
            thread.join()
    background.check()


class Register:
    """A name that one client counts up, through any node, while others read it.

    A get must give at least the number that was acknowledged before it began, and at most the last
    that was sent when it ended.
    """

    def __init__(self, name):
        self.name = name
        self.sent = self.acknowledged = 0

    def write(self, node):
        self.sent += 1
        put(node, self.name, self.sent)
        self.acknowledged = self.sent

    def read(self, node):
        least = self.acknowledged
        value = get(node, self.name)
        assert value is not None, f"{node} did not find {self.name}"
        assert least <= int(value) <= self.sent, f"{node} read a stale or unwritten {self.name}"
