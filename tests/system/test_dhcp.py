"""The recipe for host names, from a real DHCP lease on one router to a DNS answer on another."""

import os
import signal
import subprocess
from contextlib import ExitStack
from pathlib import Path

from lab import topology, wait
from lab.daemon import program
from lab.netns import Netns
from operate import form

RECIPES = Path(__file__).parents[2] / "contrib/recipes"
DNSMASQ = ["dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts"]


def test_a_lease_on_one_router_is_a_name_on_another(lay, tmp_path):
    mesh = form(lay(topology.line(2)))
    near, far = mesh.nodes
    hosts = tmp_path / "hosts"

    def start(node, *command):
        path = f"{program('dcsctl').parent}:{os.environ['PATH']}"
        with mesh.network.hosts[node.name].entered():
            process = subprocess.Popen(command, start_new_session=True, env=os.environ | {
                "DCSD_SOCKET": node.socket, "PATH": path})
        running.enter_context(process)
        running.callback(os.killpg, process.pid, signal.SIGKILL)
        return process

    def resolves():
        with mesh.network.hosts[far.name].entered():
            return "192.0.2.7" in subprocess.run(
                ["busybox", "nslookup", "-type=a", "laptop", "127.0.0.1"], capture_output=True,
                text=True, timeout=wait.PATIENCE).stdout

    def listens(node, port):
        return f":{port} " in mesh.network.hosts[node.name].run("ss", "-lnu")

    with ExitStack() as running:
        laptop = Netns()
        running.callback(laptop.close)
        mesh.network.hosts[near.name].ip([
            f"link add lan up type veth peer name eth0 netns {laptop.path}",
            "address add 192.0.2.1/24 dev lan"])
        laptop.ip(["link set eth0 up"])
        mesh.network.hosts[far.name].ip(["link set lo up"])

        start(near, *DNSMASQ, "--port=0", "--no-ping", "--dhcp-range=192.0.2.7,192.0.2.7,10m",
              f"--dhcp-leasefile={tmp_path}/leases", f"--dhcp-script={RECIPES}/publish-lease")
        resolver = start(far, *DNSMASQ, f"--addn-hosts={hosts}")
        wait.until("both listen", lambda: listens(near, 67) and listens(far, 53))
        start(far, "busybox", "ash", RECIPES / "follow-hosts", hosts,
              "kill", "-HUP", str(resolver.pid))
        assert not resolves()
        laptop.run("busybox", "udhcpc", "-i", "eth0", "-x", "hostname:laptop", "-s", "/bin/true",
                   "-f", "-q", "-n", "-T", "1", "-t", "20")
        wait.until("the name resolves on the other router", resolves)
    assert 0 < far.json("get", "hosts/laptop")["ttl_ms"] <= 600_000
