"""Runs a script as a router does out of the box: under busybox ash, with only OpenWrt's applets."""

import functools
import subprocess
from pathlib import Path

from .daemon import program

# Those of OpenWrt's default busybox that a script might want.
APPLETS = frozenset("""
    [ [[ ash awk basename cat chgrp chmod chown cmp cp cut date dd df dirname du echo env expr false
    find flock grep gzip head hexdump id kill killall ln logger ls md5sum mkdir mkfifo mktemp mv nc
    pgrep pidof printf ps pwd readlink rm rmdir sed seq sh sha256sum sleep sort sync tail tar tee
    test touch tr true uname uniq wc which xargs""".split())

# Debian's busybox has more, and finds them without $PATH. Its sleep also takes fractions.
_SLEEP = 'sleep() { case $1 in *.*) lacking sleep "$1" ;; *) command sleep "$1" ;; esac; }'
_LACKING = 'lacking() { echo "$*: not on OpenWrt" >&2; kill $$; exit 127; }'


@functools.cache
def _prelude(applets: frozenset[str]) -> str:
    present = subprocess.check_output(["busybox", "--list"], text=True).split()
    return "\n".join([_LACKING, _SLEEP] + [f"{name}() {{ lacking {name}; }}" for name in present
                                           if name not in applets and name.isidentifier()])


def shell(code: str, *arguments: str | Path, applets: frozenset[str] = APPLETS) -> list[str]:
    """The command that runs `code`. Of other programs it finds only dcsd's."""
    path = f"PATH='{program('dcsctl').parent}'"
    return ["busybox", "ash", "-c", f"{path}\n{_prelude(applets)}\n{code}", *map(str, arguments)]


def script(path: Path, *arguments: str | Path) -> list[str]:
    return shell('. "$0"', path, *arguments)
