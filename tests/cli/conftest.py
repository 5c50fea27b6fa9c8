"""Each test gets a daemon of its own, which must also stop cleanly."""

import signal
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("programs")

from programs import Daemon  # noqa: E402


@pytest.fixture
def home():
    """Not tmp_path, because a socket's path must be short."""
    with tempfile.TemporaryDirectory(prefix="dcsd-", dir="/tmp") as folder:
        yield Path(folder)


@pytest.fixture
def unstarted(home):
    daemon = Daemon(home)
    yield daemon
    if daemon.process:
        daemon.stop(signal.SIGTERM)


@pytest.fixture
def daemon(unstarted):
    return unstarted.start("--name", "solo")


@pytest.fixture
def client(daemon):
    return daemon.connect()
