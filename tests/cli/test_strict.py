"""The commands of strict tables, on one daemon. The replies expected on the socket are Redis's."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

from lab import stock, wait
from programs import Error

RECIPES = Path(__file__).parents[2] / "contrib" / "recipes"
NO_INTEGER = "ERR value is not an integer or out of range"


@pytest.fixture
def strict(daemon):
    daemon.ctl("table", "create", "t", "--consistency", "strict")
    return daemon


def test_claims_swaps_takes_and_counters(strict):
    assert strict.json("table", "show", "t")["consistency"] == "strict"
    claim = strict.json("put", "t/a", "first", "--if-absent", "--ttl", "1h")
    assert "has a value" in strict.ctl_fails(7, "put", "t/a", "second", "--if-absent")
    assert strict.json("get", "t/a")["version"] == claim["version"]
    assert 3590000 < strict.json("get", "t/a")["ttl_ms"] <= 3600000
    swap = strict.json("put", "t/a", "third", "--if-version", claim["version"])
    assert swap["version"] > claim["version"]
    strict.ctl_fails(7, "put", "t/a", "late", "--if-version", claim["version"])
    assert "another version" in strict.ctl_fails(7, "del", "t/a", "--if-version", claim["version"])
    strict.ctl("del", "t/a", "--if-version", swap["version"])
    strict.ctl_fails(7, "del", "t/a", "--if-version", swap["version"])
    strict.ctl_fails(1, "del", "t/a")

    strict.ctl("put", "t/b", "--if-absent", stdin=b"\0any\nbytes")
    assert strict.ctl("take", "t/b") == b"\0any\nbytes"
    strict.ctl_fails(1, "take", "t/b")

    assert [strict.ctl("incr", "t/n", *by) for by in ([], ["10"], ["-20"])] == [
        b"1\n", b"11\n", b"-9\n"]
    assert strict.json("incr", "t/n")["value"] == -8
    strict.stop(signal.SIGKILL, -signal.SIGKILL)
    assert strict.start().ctl("list", "t/", "--values") == b"t/n\t-8\n"
    assert strict.json("status")["records"] == 1


@pytest.mark.parametrize("words, cause", [
    ("put t/a v --if-version 7", "invalid version"),
    ("put t/a v --if-absent --if-version 7", "leave out one"),
    ("incr t/a 1.5", "whole number"),
    ("add t/a 1", "holds no events"),
    ("take plain/a", "--consistency strict"),
    ("incr unheard-of/a", "--consistency strict"),
    ("put gossip/a v --if-absent", "--consistency strict"),
    ("table recover plain", "only a strict table"),
    ("table create plain --consistency strict", "consistency cannot change"),
    ("table set t --consistency eventual", "keeps the consistency"),
    ("table set t --placement fixed", "consistency cannot change"),
    ("table set t --shards 2", "cannot change its shards"),
    ("table create u --consistency strict --storage memory", "must be on disk"),
    ("table create u --consistency strict --placement gossip", "a placement of its own"),
    ("table create u --consistency firm", "eventual or strict"),
])
def test_what_cannot_work_is_refused_with_its_cause(strict, words, cause):
    strict.ctl("put", "plain/a", "1")
    strict.ctl("table", "create", "gossip", "--placement", "gossip")
    assert cause in strict.ctl_fails(2, *words.split())


def test_redis_commands_in_one_pipeline(strict):
    exchanges = [
        ("SET t/a 1 XX", None), ("SET t/a 1 NX PX 90000", "OK"), ("SET t/a 2 EX 5 NX", None),
        ("SET t/a 2 NX GET", b"1"), ("SET t/a 3 XX GET KEEPTTL", b"1"), ("TTL t/a", 90),
        ("SET t/a 4 IFEQ 9", None), ("SET t/a 4 IFEQ 9 GET", b"3"), ("SET t/a 4 IFEQ 3", "OK"),
        ("TTL t/a", -1), ("SET t/a 5 IFNE 4", None), ("SET t/none 5 IFEQ 4", None),
        ("SETNX t/a 6", 0), ("SETNX t/b 6", 1), ("GETSET t/b 7", b"6"), ("GETSET t/c 7", None),
        ("GETDEL t/b", b"7"), ("GETDEL t/b", None), ("DELEX t/c IFEQ 8", 0),
        ("DELEX t/c IFNE 8", 1), ("DELEX t/c IFNE 8", 0), ("DELIFEQ t/a 5", 0),
        ("DELIFEQ t/a 4", 1), ("EXISTS t/a t/b t/c", 0),
        ("INCR t/n", 1), ("EXPIRE t/n 100", 1), ("INCRBY t/n 9", 10), ("DECR t/n", 9),
        ("DECRBY t/n -1", 10), ("TTL t/n", 100), ("INCRBYFLOAT t/n 0.5", b"10.5"),
        ("INCRBYFLOAT t/n 1e-1", b"10.6"), ("INCR t/n", NO_INTEGER), ("INCRBY t/m x", NO_INTEGER),
        ("INCRBYFLOAT t/n x", "ERR value is not a valid float"),
        ("SET t/n 007", "OK"), ("INCR t/n", NO_INTEGER),
        ("SET t/n -9223372036854775807", "OK"), ("DECR t/n", -2**63),
        ("DECR t/n", "ERR increment or decrement would overflow"), ("DEL t/n t/m", 1),
    ]
    client = strict.connect()
    replies = client.pipeline([words.split() for words, _ in exchanges])
    assert list(zip((words for words, _ in exchanges), replies)) == exchanges
    for bad in ("NX XX", "NX IFEQ 1", "IFEQ", "EX 5 KEEPTTL", "EX 0 NX", "NX PXAT 5"):
        assert isinstance(client.ask("SET", "t/a", "v", *bad.split()), Error)


def cook(daemon, recipe, *words, status=0):
    done = subprocess.run(stock.script(RECIPES / recipe, *words), capture_output=True, text=True,
                          env={"DCSD_SOCKET": daemon.socket, "PATH": os.environ["PATH"]},
                          timeout=wait.PATIENCE)
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def test_a_voucher_is_good_once_and_cannot_be_listed(daemon):
    first, second = cook(daemon, "voucher", "issue", "2", "3h", "30d").split()
    exported = daemon.ctl("export", "vouchers").decode().upper()
    assert "3H" in exported and first not in exported and first.replace("-", "") not in exported
    assert cook(daemon, "voucher", "redeem", first.lower().replace("-", "")) == "3h\n"
    assert "spent" in cook(daemon, "voucher", "redeem", first, status=1)
    assert cook(daemon, "voucher", "redeem", second) == "3h\n"
    cook(daemon, "voucher", "issue", "many", "3h", status=2)


def test_a_host_name_belongs_to_whoever_came_first(daemon):
    for words, status in [("Roof-7 10.0.7.1", 0), ("roof-7 10.0.7.1", 0), ("roof-7 fd00::2", 7),
                          ("-d roof-7 fd00::2", 7), ("-d roof-7 10.0.7.1", 0),
                          ("roof-7 fd00::2", 0), ("a/b 10.0.7.1", 2), ("roof-8 here", 2)]:
        cook(daemon, "claim-name", *words.split(), status=status)
    assert daemon.ctl("list", "names/", "--values") == b"names/roof-7\tfd00::2\n"
