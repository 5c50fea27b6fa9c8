"""What a lone, healthy daemon never says: dcsctl against a scripted server."""

import json
import socket
import threading

import pytest

from lab import wait
from programs import run


def resp(value):
    if value is None:
        return b"$-1\r\n"
    if isinstance(value, int):
        return b":%d\r\n" % value
    if isinstance(value, str):
        return b"$%d\r\n%s\r\n" % (len(value.encode()), value.encode())
    if isinstance(value, dict):
        value = [part for pair in value.items() for part in pair]
    return b"*%d\r\n" % len(value) + b"".join(map(resp, value))


@pytest.fixture
def scripted(home):
    """Runs dcsctl against a server that gives these replies in turn. None is silence."""
    def serve(listener, replies):
        with listener.accept()[0] as connection:
            for reply in replies:
                connection.recv(4096)
                if reply is None:
                    connection.recv(1)
                else:
                    connection.sendall(reply)

    def ctl(replies, *arguments, status=0):
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(str(home / "sock"))
            listener.listen()
            listener.settimeout(wait.PATIENCE)
            server = threading.Thread(target=serve, args=[listener, replies])
            server.start()
            try:
                return run("dcsctl", "-s", home / "sock", *arguments, status=status)
            finally:
                server.join()
                (home / "sock").unlink()

    return ctl


@pytest.mark.parametrize("reply, status, message", [
    (b"-UNAVAILABLE no holder answered\r\n", 3, "dcsctl: no holder answered\n"),
    (b"-NOROOM full\r\n", 5, "dcsctl: full\n"),
    (b"-NEWWORD \x1b[2J\r\n", 3, "NEWWORD \\x1b[2J"),
    (b"HTTP/1.1 400 Bad Request\r\n", 4, "is not dcsd"),
    (b"$5\r\nab", 4, "closed the connection"),
])
def test_each_error_reply_gives_its_exit_status(scripted, reply, status, message):
    assert message in scripted([reply], "put", "k", "v", status=status).stderr


def test_a_silent_daemon_times_out(scripted):
    errors = scripted([None], "--timeout", "0.2", "status", status=3).stderr
    assert "no reply within 200ms" in errors


@pytest.mark.parametrize("command, output", [("list", b"t/a\nt/b\n"), ("events", b"1\n2\n")])
def test_a_partial_answer_is_printed_and_says_so(scripted, command, output):
    pages = [resp({"next": "1", "partial": None, "items": [{"name": "t/b", "value": "1"}]}),
             resp({"next": "2", "partial": "shard 3 is out of reach", "items": []}),
             resp({"next": None, "partial": None, "items": [{"name": "t/a", "value": "2"}]})]
    done = scripted(pages, command, "t/", status=3)
    assert done.stdout == output
    assert "partial: shard 3 is out of reach" in done.stderr
    reply = json.loads(scripted(pages, command, "t/", "--json", status=3).stdout)
    assert reply["complete"] is False and len(reply["items"]) == 2


def test_peers_line_up_and_unknown_fields_are_skipped(scripted):
    near = {"name": "tök", "distance": "1", "via": "tök", "interface": "mesh0", "silent_ms": 1500,
            "id": "01", "source": "tq", "adjacent": 1, "draining": 0, "hold": 1}
    far = {**near, "name": "water-tower", "distance": None, "id": "02", "adjacent": 0}
    reply = resp({"new": [[1], "x"], "peers": [{"new": 1, **near}, far]})
    assert scripted([reply], "peers").stdout.decode().splitlines() == [
        "NAME         HOPS  SOURCE  ADJACENT  VIA  INTERFACE  LAST HEARD  ID",
        "tök          1     tq      yes       tök  mesh0      1s500ms     01",
        "water-tower  -     tq      no        tök  mesh0      1s500ms     02"]
    unmeasured = dict.fromkeys(("loss", "rtt_ms", "rate"))
    assert json.loads(scripted([reply], "peers", "--json").stdout) == {
        "peers": [{**near, **unmeasured, "distance": 1}, {**far, **unmeasured}]}
