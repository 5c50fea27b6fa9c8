"""Moves the program into user, network, mount and PID namespaces of its own.

It is root there, whoever started it, and sees none of the host's interfaces. It is also process 1,
so however it ends, the kernel kills every daemon and takes down every link.
"""

import errno
import os
import resource
import signal
import sys
import tempfile
from pathlib import Path
from typing import NoReturn

from . import linux
from .errors import LabError

SCRATCH_VARIABLE = "DCSD_LAB"
NAMESPACES = linux.CLONE_NEWNET | linux.CLONE_NEWNS | linux.CLONE_NEWPID
ENDING_SIGNALS = (signal.SIGTERM, signal.SIGHUP)

NO_NAMESPACES = """\
the kernel refuses to create namespaces ({cause}).
User namespaces seem to be disabled here. Run this as root (in a container, a privileged one), or
allow them with those of these settings that your kernel has:
    sysctl user.max_user_namespaces=10000
    sysctl kernel.unprivileged_userns_clone=1
    sysctl kernel.apparmor_restrict_unprivileged_userns=0"""


def enter() -> None:
    """Returns in a child process inside; the caller stays outside and exits as the child does.

    Call it before starting any thread. Inside a sandbox it does nothing.
    """
    if SCRATCH_VARIABLE in os.environ:
        return
    sys.stdout.flush()
    try:
        _unshare()
        linux.mount("none", "/", linux.MS_REC | linux.MS_PRIVATE)
        # Not $TMPDIR: sockets live here, and their paths must be short.
        directory = tempfile.mkdtemp(prefix="dcsd-", dir="/tmp")
        child = os.fork()
        if child:
            _supervise(child, directory)
        _become_init(directory)
    except OSError as error:
        cause = errno.errorcode.get(error.errno or 0, error)
        raise LabError(NO_NAMESPACES.format(cause=cause)) from None


def scratch() -> Path:
    """A folder in RAM that only the sandbox sees."""
    return Path(os.environ[SCRATCH_VARIABLE])


def _unshare() -> None:
    if os.geteuid() != 0:
        _unshare_as_user()
    elif not _unshare_as_root():
        linux.unshare(NAMESPACES)


def _unshare_as_user() -> None:
    uid, gid = os.geteuid(), os.getegid()
    os.environ.setdefault("LOGNAME", f"uid{uid}")  # or pytest takes root's temporary folder
    linux.unshare(linux.CLONE_NEWUSER | NAMESPACES)
    Path("/proc/self/setgroups").write_text("deny")
    Path("/proc/self/uid_map").write_text(f"0 {uid} 1")
    Path("/proc/self/gid_map").write_text(f"0 {gid} 1")


def _unshare_as_root() -> bool:
    """Maps every id to itself, or root could no longer read a checkout in someone's home.

    Only a process that stays outside may write such a map. False if user namespaces are disabled.
    """
    wait_end, go_end = os.pipe()
    mapper = os.fork()
    if not mapper:
        try:
            os.close(go_end)
            if os.read(wait_end, 1):
                _map_all_ids(os.getppid())
        finally:
            os._exit(0)
    try:
        linux.unshare(linux.CLONE_NEWUSER | NAMESPACES)
        os.write(go_end, b"!")
        return True
    except OSError:
        return False
    finally:
        os.close(wait_end)
        os.close(go_end)
        os.waitpid(mapper, 0)


def _map_all_ids(pid: int) -> None:
    for name in ("uid_map", "gid_map"):
        ranges = [row.split() for row in Path("/proc/self", name).read_text().splitlines()]
        Path(f"/proc/{pid}", name).write_text(
            "".join(f"{first} {first} {count}\n" for first, _, count in ranges))


def _supervise(child: int, directory: str) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the terminal sends it to the child too
    for number in ENDING_SIGNALS:
        signal.signal(number, lambda received, _: os.kill(child, received))
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    os.rmdir(directory)
    os._exit(status if status >= 0 else 128 - status)


def _become_init(directory: str) -> None:
    linux.signal_on_parent_death(signal.SIGKILL)
    for number in ENDING_SIGNALS:  # process 1 gets only the signals that it handles
        signal.signal(number, lambda received, _: os._exit(128 + received))
    linux.unshare(linux.CLONE_NEWNS)  # the supervisor must find the folder bare, to remove it
    linux.mount("proc", "/proc", linux.MS_NOSUID | linux.MS_NODEV | linux.MS_NOEXEC)
    linux.mount("tmpfs", directory, linux.MS_NOSUID | linux.MS_NODEV)

    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    os.environ[SCRATCH_VARIABLE] = directory
    os.environ["PATH"] += ":/usr/sbin:/sbin"
