"""The tour that scripts/demo gives. Every step runs the real dcsctl and checks its answer."""

import argparse
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

from . import sandbox, topology, wait
from .daemon import Daemon, program
from .errors import LabError
from .mesh import Mesh
from .topology import Topology

TABLE = "notes"
NAME = f"{TABLE}/greeting"
VALUE = "hello, mesh"

PICTURE = """\
    n1 - n2 - n3 - n4
    |    |    |    |
    n5 - n6 - n7 - n8"""

INVITATION = """
The mesh is still up, and this shell is beside it. dcsctl talks to {reader}; -s picks another node.

    dcsctl status
    dcsctl peers
    dcsctl -s {writer} put notes/mine 'some text'
    dcsctl list notes/ --values
    ls                       the nodes' sockets
    cat $LOGS/{reader}/log

Type exit to take it all down."""


def say(text: str) -> None:
    print(f"\n\033[1m{text}\033[0m" if sys.stdout.isatty() else f"\n{text}", flush=True)


def show(node: Daemon, *arguments: str) -> str:
    print(f"  {node}$ dcsctl {shlex.join(arguments)}", flush=True)
    output = node.ctl(*arguments).decode()
    for row in output.splitlines():
        print(f"  {row}".rstrip(), flush=True)
    return output


def get(reader: Daemon) -> None:
    value = show(reader, "get", NAME)
    if value != VALUE:
        raise LabError(f"{reader} read {value!r}, not {VALUE!r}")


def form(mesh: Mesh) -> None:
    mesh.start(*mesh.nodes)
    seconds = mesh.await_members(*mesh.nodes, timeout=wait.PATIENCE + len(mesh.nodes))
    print(f"  They all know each other after {seconds:.1f} s.")


def swap(writer: Daemon, reader: Daemon) -> None:
    say("A few nodes hold the value. A new epoch chooses them afresh, to spread the load.")
    before = reader.json("where", NAME)["epoch"]
    show(reader, "where", NAME)
    show(writer, "rotate", TABLE)
    wait.until("the next epoch shows", lambda: reader.json("where", NAME)["epoch"] > before)
    show(reader, "where", NAME)
    get(reader)


def kill_holder(mesh: Mesh, reader: Daemon) -> None:
    holders = reader.json("where", NAME)["holders"]
    wait.until("the holders have the value", lambda: all(mesh[name].records() for name in holders))

    def reach_without(holder: str) -> set[str]:
        return set(mesh.topology.without([holder]).hops_from(reader.name))

    expendable = [name for name in holders
                  if name != reader.name and reach_without(name) & set(holders)]
    if not expendable:
        say(f"No holder can die without cutting {reader} off from the rest, so all are spared.")
        return
    victim = max(expendable, key=lambda name: len(reach_without(name)))
    say(f"Holder {victim} dies without warning (kill -9). The value is still there.")
    mesh.kill(mesh[victim])
    get(reader)


def play(mesh: Mesh, writer: Daemon, reader: Daemon) -> None:
    print(INVITATION.format(writer=writer if writer.started else reader, reader=reader), flush=True)
    startup = mesh.directory / "bashrc"
    startup.write_text("PS1='mesh$ '\nunset HISTFILE\n")
    environment = dict(os.environ, DCSD_SOCKET=str(reader.socket),
                       LOGS=str(mesh.directory / "nodes"),
                       PATH=f"{program('dcsctl').parent}:{os.environ['PATH']}")
    signal.signal(signal.SIGINT, lambda *_: None)
    subprocess.run(["bash", "--rcfile", startup, "-i"], cwd=mesh.sockets, env=environment)


def choose_topology(path: Path | None) -> Topology:
    if not path:
        return topology.grid(2, 4)
    whole = topology.load(path)
    part = max((whole.hops_from(name) for name in whole.names), key=len)
    if len(part) < len(whole.names):
        say(f"{path} is not connected: taking its largest part, "
            f"{len(part)} of {len(whole.names)} nodes.")
    return whole.without(set(whole.names) - set(part))


def tour(path: Path | None) -> None:
    shape = choose_topology(path)
    sandbox.enter()
    say(f"Starting {len(shape.names)} daemons, each in a network namespace, "
        f"with {len(shape.links)} links between them.")
    if not path:
        print(PICTURE, flush=True)
    mesh = Mesh(shape, sandbox.scratch())
    writer, reader = (mesh[name] for name in shape.ends())
    try:
        form(mesh)
        say(f"Put at one end, and get at the other, "
            f"{shape.hops_from(writer.name)[reader.name]} hops away.")
        show(writer, "put", NAME, VALUE)
        get(reader)
        swap(writer, reader)
        kill_holder(mesh, reader)
        if sys.stdin.isatty() and sys.stdout.isatty():
            play(mesh, writer, reader)
    finally:
        faults = mesh.close()
        for node in mesh.nodes:
            if node.faults():
                print(*node.faults(), node.log_tail(), sep="\n", file=sys.stderr)
    if faults:
        raise LabError("not every daemon ended cleanly")
    say("The mesh is down, and nothing of it is left.")


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/demo")
    parser.add_argument("topology", nargs="?", type=Path, help="a NetJSON NetworkGraph")
    try:
        tour(parser.parse_args().topology)
    except (LabError, subprocess.SubprocessError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 0


if __name__ == "__main__":
    sys.exit(main())
