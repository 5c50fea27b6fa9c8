"""What an operator does to a daemon."""

import os
import signal

from lab import wait

NO_PRIVILEGE = ["setpriv", "--bounding-set=-all", "--inh-caps=-all", "--securebits=+noroot"]


def form(mesh):
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    return mesh


def problems(node):
    return [problem["code"] for problem in node.json("status")["problems"]]


def use_file(node, **settings):
    """Has the node take these settings from a file, which a reload reads again."""
    file = node.log.with_name("dcsd.conf")
    names = {name.replace("_", "-"): value for name, value in settings.items()}
    file.write_text("".join(f"{name} = {value}\n" for name, value in names.items() if value))
    for name in names:
        node.settings.pop(name, None)
    node.config = file


def reload(node, **settings):
    use_file(node, **settings)
    before = node.log.read_text().count("SIGHUP")
    os.kill(node.pid, signal.SIGHUP)
    wait.until(f"{node} has reloaded", lambda: node.log.read_text().count("SIGHUP"), before + 1)
