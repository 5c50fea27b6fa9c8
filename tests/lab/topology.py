"""Who hears whom: read from a NetJSON NetworkGraph, or generated."""

import json
import re
from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from .errors import LabError

Link = tuple[str, str]

# Fit to be a daemon's name, a file name and a shell word.
PLAIN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._:-]{0,30}")


@dataclass(frozen=True)
class Topology:
    """An undirected graph, as each node's neighbours."""

    neighbours: dict[str, list[str]]

    @property
    def names(self) -> list[str]:
        return list(self.neighbours)

    @property
    def links(self) -> list[Link]:
        return [(a, b) for a, heard in self.neighbours.items() for b in heard if a < b]

    def hops_from(self, start: str) -> dict[str, int]:
        """The distance to each node in reach, nearest first."""
        hops = {start: 0}
        queue = deque([start])
        while queue:
            name = queue.popleft()
            for other in self.neighbours[name]:
                if other not in hops:
                    hops[other] = hops[name] + 1
                    queue.append(other)
        return hops

    def connected(self) -> bool:
        return len(self.hops_from(self.names[0])) == len(self.names)

    def ends(self) -> Link:
        """Two nodes that are as far apart as any."""
        spans = [(start, *self.hops_from(start).popitem()) for start in self.names]
        start, end, _ = max(spans, key=lambda span: span[2])
        return start, end

    def without(self, nodes: Collection[str] = (), links: Collection[Link] = ()) -> "Topology":
        return build([name for name in self.names if name not in nodes],
                     [(a, b) for a, b in self.links
                      if a not in nodes and b not in nodes
                      and (a, b) not in links and (b, a) not in links])

    def links_leaving(self, side: Collection[str]) -> list[Link]:
        return [(a, b) for a, b in self.links if (a in side) != (b in side)]


def build(names: Iterable[str], links: Iterable[Link]) -> Topology:
    """Drops loops and repeats: real files list a link once for each direction or radio."""
    heard: dict[str, set[str]] = {name: set() for name in names}
    for a, b in links:
        if a != b:
            heard[a].add(b)
            heard[b].add(a)
    return Topology({name: sorted(others) for name, others in heard.items()})


def grid(rows: int, columns: int) -> Topology:
    """Nodes n1, n2, ... row by row, each hearing those beside, above and below it."""
    names = [f"n{i + 1}" for i in range(rows * columns)]
    across = [(names[i - 1], names[i]) for i in range(len(names)) if i % columns]
    return build(names, across + list(zip(names, names[columns:])))


def line(length: int) -> Topology:
    return grid(1, length)


def load(path: Path) -> Topology:
    """Reads NetJSON. A node whose id is not a plain name is called nN, by its place in the file."""
    try:
        return _from_netjson(json.loads(path.read_bytes()))
    except OSError as error:
        raise LabError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise LabError(f"{path} is not JSON: {error}") from None
    except LabError as error:
        raise LabError(f"{path}: {error}") from None


def _from_netjson(graph: object) -> Topology:
    if not isinstance(graph, dict) or graph.get("type") != "NetworkGraph":
        raise LabError('not a NetJSON graph: expected an object with "type": "NetworkGraph"')
    for member in ("nodes", "links"):
        if not isinstance(graph.get(member), list):
            raise LabError(f'"{member}" is missing or is not a list')
    if not graph["nodes"]:
        raise LabError("the graph has no nodes")

    names = _name_nodes([_id(node, "id", f"node {i}") for i, node in enumerate(graph["nodes"], 1)])

    def end(link: object, member: str, place: str) -> str:
        node_id = _id(link, member, place)
        if node_id not in names:
            raise LabError(f"the {member} of {place}, {node_id!r}, is not among the nodes")
        return names[node_id]

    return build(names.values(),
                 [(end(link, "source", f"link {i}"), end(link, "target", f"link {i}"))
                  for i, link in enumerate(graph["links"], 1)])


def _id(entry: object, member: str, place: str) -> str:
    value = entry.get(member) if isinstance(entry, dict) else None
    if not isinstance(value, (str, int)):
        raise LabError(f'{place} needs a string as its "{member}"')
    return str(value)


def _name_nodes(ids: list[str]) -> dict[str, str]:
    names: dict[str, str] = {}
    for number, node_id in enumerate(ids, 1):
        if node_id in names:
            raise LabError(f"node {number} repeats the id {node_id!r}")
        name = node_id
        if not PLAIN_NAME.fullmatch(name):
            name = f"n{number}"
            while name in ids:
                name += "_"
        names[node_id] = name
    return names
