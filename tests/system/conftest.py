"""Each test gets a mesh of its own, and fails if any daemon ends badly or trips a sanitizer."""

import os
import random

import pytest

from lab import sandbox
from lab.errors import LabError
from lab.internet import Internet
from lab.mesh import Mesh

pytest.register_assert_rewrite("workload")

import scales  # noqa: E402
from background import Crowd  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run at full size, on a real topology")


def pytest_configure(config):
    try:
        config.scale = scales.full() if config.getoption("full") else scales.small()
        sandbox.enter()
    except LabError as error:
        raise pytest.UsageError(error) from None


def pytest_terminal_summary(terminalreporter):
    figures = [figure for outcome in ("passed", "failed")
               for report in terminalreporter.getreports(outcome)
               for figure in report.user_properties]
    if figures and terminalreporter.config.getoption("full"):
        terminalreporter.section("measured")
        for label, value in figures:
            terminalreporter.line(f"{label:<64}{value:>14}")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    mesh = getattr(item, "funcargs", {}).get("cold_mesh")
    if report.failed and mesh:
        tails = [f"{node.log}:\n{node.log_tail(40 if node.faults() else 5)}" for node in mesh.nodes]
        report.sections.append(("the ends of the daemons' logs", "\n".join(tails)))


@pytest.fixture
def scale(request):
    return request.config.scale


@pytest.fixture
def rng(request):
    return random.Random(request.node.name)


@pytest.fixture
def released():
    """A node's `command` for the released daemon. Put "upgrade" in the name of the test."""
    if "DCSD_RELEASED" not in os.environ:
        pytest.skip("scripts/check-upgrade runs it")
    return [os.environ["DCSD_RELEASED"]]


@pytest.fixture
def figure(request):
    """Notes a measurement, for the summary of a full run."""
    return lambda label, value, unit: request.node.user_properties.append(
        (label, f"{value:,.1f} {unit:<3}"))


@pytest.fixture
def crowd(tmp_path):
    """For programs that run beside the test. They are killed after it."""
    crowd = Crowd(tmp_path)
    yield crowd
    crowd.close()


@pytest.fixture
def cold_mesh(scale, tmp_path):
    """The network is laid out, and no daemon runs."""
    mesh = Mesh(scale.topology, tmp_path)
    yield mesh
    faults = mesh.close()
    assert not faults, "\n".join(faults)


@pytest.fixture
def mesh(cold_mesh):
    """Every daemon runs and knows all the others."""
    cold_mesh.start(*cold_mesh.nodes)
    cold_mesh.await_members(*cold_mesh.nodes)
    return cold_mesh


@pytest.fixture
def lay(tmp_path):
    """Lays out a topology of the test's own, whatever the scale. No daemon runs."""
    meshes = []

    def lay_out(shape):
        meshes.append(Mesh(shape, tmp_path))
        return meshes[-1]

    yield lay_out
    faults = [fault for mesh in meshes for fault in mesh.close()]
    assert not faults, "\n".join(faults)


@pytest.fixture
def internet():
    """Joins the named nodes of a mesh by IP."""
    made = []

    def lay_out(*arguments):
        made.append(Internet(*arguments))
        return made[-1]

    yield lay_out
    for each in made:
        each.router.close()
