"""Types the commands of docs/guide.md into shells on a mesh, and expects the output that it shows.

Each machine has its own host name, /etc, /run and /var. The test does only what the guide says in
prose: it copies the key, and breaks the links that are then looked for.
"""

import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

from lab import topology, wait
from lab.daemon import SANITIZER_REPORT, program
from operate import NO_PRIVILEGE

GUIDE = Path(__file__).parents[2] / "docs" / "guide.md"
PROMPT = re.compile(r"    ([a-z]+\d?)(?:\{([\d,]+)\})?[#$] (.*)")
ROOFS = ["roof1", "roof2", "roof3", "roof4"]


class Machine:
    def __init__(self, name, netns, folder):
        self.folder = folder
        for part in ("etc", "run", "var/log", "var/lib"):
            (folder / part).mkdir(parents=True)
        (folder / "etc/hosts").write_text("10.0.0.2 hall.example.net\n")
        (folder / "etc/nsswitch.conf").write_text("hosts: files\n")
        shell = " ".join([*(NO_PRIVILEGE if name == "laptop" else []), "bash --norc"])
        # A socket's path must be short, so the home is in /run.
        enter = (f"hostname {name}; for each in etc run var; do mount --bind $each /$each; done; "
                 f"mkdir /run/home; cd /run/home; exec {shell}")
        path = f"{program('dcsd').parent}:{os.environ['PATH']}"
        with netns.entered(), (folder / "errors").open("w") as errors:
            self.shell = subprocess.Popen(
                ["unshare", "-m", "-u", "sh", "-ec", enter], cwd=folder, text=True, stderr=errors,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, env={**os.environ, "PATH": path},
                start_new_session=True)
        self.type("true")

    def type(self, command):
        """Returns its status and its output."""
        print(f"{command}\nprintf '\\nstatus=%d\\n' $?", file=self.shell.stdin, flush=True)
        output = []
        while not (line := self.shell.stdout.readline()).startswith("status="):
            assert line, (self.folder / "errors").read_text()
            output.append(line.rstrip("\n"))
        return int(line[len("status="):]), output

    def close(self):
        os.killpg(self.shell.pid, signal.SIGKILL)
        self.shell.communicate()

    def logs(self):
        return "".join(file.read_text() for file in (self.folder / "errors",
                                                     *self.folder.glob("var/log/*")))


def steps():
    """Each heading as (None, text, None), and each command as (machines, command, output)."""
    found = []
    for line in GUIDE.read_text().splitlines():
        if line.startswith("## "):
            found.append((None, line[3:], None))
        elif prompt := PROMPT.fullmatch(line):
            name, numbers, command = prompt.groups()
            found.append(([name + each for each in (numbers or "").split(",")], command, []))
        elif line.startswith("    "):
            found[-1][2].append(line)
    return found


def shape(line):
    """Without what differs from run to run: ids, spacing, and amounts."""
    line = re.sub(r"\b[0-9a-f]{16}\b", "ID", f" {line}")
    line = re.sub(r"(?<= )((\d+(ms|s|m))+|\d+(\.\d+)?(%| B| KiB)?)(?= |$)", "N", line)
    return " ".join(line.split())


def differences(machine, command, shown):
    status, output = machine.type(command)
    wanted = 3 if any(re.search(r"\d problems?:", line) for line in shown) else 0
    missing = {shape(line) for line in shown} - {shape(line) for line in output}
    return [status, *missing, *output] if missing or status != wanted else []


def run(machine, command, shown):
    # A reader takes a moment between commands, in which the daemons start and meet.
    if command.startswith(("dcsctl", "grep")):
        wait.until(f"'{command}' does as shown", lambda: differences(machine, command, shown), [])
    else:
        assert differences(machine, command, shown) == [], machine.logs()


def copy_key(machines):
    key = machines["roof1"].folder / "etc/dcsd/key"
    for name, machine in machines.items():
        folder = machine.folder / ("run/home" if name == "laptop" else "etc/dcsd")
        if name != "roof1":
            folder.mkdir(exist_ok=True)
            shutil.copy(key, folder)


def test_every_command_of_the_guide_works_as_written(lay, internet, tmp_path):
    mesh = lay(topology.build([*ROOFS, "hall", "laptop"], zip(ROOFS, ROOFS[1:])))
    internet(mesh, "hall", "roof1", "laptop").hide(1)

    def lose_roof4():
        mesh.network.set_loss(0)
        mesh.network.cut([("roof3", "roof4")])

    def weaken_link():
        mesh.network.set_loss(0.25, ("roof2", "roof3"))

    faults = {"Find out why something is slow": weaken_link,
              "Find out why something is missing": lose_roof4}
    machines = {}
    try:
        for name, netns in mesh.network.hosts.items():
            machines[name] = Machine(name, netns, tmp_path / name)
        for names, command, shown in steps():
            if not names:
                faults.pop(command, lambda: None)()
                continue
            for name in names:
                run(machines[name], command, shown)
            if "keygen" in command:
                copy_key(machines)
        assert not faults
    finally:
        for machine in machines.values():
            machine.close()
    assert not any(SANITIZER_REPORT.search(machine.logs()) for machine in machines.values())
