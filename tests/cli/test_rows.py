"""insert, query, delete and rebalance, and import and export of every kind of table."""

import base64
import csv
import io
import json
import re
import signal
import subprocess
from collections import Counter
from pathlib import Path

import pytest

from lab import wait
from lab.daemon import program
from programs import VALUE_MAX, run
from test_dcsctl import on_terminal

SENSORS = Path(__file__).resolve().parents[3] / "shared/data/sensors"
needs_sensors = pytest.mark.skipif(not SENSORS.exists(), reason="needs ../shared/data")


def create(daemon, table, *dimensions):
    daemon.ctl("table", "create", table, "--storage", "memory",
               *[f"--dim={name}:0:100" for name in dimensions])


def bag(rows):
    """Rows in no order, whatever the order and the case of their columns."""
    return Counter(frozenset((name.lower(), value) for name, value in row.items() if value)
                   for row in rows)


def parse(text):
    return list(csv.DictReader(io.StringIO(text.decode(), newline="")))


def rows_of(daemon, table):
    return bag(item["columns"] for item in daemon.json("query", table)["items"])


def try_import(daemon, table, data, *options, status=0):
    return run("dcsctl", "-s", daemon.socket, "import", table, "-", *options, stdin=data,
               status=status)


def test_rows_are_inserted_queried_and_deleted(daemon):
    create(daemon, "air", "temp", "hum")
    assert daemon.ctl("query", "air") == b"temp,hum\n"
    daemon.ctl("insert", "air", "temp=21.50", "hum=40")
    daemon.ctl("insert", "air/", "TEMP=-5", "hum=1e3", "note=a, b", "--ttl", "1h")
    assert daemon.ctl("query", "air", "temp=0..") == b"temp,hum\n21.50,40\n"
    assert bag(parse(daemon.ctl("query", "air"))) == bag([
        {"temp": "21.50", "hum": "40"}, {"temp": "-5", "hum": "1e3", "note": "a, b"}])
    assert daemon.ctl("query", "air", "hum=..1000", "--count") == b"2\n"
    summary = daemon.json("query", "air", "--summary")
    assert {column["name"]: column["mean"] for column in summary["columns"]} == {
        "temp": 8.25, "hum": 520, "note": None}
    [item] = daemon.json("query", "air", "temp=-5")["items"]
    assert 3500000 < item["ttl_ms"] <= 3600000

    assert "COLUMN=LOW..HIGH" in daemon.ctl_fails(2, "query", "air", "count")
    assert "hum" in daemon.ctl_fails(2, "insert", "air", "tmep=1")
    assert "--all" in daemon.ctl_fails(2, "delete", "air")
    assert "dcsctl delete" in daemon.ctl_fails(2, "del", "air", "temp=1..2")
    daemon.ctl_fails(1, "query", "absent")
    assert daemon.json("rebalance", "air")["rows"] == 2
    assert daemon.json("delete", "air", "temp=..0") == {"deleted": 1, "complete": True}
    assert daemon.ctl("delete", "air", "--all").split() == [b"deleted", b"1"]
    assert daemon.ctl("query", "air", "--count") == b"0\n"


def test_exported_csv_has_no_formulas_and_imports_unchanged(daemon):
    texts = ["=cmd|'/c calc'!A1", "+1+1", "-", "@a", "'=x", "-3.5", " a ", 'a"\r\nb', "1,5", "#"]
    create(daemon, "a", "x")
    create(daemon, "b", "x")
    for text in texts:
        daemon.ctl("insert", "a", "x=-1.250", f"@note={text}")
    exported = daemon.ctl("export", "a")
    cells = [cell for row in csv.reader(io.StringIO(exported.decode())) for cell in row]
    assert {cell for cell in cells if cell[0] in "=+-@"} == {"-1.250", "-3.5"}
    try_import(daemon, "b", exported)
    assert rows_of(daemon, "b") == bag({"x": "-1.250", "@note": text} for text in texts)


