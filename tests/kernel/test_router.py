"""What a router has and a development machine lacks: raw flash, and a clock that may be set."""

import random
import subprocess
import time

import pytest
import redis

from lab import wait
from lab.daemon import Daemon, make_key
from lab.netns import Netns
from workload import call, check_everywhere, connect, get, put, small_values

pytestmark = pytest.mark.slow

FLASH_KIB = 2048
YEAR = 365 * 24 * 3600


def run(*command):
    subprocess.run(command, check=True)


class Router:
    def __init__(self, home):
        self.netns = Netns()
        self.daemon = Daemon("router", self.netns, home, home / "sock", make_key(home / "key"))
        del self.daemon.settings["interface"]

    def start(self):
        self.daemon.launch()
        self.daemon.await_socket()
        return self.daemon

    def stop(self):
        self.daemon.send_stop()
        self.daemon.reap(expected=0)

    def kill(self):
        self.daemon.send_kill()
        self.daemon.reap(expected=-9)

    def mount(self):
        run("mount", "-t", "jffs2", "mtd0", self.daemon.state_dir)

    def remount(self):
        run("umount", self.daemon.state_dir)
        self.mount()


@pytest.fixture
def router(tmp_path):
    router = Router(tmp_path)
    yield router
    router.stop()
    router.netns.close()
    assert not router.daemon.faults()


@pytest.fixture
def on_flash(router):
    run("modprobe", "mtdram", f"total_size={FLASH_KIB}", "erase_size=64")
    run("modprobe", "jffs2")
    router.mount()
    yield router
    router.stop()
    run("umount", router.daemon.state_dir)
    run("rmmod", "mtdram")


def test_records_survive_remounts_of_jffs2(on_flash):
    rng = random.Random(1)
    values = {}
    identity = on_flash.start().json("status")["id"]
    for number, end in enumerate([on_flash.stop, on_flash.kill, on_flash.kill]):
        fresh = small_values(rng, f"boot{number}", 40) | {"large/value": rng.randbytes(60_000)}
        for name, value in fresh.items():
            put(on_flash.daemon, name, value)
        values |= fresh
        end()
        on_flash.remount()
        check_everywhere([on_flash.start()], values)
    status = on_flash.daemon.json("status")
    assert (status["id"], status["problems"]) == (identity, [])


def test_a_full_jffs2_refuses_writes_and_recovers(on_flash, figure):
    def value(key):
        return random.Random(key).randbytes(1000)  # which jffs2 cannot compress

    on_flash.daemon.settings["quota"] = "0"
    client = connect(on_flash.start())
    stored = 0
    with pytest.raises(redis.ResponseError, match="NOROOM"):
        for stored in range(FLASH_KIB):
            client.set(f"t/{stored}", value(stored))
    figure(f"values of 1,000 bytes that fit {FLASH_KIB} KiB of jffs2", stored)
    assert stored > FLASH_KIB / 4
    for key in range(stored // 2):
        assert client.delete(f"t/{key}") == 1
    client.set("t/again", value(0))
    on_flash.kill()
    on_flash.remount()
    check_everywhere([on_flash.start()], {"t/0": None, f"t/{stored - 1}": value(stored - 1),
                                          "t/again": value(0)})


@pytest.mark.parametrize("step", [-50 * YEAR, 10 * YEAR], ids=["back", "forward"])
def test_a_step_of_the_clock_neither_stretches_nor_cuts_a_time_to_live(router, step):
    def step_clock(seconds):
        time.clock_settime(time.CLOCK_REALTIME, time.time() + seconds)

    node = router.start()
    call(node, "SET", "long", "v", "EX", 1000)
    call(node, "SET", "short", "v", "EX", 3)
    put(node, "name", "before")
    step_clock(step)
    try:
        wait.until("the short life ends", lambda: get(node, "short"), None, timeout=10)
        router.kill()
        router.start()
        put(node, "name", "after")
        check_everywhere([node], {"short": None, "name": b"after"})
        assert 900 < call(node, "TTL", "long") < 1000
    finally:
        step_clock(-step)
