"""The two sizes at which every system test runs."""

from dataclasses import dataclass
from pathlib import Path

from lab import topology

KIB = 1024
SHARED_TOPOLOGIES = Path(__file__).resolve().parents[3] / "shared/data/topologies"


@dataclass(frozen=True)
class Scale:
    topology: topology.Topology
    # Only a full run has the machine to itself, so only it holds the daemon to a time.
    timed: bool
    many: int  # values in the tests of bulk
    some: int  # values elsewhere
    sizes_near_mtu: range  # steps through every place where headers may push a value over a frame
    ballast: int  # bytes that each epoch swap moves
    idle_seconds: int


def small():
    return Scale(topology.grid(2, 4), timed=False, many=120, some=24,
                 sizes_near_mtu=range(1200, 1540, 7), ballast=2048 * KIB, idle_seconds=20)


def full():
    return Scale(topology.load(SHARED_TOPOLOGIES / "bremen-wifi.json"), timed=True, many=1000,
                 some=100, sizes_near_mtu=range(1200, 1540), ballast=8192 * KIB, idle_seconds=120)
