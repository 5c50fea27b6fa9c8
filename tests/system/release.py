"""An earlier release, whose dcsd $DCSD_RELEASED names: see scripts/check-upgrade."""

import os
import subprocess

import pytest

RELEASED = os.environ.get("DCSD_RELEASED")


def is_the_first():
    """That one has only `hop` and adaptive tables, and cannot describe itself to another node."""
    check = [RELEASED, "-c", "/dev/null", "--check", "--routing", "geo"]
    return b"has no routing" in subprocess.run(check, capture_output=True).stderr


FIRST = bool(RELEASED) and is_the_first()

any_release = pytest.mark.skipif(not RELEASED, reason="scripts/check-upgrade runs it")
first_release = pytest.mark.skipif(not FIRST, reason="it is about the first release")
later_release = pytest.mark.skipif(not RELEASED or FIRST, reason="it is about a later release")
