"""The times of events and rows, and asking by them, on one daemon."""

import time

from programs import record


def times(reply):
    return [(item["time"], item["time_unsure"]) for item in map(record, record(reply)["items"])]


def test_the_socket_takes_and_gives_times(client):
    for at in (["2024-05-17T16:30+02:00"], ["1.5", "UNSURE"], ["NONE"]):
        client.ask("DCS.ADD", "t/s", "1", "AT", *at)
    assert times(client.ask("DCS.EVENTS", "t/s", "TIMES")) == [
        (b"2024-05-17T14:30:00Z", 0), (b"1970-01-01T00:00:01.500Z", 1), (None, 0)]
    assert "time" not in record(record(client.ask("DCS.EVENTS", "t/s"))["items"][0])


def test_a_reading_gets_the_time_of_its_node(client):
    client.ask("DCS.TABLE", "CREATE", "air", "DIM", "temp:0:50", "DIM", "hum:0:100")
    before = time.time() - 1
    client.ask("DCS.ADD", "t/s", "1")
    client.ask("DCS.INSERT", "air", "temp=1")
    for request in (("DCS.EVENTS", "t/s"), ("DCS.QUERY", "air")):
        item, = record(client.ask(*request, "TIMES"))["items"]
        assert before <= record(item)["time_ms"] / 1000 <= time.time() + 1
