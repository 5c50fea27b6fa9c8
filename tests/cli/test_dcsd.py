"""Starting and stopping the daemon, its settings and its key."""

import base64
import os
import pwd
import re
import signal
import socket
import stat
from pathlib import Path

import pytest

from programs import run

ROOT = Path(__file__).parents[2]
KEY = base64.b64encode(bytes(range(32)))
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def check(*flags, status=2):
    return run("dcsd", "-c", os.devnull, "--check", *flags, status=status).stderr


def test_help_example_and_manual_name_the_same_settings():
    helped = set(re.findall(r"^  --([a-z-]+) \S", run("dcsd", "--help").stdout.decode(), re.M))
    example = set(re.findall(r"^#([a-z-]+) = ", (ROOT / "etc/dcsd.conf").read_text(), re.M))
    manual = set(re.findall(r"^\.It Cm (\S+) Li =", (ROOT / "man/dcsd.conf.5").read_text(), re.M))
    assert "state-dir" in helped
    assert helped == example == manual


def test_the_version_is_printed():
    assert re.fullmatch(rb"dcsd \d+\.\d+\.\d+\n", run("dcsd", "--version").stdout)


def test_the_example_is_valid_also_with_its_lines_switched_on(home):
    run("dcsd", "-c", ROOT / "etc/dcsd.conf", "--check")
    example = (ROOT / "etc/dcsd.conf").read_text()
    text = re.sub(r"^#(?!user|authority|\S*key-file)(?=\w)", "", example, flags=re.M)
    (home / "conf").write_text(text)
    run("dcsd", "-c", home / "conf", "--check", "--open", "yes")


def test_check_creates_nothing(unstarted, home):
    assert run("dcsd", *unstarted.flags, "--check").stderr == ""
    assert list(home.iterdir()) == []


def test_flags_override_a_file_saved_on_windows(unstarted, home):
    (home / "conf").write_bytes('\ufeffName = "tök 1" # me\r\nQUOTA=1k\r\nmemory_quota = 2M\r\n'
                                .encode())
    status = unstarted.start("-c", home / "conf", "--quota", "64K").json("status")
    assert (status["name"], status["quota"], status["memory_quota"]) == ("tök 1", 65536, 2 << 20)


def test_unset_settings_take_their_defaults(unstarted):
    status = unstarted.start().json("status")
    assert status["name"] == socket.gethostname()
    assert status["memory_quota"] == os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE") // 8
    assert status["routing"] == "hop"


@pytest.mark.parametrize("content, message", [
    (b"name = a\n\nsokcet = b\n", "conf:3: unknown setting 'sokcet'; did you mean 'socket'?"),
    (b"routing = hpo", "conf:1: routing: 'hpo' is not a choice; did you mean 'hop'?"),
    (b"\x7fELF\0", "is not a text file"),
    (b"#" * 70000, "cannot read"),
    (b"\x1b[2J = 1", "unknown setting '\\x1b[2J'"),
], ids=range(5))
def test_a_bad_file_stops_the_start(unstarted, home, content, message):
    (home / "conf").write_bytes(content)
    assert message in run("dcsd", *unstarted.flags, "-c", home / "conf", status=2).stderr
    assert not unstarted.state_dir.exists()


@pytest.mark.parametrize("flags, message", [
    (["-c", "/nonexistent/dcsd.conf"], "No such file"),
    (["-c", "/"], "cannot read /"),
    (["-c"], "-c needs a file"),
    (["--chekc"], "did you mean '--check'?"),
    (["--routing", "babel"], "use hop, geo or cord"),
    (["--position", "138.6,-34.9"], "the latitude comes first"),
    (["--position", "gps"], "nor 'gpsd'"),
    (["--area", "1,2 1,3"], "encloses nothing"),
    (["--spare-key-file", "/nonexistent/key"], "of no use without key-file"),
    (["--socket", "/" + "s" * 107], "longer than 107 bytes"),
    (["--user", "no-such-user"], "there is no user 'no-such-user'"),
    (["--key-file", "/nonexistent/key"], "dcsctl keygen > /nonexistent/key"),
    (["-i", "mesh0"], "dcsctl keygen"),
])
def test_a_bad_flag_is_explained(flags, message):
    assert message in check(*flags)


def test_keygen_makes_a_usable_private_file_under_any_umask(home):
    with (home / "key").open("wb") as file:
        (home / "key").chmod(0o644)
        run("dcsctl", "keygen", stdout=file)
    assert mode(home / "key") == 0o600
    assert len(base64.b64decode((home / "key").read_bytes())) == 32
    assert run("dcsctl", "keygen").stdout != (home / "key").read_bytes()
    assert check("-i", "mesh0", "--key-file", home / "key", status=0) == ""


@pytest.mark.parametrize("content, permissions, message", [
    (b"\xef\xbb\xbf \r\n" + KEY[:20] + b"\r\n\t" + KEY[20:] + b" \r\n\r\n", 0o640, None),
    (KEY, 0o644, "everyone can read the key in {0}; run 'chmod 600 {0}'"),
    (KEY[:-4], 0o600, "does not hold a key"),
    (KEY + KEY, 0o600, "does not hold a key"),
    (b"", 0o600, "does not hold a key"),
    (bytes(32), 0o600, "dcsctl keygen"),
], ids=range(6))
def test_a_key_file_is_checked_for_content_and_mode(home, content, permissions, message):
    key = home / "key"
    key.write_bytes(content)
    key.chmod(permissions)
    errors = check("--key-file", key, status=2 if message else 0)
    assert message.format(key) in errors if message else errors == ""


