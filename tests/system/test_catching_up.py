"""A watch gets every change through cut links and restarts, or is told of the gap."""

import json
import signal

import pytest
import redis

from lab import topology, wait


@pytest.fixture
def line(lay):
    mesh = lay(topology.line(4))
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    return mesh


@pytest.fixture
def alone(lay):
    mesh = lay(topology.line(2))
    del mesh.nodes[0].settings["interface"]
    mesh.start(mesh.nodes[0])
    return mesh


def watch(crowd, node, *arguments):
    return crowd.add(node.ctl_command("watch", *arguments)).start("watching")


def add(node, name, numbers):
    with redis.Redis(unix_socket_path=str(node.socket)).pipeline(transaction=False) as pipe:
        for number in numbers:
            pipe.execute_command("DCS.ADD", name, number)
        pipe.execute()
    return [f"add\t{name}\t{number}" for number in numbers]


def await_lines(watcher, owed):
    wait.until("the watch has printed all, once", lambda: sorted(watcher.lines()), sorted(owed))


def test_watches_catch_up_after_their_link_was_down(line, crowd, tmp_path):
    edge, far = line.nodes[0], line.nodes[-1]
    link = line.topology.links_leaving([edge.name])
    far.ctl("table", "create", "r", "--dim", "x:0:100")
    far.ctl("put", "t/doomed", "1")
    add(far, "t/s", ["before the watch"])
    names, rows = watch(crowd, edge, "t/"), watch(crowd, edge, "r/")
    collector = watch(crowd, far, "t/", "--resume", tmp_path / "state")
    subscriber = redis.Redis(unix_socket_path=str(edge.socket)).pubsub()
    subscriber.subscribe("t/s")
    assert subscriber.get_message(timeout=wait.PATIENCE)["type"] == "subscribe"

    line.network.cut(link)
    owed = add(far, "t/s", range(300))
    far.ctl("del", "t/doomed")
    far.ctl("insert", "r", "x=7", "note=dry")
    # An idle node is slow to notice.
    wait.until("the edge knows that it is alone",
               lambda: edge.try_ctl("put", "u/probe", "x") and edge.members(), 1)
    owed += add(edge, "t/late", range(20)) + ["del\tt/doomed"]
    wait.until("the collector has its own side's", lambda: len(collector.lines()), 301)
    collector.stop()
    line.network.heal(link)

    await_lines(names, owed)
    await_lines(rows, ["insert\tr/\tx=7\tnote=dry"])
    heard = [int(subscriber.get_message(timeout=wait.PATIENCE)["data"]) for _ in range(300)]
    assert sorted(heard) == list(range(300))
    collector.start("watching")
    await_lines(collector, owed)


def test_a_collector_outlasts_its_daemon_and_its_own_death(alone, crowd, tmp_path):
    node = alone.nodes[0]
    add(node, "t/s", ["before the watch"])
    collector = watch(crowd, node, "t", "--resume", tmp_path / "state")
    assert collector.stop() == -signal.SIGTERM
    owed = add(node, "t/s", range(6000))  # enough to have the file written anew
    collector.start("watching")
    wait.until("it has caught up, in order", collector.lines, owed)

    alone.kill(node)
    alone.start(node)
    owed += add(node, "t/s", ["after the crash"])
    wait.until("it has its daemon back", collector.lines, owed)

    collector.stop()
    with (tmp_path / "state").open("ab") as state:
        state.write(b"\x30torn")
    node.ctl("put", "t/k", "old")
    node.ctl("put", "t/k", "new")
    collector.start("watching")
    wait.until("it has the latest state", collector.lines, owed + ["put\tt/k\tnew"])


def test_what_is_lost_for_good_is_a_gap(alone, crowd, tmp_path):
    node = alone.nodes[0]
    node.ctl("table", "create", "t", "--keep", "3")
    collector = watch(crowd, node, "--json", "t/", "--resume", tmp_path / "state")
    collector.stop()
    add(node, "t/s", range(10))
    collector.start("there is a gap")
    wait.until("it has printed all", lambda: len(collector.lines()), 4)
    changes = [json.loads(each) for each in collector.lines()]
    assert [each["value"] for each in changes if each["kind"] == "add"] == ["7", "8", "9"]
    assert [each["name"] for each in changes if each["kind"] == "gap"] == ["t/"]


