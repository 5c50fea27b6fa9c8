"""alfred's helpers see the same mesh through dcs-alfred as through alfred."""

import json
import signal
import subprocess
from contextlib import ExitStack

import pytest

from lab import wait
from lab.alfred import (RUBBISH, VALUE_MAX, connect, dcs_alfred, exchange, frame, real_alfred,
                        record, values)
from line import KERNEL_PATIENCE

WHOLE = [1, 1, 2], 3, 3


def publish(stack, router, number, server):
    with router.entered():
        for command in ["batadv-vis", "-i", "bat0"], ["alfred-gpsd", "-l", f"52.{number},13.4,30"]:
            process = subprocess.Popen([*command, "-s", "-u", server.path])
            stack.callback(process.wait)
            stack.callback(process.kill)


def set_largest(number, server):
    server.ask("-s", "100", stdin=bytes([ord("a") + number]) * VALUE_MAX)


def seen(server):
    """Without what changes by itself: the links' qualities, clients, and the time of each fix."""
    graph = json.loads(server.ask("-f", "jsondoc", client="batadv-vis"))["vis"]
    fixes = json.loads(server.ask(client="alfred-gpsd"))
    return ({node["primary"]: sorted(link["neighbor"] for link in node["neighbors"])
             for node in graph},
            {fix["source"]: fix["tpv"]["lat"] for fix in fixes},
            sorted(server.ask("-r", "100").splitlines()))


def extent(server):
    graph, fixes, largest = seen(server)
    return sorted(map(len, graph.values())), len(fixes), len(largest)


def stall(stack, server):
    """One client is silent, one stops within its frame, and one reads none of the largest."""
    for request in b"", record(7, b"unfinished")[:9], frame(2, bytes([100, 0, 0])):
        stack.enter_context(connect(server)).sendall(request)


def after_rubbish(server):
    return ([exchange(server, request) for request in RUBBISH],
            [values(server, kind) for kind in range(7, 10)])


@pytest.mark.slow
def test_batadv_vis_and_alfred_gpsd_give_the_same_results(lay_line):
    with lay_line("batman-iv", 3, range(1, 4)) as line, ExitStack() as stack:
        line.form()
        real, ours = [], []
        for (number, router), node in zip(line.routers.items(), line.nodes):
            router.run("sh", "-c", "cd /proc/sys/net/ipv6/conf/bat0; "
                       "echo 0 >accept_dad; echo 0 >disable_ipv6")
            real.append(stack.enter_context(real_alfred(router, "-i", "bat0", "-mf", "-p", "2")))
            ours.append(stack.enter_context(dcs_alfred(router, node)))
            wait.until("alfred has its interface", lambda: b"inactive" not in real[-1].ask("-S"))
            for server in real[-1], ours[-1]:
                publish(stack, router, number, server)
            set_largest(number, ours[-1])
            # alfred reads once, and loses a frame that is not all there yet.
            real[-1].process.send_signal(signal.SIGSTOP)
            set_largest(number, real[-1])
            real[-1].process.send_signal(signal.SIGCONT)
        wait.until("alfred has it all", lambda: extent(real[0]), WHOLE, KERNEL_PATIENCE)
        for server in ours:
            wait.until("dcs-alfred has it all", lambda: extent(server), WHOLE)
            wait.until("it gives the same", lambda: seen(server) == seen(real[0]))
        # alfred serves nobody while a client stalls, so it is asked once they have gone.
        with ExitStack() as clients:
            stall(clients, real[0])
        expected = after_rubbish(real[0])
        for server in ours:
            with ExitStack() as clients:
                stall(clients, server)
                assert after_rubbish(server) == expected
                wait.until("it still gives the same", lambda: seen(server) == seen(real[0]))
            assert after_rubbish(server) == expected
