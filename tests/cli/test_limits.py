"""No client can stall the daemon or make it grow without end."""

import resource
import signal
import threading

import pytest

from lab import wait
from programs import KIB, MIB, VALUE_MAX, Error, encode, record

BIG = b"x" * VALUE_MAX


def status(client):
    return record(client.ask("DCS.STATUS"))


def test_a_name_over_its_limits_is_refused(client):
    assert client.ask("SET", "t" * 64 + "/" + "k" * 255, "v") == "OK"
    assert "64" in client.fails("SET", "t" * 65 + "/k", "v")
    assert "255" in client.fails("SET", "t/" + "k" * 256, "v")
    assert "255" in client.fails("GET", "k" * 100000)


def test_an_oversized_request_is_refused_and_the_connection_lives(client):
    for size in (VALUE_MAX + 1, 320 * KIB, 40 * MIB):
        error = client.fails("SET", "k", b"x" * size, "EX", 5)
        assert error.startswith("ERR ") and "256" in error
    assert "4096" in client.fails("DEL", *range(4096))
    assert "1024" in client.fails("KEYS", "*" * 1025)
    assert client.ask("EXISTS", "k", *range(4094)) == 0


def test_an_endless_inline_request_ends_the_connection(client):
    client.send(b"x" * 320 * KIB)
    assert "too large" in client.read()
    assert client.drain() == 0


def test_a_huge_mget_is_refused(client):
    client.ask("SET", "k", BIG)
    assert "4 MiB" in client.fails("MGET", *["k"] * 1000)
    assert client.ask("MGET", *["k"] * 15) == [BIG] * 15


def test_half_sent_requests_delay_nobody_and_are_bounded(daemon, client):
    request = encode("SET", "k", BIG)
    stalled = [daemon.connect() for _ in range(160)]
    for connection in stalled:
        try:
            connection.send(request[:-1])
        except (BrokenPipeError, ConnectionResetError):
            pass
    wait.until("one is dropped", lambda: "too much memory" in daemon.log.read_text())
    assert client.pipeline([("SET", "k", "v"), ("GET", "k")] * 20) == ["OK", b"v"] * 20
    assert status(client)["client_bytes"] < 33 * MIB


def test_a_client_that_does_not_read_is_held_back_and_loses_nothing(daemon, client):
    client.pipeline([("SET", i, b"%d" % i + BIG[1:]) for i in range(3)])
    slow = daemon.connect()
    slow.send(b"".join(encode("GET", i % 3) for i in range(300)) + encode("SET", "after", ""))
    wait.until("its replies pile up", lambda: status(client)["client_bytes"] > MIB)
    assert client.ask("GET", "after") is None
    for i in range(300):
        assert slow.read() == b"%d" % (i % 3) + BIG[1:]
        assert status(client)["client_bytes"] < 5 * MIB
    assert slow.read() == "OK"


def test_a_client_that_only_sends_is_read_no_further_than_the_limit(daemon, client):
    client.ask("SET", "k", BIG)
    deaf = daemon.connect()
    deaf.socket.settimeout(1)
    with pytest.raises(TimeoutError):
        deaf.send(b"GET k\n" * 2 * MIB)
    assert status(client)["clients"] == 2 and status(client)["client_bytes"] < 7 * MIB


def test_others_are_served_while_a_long_pattern_is_matched_to_many_keys(daemon, client):
    client.pipeline([("SET", f"t/{i:a>255}", "") for i in range(3000)])
    other = daemon.connect()
    assert other.ask("PING") == "PONG"
    # Both requests are there at once, and the writes that match start a few turns later.
    daemon.process.send_signal(signal.SIGSTOP)
    client.send(encode("KEYS", "t/*[" + "b" * 988 + "]x"))
    other.send((encode("SET", "k", "") + encode("GET", "k")) * 2
               + b"".join(encode("SET", f"t/{i}bx", "") for i in range(100)))
    daemon.process.send_signal(signal.SIGCONT)
    assert len(client.read()) > 0


def test_a_long_pipeline_is_taken_a_part_at_a_time(daemon, client):
    count = 20000
    writer = daemon.connect()
    sender = threading.Thread(
        target=writer.send, args=[b"".join(encode("SET", i, "v" * 50) for i in range(count))])
    sender.start()
    for i in range(count):
        assert writer.read() == "OK"
        if i % 1000 == 0:
            assert status(client)["requests_open"] <= 512
    sender.join()
    assert status(client)["records"] == count