def test_control_characters_in_rows_are_escaped_on_a_terminal(daemon):
    sly = "a\x1b[2J\x9bb"
    create(daemon, "t", "x")
    daemon.ctl("insert", "t", "x=1", f"c\x9b={sly}")
    daemon.ctl("put", f"v/{sly}", sly)
    daemon.ctl("add", f"v/{sly}", sly)
    for command in ["query t", "query t --summary", "export t", "export v", "list v/ --values",
                    "list v/ --series", f"events v/{sly}", f"where v/{sly}", f"get v/{sly}"]:
        for form in [], ["--json"]:
            shown = on_terminal(daemon, *command.split(" "), *form).decode()
            assert "\x1b" not in shown and "\x9b" not in shown, command
    assert "\x1b" not in try_import(daemon, "t", f"x\n1\n{sly}\n".encode(), status=2).stderr


def test_bad_rows_are_reported_and_the_rest_go_in_once(daemon):
    create(daemon, "t", "temp")
    done = try_import(daemon, "t", b"Temp;n\n1,5;a\n2;b;x\n1,5;a\nwarm;c\n", status=2)
    assert done.stdout == b"imported 2, rejected 2\n"
    assert "line 3: it has 3 cells, not 2" in done.stderr
    assert "line 5, column 1 (temp): 'warm' is not a number" in done.stderr
    mended = b"N,temp\na,1.5\nb,2\na,1.5\nc,3\n"
    assert json.loads(try_import(daemon, "t", mended, "--json").stdout) == {
        "imported": 4, "rejected": 0, "gaps": 0}
    assert daemon.ctl("query", "t", "--count") == b"4\n"
    try_import(daemon, "t", mended, "--source", "another logger")
    assert daemon.ctl("query", "t", "--count") == b"8\n"
    daemon.ctl("delete", "t", "--all")
    try_import(daemon, "t", mended)
    assert daemon.ctl("query", "t", "--count") == b"4\n"


def test_equal_rows_of_two_files_are_one_only_if_they_have_a_time(daemon):
    create(daemon, "plain", "temp")
    for data in b"temp\n20\n21\n21\n", b"temp\n21\n20\n", b"temp\n21\n20\n22\n":
        try_import(daemon, "plain", data)
    assert rows_of(daemon, "plain") == bag({"temp": temp} for temp in "20 20 21 21 21 22".split())
    daemon.ctl("insert", "plain", "temp=23", "note=")
    try_import(daemon, "plain", daemon.ctl("export", "plain"))
    assert daemon.ctl("query", "plain", "--count") == b"7\n"

    advice = try_import(daemon, "plain", b"temp\n3O\n31\n", status=2).stderr
    try_import(daemon, "plain", b"temp\n30\n31\n", *re.search(r"--source \w+", advice)[0].split())
    assert daemon.ctl("query", "plain", "temp=30..", "--count") == b"2\n"

    for table, stamp in ("iso", "2026-01-01T12:0"), ("us", "1/22/2026 9:0"), ("unix", "176726880"):
        create(daemon, table, "temp")
        for minutes in "12", "23":
            try_import(daemon, table, "".join(
                ["time,temp\n", *[f"{stamp}{minute},20\n" for minute in minutes]]).encode())
        assert daemon.ctl("query", table, "--count") == b"3\n"


def test_rows_taken_for_those_of_another_file_are_reported(daemon):
    create(daemon, "t", "light")
    assert "--source" not in try_import(daemon, "t", b"light\n0\n5\n7\n").stderr
    assert "--source" not in try_import(daemon, "t", b"light\n1\n5\n").stderr
    assert "only 1 of 3 rows are new" in try_import(daemon, "t", b"light\n0\n5\n9\n").stderr


def test_a_timed_row_is_known_in_a_file_whose_first_row_has_no_time(daemon):
    create(daemon, "t", "temp")
    try_import(daemon, "t", b"time,temp\n2026-01-01 12:00,20\n")
    try_import(daemon, "t", b"time,temp\n,19\n2026-01-01 12:00,20\n")
    assert daemon.ctl("query", "t", "--count") == b"2\n"


