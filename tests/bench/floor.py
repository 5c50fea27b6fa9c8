"""GETs that a daemon answers by itself, beside redis-server, which is the floor for a socket."""

import subprocess
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median

from lab import sandbox, wait
from lab.errors import LabError

from . import probes
from .dcsd import Dcsd
from .ground import segment
from .resp import Client
from .store import find_program

REQUESTS = 100_000
ROUNDS = 5


@contextmanager
def redis_server() -> Iterator[Path]:
    path = sandbox.scratch() / "redis"
    with subprocess.Popen([find_program("redis-server"), "--port", "0", "--unixsocket", path,
                           "--save", ""], stdout=subprocess.DEVNULL) as server:
        try:
            wait.until("redis-server listens", path.exists)
            yield path
        finally:
            server.kill()


def get_rates(directory: Path, values: int, depths: Sequence[int]) -> list[tuple[float, float]]:
    """For each depth of pipeline, dcsd's GETs a second and redis-server's."""
    def rates(paths: Sequence[Path], depth: int) -> tuple[float, float]:
        ours, theirs = zip(*([probes.socket_rate(path, REQUESTS, values, depth, "GET",
                                                 "bench/__rand_int__") for path in paths]
                             for _ in range(ROUNDS)))
        return median(ours), median(theirs)

    stored = probes.items("bench", range(values))
    alone = Dcsd(segment(1), directory)
    alone.start()
    with redis_server() as redis:
        paths = [alone.nodes[0].socket, redis]
        for path in paths:
            with closing(Client(path)) as client:
                client.put_all(stored)
                client.check_all(stored)
        figures = [rates(paths, depth) for depth in depths]
        # redis-benchmark stops at an error, but not at a miss. It asks both for the same names.
        with closing(Client(redis)) as client:
            if b"keyspace_misses:0\r" not in (client.info() or b""):
                raise LabError("redis-benchmark asked for names that are not stored")
    alone.stop()
    return figures
