"""dcsctl's commands, their output and their exit status."""

import base64
import json
import os
import pty
import re
import signal
import subprocess
import tty

import pytest

from lab.daemon import program
from programs import VALUE_MAX, run

COMMANDS = ["put", "get", "del", "list", "watch", "add", "events", "table create", "table list",
            "table show", "table set", "table drop", "where", "rotate", "drain", "give-up",
            "status", "peers", "keygen", "insert", "query", "delete", "import", "export",
            "rebalance", "topology", "map", "metrics", "take", "incr", "table recover"]
DEFAULTS = {"placement": "adaptive", "copies": 3, "shards": 8, "storage": "disk", "ttl_ms": 0,
            "keep": 0, "epoch_messages": 0, "replicas": 0, "depth": 0, "cache": 1024,
            "rebalance": "auto", "density": "aware", "consistency": "eventual",
            "writers": "members", "dimensions": []}


def on_terminal(daemon, *arguments):
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    daemon.ctl(*arguments, stdout=theirs)
    os.write(theirs, b"\0")
    output = b""
    while not output.endswith(b"\0"):
        output += os.read(ours, 4096)
    os.close(theirs)
    os.close(ours)
    return output[:-1]


def test_a_value_can_be_put_read_and_deleted(daemon):
    assert daemon.ctl("put", "t/k", "a b") == b""
    assert daemon.ctl("get", "t/k") == b"a b"
    assert daemon.ctl("del", "t/k") == b""
    assert "t/k" in daemon.ctl_fails(1, "del", "t/k")
    assert daemon.ctl_fails(1, "get", "t/k") == "dcsctl: 't/k' has no value\n"


@pytest.mark.parametrize("value", [b"", b"\0\xff\n", b"x" * VALUE_MAX], ids=len)
def test_a_value_from_standard_input_comes_back_exactly(daemon, value):
    daemon.ctl("put", "k", stdin=value)
    assert daemon.ctl("get", "k") == value


def test_input_over_a_limit_is_refused(daemon):
    assert "256 KiB" in daemon.ctl_fails(2, "put", "k", stdin=b"x" * (VALUE_MAX + 1))
    assert "255" in daemon.ctl_fails(2, "put", "k" * 256, "v")


def test_options_go_anywhere_and_values_may_look_like_them(daemon):
    for words in (["-5"], ["-.5"], ["-"], [""], ["--", "--json"], ["--", "-s"], ["help"]):
        run("dcsctl", "--ttl=1h", "put", "k", "-s", daemon.socket, "--timeout", "50", *words)
        assert daemon.ctl("get", "k") == words[-1].encode()
    assert 3500000 < json.loads(daemon.ctl("get", "k", "--json"))["ttl_ms"] <= 3600000


def test_the_socket_comes_from_the_environment_unless_it_is_named(daemon, home):
    run("dcsctl", "status", env={**os.environ, "DCSD_SOCKET": str(daemon.socket)})
    daemon.ctl("status", env={**os.environ, "DCSD_SOCKET": str(home / "absent")})


def test_json_never_mangles_a_name_or_a_value(daemon):
    assert daemon.json("put", "k", "tök\n") == {"ok": True}
    text = daemon.json("get", "k")
    assert text == {"name": "default/k", "name_encoding": "utf-8", "value": "tök\n",
                    "value_encoding": "utf-8", "ttl_ms": None, "version": text["version"]}
    daemon.ctl("put", b"t/\xff", stdin=b"\0\xfe")
    binary = daemon.json("get", b"t/\xff")
    assert binary.keys() == text.keys()
    assert binary["name_encoding"] == binary["value_encoding"] == "base64"
    assert [base64.b64decode(binary[key]) for key in ("name", "value")] == [b"t/\xff", b"\0\xfe"]
    daemon.ctl("put", "k", stdin=b"a\0b")
    assert daemon.json("get", "k")["value"] == "a\0b"
    assert daemon.json("del", "k") == {"ok": True}


def test_list_is_sorted_and_whole(daemon, client):
    names = sorted(f"t/{i}" for i in range(3000))
    client.pipeline([("SET", name, name[2:]) for name in names] + [("DCS.ADD", "t/series", 1)])
    assert daemon.ctl("list", "t/").decode().splitlines() == names
    assert daemon.ctl("list", "t") == daemon.ctl("list", "t/")
    assert daemon.ctl("list", "t/299", "--values").startswith(b"t/299\t299\nt/2990\t2990\n")
    assert daemon.ctl("list", "t/", "--series") == b"t/series\n"
    assert daemon.ctl("list", "none/") == b""


