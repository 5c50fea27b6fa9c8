"""Tables in Markdown, as the benchmarks page has them, and the life of a benchmark's process."""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence

from lab.errors import LabError


def cell(value: object) -> str:
    """Three significant digits, or the whole number."""
    if isinstance(value, float) and abs(value) < 100:
        return f"{value:.3g}"
    if isinstance(value, (int, float)):
        return f"{value:,.0f}"
    return "" if value is None else str(value)


def row(*values: object) -> None:
    print("| " + " | ".join(map(cell, values)) + " |", flush=True)


def heading(title: str, columns: Sequence[str]) -> None:
    print(f"\n{title}\n")
    row(*columns)
    print("|---" * len(columns) + "|", flush=True)


def progress(text: str) -> None:
    print(f"[load {os.getloadavg()[0]:.1f}] {text}", file=sys.stderr, flush=True)


def run(benchmark: Callable[[], None]) -> None:
    try:
        benchmark()
    except (LabError, OSError, subprocess.SubprocessError) as error:
        sys.exit(f"bench: {error}")
