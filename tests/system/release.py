"""An earlier release, whose dcsd $DCSD_RELEASED names: see scripts/check-upgrade."""

import os
import subprocess
from pathlib import Path

import pytest

RELEASED = os.environ.get("DCSD_RELEASED")


def is_the_first():
    """That one has only `hop` and adaptive tables, and cannot describe itself to another node."""
    check = [RELEASED, "-c", "/dev/null", "--check", "--routing", "geo"]
    return b"has no routing" in subprocess.run(check, capture_output=True).stderr


def documents_call(name):
    return f" Ta {name} Ta " in (Path(RELEASED).parent / "man/dcsd-store.7").read_text()


FIRST = bool(RELEASED) and is_the_first()

any_release = pytest.mark.skipif(not RELEASED, reason="scripts/check-upgrade runs it")
first_release = pytest.mark.skipif(not FIRST, reason="it is about the first release")
later_release = pytest.mark.skipif(not RELEASED or FIRST, reason="it is about a later release")
release_without_draws = pytest.mark.skipif(not RELEASED or documents_call("WEAR"),
                                           reason="it is about a release that never skips a draw")
