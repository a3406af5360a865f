"""NetworkX node-link JSON, and its compact form for complete graphs."""

import contextlib
import json
import math
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from .._base import InputError, Records, limits, listing, show, warn, whole
from .._stored import newest_graph
from .compact import packed_sight, read_travel, read_ways, unpack_sight, write_travel, write_ways
from .draft import Attributes, Draft, Edge
from .sight import SEEN_FROM
from .travel import Complete, Edges, Matrix, Rule, Travel

FORMAT, VERSION = "regstar-graph", 5
_ENDS = ("source", "target")
_MANY_EDGES = 10_000


def read(document: Any) -> Draft:
    document = _in_lower_case(document, ("nodes", "edges", "links", "directed"))
    if not isinstance(document, dict) or "nodes" not in document:
        raise InputError("unknown format: a graph is a JSON object with 'nodes' and 'edges'")
    if document.get("format") == FORMAT:
        check_version(document, VERSION)
        newest_graph(document)
    directed = document.get("directed", False)
    if not isinstance(directed, bool):
        raise InputError(f"'directed' must be true or false, not {show(directed)}")
    attributes = document.get("graph")
    draft = Draft(attributes=attributes if isinstance(attributes, dict) else {})
    for node in records(document, "nodes", ("id",)):
        draft.add_node(read_id(node["id"]), _without(node, "id"))
    streets = document.get("streets")
    if isinstance(streets, dict) and ("junctions" in streets or "packed" in streets):
        draft.ways = read_ways(document["streets"], read_id)
    if document.get("format") == FORMAT:
        if "sight" in document:
            unpack_sight(document["sight"], draft.nodes)
        if "edges" not in document or "edge_attributes" in document:
            _read_compact(document, draft)
            return draft
    edges = records(document, "links" if "links" in document else "edges", _ENDS)
    if directed and (travel := _plain_travel(edges, draft, document.get("travel"))):
        draft.travel = travel
        return draft
    for edge in edges:
        tail, head = (read_id(edge[end]) for end in _ENDS)
        draft.add_edge(tail, head, _without(edge, *_ENDS, "key"), directed)
    return draft


def check_version(document: Attributes, newest: int) -> None:
    version = whole(document.get("version"), "the file's 'version'")
    if version > newest:
        raise InputError(
            f"the file has format version {show(version)}, newer than version {newest} that this "
            "release reads; upgrade regstar-torch"
        )


def _read_compact(document: Attributes, draft: Draft) -> None:
    draft.travel = read_travel(document.get("travel"), draft.nodes, read_id)
    for edge in records(document, "edge_attributes", _ENDS):
        tail, head = (read_id(edge[end]) for end in _ENDS)
        if "time" in edge or tail not in draft.nodes or head not in draft.nodes:
            raise InputError(f"'edge_attributes' cannot hold a time or a new vertex: {show(edge)}")
        draft.add_edge(tail, head, _without(edge, *_ENDS))


def _plain_travel(edges: list[Attributes], draft: Draft, rule: Any) -> Travel | None:
    """Many edges with nothing but a whole time go straight to arrays. Others are checked singly."""
    are_plain = (len(edge) == 3 and type(edge.get("time")) is int for edge in edges)
    if len(edges) < _MANY_EDGES or not all(are_plain):
        return None
    number = {vertex: k for k, vertex in enumerate(draft.nodes)}
    try:
        tail, head = (np.array([number[edge[end]] for edge in edges]) for end in _ENDS)
        time = np.array([edge["time"] for edge in edges], np.int64)
    except (KeyError, TypeError, OverflowError):
        return None
    if time.min() < 1 or time.max() > limits.TIME:
        return None
    travel = draft.travel_along(tail, head, time)
    # The rule that made the edges counts only as long as nobody has edited them.
    with contextlib.suppress(InputError):
        stated = read_travel(rule, draft.nodes, read_id)
        if isinstance(travel, Matrix) and np.array_equal(stated.as_matrix(np.int64), travel.times):
            return stated
    return travel


def records(document: Attributes, key: str, required: tuple[str, ...]) -> list[Attributes]:
    """The list of objects under a key, each checked for the required fields."""
    items = document.get(key)
    if not isinstance(items, list):
        raise InputError(f"'{key}' must be a list, not {show(items)}")
    for number, item in enumerate(items, 1):
        for name in required:
            if isinstance(item, dict) and name not in item:
                item = items[number - 1] = _in_lower_case(item, required)
            if not isinstance(item, dict) or name not in item:
                raise InputError(f"item {number} of '{key}' has no '{name}': {show(item)}")
    return items


