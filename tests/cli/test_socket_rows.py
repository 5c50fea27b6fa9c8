"""The socket commands of dcsd-range(7)."""

import pytest

from programs import record


@pytest.fixture
def air(client):
    client.ask("DCS.TABLE", "CREATE", "air", "DIM", "Temp:-20:50", "DIM", "hum:0:100")
    return client


def rows(reply):
    return sorted(record(item)["columns"] for item in record(reply)["items"])


def test_rows_come_back_as_they_went_in(air):
    assert air.ask("DCS.INSERT", "air", "hum=+4E1", "temp=21.50", b"raw=\0=\xff", "empty=",
                   "ID", "id", "temp=-99", "hum=0", "ID", "id", "HUM=0", "temp=-99") == 3
    assert rows(air.ask("DCS.QUERY", "air", "TEMP=21.5", "hum=40..")) == [
        [b"hum", b"+4E1", b"Temp", b"21.50", b"raw", b"\0=\xff", b"empty", b""]]
    assert record(air.ask("DCS.QUERY", "air", "temp=..-20", "COUNT")) == {
        "count": 1, "partial": None}
    columns = [record(each) for each in record(air.ask("DCS.QUERY", "air", "SUMMARY"))["columns"]]
    assert next(each for each in columns if each["name"] == b"Temp") == {
        "name": b"Temp", "count": 2, "numbers": 2, "min": b"-99", "max": b"21.5",
        "mean": b"-38.75", "sum": b"-77.5"}
    assert record(air.ask("DCS.DELETE", "air", "hum=0")) == {
        "next": None, "partial": None, "deleted": 1}
    assert air.ask("KEYS", "*") == []


def test_an_insert_can_set_a_time_to_live(air):
    air.ask("DCS.INSERT", "air", "EX", 100, "temp=1", "hum=1")
    assert 0 < record(record(air.ask("DCS.QUERY", "air"))["items"][0])["ttl_ms"] <= 100_000


@pytest.mark.parametrize("words, cause", [
    (("DCS.INSERT", "air", "temp=1", "hum=1", "ROW", "t=1"), "row 2: column 'Temp' is missing"),
    (("DCS.INSERT", "air", "temp=1", "ROW", "AT", "noon", "temp=1"), "invalid time"),
    (("DCS.INSERT", "air", "temp=1,5", "hum=1"), "must be a number"),
    (("DCS.INSERT", "air", "temp=1", "hum=1", "TEMP=2"), "twice"),
    (("DCS.INSERT", "air", "temp=1", "hum=1", "=x"), "cannot name a column"),
    (("DCS.INSERT", "air", "temp=1", "hum=1", "x=" + "x" * 65536), "64 KiB"),
    (("DCS.INSERT", "air", "temp=1", "hum=1", "stray"), "syntax error"),
    (("DCS.INSERT", "air", "temp=1", "hum=1", "ID", "a"), "syntax error"),
    (("DCS.INSERT", "air", "EX", 0, "temp=1", "hum=1"), "expire time"),
    (("DCS.INSERT", "none", "temp=1"), "NOTFOUND"),
    (("DCS.QUERY", "air", "room=1..x"), "not a number"),
    (("DCS.QUERY", "air", "SINCE", "1h", "UNTIL", "2h"), "backwards"),
    (("DCS.QUERY", "air", "EVERY", "0"), "invalid period"),
    (("DCS.QUERY", "air", "BY", "room", "SORT", "temp"), "syntax error"),
    (("DCS.DELETE", "air", "SORT", "temp", "LIMIT", 1), "syntax error"),
    (("DCS.QUERY", "air", "temp=5..1"), "backwards"),
    (("DCS.QUERY", "air", "temp=1...5"), "not a number"),
    (("DCS.QUERY", "air", "temp="), "syntax error"),
    (("DCS.QUERY", "air", "COUNT", "LIMIT", 1), "syntax error"),
    (("DCS.QUERY", "air", *["temp=1"] * 17), "at most 16"),
    (("DCS.DELETE", "air", "temp"), "syntax error"),
    (("DCS.DELETE", "air", "COUNT"), "syntax error"),
    (("DCS.REBALANCE", "none"), "NOTFOUND"),
    (("SET", "air/k", "v"), "range table"),
    (("DCS.TABLE", "SET", "air", "DIM", "temp:0:1"), "dimensions"),
    (("DCS.TABLE", "CREATE", "b", "PLACEMENT", "range"), "needs a dimension"),
    (("DCS.TABLE", "CREATE", "b", "DIM", "a:0:1", "PLACEMENT", "fixed"), "only for"),
], ids=lambda value: value if isinstance(value, str) else value[0])
def test_bad_input_names_its_cause_and_stores_nothing(air, words, cause):
    assert cause in air.fails(*words)
    assert record(air.ask("DCS.QUERY", "air", "COUNT"))["count"] == 0


def test_a_query_that_waits_for_a_slow_reader_keeps_its_conditions(air):
    for temp in (1, 2):
        air.ask("DCS.INSERT", "air", f"temp={temp}", "hum=1", "pad=" + "x" * 40_000)
    replies = air.pipeline([("DCS.QUERY", "air", "temp=2")] * 300)
    assert {tuple(row[1] for row in rows(reply)) for reply in replies} == {(b"2",)}
