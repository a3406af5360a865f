"""Each step takes a stored document, in place, from one version of its format to the next.

A version with no step only added to the one before. Whatever is malformed is left for the reader
to refuse.
"""

import math
from collections.abc import Callable, Iterable

from .._base import InputError, as_float, time_of, warn

Record = dict[str, object]


def _record(value: object) -> Record:
    return value if isinstance(value, dict) else {}


def _nodes(graph: object) -> list[Record]:
    nodes = _record(graph).get("nodes")
    return list(map(_record, nodes)) if isinstance(nodes, list) else []


def _fits(name: str, value: object) -> bool:
    """Whether it could have been added by hand, with the meaning that the name has now."""
    if name == "seen_from":
        return isinstance(value, list) and all(isinstance(pair, list) for pair in value)
    try:
        time = time_of(value) if isinstance(value, str) else as_float(value)
    except InputError:
        return False
    return 0 < time < math.inf or (time == 0 and name == "stop_time")


def set_aside(nodes: Iterable[Record], *names: str, may_be_edited: bool = True) -> None:
    """Rename an attribute of the user's own, to which the next version gives a meaning."""
    for node in nodes:
        for name in (name for name in names if name in node):
            if not (may_be_edited and _fits(name, node[name])):
                free = f"old_{name}"
                while free in node:
                    free = f"old_{free}"
                node[free] = node.pop(name)
                warn(f"the attribute {name} now has a meaning, so the stored one is called {free}")


_NODES_FROM: dict[int, Callable[[list[Record]], None]] = {
    3: lambda nodes: set_aside(nodes, "visit_every", "seen_from"),
    4: lambda nodes: set_aside(nodes, "stop_time"),
}


def _newest_nodes(nodes: list[Record], version: object) -> None:
    for since, step in _NODES_FROM.items():
        if as_float(version) <= since:
            step(nodes)


def newest_graph(document: Record) -> None:
    _newest_nodes(_nodes(document), document["version"])


def newest_graphml(attributes: Record, nodes: list[Record], key: str) -> object:
    """Takes the version from a graph's attributes, if it has one. Until 4, it was in a text."""
    marker = str(attributes.pop("regstar-format:json", "")).removeprefix("regstar-graph ")
    version = attributes.pop(key, int(marker) if marker.isdecimal() else marker)
    _newest_nodes(nodes, version)
    return version


def _reserve(document: Record, *keys: str) -> None:
    """The next version gives these keys a meaning. Until then they were the user's metadata."""
    own = {key: document.pop(key) for key in keys if key in document}
    if own := _record(document.get("metadata")) | own:
        document["metadata"] = own


def _patrol_from_3(document: Record) -> None:
    if not as_float(_record(document.get("graph")).get("version")) > 3:
        nodes = _nodes(document.get("graph"))
        set_aside(nodes, "visit_every", "seen_from", may_be_edited=False)  # it was planned without
    if forget_false_bounds(document, document.get("late"), _nodes(document.get("graph"))):
        stated = document.pop("value", None)
        warn(f"the file states {stated}, but 0.3 misjudged lateness where attack times are a range")


def _patrol_from_4(document: Record) -> None:
    set_aside(_nodes(document.get("graph")), "stop_time")
    _reserve(document, "survive")


_PATROL_FROM: dict[int, Callable[[Record], None]] = {
    2: lambda document: _reserve(document, "late"),
    3: _patrol_from_3,
    4: _patrol_from_4,
}


def newest_patrol(document: Record) -> Record:
    version = as_float(document.get("version"))
    if version < 5 and "metadata" in document:  # the steps gather the user's keys under this one
        document["metadata"] = {"metadata": document["metadata"]}
    for since, step in _PATROL_FROM.items():
        if version <= since:
            step(document)
    return document


def forget_false_bounds(metadata: Record, late: object, nodes: Iterable[Record]) -> bool:
    """Drop what release 0.3 stated of a late patrol with ranges. Returns whether this is one."""
    is_old = str(metadata.get("package_version", "0.3")).startswith("0.3")
    if not (is_old and late and any("longest_attack_time" in node for node in nodes)):
        return False
    metadata.pop("by_defenders", None)
    _record(metadata.get("search")).pop("bound", None)
    return True