@pytest.mark.parametrize("count", [0, 1, 2])
def test_json_has_one_shape_whatever_the_number_of_items(daemon, count):
    for i in range(count):
        daemon.ctl("put", f"t/{i}", "v")
        daemon.ctl("add", f"t/{i}", "1")
        daemon.ctl("add", "u/s", "1")
    name, value = {"name", "name_encoding"}, {"value", "value_encoding"}
    rest = {"ttl_ms", "version"}
    for command, keys in [("list t/", name | rest), ("list t/ --values", name | value | rest),
                          ("list t/ --series", name), ("events u/s", value | rest),
                          ("events u/s --last 5", value | rest)]:
        reply = daemon.json(*command.split())
        assert reply.keys() == {"items", "complete"} and reply["complete"] is True
        assert [item.keys() for item in reply["items"]] == [keys] * count
    assert len(daemon.json("table", "list")["tables"]) == (2 if count else 0)


def test_a_terminal_gets_escapes_and_a_pipe_the_bytes(daemon):
    daemon.ctl("put", "t/\x1b[2J", "tök\n\x07")
    assert daemon.ctl("list", "t/", "--values") == "t/\x1b[2J\ttök\n\x07\n".encode()
    assert on_terminal(daemon, "list", "t/", "--values") == "t/\\x1b[2J\ttök\\n\\x07\n".encode()
    daemon.ctl("put", "k", "v")
    assert on_terminal(daemon, "get", "k") == b"v\n"
    assert re.search(rb"quota +[\d.]+ [MG]iB\n", on_terminal(daemon, "status"))
    assert json.loads(on_terminal(daemon, "status", "--json"))["name"] == "solo"


def test_prose_fits_a_terminal(daemon):
    daemon.ctl("put", "t/k", "v")
    piped = daemon.ctl("table", "show", "t").split(b"\n\n")[-1]
    wrapped = on_terminal(daemon, "table", "show", "t").split(b"\n\n")[-1]
    assert wrapped.split() == piped.split() and piped.count(b"\n") == 1
    helps = [run("dcsctl", "help", *command.split()).stdout for command in ["", *COMMANDS]]
    assert [line for line in b"".join([wrapped, *helps]).splitlines() if len(line) > 80] == []


def test_events_are_listed_counted_and_summarised(daemon):
    for value in ("21.3", "-5", "door open"):
        daemon.ctl("add", "t/s", value)
    daemon.ctl("add", "t/s", "--ttl", "1d", stdin=b"1.7")
    assert daemon.ctl("events", "t/s") == b"21.3\n-5\ndoor open\n1.7\n"
    assert daemon.ctl("events", "t/s", "--last", "2") == b"door open\n1.7\n"
    assert daemon.ctl("events", "t/s", "--count") == b"4\n"
    assert daemon.json("events", "t/s", "--count", "--last", "3") == 3
    assert daemon.ctl("events", "t/s", "--summary").split() == (
        b"count 4 numbers 3 min -5 max 21.3 mean 6".split())
    assert daemon.json("events", "t/s", "--summary", "--last", "1") == {
        "count": 1, "numbers": 1, "min": 1.7, "max": 1.7, "mean": 1.7, "sum": 1.7,
        "partial": None}
    daemon.ctl_fails(1, "get", "t/s")


@pytest.mark.parametrize("options", ["adaptive", "fixed", "fixed --depth 1"])
def test_a_series_is_read_in_parts(daemon, options):
    daemon.ctl("table", "create", "t", "--placement", *options.split())
    for value in "abcd":
        daemon.ctl("add", "t/s", value)
    second = daemon.json("events", "t/s", "--first", "2")["items"][-1]
    assert second["value"] == "b"
    assert daemon.ctl("events", "t/s", "--from", second["version"]) == b"b\nc\nd\n"
    assert daemon.ctl("events", "t/s", "--from", second["version"], "--first", "2") == b"b\nc\n"
    assert daemon.ctl("events", "t/s", "--from", second["version"][:17] + "f" * 16) == b"c\nd\n"


def test_a_value_that_ends_its_line_gets_no_second_newline(daemon):
    for value in (b"21.5\n", b"", b"22"):
        daemon.ctl("add", "t/s", stdin=value)
    assert daemon.ctl("events", "t/s") == b"21.5\n\n22\n"
    assert daemon.json("events", "t/s")["items"][0]["value"] == "21.5\n"
    daemon.ctl("put", "t/k", stdin=b"v\n")
    assert daemon.ctl("list", "t/", "--values") == b"t/k\tv\n"


