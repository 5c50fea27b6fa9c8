"""import: loggers' own files, their times, and pipes."""

import json
import os
import subprocess
from contextlib import contextmanager

import pytest

from lab import wait
from lab.daemon import program
from programs import run
from test_disk import with_mount
from test_rows import create, try_import

HOBO = """"Plot Title: shed"
"#","Date Time, GMT+02:00","Temp, °C (LGR S/N: 1, SEN S/N: 1)","RH, % (LGR S/N: 1, SEN S/N: 1)"
1,03/04/24 01:00:00 PM,7.25,61.5
2,03/04/24 01:05:00 PM,7.5,61.0
"""

AT_ONE = {
    "iso": "time,temp\n2024-03-04T13:00:00Z,7.25\n2024-03-04T13:05:00Z,7.5\n",
    "toa5": '"TOA5","shed","CR300","1","os","CPU:a.CR300","1","Min5"\r\n'
            '"TIMESTAMP","RECORD","Temp"\r\n"TS","RN","Deg C"\r\n"","","Avg"\r\n'
            '"2024-03-04 14:00:00",0,7.25\r\n"2024-03-04 14:05:00",1,7.5\r\n',
    "json": '{"time":1709557200,"temp":7.25}\n{"time":1709557500,"temp":7.5}\n',
    "influx": "air,node=a temp=7.25,rh=61 1709557200000000000\n"
              "air,node=a temp=7.5,rh=60 1709557500000000000\n",
}


def readings(daemon, table="t", column="temp"):
    return sorted((item["time_ms"] // 1000, item["columns"].get(column))
                  for item in daemon.json("query", table, "--times")["items"])


def count(daemon):
    return int(daemon.ctl("query", "t", "--count"))


@pytest.mark.parametrize("text", AT_ONE.values(), ids=AT_ONE)
def test_rows_get_the_times_in_their_file_and_keep_them_in_a_backup(daemon, text):
    create(daemon, "t", "temp")
    for _ in range(2):
        run("dcsctl", "-s", daemon.socket, "import", "t", "-", stdin=text.encode(),
            env=os.environ | {"TZ": "CET-1"})
    try_import(daemon, "copy", daemon.ctl("export", "t", "--json"))
    for table in "t", "copy":
        assert readings(daemon, table) == [(1709557200, "7.25"), (1709557500, "7.5")]


def test_it_asks_whether_the_day_or_the_month_comes_first(daemon):
    create(daemon, "t", "temp")
    errors = try_import(daemon, "t", HOBO.encode(), status=2).stderr
    assert "the day or the month" in errors and "--date-order" in errors and count(daemon) == 0
    assert "'soon'" in try_import(daemon, "t", b"", "--date-order", "soon", status=2).stderr
    try_import(daemon, "t", HOBO.encode(), "--date-order", "mdy")
    assert readings(daemon) == [(1709550000, "7.25"), (1709550300, "7.5")]


def test_a_row_keeps_its_other_readings_and_a_gap_is_counted(daemon):
    create(daemon, "t", "pm25")
    done = try_import(daemon, "t", b"time,temp,pm25\n2024-03-04 13:00,7.25,3\n"
                      b"2024-03-04 13:05,7.5,NAN\n2024-03-04 13:10,,unavailable\n",
                      "--zone", "UTC", "--json")
    assert json.loads(done.stdout) == {"imported": 2, "rejected": 0, "gaps": 1}
    assert "1 row is a gap" in done.stderr
    assert readings(daemon) == [(1709557200, "7.25"), (1709557500, "7.5")]
    assert readings(daemon, column="pm25") == [(1709557200, "3"), (1709557500, None)]


@pytest.mark.parametrize("text, notice", [
    (b"Date Heure,temp\n14/03/24 13h05min00s,7\n", "so the rows get the present time"),
    (b"date,time,temp\n2024-03-14,noon,7\n", "so the rows get midnight")])
def test_times_that_cannot_be_read_are_reported(daemon, text, notice):
    create(daemon, "t", "temp")
    assert notice in try_import(daemon, "t", text).stderr


def test_a_reading_that_two_loggers_share_is_reported(daemon):
    create(daemon, "t", "temp")
    log = b"time,temp\n2024-03-04 13:00,7.5\n2024-03-04 13:05,7.%d\n"
    assert try_import(daemon, "t", log % 6).stderr == ""
    assert "only 1 of 2 rows are new" in try_import(daemon, "t", log % 9).stderr


@contextmanager
def importing(daemon, **options):
    with subprocess.Popen([program("dcsctl"), "-s", daemon.socket, "import", "t", "-"], bufsize=0,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_pipe_is_stored_as_its_lines_arrive(daemon):
    create(daemon, "t", "temp")
    for before in 0, 3:
        with importing(daemon) as process:
            process.stdin.write(b"A logger\r\ntemp;note\r")
            for stored, text in enumerate([b"\n21;a\r\n2", b"1;a\r\n", b"warm;\n1,5;K\xfcche\n"]):
                process.stdin.write(text)
                wait.until("the line is stored", lambda: count(daemon), before + stored + 1)
            output, errors = process.communicate(timeout=wait.PATIENCE)
        assert (output, process.returncode) == (b"imported 3, rejected 1\n", 2)
        assert b"line 5, column 1 (temp): 'warm'" in errors
    assert daemon.ctl("query", "t", "temp=..2").decode() == "temp,note\n" + "1.5,Küche\n" * 2


def test_a_doubt_late_in_a_pipe_says_how_much_was_stored(daemon):
    create(daemon, "t", "temp")
    with importing(daemon) as process:
        process.stdin.write(b"date,temp\n04/04/2024,1\n")
        wait.until("the line is stored", lambda: count(daemon), 1)
        errors = process.communicate(b"04/05/2024,2\n", timeout=wait.PATIENCE)[1]
    assert process.returncode == 2 and b"only 1 lines were imported" in errors
    assert b"line 3" in errors and count(daemon) == 1


def test_a_long_pipe_needs_little_room_for_temporary_files(daemon, home):
    create(daemon, "t", "x")
    with importing(daemon, env=os.environ | {"TMPDIR": str(home / "tmp")},
                   preexec_fn=with_mount(home / "tmp", "size=1m")) as process:
        lines = b"".join(b'%d,"a\n%s"\n' % (i, b"b" * 4000) for i in range(600))
        output = process.communicate(b"x,note\n" + lines, timeout=wait.PATIENCE)[0]
    assert (output, process.returncode, count(daemon)) == (b"imported 600\n", 0, 600)
