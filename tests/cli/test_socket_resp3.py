"""What HELLO 3 changes: maps, one nil, and pushes."""

import pytest

from programs import Push, encode, record


@pytest.fixture
def modern(daemon):
    connection = daemon.connect()
    assert connection.hello(3)["proto"] == 3
    return connection


def flattened(reply):
    if isinstance(reply, dict):
        return [part for name, value in reply.items() for part in (name.encode(), flattened(value))]
    return [flattened(element) for element in reply] if isinstance(reply, list) else reply


def test_hello_switches_the_protocol_both_ways_and_a_bad_one_does_not(modern):
    assert modern.ask("HELLO")["proto"] == 3
    assert modern.fails("HELLO", 4).startswith("NOPROTO ")
    assert "no passwords" in modern.fails("HELLO", 2, "AUTH", "default", "secret")
    assert modern.ask("HELLO", 3, "SETNAME", "me")["server"] == b"dcsd"
    assert modern.pipeline([("CLIENT", "GETNAME"), ("GET", "absent")]) == [b"me", None]
    assert record(modern.hello(2))["proto"] == 2
    assert modern.ask("GET", "absent") is None


def test_replies_before_a_pipelined_hello_keep_the_old_protocol(client):
    client.send(encode("GET", "absent") + encode("HELLO", 3) + encode("GET", "absent"))
    assert client.read() is None
    client.resp3 = True
    assert client.read()["proto"] == 3 and client.read() is None


def test_records_are_maps_of_the_fields_that_resp2_has(modern, client):
    client.pipeline([("SET", "t/k", "_\r\n"), ("DCS.ADD", "t/e", 1),
                     ("DCS.TABLE", "CREATE", "air", "DIM", "x:0:9")])
    assert client.ask("DCS.INSERT", "air", "x=1", "y=a") == 1
    for request in ["DCS.GET t/k", "DCS.LIST t/ VALUES", "DCS.EVENTS t/e", "DCS.SUMMARY t/e",
                    "DCS.TABLE LIST", "DCS.QUERY air", "DCS.QUERY air SUMMARY", "DCS.PEERS",
                    "DCS.DRAIN", "CONFIG GET sav?", "CONFIG GET none", "COMMAND DOCS"]:
        reply = modern.ask(*request.split())
        assert isinstance(reply, dict) and flattened(reply) == client.ask(*request.split()), request
    for request in ["DCS.STATUS", "DCS.NODE", "DCS.WHERE t/k", "DCS.TABLE SHOW t", "DCS.ADD t/e 2"]:
        assert list(modern.ask(*request.split())) == list(record(client.ask(*request.split())))
    assert modern.ask("DCS.QUERY", "air")["items"][0]["columns"] == {"x": b"1", "y": b"a"}
    assert modern.ask("MGET", "t/k", "absent") == [b"_\r\n", None]
    assert modern.ask("SCAN", 0, "MATCH", "t/*") == [b"0", [b"t/k"]]
    assert modern.ask("INFO").startswith(b"txt:# Server\r\n")


def pushed(connection):
    message = connection.read()
    assert isinstance(message, Push), message
    return message


def test_a_subscriber_gets_pushes_and_may_run_any_command(modern, client):
    modern.send(encode("SUBSCRIBE", "t/k") + encode("PSUBSCRIBE", "u/*"))
    assert [pushed(modern), pushed(modern)] == [[b"subscribe", b"t/k", 1],
                                                [b"psubscribe", b"u/*", 2]]
    client.ask("SET", "t/k", "v")
    assert pushed(modern) == [b"message", b"t/k", b"v"]
    assert modern.pipeline([("PING",), ("GET", "t/k"), ("SET", "other", 1)]) == ["PONG", b"v", "OK"]
    client.ask("SET", "u/x", "w")
    assert pushed(modern) == [b"pmessage", b"u/*", b"u/x", b"w"]
    modern.send(encode("UNSUBSCRIBE") * 2)
    assert [pushed(modern), pushed(modern)] == [[b"unsubscribe", b"t/k", 1],
                                                [b"unsubscribe", None, 1]]


def test_a_watch_has_one_reply_and_pushes_its_records(modern, client):
    modern.send(encode("DCS.WATCH", "t/", "u/"))
    for name in (b"t/", b"u/"):
        assert pushed(modern) == [b"dcs.watch", {"kind": b"ready", "name": name}]
    assert modern.read() == "OK"
    for write, kind, value in [(("SET", "t/k", 1), b"put", b"1"), (("DEL", "t/k"), b"del", None)]:
        client.ask(*write)
        assert pushed(modern) == [b"dcs.watch", {"kind": kind, "name": b"t/k", "value": value}]
