"""One dcsd process, and dcsctl aimed at it."""

import json
import os
import re
import socket
import subprocess
from pathlib import Path
from typing import Any

from . import wait
from .errors import LabError
from .netns import Netns
from .network import INTERFACE

SANITIZER_REPORT = re.compile(r"^.*(?:[A-Za-z]+Sanitizer|runtime error:).*$", re.MULTILINE)


def program(name: str) -> Path:
    """A binary from the build folder that $DCSD_BUILD names."""
    build = os.environ.get("DCSD_BUILD")
    if not build or not Path(build, name).is_file():
        raise LabError(f"cannot find {name}: set DCSD_BUILD to the folder where it was built")
    return Path(build, name).resolve()


def make_key(path: Path) -> Path:
    path.touch(mode=0o600)
    path.write_bytes(subprocess.check_output([program("dcsctl"), "keygen"]))
    return path


class Daemon:
    """Its state and its log last across restarts."""

    def __init__(self, name: str, netns: Netns, home: Path, socket_path: Path, key: Path) -> None:
        self.name = name
        self.socket = socket_path
        self.state_dir = home / "state"
        self.log = home / "log"
        self.settings = {"name": name, "interface": INTERFACE, "socket": str(socket_path),
                         "state-dir": str(self.state_dir), "key-file": str(key)}
        self.config = Path(os.devnull)  # which keeps the host's own /etc/dcsd/dcsd.conf out
        self.command: list[str] = []  # in place of this build's dcsd
        self.wrapper: list[str] = []  # a command that execs the daemon
        self._netns = netns
        self._process: subprocess.Popen[bytes] | None = None
        self._bad_exits: list[str] = []
        self.state_dir.mkdir(mode=0o700, parents=True)
        self.log.touch()

    def __repr__(self) -> str:
        return self.name

    @property
    def started(self) -> bool:
        """Whether it is meant to be running."""
        return self._process is not None

    def launch(self) -> None:
        """Starts it without waiting for its socket."""
        assert not self._process
        command = [*self.wrapper, *(self.command or [str(program("dcsd"))]), "-c", str(self.config)]
        for setting, value in self.settings.items():
            command += [f"--{setting}", value]
        with self.log.open("ab") as log, self._netns.entered():
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log,
                                             stderr=log, start_new_session=True)

    def await_socket(self) -> None:
        wait.until(f"{self} listens", self._listens)

    @property
    def pid(self) -> int:
        assert self._process
        return self._process.pid

    def send_stop(self) -> None:
        if self._process:
            self._process.terminate()

    def send_kill(self) -> None:
        if self._process:
            self._process.kill()

    def reap(self, expected: int) -> None:
        """Waits for it to end. Any other status, or a hang, is kept for faults()."""
        if not self._process:
            return
        try:
            status = self._process.wait(wait.PATIENCE)
            if status != expected:
                self._bad_exits.append(f"{self} ended with status {status}, not {expected}")
        except subprocess.TimeoutExpired:
            self._bad_exits.append(f"{self} did not stop when told to")
            self._process.kill()
            self._process.wait()
        self._process = None

    def faults(self) -> list[str]:
        """Unclean exits and sanitizer reports, of all its runs."""
        reports = SANITIZER_REPORT.findall(self.log.read_text(errors="replace"))
        return self._bad_exits + [f"{self}: {report}" for report in reports]

    def log_tail(self, lines: int = 20) -> str:
        return "\n".join(self.log.read_text(errors="replace").splitlines()[-lines:])

    def ctl_command(self, *arguments: str) -> list[str]:
        return [str(program("dcsctl")), "-s", str(self.socket), *arguments]

    def try_ctl(self, *arguments: str, stdin: bytes = b"") -> subprocess.CompletedProcess[bytes]:
        done = subprocess.run(self.ctl_command(*arguments), input=stdin, capture_output=True,
                              timeout=2 * wait.PATIENCE)
        errors = done.stderr.decode(errors="replace")
        if done.returncode < 0 or SANITIZER_REPORT.search(errors):
            raise LabError(f"dcsctl {' '.join(arguments)} crashed on {self}: {errors}")
        return done

    def ctl(self, *arguments: str, stdin: bytes = b"") -> bytes:
        """The output of a dcsctl command that must succeed."""
        done = self.try_ctl(*arguments, stdin=stdin)
        if done.returncode != 0:
            raise LabError(f"dcsctl {' '.join(arguments)} on {self} gave status {done.returncode}: "
                           + done.stderr.decode(errors="replace").strip())
        return done.stdout

    def json(self, *arguments: str) -> Any:
        return json.loads(self.ctl("--json", *arguments))

    def members(self) -> int:
        return int(self.json("status")["members"])

    def records(self) -> int:
        return int(self.json("status")["records"])

    def _listens(self) -> bool:
        assert self._process
        if self._process.poll() is not None:
            raise LabError(f"{self} did not start:\n{self.log_tail()}")
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(self.socket)) == 0
