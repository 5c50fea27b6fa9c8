"""Runs of dcssim."""

import json
import subprocess
from typing import Any

from lab.daemon import program
from lab.errors import LabError


class NoResult(LabError):
    """The simulation could not be carried out, as when no table can be created."""


def simulate(*arguments: str, name: str = "dcssim") -> Any:
    done = subprocess.run([program(name), *arguments, "--json", "--quiet"], capture_output=True,
                          text=True)
    if done.returncode != 0:
        raise (NoResult if done.returncode == 3 else LabError)(done.stderr.strip())
    return json.loads(done.stdout)
