"""The commands of dcsd-socket(7), byte for byte."""

import socket

import pytest

from lab import wait
from programs import VALUE_MAX, encode, record


def test_a_value_is_set_read_and_deleted(client):
    assert client.ask("GET", "t/k") is None
    for value in (b"", b"\0\r\n\xff", bytes(range(256)) * (VALUE_MAX // 256)):
        assert client.ask("set", "t/k", value) == "OK"
        assert client.ask("Get", "t/k") == value
    assert client.pipeline([("TYPE", "t/k"), ("TYPE", "t/none")]) == ["string", "none"]


def test_strlen_touch_and_dbsize_count_bytes_and_names(client):
    assert client.pipeline([("STRLEN", "k"), ("DBSIZE",)]) == [0, 0]
    client.pipeline([("SET", f"t{i % 3}/{i}", "é" * i) for i in range(600)])
    client.pipeline([("SET", "k", ""), ("DEL", "t0/0"), ("DCS.ADD", "t0/series", 1)])
    assert client.pipeline([("STRLEN", "t2/500"), ("STRLEN", "k"), ("DBSIZE",),
                            ("TOUCH", "k", "t0/0", "t1/1")]) == [1000, 0, 600, 2]


def test_a_bare_name_is_in_the_default_table(client):
    assert client.ask("SET", "k", "v") == "OK"
    assert client.ask("GET", "default/k") == b"v"


def test_mget_exists_and_del_take_many_names(client):
    client.pipeline([("SET", i, i) for i in range(0, 100, 2)])
    assert client.ask("MGET", *range(100)) == [None if i % 2 else b"%d" % i for i in range(100)]
    assert client.ask("EXISTS", 0, 0, 1) == 2
    assert client.ask("DEL", *range(50)) == 25
    assert client.ask("EXISTS", *range(100)) == 25
    assert client.fails("MGET", 50, "k" * 256).startswith("ERR ")


def test_a_write_is_not_overtaken_by_the_long_delete_before_it(client):
    client.pipeline([("DEL", *range(100)), ("SET", 99, "kept")])
    assert client.ask("GET", 99) == b"kept"


@pytest.mark.parametrize("write", [
    ("SET", "k", "v", "EX", 1000), ("SET", "k", "v", "px", 1000000),
    ("SETEX", "k", 1000, "v"), ("PSETEX", "k", 1000000, "v"),
])
def test_ttl_reports_the_time_that_a_write_set(client, write):
    assert client.pipeline([("TTL", "k"), ("PTTL", "k"), write]) == [-2, -2, "OK"]
    assert 900 < client.ask("TTL", "k") <= 1000
    assert 900000 < client.ask("PTTL", "k") <= 1000000
    assert client.pipeline([("SET", "k", "v"), ("TTL", "k"), ("PTTL", "k")]) == ["OK", -1, -1]


def test_expire_and_persist_reply_as_redis_does(client):
    for request, reply in [
        ("EXPIRE k 100", 0), ("PERSIST k", 0), ("GETEX k EX 5", None), ("EXPIRE k 0", 0),
        ("SET k v", "OK"), ("PERSIST k", 0), ("EXPIRE k 100000", 1), ("PERSIST k", 1),
        ("TTL k", -1), ("PEXPIRE k 100000000", 1), ("GETEX k", b"v"), ("GETEX k PERSIST", b"v"),
        ("TTL k", -1), ("EXPIRE k -5", 1), ("EXISTS k", 0), ("SET k w", "OK"), ("PEXPIRE k 0", 1),
        ("GET k", None),
    ]:
        assert client.ask(*request.split()) == reply, request
    assert client.ask("EXPIRE", "absent/k", 5) == 0
    assert client.fails("DCS.TABLE", "SHOW", "absent").startswith("NOTFOUND ")


@pytest.mark.parametrize("change", ["EXPIRE k 1000", "PEXPIRE k 1000000", "GETEX k EX 1000"])
def test_a_pipelined_time_to_live_is_for_the_value_before_it(client, change):
    replies = client.pipeline([("SET", "k", "a", "EX", 10), change.split(), ("TTL", "k"),
                               change.split(), ("SET", "k", "b"), ("TTL", "k"), ("GET", "k")])
    assert 900 < replies[2] <= 1000 and replies[5:] == [-1, b"b"]


def test_a_gossip_table_refuses_a_new_time_to_live(client):
    client.pipeline([("DCS.TABLE", "CREATE", "g", "PLACEMENT", "gossip"), ("SET", "g/k", "v")])
    assert "put the value again" in client.fails("EXPIRE", "g/k", 5)


def test_a_value_expires(client):
    assert client.ask("SET", "k", "v", "PX", 50) == "OK"
    wait.until("it has expired", lambda: client.ask("GET", "k"), None)


def test_refusals_give_the_reason_and_change_nothing(client):
    for request, reason in [
        ("SET k v NX", "split mesh"), ("SET k v EX 5 XX", "split mesh"), ("INCR k", "split mesh"),
        ("SET k v EXAT 5", "wall clock"), ("MULTI", "no transactions"),
        ("MSET k v", "no transactions"), ("EXPIREAT k 5", "wall clock"),
        ("EXPIRE k 5 NX", "split mesh"), ("EXPIRE k soon", "invalid expire time"),
        ("EXPIRE k -", "invalid expire time"), ("PEXPIRE k 99999999999999999", "invalid expire"),
        ("GETEX k EX 0", "invalid expire time"), ("GETEX k EXAT 5", "wall clock"),
        ("SET k v EX 0", "invalid expire time"), ("SETEX k -1 v", "invalid expire time"),
        ("SET k v PX", "invalid expire time"), ("SETEX k 99999999999999999 v", "invalid expire"),
        ("SET k v EX 1 PX 1", "syntax error"), ("GET", "wrong number of arguments for 'get'"),
        ("FROB k", "unknown command 'FROB'"), ("SELECT 1", "use tables"),
        ("AUTH x", "no passwords"), ("CONFIG SET a b", "dcsd.conf"), ("CLIENT KILL x", "CLIENT ID"),
        ("SCAN x", "invalid cursor"), ("SCAN 0 COUNT 0", "syntax"), ("SCAN 0 MATCH", "syntax"),
        ("PSUBSCRIBE t*/k", "spelled out"), ("DCS.WATCH t", "TABLE/"), ("DCS.LIST t", "TABLE/"),
        ("DCS.LIST t/ FROM zz", "syntax"), ("DCS.LIST t/ VALUES SERIES", "syntax"),
        ("DCS.EVENTS k LIMIT", "syntax"), ("DCS.SUMMARY k LAST 0", "syntax"),
        ("DCS.TABLE SHOW", "syntax"), ("DCS.TABLE CREATE t COPIES", "pairs"),
        ("DCS.TABLE CREATE t COPIES many", "copies"),
    ]:
        error = client.fails(*request.split())
        assert error.startswith("ERR ") and reason in error, request
    assert client.ask("KEYS", "*") == []


def test_an_error_cannot_be_made_to_hold_a_reply(client):
    assert "\\r\\n+OK" in client.fails("x\r\n+OK")
    assert client.ask("PING") == "PONG"


def test_the_handshakes_of_redis_clients_are_answered(client):
    assert client.fails("HELLO", 4).startswith("NOPROTO ")
    hello = record(client.ask("HELLO", 2, "SETNAME", "me"))
    assert (hello["server"], hello["proto"]) == (b"dcsd", 2)
    assert client.pipeline([
        ("CLIENT", "GETNAME"), ("CLIENT", "ID"), ("CLIENT", "SETINFO", "lib-name", "x"),
        ("CLIENT", "SETNAME", "you"), ("CLIENT", "GETNAME"), ("SELECT", 0), ("COMMAND", "DOCS"),
        ("CONFIG", "GET", "sav?"), ("CONFIG", "GET", "none"), ("ECHO", "e"), ("PING", "p"),
    ]) == [b"me", hello["id"], "OK", "OK", b"you", "OK", [], [b"save", b""], [], b"e", b"p"]
    assert b"\r\nname:solo\r\n" in client.ask("INFO")


def test_a_pipeline_sees_its_own_writes_and_no_later_ones(client):
    requests, replies = [], []
    for i in range(100):
        requests += [("SET", "k", "old"), ("SET", "k", i), ("PING", i), ("GET", "k"), ("GET", "k")]
        replies += ["OK", "OK"] + [b"%d" % i] * 3
    assert client.pipeline(requests) == replies


def test_a_client_that_half_closes_gets_its_replies(client):
    client.send(b"SET k 'a b'\r\n\r\nGET k\nEXISTS k\n")
    client.socket.shutdown(socket.SHUT_WR)
    assert client.input.read() == b"+OK\r\n$3\r\na b\r\n:1\r\n"


def test_a_request_that_is_cut_short_is_not_run(daemon, client):
    client.send(b"SET k trunc")
    client.socket.shutdown(socket.SHUT_WR)
    assert "ended within a request" in client.read()
    daemon.ctl_fails(1, "get", "k")


def test_a_client_that_leaves_at_once_still_has_its_requests_run(daemon, client):
    client.send(b"".join(encode("SET", i, i) + encode("GET", i) for i in range(50)))
    client.close()
    daemon.await_status("records", 50)


def test_quit_comes_after_earlier_replies_and_ends_the_connection(daemon, client):
    client.send(b"SET k 1\nQUIT\nSET k 2\n")
    assert client.input.read() == b"+OK\r\n+OK\r\n"
    assert daemon.ctl("get", "k") == b"1"


def test_broken_framing_ends_the_connection(client):
    client.send(encode("SET", "k", "v") + b"*1\r\n:1\r\nPING\r\n")
    assert client.read() == "OK"
    assert client.read().startswith("ERR Protocol error")
    assert client.drain() == 0


def scan(client, *options):
    names, cursor = [], 0
    while True:
        cursor, page = client.ask("SCAN", cursor, *options)
        names += page
        assert int(cursor) < 2 ** 53
        if cursor == b"0":
            return sorted(names)


def test_keys_and_scan_agree_on_patterns(client):
    names = [b"a1", b"ab/x", b"ab/y*", b"b/a1", b"b/c/d", b"default/p/q", b"door"]
    client.pipeline([("SET", name, "") for name in names] + [("DCS.ADD", "ab/events", 1)])
    for pattern, expected in {
        "*": names, "a*": names[:3], "a1": [b"a1"], "*1": [b"a1", b"b/a1"], "ab/*": names[1:3],
        "ab/?\\*": [b"ab/y*"], "*/[xd]": [b"ab/x", b"b/c/d"], "b/c/*": [b"b/c/d"],
        "default/*": [b"default/a1", b"default/door", b"default/p/q"], "de*": [b"default/p/q"],
        "do*": [b"door"], "none/*": [], "": [], "/*": [],
    }.items():
        assert sorted(client.ask("KEYS", pattern)) == expected, pattern
        assert scan(client, "MATCH", pattern, "COUNT", 1) == expected, pattern
    assert (scan(client, "TYPE", "string"), scan(client, "TYPE", "hash")) == (names, [])


@pytest.mark.parametrize("count", [1, 7, 1000])
def test_a_scan_returns_each_name_once(client, count):
    names = sorted(b"t%d/%d" % (i % 5, i) for i in range(1500))
    client.pipeline([("SET", name, "") for name in names])
    assert scan(client, "COUNT", count) == names


def test_a_scan_misses_nothing_while_tables_and_names_come_and_go(daemon, client):
    names = {b"t%d/%d" % (i % 3, i) for i in range(90)}
    client.pipeline([("SET", name, "") for name in names])
    seen, cursor = set(), 0
    for step in range(1000):
        cursor, page = daemon.connect().ask("SCAN", cursor, "COUNT", 10)
        seen.update(page)
        if cursor == b"0":
            break
        client.pipeline([("SET", f"new{step}/k", ""), ("SET", f"t0/new{step}", ""),
                         ("DCS.TABLE", "DROP", f"new{step - 1}")])
    assert cursor == b"0" and names <= seen


def test_a_subscriber_gets_matching_writes_until_it_unsubscribes(daemon, client):
    writer = daemon.connect()
    client.send(encode("SUBSCRIBE", "t/k", "bare", "t/k") + encode("PSUBSCRIBE", "u/*x"))
    assert [client.read() for _ in range(4)] == [
        [b"subscribe", b"t/k", 1], [b"subscribe", b"bare", 2], [b"subscribe", b"t/k", 2],
        [b"psubscribe", b"u/*x", 3]]
    for unheard, write, message in [
        ("t/k2", ("SET", "t/k", 1), [b"message", b"t/k", b"1"]),
        ("t/bare", ("SET", "default/bare", 2), [b"message", b"bare", b"2"]),
        ("u/xa", ("DCS.ADD", "u/ax", 3), [b"pmessage", b"u/*x", b"u/ax", b"3"]),
        ("k", ("DEL", "t/k"), [b"message", b"t/k", b""]),
    ]:
        writer.pipeline([("SET", unheard, ""), write])
        assert client.read() == message
    assert client.ask("PING") == [b"pong", b""]
    assert "Can't execute 'get'" in client.fails("GET", "t/k")
    assert client.pipeline([("UNSUBSCRIBE", "t/k"), ("UNSUBSCRIBE",), ("UNSUBSCRIBE",),
                            ("PUNSUBSCRIBE",), ("GET", "bare")]) == [
        [b"unsubscribe", b"t/k", 2], [b"unsubscribe", b"bare", 1], [b"unsubscribe", None, 1],
        [b"punsubscribe", b"u/*x", 0], b"2"]
    assert daemon.json("status")["watches"] == 0


def test_watch_gives_kind_name_and_value(daemon, client):
    assert record(client.ask("DCS.WATCH", "t/a")) == {"kind": b"ready", "name": b"t/a"}
    writer = daemon.connect()
    for write, kind, value in [(("SET", "t/a1", ""), b"put", b""), (("DEL", "t/a1"), b"del", None),
                               (("DCS.ADD", "t/a1", 5), b"add", b"5")]:
        writer.pipeline([("SET", "t/b", ""), write])
        assert record(client.read()) == {"kind": kind, "name": b"t/a1", "value": value}
    client.close()
    daemon.await_status("watches", 0)


def pages(client, *request):
    items, start = [], ()
    while True:
        page = record(client.ask(*request, "LIMIT", 4, *start))
        assert page["partial"] is None and len(page["items"]) <= 4
        items += map(record, page["items"])
        if page["next"] is None:
            return items
        start = ("FROM", page["next"])


def test_lists_and_series_come_in_pages(client):
    numbers = [b"%02d" % i for i in range(30)]
    client.pipeline([("SET", b"t/" + n, n) for n in numbers])
    client.pipeline([("DCS.ADD", "t/s", n, "EX", 1000) for n in numbers])
    assert sorted(item["value"] for item in pages(client, "DCS.LIST", "t/", "VALUES")) == numbers
    assert len(pages(client, "DCS.LIST", "t/1")) == 10
    assert pages(client, "DCS.LIST", "t/", "SERIES") == [{"name": b"t/s"}]
    events = pages(client, "DCS.EVENTS", "t/s")
    assert [event["value"] for event in events] == numbers
    assert events == sorted(events, key=lambda event: event["version"])
    assert all(0 < event["ttl_ms"] <= 1000000 for event in events)
    assert [e["value"] for e in pages(client, "DCS.EVENTS", "t/s", "NEWEST")] == numbers[::-1]


def test_a_missing_value_or_table_is_a_notfound_error(client):
    assert client.fails("DCS.GET", "k").startswith("NOTFOUND ")
    assert client.fails("DCS.TABLE", "SHOW", "t").startswith("NOTFOUND ")
