"""shared-state-async: its verbs, JSON, exit codes and hooks."""

import json
import os
import socket
import subprocess
from pathlib import Path

import pytest

from lab import topology, wait
from lab.daemon import program

BAD_INPUT, UNKNOWN_TYPE, BAD_USAGE = 22, 208, 234
PLUG_IN = Path(__file__).parents[2] / "contrib/openwrt/dcsd/files/shared-state-async.rpcd"
HOSTS = {"aa:bb": "roof", "a/b c": {"up": [1, 2.5, None]}, "null": None}


def call(node, *words, stdin="", status=0):
    done = subprocess.run([program("shared-state-async"), *words], input=stdin, text=True,
                          errors="surrogateescape", capture_output=True, timeout=wait.PATIENCE,
                          env=os.environ | {"DCSD_SOCKET": str(node.socket)})
    assert done.returncode == status, done.stderr
    return done.stdout


@pytest.fixture
def nodes(lay):
    mesh = lay(topology.line(2))
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    for node in mesh.nodes:
        call(node, "register", "hosts", "community", "30", "2400")
    return mesh.nodes


def test_what_one_node_inserts_another_gets_and_dumps(nodes):
    near, far = nodes
    assert call(far, "get", "hosts") == call(far, "dump", "hosts") == "{}\n"
    call(near, "insert", "hosts", stdin=json.dumps(HOSTS) + "\n")
    assert call(far, "sync", "hosts", "10.0.0.1") == ""
    assert json.loads(call(far, "get", "hosts")) == HOSTS
    entry, = (entry["value"] for entry in json.loads(call(far, "dump", "hosts"))
              if entry["key"] == "aa:bb")
    left = entry["mTtl"]["xint64"]
    assert entry == {"mAuthor": socket.gethostname(), "mData": "roof",
                     "mTtl": {"xint64": left, "xstr64": str(left)}}
    assert 2431 - wait.PATIENCE < left <= 2431
    assert call(far, "discover") == f"{near.name}\n"


def test_bad_calls_have_the_originals_statuses_and_store_nothing(nodes):
    node = nodes[0]
    for verb in "get", "dump", "insert", "sync":
        call(node, verb, "other", stdin="{}", status=UNKNOWN_TYPE)
    for words in [], ["get"], ["remove", "hosts"], ["register", "a", "b", "soon", "1"], \
            ["register", "../a", "b", "1", "1"]:
        call(node, *words, status=BAD_USAGE)
    for text in "", "[1]", '{"a": 1', json.dumps({"a": 1, "k" * 255: 2}):
        call(node, "insert", "hosts", stdin=text, status=BAD_INPUT)
    node.ctl("put", "shared-state/hosts/foreign", "not JSON")
    assert call(node, "get", "hosts") == "{}\n"


def test_what_would_not_come_back_as_the_same_json_is_refused_and_passed_over(nodes):
    node = nodes[0]
    flawed = ['"x\udcc2"', '"\udce9"', "NaN", "-Infinity", "1.", "1e", "01.5", "-.5", "1e999",
              str(2**64), str(-2**63 - 1), r'{"a\u0000b" :1}', r'["\\",NaN]']
    for number, text in enumerate(flawed):
        call(node, "insert", "hosts", stdin='{"good":1,"a":%s}' % text, status=BAD_INPUT)
        node.ctl("put", f"shared-state/hosts/{number}", stdin=os.fsencode('{"data":%s}' % text))
    node.ctl("put", "shared-state/hosts/\udce9", '{"data":1}')
    sound = {r"\u0000": ["\0", '"NaN\\', "\xe9\x80", True, False, None],
             "numbers": [0, -0.5, 1e-7, 1e300, 5e-324, 2**64 - 1, -2**63]}
    call(node, "insert", "hosts", stdin=json.dumps(sound, ensure_ascii=False, indent=1))
    assert json.loads(call(node, "get", "hosts")) == sound

    # Where a stray lead byte is let through, it must not eat the quote after it.
    call(node, "register", "odd", b"\xc2\x9bx\xc2", "1", "1")
    assert node.ctl("get", "shared-state-types/odd").startswith(b'{"scope":"\\u009bx\xc2",')


