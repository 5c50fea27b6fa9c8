"""Redis's own tools, python3-redis, and node-redis and ioredis from npm, unchanged."""

import shutil
import subprocess
from pathlib import Path

import pytest
import redis

from lab import wait


def tool(name, daemon, *arguments, stdin=""):
    done = subprocess.run([name, "-s", daemon.socket, *arguments], input=stdin, text=True,
                          capture_output=True, timeout=2 * wait.PATIENCE)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_redis_cli_reads_and_writes(daemon):
    assert tool("redis-cli", daemon, "set", "t/k", "a b") == "OK\n"
    assert tool("redis-cli", daemon, stdin="get t/k\nttl t/k\n") == "a b\n-1\n"
    assert tool("redis-cli", daemon, "--scan", "--pattern", "t/*") == "t/k\n"
    assert "errors: 0, replies: 2" in tool("redis-cli", daemon, "--pipe",
                                           stdin="SET a 1\r\nSET b 2\r\n")


def test_redis_cli_speaks_resp3(daemon):
    assert tool("redis-cli", daemon, "-3", "--json", stdin="get k\ndcs.add k 1\n") == (
        'null\n{"name":"default/k"}\n')


@pytest.mark.parametrize("pipeline", ["1", "16"])
def test_redis_benchmark_runs_without_errors(daemon, pipeline):
    output = tool("redis-benchmark", daemon, "-t", "ping,set,get", "-n", "2000", "-r", "10",
                  "-P", pipeline, "--csv")
    assert [line.split(",")[0] for line in output.splitlines()] == [
        '"test"', '"PING_INLINE"', '"PING_MBULK"', '"SET"', '"GET"']
    assert daemon.json("status")["records"] == 10


def test_python_redis_reads_and_writes(daemon):
    store = daemon.redis(client_name="test", health_check_interval=1)
    assert store.ping() and store.set("t/a", b"\xff", ex=100) and store.setex("b", 100, 2)
    assert store.mget("t/a", "b", "c") == [b"\xff", b"2", None]
    assert 0 < store.ttl("b") <= 100
    assert store.expire("b", 5000) and store.ttl("b") > 100 and store.persist("b")
    assert sorted(store.scan_iter()) == sorted(store.keys()) == [b"b", b"t/a"]
    assert store.pipeline(transaction=False).set("c", 3).get("c").delete("b").execute() == [
        True, b"3", 1]
    assert store.info()["records"] == 2
    with pytest.raises(redis.ResponseError, match="split mesh"):
        store.incr("c")
    with pytest.raises(redis.ResponseError, match="plain bytes"):
        store.hset("h", "field", 1)
    assert store.unlink("c", "absent") == 1 and not store.exists("c")


def test_python_redis_sends_a_whole_pipeline_before_it_reads(daemon):
    store = daemon.redis()
    name, value, count = "k" * 200, b"v" * 1000, 10000
    store.set(name, value)
    pipeline = store.pipeline(transaction=False)
    for _ in range(count):
        pipeline.get(name)
    assert pipeline.execute() == [value] * count


def test_python_redis_subscribes(daemon):
    store = daemon.redis()
    with store.pubsub() as watcher:
        watcher.psubscribe("t/*")
        assert watcher.get_message(timeout=wait.PATIENCE)["type"] == "psubscribe"
        store.set("t/k", "v")
        assert watcher.get_message(timeout=wait.PATIENCE) == {
            "type": "pmessage", "pattern": b"t/*", "channel": b"t/k", "data": b"v"}


@pytest.fixture(scope="module")
def node_project(tmp_path_factory):
    folder = shutil.copytree(Path(__file__).with_name("node"), tmp_path_factory.mktemp("npm") / "a")
    subprocess.run(["npm", "install", "--prefer-offline", "--ignore-scripts", "--no-audit"],
                   cwd=folder, check=True, timeout=5 * wait.PATIENCE)
    return folder


@pytest.mark.parametrize("library", ["node-redis", "ioredis"])
def test_a_node_client_works_with_its_defaults(daemon, node_project, library):
    done = subprocess.run(["node", node_project / f"{library}.mjs", daemon.socket], text=True,
                          capture_output=True, timeout=wait.PATIENCE)
    assert (done.returncode, done.stderr, done.stdout) == (0, "", "done\n")
