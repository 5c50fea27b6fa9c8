"""Waiting for a condition, rather than for a time."""

import time
from collections.abc import Callable

from .errors import LabError

PATIENCE = 60.0


def until(what: str, probe: Callable[[], object], equals: object = True,
          timeout: float = PATIENCE) -> float:
    """Polls until probe() gives `equals`, and returns the seconds that took.

    What the probe looks up may be missing for a while, like a member that is restarting.
    """
    start = time.monotonic()
    while True:
        try:
            seen = probe()
        except LookupError as missing:
            seen = missing
        elapsed = time.monotonic() - start
        if seen == equals:
            return elapsed
        if elapsed > timeout:
            detail = "" if seen is False else f": wanted {equals!r:.1000}, saw {seen!r:.1000}"
            raise LabError(f"waited {timeout:.0f} s in vain until {what}{detail}")
        time.sleep(min(0.01 + elapsed / 20, 1))