def test_an_empty_series_is_reported_as_such(daemon):
    assert daemon.ctl("events", "t/s") == b""
    assert daemon.ctl("events", "t/s", "--count") == b"0\n"
    assert daemon.json("events", "t/s", "--summary") == {
        "count": 0, "numbers": 0, "min": None, "max": None, "mean": None, "sum": None,
        "partial": None}


def test_a_series_of_many_pages_is_read_whole(daemon, client):
    values = [b"%04d" % i + b"." * 500 for i in range(3000)]
    client.pipeline([("DCS.ADD", "s", value) for value in values])
    assert daemon.ctl("events", "s").splitlines() == values
    assert daemon.ctl("events", "s", "--last", "2500").splitlines() == values[500:]


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_watch_prints_each_change_at_once(daemon, flags):
    command = [program("dcsctl"), "-s", daemon.socket, "watch", "t/", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as watch:
        try:
            assert watch.stderr.readline() == b"dcsctl: watching t/\n"
            for words in (["put", "t/k", "v"], ["add", "t/k", "1"], ["del", "t/k"]):
                daemon.ctl(*words)
                line = watch.stdout.readline().decode()
                if flags:
                    change = json.loads(line)
                    assert [change[key] for key in ("kind", "name", "value")] == [*words, None][:3]
                else:
                    assert line == "\t".join(words) + "\n"
        finally:
            daemon.stop(signal.SIGTERM)
        assert watch.wait() == 4


def test_a_refused_change_of_placement_names_the_option_to_reset(daemon):
    daemon.ctl("table", "create", "pinned", "--replicas", "4")
    change = ("table", "set", "pinned", "--placement", "fixed")
    complaint = daemon.ctl_fails(2, *change)
    assert "replicas is only for" in complaint and "set it to 0" in complaint
    assert daemon.json(*change, "--replicas", "0")["placement"] == "fixed"


def test_tables_are_created_changed_listed_and_dropped(daemon):
    daemon.ctl("put", "used/k", "v")
    made = daemon.json("table", "create", "made", "--placement", "adaptive", "--copies", "2",
                       "--shards", "2", "--storage", "memory", "--ttl", "10m", "--keep", "2",
                       "--epoch-messages", "5000", "--replicas", "4")
    assert made == {**DEFAULTS, "table": "made", "declared": True, "copies": 2,
                    "shards": 2, "storage": "memory", "ttl_ms": 600000, "keep": 2,
                    "epoch_messages": 5000, "replicas": 4}
    assert daemon.json("table", "list") == {
        "tables": [made, {"table": "used", "declared": False, **DEFAULTS}]}
    assert daemon.ctl("table", "list").decode().splitlines() == [
        "TABLE  PLACEMENT  COPIES  SHARDS  STORAGE  TTL   KEEP  EPOCH-MESSAGES  REPLICAS  DECLARED",
        "made   adaptive   2       2       memory   10m   2     5000            4         yes",
        "used   adaptive   3       8       disk     none  all   auto            auto      no"]
    assert daemon.json("table", "set", "made", "--copies", "1") == {**made, "copies": 1}

    shown = daemon.json("table", "show", "used/")
    assert [shard["shard"] for shard in shown["shard_details"]] == list(range(8))
    assert sum(shard["records"] for shard in shown["shard_details"]) == 1
    shown = daemon.ctl("table", "show", "used")
    assert b"\n\nSHARD  EPOCH  MODE          READS/S  WRITES/S  RECORDS  SIZE  HOLDERS\n" in shown
    assert b"\nShards 0-7: 1 replica: there are no more nodes in reach. " in shown

    assert daemon.json("table", "drop", "used") == {"ok": True}
    daemon.ctl_fails(1, "get", "used/k")
    for command in ("table show used", "table drop used", "rotate used", "where used/k"):
        assert "no table 'used'" in daemon.ctl_fails(1, *command.split())


def test_where_names_holders_and_rotate_begins_an_epoch(daemon):
    daemon.ctl("put", "t/k", "v")
    before = daemon.json("where", "t/k")
    assert (before["name"], before["table"], before["holders"]) == ("t/k", "t", ["solo"])
    holder, = before["holder_details"]
    assert (holder["id"], holder["distance"], holder["current"], holder["records"]) == (
        daemon.json("status")["id"], 0, True, 1)
    rotated = daemon.json("rotate", "t")
    assert rotated["shard_details"][before["shard"]]["epoch"] == before["epoch"] + 1
    assert daemon.json("where", "t/k")["epoch"] == before["epoch"] + 1
    shown = rb"\nepoch +%d\nmode +read-nearest\n\nHOLDER .*\nsolo " % (before["epoch"] + 1)
    assert re.search(shown, daemon.ctl("where", "t/k"))
    assert daemon.ctl("get", "t/k") == b"v"
    assert daemon.ctl("rotate", "t").startswith(
        b"SHARD  EPOCH  HOLDERS\n0      %d      solo\n" % (before["epoch"] + 2))


def test_status_and_peers_describe_a_lone_node(daemon, client):
    daemon.ctl("put", "k", "v")
    status = daemon.json("status")
    assert (status["name"], status["members"], status["records"]) == ("solo", 1, 1)
    assert (status["healthy"], status["problems"], status["interfaces"]) == (True, [], [])
    assert {name for name in status if status[name] is None} == {
        "latitude", "longitude", "authority", "authority_fingerprint", "list_version", "role",
        "shared_key"}
    assert {field.decode() for field in client.ask("DCS.STATUS")[::2]} == status.keys()
    assert daemon.ctl("status").startswith(b"solo is healthy")
    assert daemon.json("peers") == {"peers": []}
    assert daemon.ctl("peers") == b""


@pytest.mark.parametrize("command", ["get k", "list default/", "status --json", "keygen", "help"])
def test_a_failed_write_to_standard_output_is_an_error(daemon, command):
    daemon.ctl("put", "k", "v")
    with open("/dev/full", "wb") as full:
        assert "standard output" in daemon.ctl_fails(2, *command.split(), stdout=full)


def test_a_closed_output_is_an_error(daemon):
    assert "standard output" in daemon.ctl_fails(2, "status", preexec_fn=lambda: os.close(1))


def test_every_command_has_help():
    overview = run("dcsctl", "--help").stdout.decode()
    assert overview == run("dcsctl", "help").stdout.decode()
    assert overview == run("dcsctl", "help", "help").stdout.decode()
    for command in COMMANDS:
        assert f"\n  {command} " in overview
        text = run("dcsctl", "help", *command.split()).stdout
        assert text.startswith(b"Usage: dcsctl " + command.encode())
        assert text == run("dcsctl", *command.split(), "-h").stdout
    assert b"--epoch-messages" in run("dcsctl", "help", "table").stdout
    assert run("dcsctl", "--version").stdout.startswith(b"dcsctl ")
    assert json.loads(run("dcsctl", "--json", "keygen").stdout).keys() == {"key"}


@pytest.mark.parametrize("command, message", [
    ("", "dcsctl help"), ("stauts", "did you mean 'status'?"), ("set k v", "did you mean 'put'?"),
    ("tables", "did you mean 'table list'?"),
    ("table", "create|list"), ("table crate t", "did you mean 'table create'?"),
    ("help zzzzzz", "unknown command"), ("get", "usage: dcsctl get NAME"),
    ("put k a b", "quote a value"), ("put k -v", "put -- before a value"),
    ("list t/ --value", "did you mean '--values'?"), ("get k --ttl 5", "get has no option --ttl"),
    ("put k v --ttl", "needs a value"), ("put k v --ttl 0", "such as 90s"),
    ("put k v --ttl soon", "such as 90s"), ("status --json=1", "takes no value"),
    ("status --timeout x", "needs seconds"), ("events s --last 0", "above 0"),
    ("events s --first 0", "above 0"), ("events s --from 1-2", "needs a version"),
    ("events s --first 1 --last 1", "do not go with"),
    ("events s --count --summary", "one of the two"), ("list t/ --values --series", "only names"),
    ("table set t", "say what to change"), ("table create t --copies many", "copies"),
    ("table create t --placement rumour", "gossip"), ("get k --hops 9", "from 0 to 8"),
])
def test_bad_usage_needs_no_daemon(unstarted, command, message):
    assert message in unstarted.ctl_fails(2, *command.split())


def test_a_missing_daemon_gives_status_4_and_advice(daemon):
    daemon.stop(signal.SIGKILL, status=-signal.SIGKILL)
    assert "start dcsd" in daemon.ctl_fails(4, "status")
    daemon.socket.unlink()
    assert str(daemon.socket) in daemon.ctl_fails(4, "get", "k")


def test_a_node_that_has_stopped_draining_owes_nothing(daemon):
    daemon.ctl("put", "used/k", "v")
    daemon.ctl_fails(3, "drain")
    assert daemon.json("drain", "off")["shards_owed"] == 0
