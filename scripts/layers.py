"""Checks the shape of src: what a folder may include, and how large it may be."""
import re
import sys
from collections import Counter
from pathlib import Path

# Each includes only itself and those before it.
LAYERS = """base wire route store row core rpc trust table request replica client meta overflow
            sharded placement watch node resp output socket daemon ctl mqtt alfred respondd
            shared_state sim bench""".split()
MODULES_MAX = 25

# A module is a .c file with its .h, named by its path below src without the suffix.
Graph = dict[str, set[str]]


def read_includes(source: Path) -> Graph:
    graph: Graph = {}
    for path in source.rglob("*.[ch]"):
        included = re.findall(r'^\s*#\s*include "(.*)\.h"', path.read_text(), re.MULTILINE)
        graph.setdefault(str(path.relative_to(source).with_suffix("")), set()).update(included)
    return graph


def folder(module: str) -> str:
    return module.rpartition("/")[0]


def layer(module: str) -> str:
    return module.partition("/")[0]


def reaches(graph: Graph, start: str, goal: str) -> bool:
    seen, pending = {start}, [start]
    while pending:
        found = graph.get(pending.pop(), set()) - seen
        seen |= found
        pending.extend(found)
    return goal in seen


def objection(graph: Graph, module: str, header: str) -> str | None:
    if header not in graph:
        return "which is not a path below src"
    if layer(header) not in LAYERS[:LAYERS.index(layer(module)) + 1]:
        return "which is in a later layer"
    if folder(header) != folder(module) and reaches(graph, header, module):
        return "which closes a cycle across folders"
    # The benchmarks measure particular placements.
    if layer(header) == "placement" and layer(module) not in ("placement", "bench"):
        return "but shared code names no placement"
    if folder(header).startswith("placement/") and layer(module) == "placement" \
            and folder(header) != folder(module):
        return "which is private to its placement"
    if header.endswith("/internal") and folder(header) != folder(module):
        return "which is private to its folder"
    return None


def find_faults(graph: Graph) -> list[str]:
    faults = [f"src/{name} has {count} modules; split it"
              for name, count in Counter(map(folder, graph)).items() if count > MODULES_MAX]
    for module, headers in sorted(graph.items()):
        if layer(module) not in LAYERS:
            faults.append(f"src/{layer(module)} has no place among the layers")
            continue
        faults += [f"src/{module} includes {header}.h, {why}" for header in sorted(headers)
                   if (why := objection(graph, module, header))]
    return faults


if __name__ == "__main__":
    sys.exit("\n".join(find_faults(read_includes(Path(sys.argv[1])))) or 0)