def test_an_ambiguous_file_is_refused_before_any_row_is_written(daemon, home):
    create(daemon, "t", "temp")
    late = b"temp;n\n" + b"1;a\n" * 2000 + b"1,234;b\n"
    errors = try_import(daemon, "t", late, status=2).stderr
    assert "line 2002" in errors and "--decimal" in errors and "nothing was imported" in errors
    assert daemon.ctl("query", "t", "--count") == b"0\n"
    kept = try_import(daemon, "t", b"temp;lat\n1,5;57.124\n").stderr
    assert "'lat'" in kept and daemon.ctl("query", "t") == b"temp,lat\n1.5,57.124\n"
    assert "--dim" in try_import(daemon, "absent", late, status=1).stderr
    daemon.ctl("put", "plain/k", "v")
    assert "only a range table" in try_import(daemon, "plain", late, status=2).stderr
    assert "No such file" in daemon.ctl_fails(2, "import", "t", home / "absent")
    assert "Is a directory" in daemon.ctl_fails(2, "import", "t", home)


def test_an_interrupted_import_can_be_run_again(daemon, home):
    create(daemon, "t", "x")
    rows = [{"x": str(i % 50)} for i in range(4000)]
    (home / "rows").write_text("x\n" + "".join(row["x"] + "\n" for row in rows))
    with subprocess.Popen([program("dcsctl"), "-s", daemon.socket, "import", "t", home / "rows"],
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as first:
        assert b"% read" in first.stderr.readline()
        first.send_signal(signal.SIGINT)
        first.wait(wait.PATIENCE)
    daemon.ctl("import", "t", home / "rows")
    assert rows_of(daemon, "t") == bag(rows)


def read_sample(name):
    """The first rows, read without dcsctl; and the same lines as they were published."""
    lines = (SENSORS / name).read_text().splitlines(keepends=True)[:120]
    if name.startswith("occupancy"):
        header, *rows = csv.reader(lines)
        table = [header, *[row[1:] for row in rows]]
    else:
        separator = {"sensorc": ";", "suthaharan-multihop.": ","}
        by = next((separator[key] for key in separator if name.startswith(key)), None)
        table = [line.strip().split(by) for line in lines]
    return table, "".join(lines).encode()


def saved_again(header, rows):
    def save(table, encoding="utf-8", **dialect):
        text = io.StringIO()
        csv.writer(text, **dialect).writerows(table)
        return text.getvalue().encode(encoding)

    commas = [[cell.replace(".", ",") for cell in row] for row in rows]
    yield save([header, *commas], "utf-8-sig", delimiter=";")
    yield save([header, *commas], quoting=csv.QUOTE_ALL, lineterminator="\r")
    yield save([["Büro °C"], [], header, [], *rows], "latin-1", delimiter=" ")
    yield save([[name.upper() for name in header], *rows], "utf-16", delimiter="\t")
    yield save([header, *[[i, *row] for i, row in enumerate(rows, 1)]])


@needs_sensors
@pytest.mark.parametrize("name, columns", [
    ("occupancy-datatest.txt", None),
    ("sensorcommunity-2019-05-10_dht22.csv", None),
    ("suthaharan-multihop.csv", None),
    ("suthaharan-multihop_indoor_moteid3_data.txt", None),
    ("ulb-library1-R1.txt", "time,node,seq,inside,volts,humidity,temperature,par,tsr"),
    ("intel-mote_locs.txt", "id,temperature,humidity"),
])
def test_real_files_give_the_same_rows_however_they_are_saved(daemon, name, columns):
    table, published = read_sample(name)
    header = columns.split(",") if columns else table.pop(0)
    rows = [[cell.replace(",", ".") for cell in row] for row in table]
    create(daemon, "t", "temperature", "humidity")
    try_import(daemon, "t", published, *(["--columns", columns] if columns else []))
    for data in saved_again(header, rows):
        assert try_import(daemon, "t", data).stdout == b"imported %d\n" % len(rows)
    assert bag(parse(daemon.ctl("export", "t"))) == bag(dict(zip(header, row)) for row in rows)


def contents(backup):
    """Without what a restore changes: the table's name, and values' versions and times."""
    records = [json.loads(line) for line in backup.splitlines()]
    for record in records[1:]:
        if "name" in record:
            name = record.pop("name").encode()
            name = base64.b64decode(name) if record["name_encoding"] == "base64" else name
            record["key"] = name.split(b"/", 1)[1]
        if record["kind"] == "value":
            del record["version"]
        record["ttl_ms"] = record["ttl_ms"] and round(record["ttl_ms"] / 600000)
    return {**records[0], "table": None}, sorted(map(repr, records[1:]))


@pytest.mark.parametrize("placement", ["adaptive", "fixed", "gossip"])
def test_restoring_a_backup_twice_adds_nothing(daemon, client, placement):
    daemon.ctl("table", "create", "a", "--placement", placement, "--copies", "2")
    client.pipeline([("SET", "a/k/1", "tök\n"), ("SET", b"a/\xff", b"\0\xfe", "EX", 3600),
                     ("SET", "a/empty", "")])
    if placement != "gossip":
        client.pipeline([("SET", "a/large", b"\0" * VALUE_MAX), ("DCS.ADD", "a/t", "x", "EX", 7200),
                         *[("DCS.ADD", "a/s", value) for value in ("on", "off", "on", b"\xff")]])
    backup = daemon.ctl("export", "a")
    assert backup.count(b"\n") == (4 if placement == "gossip" else 10)
    for table in "b", "b", "a":
        try_import(daemon, table, backup)
        assert contents(daemon.ctl("export", table)) == contents(backup)
    assert daemon.ctl("get", b"b/\xff") == b"\0\xfe"
    if placement != "gossip":
        daemon.ctl("add", "b/s", "new")
        assert daemon.ctl("events", "b/s") == b"on\noff\non\n\xff\nnew\n"


def test_a_backup_of_rows_keeps_their_bytes_and_times(daemon):
    create(daemon, "a", "x")
    for words in [b"x=1.0", b"raw=\xff", b"none="], ["x=2", "--ttl", "1h"], ["x=3"], ["x=3"]:
        daemon.ctl("insert", "a", *words)
    backup = daemon.ctl("export", "a", "--json")
    daemon.ctl("delete", "a", "x=2")
    for table in "b", "b", "a":
        try_import(daemon, table, backup)
        assert contents(daemon.ctl("export", table, "--json")) == contents(backup)


@pytest.mark.parametrize("options, refused, cause, stored", [
    ("--dim x:0:9", [1, 3], "a range table holds only rows", 1),
    ("--copies 2", [2], "only a range table holds rows", 2),
    ("--placement gossip", [1, 2], "a gossip table holds no events", 1)])
def test_a_table_takes_the_lines_of_a_backup_that_fit_it(daemon, options, refused, cause, stored):
    daemon.ctl("table", "create", "t", *options.split())
    version = "0000000000000001-0000000000000040"
    lines = [json.dumps({"kind": "event", "name": "s", "value": "1", "version": version}),
             '{"kind":"row","columns":{"x":"1"}}', '{"name":"a","value":"1"}']
    done = try_import(daemon, "t", "\n".join(lines).encode(), status=2)
    assert [int(number) for number in re.findall(r"line (\d+):", done.stderr)] == refused
    assert cause in done.stderr and "running it again" not in done.stderr
    assert daemon.ctl("export", "t", "--json").count(b"\n") == 1 + stored


def test_the_intact_lines_of_a_damaged_backup_are_restored(daemon):
    lines = ['{"name":"a","value":"1"}', "", '{"name":"b","value":"!","value_encoding":"base64"}',
             '{"kind":"event","name":"s","value":"1"}', '{"name":"c","value":"3","ttl_ms":0}',
             '{"name":"d","value":"4"}', '{"name":"e","val']
    done = try_import(daemon, "t", "\r\n".join(lines).encode("utf-16"), status=2)
    assert [f"line {number}:" in done.stderr for number in range(1, 8)] == [0, 0, 1, 1, 1, 0, 1]
    assert daemon.ctl("list", "t/", "--values") == b"t/a\t1\nt/d\t4\n"
    daemon.ctl_fails(1, "export", "absent")