def test_an_event_that_expired_while_the_collector_was_off_is_a_gap(alone, crowd, tmp_path):
    node = alone.nodes[0]
    collector = watch(crowd, node, "t/", "--resume", tmp_path / "state")
    collector.stop()
    node.ctl("add", "t/s", "brief", "--ttl", "50ms")
    wait.until("it has expired", lambda: node.ctl("events", "t/s"), b"")
    collector.start("there is a gap")
    assert [each.split("\t")[:2] for each in collector.lines()] == [["gap", "t/"]]


def test_the_socket_has_rows_times_expiry_and_gaps(alone):
    node = alone.nodes[0]
    node.ctl("table", "create", "r", "--dim", "x:0:9")
    client = redis.Redis(unix_socket_path=str(node.socket), socket_timeout=wait.PATIENCE,
                         decode_responses=True)
    subscriber, watcher = client.pubsub(), client.connection_pool.get_connection("DCS.WATCH")

    def next_record():
        words = watcher.read_response()
        return dict(zip(words[::2], words[1::2]))

    subscriber.subscribe(".meta/gap", "t/k")
    watcher.send_command("DCS.WATCH", "r/", "t/", "EXPIRY", "TIMES")
    assert [next_record()["kind"] for _ in range(2)] == ["ready"] * 2
    assert [subscriber.parse_response()[0] for _ in range(2)] == ["subscribe"] * 2
    node.ctl("insert", "r", "x=1", "--at", "1700000000")
    row = next_record()
    assert (row["kind"], row["columns"], row["time_ms"]) == ("insert", ["x", "1"], 1700000000000)
    node.ctl("put", "t/lease", "v", "--ttl", "100ms")
    assert [next_record()["kind"] for _ in range(2)] == ["put", "expire"]
    node.ctl("table", "drop", "t")
    assert next_record() == {"kind": "gap", "name": "t/", "value": "the table was dropped"}
    assert subscriber.parse_response() == ["message", ".meta/gap", "t/k"]
    with pytest.raises(redis.ResponseError, match="malformed"):
        client.execute_command("DCS.CHANGES", "t/", "nonsense")


def test_expiry_and_times_are_reported_if_asked_for(alone, crowd):
    node = alone.nodes[0]
    plain, full = watch(crowd, node, "t/"), watch(crowd, node, "t/", "--expiry", "--times")
    node.ctl("add", "t/s", "21.5", "--at", "2024-05-17T14:30:00Z")
    node.ctl("put", "t/lease", "x", "--ttl", "300ms")
    wait.until("it has expired", full.lines,
               ["add\tt/s\t2024-05-17T14:30:00Z\t21.5", "put\tt/lease\t-\tx", "expire\tt/lease\t-"])
    assert plain.lines() == ["add\tt/s\t21.5", "put\tt/lease\tx"]


def test_a_wrong_resume_file_is_refused_and_left_alone(alone, crowd, tmp_path):
    node, state, notes = alone.nodes[0], tmp_path / "state", tmp_path / "notes"

    def refusal(prefix, path):
        before = path.is_file() and path.read_bytes()
        done = node.try_ctl("watch", prefix, "--resume", str(path))
        assert done.returncode == 2 and before == (path.is_file() and path.read_bytes())
        return done.stderr.decode()

    notes.write_text("not a state\n")
    assert "is not a resume file" in refusal("t/", notes)
    assert "No such file" in refusal("t/", tmp_path / "missing" / "state")
    collector = watch(crowd, node, "t/", "--resume", state)
    assert "in use" in refusal("t/", state)
    collector.stop()
    assert "belongs to a watch of t/" in refusal("u/", state)
    state.write_bytes(state.read_bytes().replace(b"t/", b"x/", 1))
    assert "damaged" in refusal("t/", state)


def test_upgrade_a_watch_gets_rows_and_events_from_released_holders(lay, crowd, released):
    mesh = lay(topology.line(3))
    new, *old = mesh.nodes
    for node in old:
        node.command = released
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    new.ctl("table", "create", "r", "--dim", "x:0:100")
    add(old[1], "t/s", ["before the watch"])
    state = mesh.directory / "state"
    rows, events = watch(crowd, new, "r/", "--resume", state), watch(crowd, new, "t/s")
    theirs = watch(crowd, old[0], "r/")
    rows.stop()
    new.ctl("insert", "r", "x=1")
    owed = add(old[1], "t/s", range(3))
    add(old[1], "t/other", range(3))
    rows.start("watching")
    await_lines(rows, ["insert\tr/\tx=1"])
    await_lines(events, owed)
    assert theirs.lines() == []