def read_id(value: object) -> Hashable:
    if isinstance(value, list):
        return tuple(map(read_id, value))
    if not _is_json_id(value):
        raise InputError(f"a vertex id must be text, a number or a list, not {show(value)}")
    return value


def written_ids(vertices: Iterable[Hashable]) -> dict[Hashable, object]:
    """Each vertex's id in a file: itself where JSON can hold it, and its text otherwise."""
    ids = {vertex: vertex if _is_json_id(vertex) else str(vertex) for vertex in vertices}
    if len(set(ids.values())) < len(ids):
        raise InputError("two vertices have the same text, so a file cannot tell them apart")
    return ids


def write(draft: Draft, compact: bool = False) -> Attributes:
    ids, travel = written_ids(draft.nodes), draft.travel
    assert travel is not None
    left_out: set[str] = set()

    def storable(attributes: Attributes, *reserved: str) -> Attributes:
        kept = {
            name: value
            for name, value in attributes.items()
            if isinstance(name, str) and name not in reserved and _is_storable(value)
        }
        left_out.update(show(name) for name in attributes.keys() - kept.keys())
        return kept

    def record_of(vertex: Hashable, node: Attributes) -> Attributes:
        if "cost" in node and SEEN_FROM in node:
            pairs = {} if compact else {SEEN_FROM: [[ids[v], p] for v, p in node[SEEN_FROM]]}
            node = _without(node, SEEN_FROM) | pairs
        return {"id": ids[vertex], **storable(node, "id")}

    document: Attributes = {
        "format": FORMAT,
        "version": VERSION,
        "directed": True,
        "multigraph": False,
        "graph": storable(draft.attributes),
        "nodes": [record_of(vertex, node) for vertex, node in draft.nodes.items()],
    }
    extras = {(u, v): storable(edge, *_ENDS) for u, v, edge in draft.edges}
    if compact:
        if not isinstance(travel, Complete):
            raise InputError(
                "only a graph with an edge between every two vertices has a compact form"
            )
        document["edge_attributes"] = [
            {"source": ids[u], "target": ids[v], **edge} for (u, v), edge in extras.items()
        ]
    else:
        document["edges"] = _EdgeRecords(ids, travel.listed, extras)
    if isinstance(travel, Complete) and (compact or (isinstance(travel, Rule) and travel.is_dense)):
        document["travel"] = write_travel(travel, list(ids.values()))
    if compact and any("cost" in node and SEEN_FROM in node for node in draft.nodes.values()):
        document["sight"] = packed_sight(draft.nodes)
    if draft.ways:
        document["streets"] = write_ways(draft.ways, ids)
    if left_out:
        names = listing(sorted(left_out))
        warn(f"a file cannot hold these attributes, so they are left out: {names}")
    return document


class _EdgeRecords(Records):
    def __init__(
        self, ids: dict[Hashable, object], edges: Edges, extras: dict[Edge, Attributes]
    ) -> None:
        self._ids, self._edges, self._extras = ids, edges, extras

    def _rows(self) -> Iterator[tuple[int, int, int]]:
        return zip(*(part.tolist() for part in self._edges), strict=True)

    def __iter__(self) -> Iterator[Attributes]:
        names, ids = list(self._ids), list(self._ids.values())
        for u, v, time in self._rows():
            extra = self._extras.get((names[u], names[v]), {})
            yield {"source": ids[u], "target": ids[v], "time": time, **extra}

    def lines(self) -> list[str]:
        if self._extras:
            return super().lines()
        ids = [json.dumps(name, ensure_ascii=False) for name in self._ids.values()]
        rows = ((ids[u], ids[v], time) for u, v, time in self._rows())
        return [f'{{"source": {u}, "target": {v}, "time": {time}}}' for u, v, time in rows]


def _in_lower_case(record: Any, keys: tuple[str, ...]) -> Any:
    if not isinstance(record, dict):
        return record
    return {
        k.lower() if k.lower() in keys and k.lower() not in record else k: v
        for k, v in record.items()
    }


def _without(attributes: Attributes, *names: str) -> Attributes:
    return {name: value for name, value in attributes.items() if name not in names}


def _is_json_id(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_json_id, value))
    return isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))


def _is_storable(value: object) -> bool:
    if isinstance(value, str | int):
        return True
    try:
        json.dumps(value, allow_nan=False)
    except (TypeError, ValueError, RecursionError):
        return False
    return True
