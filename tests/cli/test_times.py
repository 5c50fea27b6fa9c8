"""The times of events and rows, and asking by them, on one daemon."""

import json
import os
import signal
import time

import pytest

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


def lines(daemon, *arguments, **options):
    return daemon.ctl(*arguments, **options).decode().splitlines()


@pytest.fixture
def series(daemon):
    for value, at in (("1", "10:00"), ("3", "10:59:59.999"), ("8", "11:00"), ("off", "11:30"),
                      ("5", "09:00")):
        daemon.ctl("add", "t/s", value, "--at", f"2024-05-17T{at}Z")
    return daemon


@pytest.fixture
def air(daemon):
    daemon.ctl("table", "create", "air", "--dim", "temp:0:50", "--dim", "hum:0:100")
    for row in ("10:00 temp=20 hum=40 room=hall", "10:30 temp=22 room=attic co2=900",
                "11:00 temp=9.5 hum=60 room=hall co2=1200", "11:10 temp= hum=50"):
        at, *columns = row.split()
        daemon.ctl("insert", "air", *columns, "--at", f"2024-05-17T{at}Z")
    return daemon


def test_since_is_included_and_until_is_not(series):
    hour = ("--since", "2024-05-17T12:00+02:00", "--until", "1715943600")
    assert lines(series, "events", "t/s") == ["1", "3", "8", "off", "5"]
    assert lines(series, "events", "t/s", *hour, "--times") == [
        "2024-05-17T10:00:00Z\t1", "2024-05-17T10:59:59.999Z\t3"]
    assert lines(series, "events", "t/s", *hour, "--last", "1") == ["3"]
    assert series.json("events", "t/s", *hour, "--summary")["mean"] == 2
    assert lines(series, "events", "t/s", "--since", "24h", "--count") == ["0"]
    series.ctl("add", "t/s", "fresh", "--at", "23h")
    assert lines(series, "events", "t/s", "--since", "24h") == ["fresh"]
    assert set(series.json("events", "t/s")["items"][0]) == {
        "value", "value_encoding", "ttl_ms", "version"}


def test_a_time_with_no_zone_is_the_machines(series):
    berlin = {"env": dict(os.environ, TZ="CET-1CEST,M3.5.0,M10.5.0/3")}
    assert lines(series, "events", "t/s", "--since", "2024-05-17 13:00", **berlin) == ["8", "off"]
    assert "skips" in series.ctl_fails(2, "add", "t/s", "1", "--at", "2024-03-31T02:30", **berlin)


def test_events_are_grouped_and_sorted(series):
    assert lines(series, "events", "t/s", "--every", "1h") == [
        "time,count,min,max,mean", "2024-05-17T09:00:00Z,1,5,5,5",
        "2024-05-17T10:00:00Z,2,1,3,2", "2024-05-17T11:00:00Z,2,8,8,8"]
    assert series.json("events", "t/s", "--every", "1h", "--sort", "-mean", "--limit", "1") == {
        "complete": True, "items": [{
            "time": "2024-05-17T11:00:00Z", "time_ms": 1715943600000, "count": 2, "numbers": 1,
            "min": 8, "max": 8, "mean": 8, "sum": 8}]}
    assert lines(series, "events", "t/s", "--sort", "time", "--limit", "2") == ["5", "1"]


def test_a_field_is_taken_from_events_that_are_json(daemon):
    for event in ('{"pm25": 7.50, "air": {"pm2.5": ["9"]}}', "plain", '{"pm25": null}',
                  '{"pm25": "12.5"}'):
        daemon.ctl("add", "t/s", event, "--at", "60")
    daemon.ctl("add", "t/other", "{}")
    assert lines(daemon, "events", "t/s", "--field", "pm25") == ["7.50", "12.5"]
    assert lines(daemon, "events", "t/s", "--field", "air.pm2.5.0") == ["9"]
    assert daemon.json("events", "t/s", "--field", "pm25", "--every", "1d")["items"][0][
        "mean"] == 10
    assert lines(daemon, "list", "t/", "--latest", "--field", "pm25") == ["t/s\t12.5"]
    assert "'pm10'" in daemon.ctl_fails(2, "events", "t/s", "--field", "pm10")
    assert lines(daemon, "events", "t/s", "--field", "pm25", "--since", "1h") == []