def test_without_a_key_it_opens_no_interface_and_says_how_to_make_one(unstarted):
    daemon = unstarted.start("-i", "dcsd-absent0")
    status = daemon.json("status")
    assert status["healthy"] is False
    assert [problem["code"] for problem in status["problems"]] == ["no-key"]
    assert status["interfaces"] == [
        {"name": "dcsd-absent0", "state": "no-key", "mac": None, "mtu": None, "kind": None,
         "medium": None, "source": None, "note": None}]
    assert re.match(rb".* is not healthy:\n.*no key:\n.*dcsctl keygen", daemon.ctl("status"))
    assert "dcsctl keygen" in daemon.log.read_text()


def test_files_are_made_with_their_modes_under_any_umask(unstarted):
    daemon = unstarted.start(umask=0o077)
    assert mode(daemon.socket) == 0o660
    assert mode(daemon.socket.parent) == 0o755
    assert mode(daemon.state_dir) == 0o700
    assert mode(daemon.state_dir / "dcsd.db") == 0o600


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_clean_stop_removes_the_socket_and_keeps_the_data(daemon, client, number):
    assert client.ask("SET", "k", "v") == "OK"
    assert client.ask("SUBSCRIBE", "k")[0] == b"subscribe"
    identity = daemon.json("status")["id"]
    daemon.stop(number)
    assert not daemon.socket.exists()
    assert daemon.start().ctl("get", "k") == b"v"
    assert daemon.json("status")["id"] == identity


def test_after_a_kill_the_stale_socket_is_replaced_and_nothing_is_lost(daemon, client):
    assert client.pipeline([("SET", i, i) for i in range(100)]) == ["OK"] * 100
    daemon.stop(signal.SIGKILL, status=-signal.SIGKILL)
    assert daemon.socket.exists()
    assert daemon.start().connect().ask("EXISTS", *range(100)) == 100


def test_a_live_socket_is_not_taken(daemon, home):
    errors = run("dcsd", *daemon.flags, "--state-dir", home / "other", status=1).stderr
    assert "another daemon is listening" in errors
    assert daemon.connect().ask("PING") == "PONG"


def test_a_database_in_use_is_not_shared(daemon, home):
    assert "dcsd.db" in run("dcsd", *daemon.flags, "--socket", home / "other", status=1).stderr
    assert not (home / "other").exists()
    assert daemon.connect().ask("SET", "k", "v") == "OK"


@pytest.mark.parametrize("setting, message", [("--socket", "is not a socket"),
                                              ("--state-dir", "cannot create the folder")])
def test_a_file_in_the_way_is_left_alone(unstarted, home, setting, message):
    (home / "file").write_text("precious")
    assert message in run("dcsd", *unstarted.flags, setting, home / "file", status=1).stderr
    assert (home / "file").read_text() == "precious"


def test_log_level_hides_less_severe_lines(unstarted):
    unstarted.start("--log-level", "error").stop(signal.SIGTERM)
    assert unstarted.log.read_text() == ""
    assert f"listening on {unstarted.socket}" in unstarted.start().log.read_text()


@needs_root
def test_user_gives_up_root(unstarted, home):
    nobody = pwd.getpwnam("nobody").pw_uid
    home.chmod(0o755)
    daemon = unstarted.start("--user", "nobody")
    daemon.ctl("put", "k", "v")
    kernel = daemon.kernel_status()
    assert kernel["Uid"] == [str(nobody)] * 4
    assert int(kernel["CapPrm"][0], 16) == 0 and "0" not in kernel["Gid"] + kernel["Groups"]
    assert daemon.socket.stat().st_uid == (daemon.state_dir / "dcsd.db").stat().st_uid == nobody
    daemon.stop(signal.SIGTERM)
    assert not daemon.socket.exists()


def restored_as_root(daemon, home):
    """A backup that keeps files but no folders, as OpenWrt's does."""
    home.chmod(0o755)
    daemon.start("--user", "nobody").ctl("put", "k", "v")
    daemon.stop(signal.SIGKILL, -signal.SIGKILL)
    for path in [daemon.state_dir, *daemon.state_dir.iterdir()]:
        os.chown(path, 0, 0)
    daemon.state_dir.chmod(0o755)
    return daemon


@needs_root
@pytest.mark.parametrize("folder_too", [True, False])
def test_a_restored_state_is_given_back_to_the_user(unstarted, home, folder_too):
    nobody = pwd.getpwnam("nobody").pw_uid
    daemon = restored_as_root(unstarted, home)
    if not folder_too:
        os.chown(daemon.state_dir, nobody, 0)
        daemon.state_dir.chmod(0o700)
    daemon.start("--user", "nobody").ctl("put", "other", "w")
    assert daemon.ctl("get", "k") == b"v"
    paths = [daemon.state_dir, *daemon.state_dir.iterdir()]
    assert {path.stat().st_uid for path in paths} == {nobody}
    assert daemon.state_dir.stat().st_mode & 0o777 == 0o700


@needs_root
def test_a_shared_folder_and_linked_files_stay_roots(unstarted, home):
    daemon = restored_as_root(unstarted, home)
    foreign, linked, named = daemon.state_dir / "dcsd.conf", home / "linked", home / "named"
    for path in (foreign, linked, named):
        path.touch()
    os.link(linked, daemon.state_dir / "position")
    os.symlink(named, daemon.state_dir / "dcsd.db-journal")
    assert "chown" in run("dcsd", *daemon.flags, "--user", "nobody", status=1).stderr
    assert {path.stat().st_uid for path in (daemon.state_dir, foreign, linked, named)} == {0}
