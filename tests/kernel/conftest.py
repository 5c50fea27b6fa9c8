"""These tests run as root inside meshvm, whose kernel has batman-adv and simulated radios."""

import socket
from contextlib import contextmanager

import pytest

pytest.register_assert_rewrite("workload")

from line import MEDIA, Line  # noqa: E402

SHORT_MEDIA = ("batman-v", "80211s")


def pytest_addoption(parser):
    parser.addoption("--short", action="store_true", help="only what needs no long wait")


def pytest_configure(config):
    if socket.gethostname() != "meshvm":
        raise pytest.UsageError("run these tests with scripts/test --kernel")
    config.addinivalue_line("markers", "slow: left out by --short")


def pytest_collection_modifyitems(config, items):
    if config.getoption("short"):
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("measured")
    for report in terminalreporter.getreports("passed") + terminalreporter.getreports("failed"):
        for label, value in report.user_properties:
            terminalreporter.line(f"{label}: {value}")


@pytest.fixture
def figure(request):
    """Notes a measurement, for the summary."""
    medium = getattr(request.node, "callspec", None)
    return lambda label, value: request.node.user_properties.append(
        (f"{medium.id}, {label}" if medium else label, value))


@pytest.fixture(scope="session")
def lay_line(tmp_path_factory):
    @contextmanager
    def lay(medium, length, members):
        line = Line(medium, length, members, tmp_path_factory.mktemp("line"))
        try:
            yield line
        finally:
            faults = line.close()
        assert not faults, "\n".join(faults)

    return lay


@pytest.fixture(scope="module", params=[
    pytest.param(medium, marks=() if medium in SHORT_MEDIA else pytest.mark.slow)
    for medium in MEDIA if medium != "gluon"])
def laid_line(request, lay_line):
    """Nine routers, of which every second runs dcsd. A module's tests share it."""
    with lay_line(request.param, 9, range(1, 10, 2)) as line:
        yield line


@pytest.fixture
def line(laid_line):
    laid_line.form()
    return laid_line
