"""NetworkX node-link JSON."""

import json
import math
from collections.abc import Hashable, Iterable
from typing import Any

from .._base import InputError, listing, show, warn
from .draft import Attributes, Draft


def read(document: Any) -> Draft:
    if not isinstance(document, dict) or "nodes" not in document:
        raise InputError("a graph must be a JSON object with 'nodes' and 'edges'")
    directed = document.get("directed", False)
    if not isinstance(directed, bool):
        raise InputError(f"'directed' must be true or false, not {show(directed)}")
    attributes = document.get("graph")
    draft = Draft(attributes=attributes if isinstance(attributes, dict) else {})
    for node in records(document, "nodes", ("id",)):
        draft.add_node(read_id(node["id"]), _without(node, "id"))
    ends = ("source", "target")
    for edge in records(document, "links" if "links" in document else "edges", ends):
        tail, head = (read_id(edge[end]) for end in ends)
        draft.add_edge(tail, head, _without(edge, *ends, "key"), directed)
    return draft


def records(document: Attributes, key: str, required: tuple[str, ...]) -> list[Attributes]:
    """The list of objects under a key, each checked for the required fields."""
    items = document.get(key)
    if not isinstance(items, list):
        raise InputError(f"'{key}' must be a list, not {show(items)}")
    for number, item in enumerate(items, 1):
        for name in required:
            if not isinstance(item, dict) or name not in item:
                raise InputError(f"item {number} of '{key}' has no '{name}': {show(item)}")
    return items


def read_id(value: Any) -> Hashable:
    if isinstance(value, list):
        return tuple(map(read_id, value))
    if not _is_json_id(value):
        raise InputError(f"a vertex id must be text, a number or a list, not {show(value)}")
    return value


def written_ids(vertices: Iterable[Hashable]) -> dict[Hashable, Any]:
    """Each vertex's id in a file: itself where JSON can hold it, and its text otherwise."""
    ids = {vertex: vertex if _is_json_id(vertex) else str(vertex) for vertex in vertices}
    if len(set(ids.values())) < len(ids):
        raise InputError("two vertices have the same text, so a file cannot tell them apart")
    return ids


def write(draft: Draft) -> Attributes:
    ids = written_ids(draft.nodes)
    left_out: set[str] = set()

    def storable(attributes: Attributes, *reserved: str) -> Attributes:
        kept = {
            name: value
            for name, value in attributes.items()
            if isinstance(name, str) and name not in reserved and _is_storable(value)
        }
        left_out.update(show(name) for name in attributes.keys() - kept.keys())
        return kept

    document = {
        "directed": True,
        "multigraph": False,
        "graph": storable(draft.attributes),
        "nodes": [{"id": ids[v], **storable(node, "id")} for v, node in draft.nodes.items()],
        "edges": [
            {"source": ids[tail], "target": ids[head], **storable(edge, "source", "target")}
            for tail, head, edge in draft.edges
        ],
    }
    if left_out:
        names = listing(sorted(left_out))
        warn(f"a file cannot hold these attributes, so they are left out: {names}")
    return document


def _without(attributes: Attributes, *names: str) -> Attributes:
    return {name: value for name, value in attributes.items() if name not in names}


def _is_json_id(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_json_id, value))
    return isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))


def _is_storable(value: Any) -> bool:
    if isinstance(value, str | int):
        return True
    try:
        json.dumps(value, allow_nan=False)
    except (TypeError, ValueError, RecursionError):
        return False
    return True
