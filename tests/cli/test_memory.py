"""A daemon that runs out of memory."""

import resource
import signal
from pathlib import Path

import pytest

from lab import wait
from programs import KIB, encode

SIZE = 200 * KIB


def value_of(number):
    return number.to_bytes(4, "big") * (SIZE // 4)


def limit_memory(process, spare):
    if "libasan" in Path(f"/proc/{process.pid}/maps").read_text():
        pytest.skip("ASan has taken all its address space already")
    pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[0])
    limit = pages * resource.getpagesize() + spare
    resource.prlimit(process.pid, resource.RLIMIT_CORE, (0, 0))
    resource.prlimit(process.pid, resource.RLIMIT_AS, (limit, limit))


def test_running_out_of_memory_loses_nothing_acknowledged(daemon):
    """Unfinished requests take ever more, so SQLite's allocations fail and then the daemon's."""
    assert daemon.redis().set("t/0", value_of(0))
    limit_memory(daemon.process, 2 * KIB * KIB)
    client = daemon.connect()
    acknowledged, hoarders = [0], []
    with pytest.raises((OSError, EOFError, AssertionError)):
        for length in range(1, 30):
            hoarders.append(daemon.connect())
            hoarders[-1].send(encode("SET", "t/unfinished", value_of(0))[:-10])
            numbers = range(100 * length, 100 * length + length)
            client.send(b"".join(encode("SET", f"t/{n}", value_of(n)) for n in numbers))
            for number in numbers:
                if client.read() == "OK":
                    acknowledged.append(number)
    wait.until("the daemon has ended", lambda: daemon.process.poll() is not None)
    daemon.stop(signal.SIGKILL, status=-signal.SIGABRT)
    assert "out of memory" in daemon.log.read_text()

    reader = daemon.start().redis()
    for number in acknowledged:
        assert reader.get(f"t/{number}") == value_of(number)