def test_hooks_get_the_map_at_each_change_and_not_at_a_refresh(nodes, crowd, tmp_path):
    near, far = nodes
    hook, seen = tmp_path / "hooks/hosts/note", tmp_path / "seen"
    hook.parent.mkdir(parents=True)
    hook.write_text(f"#!/bin/sh\ncat >>{seen}\n")
    hook.chmod(0o755)
    seen.touch()

    def runs():
        return [json.loads(line) for line in seen.read_text().split("\n")[:-1]]

    call(near, "insert", "hosts", stdin='{"a": 1}')
    crowd.add(["env", f"DCSD_SOCKET={far.socket}", f"SHARED_STATE_HOOKS={hook.parent.parent}",
               program("shared-state-async"), "peer"]).start("running the hooks")
    expected = [{"a": 1}]
    for change in {"b": [2]}, {"a": 3}:
        wait.until("the hook has run", runs, expected)
        call(near, "insert", "hosts", stdin=json.dumps(expected[-1]))
        call(near, "insert", "hosts", stdin=json.dumps(change))
        expected.append(expected[-1] | change)
    wait.until("the hook has run", runs, expected)


def router_environment(folder, node, **scripts):
    """With stand-ins for OpenWrt's commands. Only UCI knows the socket."""
    scripts |= {"jsonfilter": 'exec jq -cr "${2#@} // empty"',
                "uci": f'[ "$*" = "-q get dcsd.main.socket" ] && echo {node.socket}'}
    for name, text in scripts.items():
        (folder / name).write_text(f"#!/bin/sh\n{text}\n")
        (folder / name).chmod(0o755)
    return os.environ | {
        "DCSD_SOCKET": str(folder / "absent"),
        "PATH": f"{folder}:{program('shared-state-async').parent}:{os.environ['PATH']}"}


def test_the_init_script_registers_its_types_however_late_dcsd_is(nodes, tmp_path):
    # The first try ends as it does after 15 s without dcsd.
    late = f'mkdir {tmp_path}/tried && exit 4; exec {program("shared-state-async")} "$@"'
    environment = router_environment(tmp_path, nodes[0], sleep=":", **{"shared-state-async": late})
    procd = """
        config_load() { :; }
        config_foreach() { "$1" first; "$1" second; }
        config_get() { case $3 in name) eval "$1=$2" ;; *) eval "$1=30" ;; esac; }
        procd_open_instance() { instance=$1 words= env=; }
        procd_set_param() { case $1 in env) env=$2 ;; esac; }
        procd_append_param() { shift; words="$words $*"; }
        procd_close_instance() { [ "$instance" = peer ] || env "$env" sh "$0-publish-all" $words; }
        . "$0.init"
        start_service"""
    subprocess.run(["sh", "-c", procd, PLUG_IN.with_suffix("")], env=environment, check=True,
                   timeout=wait.PATIENCE)
    assert call(nodes[0], "get", "first") == call(nodes[0], "get", "second") == "{}\n"


def test_the_ubus_plug_in_answers_with_data_and_an_error(nodes, tmp_path):
    environment = router_environment(tmp_path, nodes[0])

    def ubus(*words, **request):
        return json.loads(subprocess.check_output(
            [PLUG_IN, *words], input=json.dumps(request).encode(), env=environment))

    assert set(ubus("list")) == {"get", "sync", "insert", "publish", "publish_all"}
    granted = json.loads(PLUG_IN.with_suffix(".acl.json").read_text())["lime-app"]
    assert {method for right in ("read", "write")
            for method in granted[right]["ubus"]["shared-state-async"]} == set(ubus("list"))
    assert ubus("call", "insert", data_type="hosts", json=HOSTS) == {"data": {}, "error": 0}
    assert ubus("call", "get", data_type="hosts") == {"data": HOSTS, "error": 0}
    assert ubus("call", "get", data_type="other") == {"data": {}, "error": UNKNOWN_TYPE}
