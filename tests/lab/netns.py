"""Nameless network namespaces, kept alive by a file descriptor."""

import os
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from . import linux
from .errors import LabError

CURRENT = "/proc/thread-self/ns/net"
DISABLE_IPV6 = Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")


@contextmanager
def _excursion() -> Iterator[None]:
    home = os.open(CURRENT, os.O_RDONLY)
    try:
        yield
    finally:
        linux.setns(home, linux.CLONE_NEWNET)
        os.close(home)


class Netns:
    """IPv6 is off inside, so the kernel sends no frames of its own."""

    def __init__(self) -> None:
        with _excursion():
            try:
                linux.unshare(linux.CLONE_NEWNET)
            except OSError as error:
                raise LabError(f"cannot create a network namespace: {error.strerror}; "
                               "see sysctl user.max_net_namespaces") from None
            self._fd = os.open(CURRENT, os.O_RDONLY)
            if DISABLE_IPV6.exists():
                DISABLE_IPV6.write_text("1")

    def close(self) -> None:
        os.close(self._fd)

    @property
    def path(self) -> str:
        """What other programs can open it by."""
        return f"/proc/{os.getpid()}/fd/{self._fd}"

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Sockets and processes that this thread creates meanwhile stay inside."""
        with _excursion():
            linux.setns(self._fd, linux.CLONE_NEWNET)
            yield

    def run(self, *command: str, lines: Iterable[str] = ()) -> str:
        """Feeds `lines` to a command that must succeed, and returns its output."""
        try:
            with self.entered():
                done = subprocess.run(command, input="".join(f"{line}\n" for line in lines),
                                      capture_output=True, text=True)
        except FileNotFoundError:
            raise LabError(f"{command[0]} is not installed") from None
        if done.returncode != 0:
            raise LabError(f"{' '.join(command)} failed: {done.stderr.strip()}")
        return done.stdout

    def ip(self, lines: Iterable[str]) -> None:
        self.run("ip", "-batch", "-", lines=lines)
