"""The latest readings, as a real Prometheus takes them in the node's own network namespace."""

import http.client
import json
import socket
import subprocess
from contextlib import closing

import pytest

from lab import topology, wait

EXPORTER, SERVER = 9650, 9090
QUERY = '/api/v1/query?query={__name__=~"dcsd_reading|dcsd_value"}'
ODD_KEY = 'a "b" \\c'

READINGS = {("dcsd_reading", "air/roof", None): 21.5,
            ("dcsd_reading", "air/json", "pm25"): 12,
            ("dcsd_reading", "air/json", "fan.on"): 1,
            ("dcsd_reading", f"air/{ODD_KEY}", None): -0.003,
            ("dcsd_reading", "rows/", "x"): 2,
            ("dcsd_value", "air/limit", None): 50,
            ("dcsd_value", "news/count", None): 4}


@pytest.fixture
def node(lay):
    mesh = lay(topology.line(2))
    node = mesh.nodes[0]
    del node.settings["interface"]
    node.mesh, node.netns = mesh, mesh.network.hosts[node.name]
    node.netns.ip(["link set lo up"])
    mesh.start(node)
    node.ctl("table", "create", "rows", "--dim", "x:0:10")
    node.ctl("table", "create", "news", "--placement", "gossip")
    node.ctl("add", "air/roof", "20")
    node.ctl("add", "air/roof", "21.5", "--at", "1700000000")
    node.ctl("add", "air/json", '{"pm25": 12, "fan": {"on": true}, "place": "roof", "no": null}')
    node.ctl("add", f"air/{ODD_KEY}", "--", "-3e-3")
    node.ctl("add", "air/words", "cloudy")
    node.ctl("put", "air/limit", "50")
    node.ctl("put", "news/count", "4")
    node.ctl("insert", "rows", "x=2", "note=new", "--at", "1700000100")
    node.ctl("insert", "rows", "x=1", "note=old", "--at", "1700000000")
    return node


def get(node, port, path):
    with node.netns.entered(), closing(http.client.HTTPConnection("127.0.0.1", port,
                                                                  timeout=wait.PATIENCE)) as link:
        link.request("GET", path)
        response = link.getresponse()
        return response.status, response.read()


def stored(node):
    try:
        status, body = get(node, SERVER, QUERY)
    except ConnectionError:
        return None
    return status == 200 and {
        (each["metric"]["__name__"], each["metric"]["name"], each["metric"].get("field")):
        float(each["value"][1]) for each in json.loads(body)["data"]["result"]}


def test_prometheus_scrapes_the_latest_readings(node, crowd, tmp_path):
    crowd.add(node.ctl_command("metrics", "air/", "air/r", "rows", "news/", "--listen",
                               f"127.0.0.1:{EXPORTER}"), node.netns).start("serving")
    target = {"job_name": "mesh", "scrape_interval": "1s",
              "static_configs": [{"targets": [f"127.0.0.1:{EXPORTER}"]}]}
    (tmp_path / "prometheus.yml").write_text(json.dumps({"scrape_configs": [target]}))
    server = crowd.add(["prometheus", f"--config.file={tmp_path}/prometheus.yml",
                        f"--storage.tsdb.path={tmp_path}/data",
                        f"--web.listen-address=127.0.0.1:{SERVER}"], node.netns).start()
    wait.until("Prometheus has them", lambda: stored(node), READINGS)
    node.ctl("add", "air/roof", "22")
    wait.until("it has the next", lambda: stored(node),
               READINGS | {("dcsd_reading", "air/roof", None): 22})
    server.stop(kill=True)


def test_the_exporter_outlasts_the_daemon_and_idle_clients(node, crowd):
    command = node.ctl_command("metrics", "air/", "--listen", f"127.0.0.1:{EXPORTER}")
    crowd.add(command, node.netns).start("serving")
    with node.netns.entered(), socket.create_connection(("127.0.0.1", EXPORTER)):
        assert get(node, EXPORTER, "/other")[0] == 404
        node.mesh.stop(node)
        assert get(node, EXPORTER, "/metrics")[0] == 503
        node.mesh.start(node)
        assert b'name="air/roof"} 21.5\n' in get(node, EXPORTER, "/metrics")[1]
    with node.netns.entered():
        second = subprocess.run(command, capture_output=True, text=True, timeout=wait.PATIENCE)
    assert second.returncode == 2 and "in use" in second.stderr
    assert b"ADDRESS:PORT" in node.try_ctl("metrics", "--listen", "9650").stderr


def test_the_text_passes_promtool_and_the_json_has_the_same(node):
    text = node.ctl("metrics", "air/", "rows/", "news/", "nothing/")
    subprocess.run(["promtool", "check", "metrics"], input=text, check=True, timeout=wait.PATIENCE)
    assert b'dcsd_reading_timestamp_seconds{table="air",name="air/roof"} 1700000000\n' in text
    assert b'dcsd_readings_complete{table="air",name="air/"} 1\n' in text
    items = node.json("metrics", "air/", "rows/", "news/")["items"]
    assert {(each["metric"], each["name"], each["field"]): each["value"] for each in items
            if each["metric"] in ("dcsd_reading", "dcsd_value")} == READINGS