def test_a_watcher_that_never_reads_is_dropped_and_another_is_not(daemon, client):
    deaf, keen = daemon.connect(), daemon.connect()
    deaf.ask("SUBSCRIBE", "k")
    keen.ask("SUBSCRIBE", "k")
    for _ in range(30):
        assert client.ask("SET", "k", BIG) == "OK"
        assert keen.read() == [b"message", b"k", BIG]
    assert deaf.drain() < 30 * VALUE_MAX
    assert status(client)["watches"] == 1


def test_watches_are_bounded(daemon, client):
    for _ in range(4):
        watcher = daemon.connect()
        replies = watcher.pipeline([("SUBSCRIBE", i) for i in range(257)])
        assert replies[255] == [b"subscribe", b"255", 256] and "too many watches" in replies[256]
    assert "too many watches" in client.fails("SUBSCRIBE", "k")
    watcher.ask("UNSUBSCRIBE", 0)
    assert client.ask("SUBSCRIBE", "k") == [b"subscribe", b"k", 1]


def test_clients_are_bounded(daemon, client):
    wait.until("it is alone", lambda: status(client)["clients"], 1)
    others = [daemon.connect() for _ in range(511)]
    assert others[-1].ask("PING") == "PONG"
    assert daemon.connect().read() == Error("UNAVAILABLE max number of clients reached")
    assert "max number of clients" in daemon.ctl_fails(3, "status")
    others[0].close()
    wait.until("one has left", lambda: status(client)["clients"], 511)
    assert daemon.connect().ask("PING") == "PONG"


def test_running_out_of_descriptors_only_delays_new_clients(daemon, client):
    resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (32, 32))
    others = [daemon.connect() for _ in range(40)]
    wait.until("it complains", lambda: "cannot accept" in daemon.log.read_text())
    assert client.ask("PING") == "PONG"
    for other in others[:-1]:
        other.close()
    assert others[-1].ask("PING") == "PONG"


def test_clients_that_vanish_leave_nothing_behind(daemon, client):
    for request in (("MGET", *range(100)), ("KEYS", "*"), ("SUBSCRIBE", *range(100)),
                    ("DCS.ROTATE", "default"), ("SET", "k", BIG)):
        other = daemon.connect()
        other.send(encode(*request) * 3 + b"*2\r\n$3\r\nGE")
        other.close()
    for field, value in (("clients", 1), ("requests_open", 0), ("watches", 0)):
        wait.until(f"{field} is {value}", lambda: status(client)[field], value)
    assert status(client)["client_bytes"] < KIB


def test_a_stop_does_not_wait_for_busy_clients(daemon, client):
    client.ask("SET", "k", BIG)
    client.send(encode("MGET", "k", "k") * 20 + encode("GET", "k") * 200)
    assert client.read() == [BIG, BIG]
    daemon.stop(signal.SIGTERM)


def test_a_full_quota_refuses_writes_until_there_is_room(unstarted):
    daemon = unstarted.start("--quota", "64K")
    client = daemon.connect()
    replies = [client.ask("SET", i, "v" * KIB) for i in range(70)]
    assert replies[0] == "OK" and replies[-1].startswith("NOROOM ")
    assert "quota" in daemon.ctl_fails(5, "put", "k", "v" * 2 * KIB)
    assert [problem["code"] for problem in daemon.json("status")["problems"]] == ["nearly-full"]
    assert client.ask("DEL", *range(20)) == 20
    daemon.ctl("put", "k", "v" * 2 * KIB)


def test_status_says_when_no_more_tables_fit(daemon, client):
    def problems():
        return [record(problem)["code"] for problem in status(client)["problems"]]

    assert client.pipeline([("SET", f"t{i}/k", "") for i in range(1022)]) == ["OK"] * 1022
    assert problems() == []
    assert client.ask("SET", "last/k", "") == "OK"
    assert client.fails("SET", "extra/k", "").startswith("NOROOM ")
    assert problems() == [b"too-many-tables"] and status(client)["tables_in_use"] == 1024
    client.ask("DCS.TABLE", "DROP", "last")
    wait.until("the problem has passed", problems, [])
    assert client.ask("SET", "extra/k", "") == "OK"