def test_the_latest_of_each_series_is_listed(series):
    series.ctl("put", "t/value", "v")
    series.connect().ask("DCS.ADD", "t/a", "old", "AT", "NONE")
    assert lines(series, "list", "t/", "--latest") == ["t/a\told", "t/s\t5"]
    assert lines(series, "list", "t/", "--latest", "--times") == [
        "t/a\t-\told", "t/s\t2024-05-17T09:00:00Z\t5"]
    item, = series.json("list", "t/s", "--latest")["items"]
    assert (item["name"], item["time_ms"], item["time_unsure"]) == ("t/s", 1715936400000, False)


def test_a_series_is_deleted_and_can_begin_again(series):
    series.connect().pipeline([("DCS.ADD", "t/s", n) for n in range(2500)])
    series.ctl("put", "t/s", "value")
    series.ctl("del", "t/s", "--events")
    series.stop(signal.SIGKILL, -signal.SIGKILL)
    series.start()
    assert lines(series, "events", "t/s") + lines(series, "list", "t/", "--series") == []
    assert series.json("status")["records"] == 1 and series.ctl("get", "t/s") == b"value"
    assert "no events" in series.ctl_fails(1, "del", "t/s", "--events")
    series.ctl("add", "t/s", "again")
    assert lines(series, "events", "t/s") == ["again"]


def test_a_deleted_series_can_be_imported_again(series):
    backup, before = series.ctl("export", "t"), lines(series, "events", "t/s", "--times")
    series.ctl("del", "t/s", "--events")
    series.ctl("import", "t", "-", stdin=backup)
    assert lines(series, "events", "t/s", "--times") == before


def test_rows_are_chosen_by_any_column_and_by_time(air):
    for words, count in (("room=hall", 2), ("co2=1000..", 1), ("room=a..b", 1), ("co2=9e2", 1),
                         ("temp=..", 3), ("hum=0..100", 3), ("room=cellar", 0), ("", 4),
                         ("room=hall --since 2024-05-17T11:00Z", 1)):
        assert lines(air, "query", "air", *words.split(), "--count") == [str(count)], words
    assert lines(air, "query", "air", "room=attic", "--times") == [
        "time,temp,room,co2", "2024-05-17T10:30:00Z,22,attic,900"]
    assert air.json("delete", "air", "--until", "2024-05-17T11:00Z")["deleted"] == 2


def test_rows_are_grouped(air):
    assert lines(air, "query", "air", "--every", "1h", "--by", "room", "--field", "temp") == [
        "time,room,count,temp_min,temp_max,temp_mean", "2024-05-17T10:00:00Z,attic,1,22,22,22",
        "2024-05-17T10:00:00Z,hall,1,20,20,20", "2024-05-17T11:00:00Z,hall,1,9.5,9.5,9.5",
        "2024-05-17T11:00:00Z,,1,,,"]
    assert lines(air, "query", "air", "--by", "room", "--count", "--sort", "-count",
                 "--limit", "1") == ["room,count", "hall,2"]
    group = air.json("query", "air", "--by", "room", "--sort", "temp")["items"][0]
    assert group["group"] == "hall"
    assert {each["name"]: each["mean"] for each in group["columns"]} == {
        "temp": 14.75, "hum": 50, "co2": 1200}


@pytest.mark.parametrize("limit", [(), ("--limit", "4")], ids=["here", "by holders"])
def test_rows_are_sorted(air, limit):
    def temps(*order):
        return [row["columns"]["temp"] for row in air.json("query", "air", *order, *limit)["items"]]

    assert temps("--sort", "temp") == ["9.5", "20", "22", ""]
    assert temps("--sort", "temp", "--reverse") == ["22", "20", "9.5", ""]
    assert temps("--sort", "-time") == ["", "9.5", "22", "20"]


def test_the_first_rows_may_outgrow_one_answer(air):
    for temp in range(30, 36):
        air.ctl("insert", "air", f"temp={temp}", "pad=" + "x" * 50_000)
    rows = air.json("query", "air", "--sort", "-temp", "--limit", "5")["items"]
    assert [row["columns"]["temp"] for row in rows] == ["35", "34", "33", "32", "31"]


def test_groups_outgrow_one_page(air):
    client = air.connect()
    client.pipeline([("DCS.ADD", "t/s", n, "AT", 7919 * n % 3000) for n in range(3000)])
    client.pipeline([("DCS.INSERT", "air", "temp=1", f"n={n}") for n in range(3000)])
    seconds = air.json("events", "t/s", "--every", "1s")["items"]
    assert [(each["time_ms"], each["count"]) for each in seconds] == [
        (1000 * n, 1) for n in range(3000)]
    groups = air.json("query", "air", "n=..", "--by", "n")["items"]
    assert [(each["group"], each["count"]) for each in groups] == [(str(n), 1) for n in range(3000)]


def test_times_survive_a_backup(series, air):
    client = air.connect()
    for at in (["5", "UNSURE"], ["NONE"]):
        client.ask("DCS.ADD", "t/s", "x", "AT", *at)
        client.ask("DCS.INSERT", "air", "AT", *at, "temp=1")

    def readings(table):
        return sorted(json.dumps([each.get(key) for key in ("value", "columns", "time",
                                                            "time_unsure")], sort_keys=True)
                      for each in map(json.loads, lines(air, "--json", "export", table)[1:]))

    for table in ("t", "air"):
        air.ctl("import", f"{table}2", "-", stdin=air.ctl("--json", "export", table))
        assert readings(f"{table}2") == readings(table)
    assert lines(air, "events", "t2/s", "--times")[-3:] == [
        "2024-05-17T09:00:00Z\t5", "1970-01-01T00:00:05Z (unsure)\tx", "-\tx"]


def test_a_bad_time_or_column_is_refused_with_its_cause(air):
    for words, cause in (
            ("add t/s 1 --at yesterday", "ISO 8601"), ("add t/s 1 --at 2023-02-29", "2023-02-29"),
            ("insert air temp=1 --at 1715940000000", "seconds since 1970"),
            ("events t/s --since 1h --until 2h", "backwards"), ("events t/s --every 0", "period"),
            ("events t/s --sort size", "size"), ("list t/ --field a", "--latest"),
            ("query air tmep=1", "'tmep'"), ("query air tmep=1 --count", "temp, hum"),
            ("query air --by rom", "'rom'"), ("query air --sort tmep --limit 1", "'tmep'"),
            ("query air --every 1h --field c02", "'c02'"), ("query air co2=1..x", "not a number"),
            ("query air --by room --sort size", "'size'"), ("query air --limit 0", "above 0"),
            ("delete air rom=hall", "'rom'"), ("table set air --keep 5", "ttl"),
            ("table create b --dim a:0:1 --keep 5", "keep")):
        assert cause in air.ctl_fails(2, *words.split()), words
    assert lines(air, "query", "air", "--count") + lines(air, "events", "t/s") == ["4"]


def test_a_backup_adds_a_row_that_the_table_has_only_at_another_time(air):
    air.ctl("insert", "air", "temp=1", "--at", "100")
    backup = air.ctl("--json", "export", "air")
    air.ctl("delete", "air", "temp=1")
    air.ctl("insert", "air", "temp=1", "--at", "200")
    for _ in range(2):
        air.ctl("import", "air", "-", stdin=backup)
        rows = air.json("query", "air", "temp=1", "--sort", "time")["items"]
        assert [row["time_ms"] for row in rows] == [100_000, 200_000]
