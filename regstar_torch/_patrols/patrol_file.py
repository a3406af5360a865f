"""The JSON documents of a patrol and of a team."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

from .._base import InputError, as_float, at_least_zero, blaming, format_json, show, warn
from .._evaluator import Move, State
from .._graphs import (
    Attributes,
    PatrolGraph,
    SiteChanges,
    data_of,
    node_link,
    warn_of_ignored_stops,
)

# Version 2 may hold a compact graph. Version 3 may hold "late", which in earlier versions is the
# user's own metadata. Versions 3 and 4 may hold a graph of the same version.
FORMAT, TEAM_FORMAT, VERSION, _LATE_VERSION = "regstar-strategy", "regstar-team", 4, 3
_OWN_KEYS = ("format", "version", "attacker", "value", "graph")
_BODY = {False: ("start", "transitions"), True: ("patrols",)}


class Entry(NamedTuple):
    transitions: dict[Move, float]
    start: State
    offsets: Any = None


class Contents(NamedTuple):
    graph: PatrolGraph
    entries: list[Entry]
    attacker: str
    value: object  # as stated, and None if it is not
    metadata: Attributes
    is_team: bool = False
    late: float = 0.0


def text_of(contents: Contents) -> str:
    ids = node_link.written_ids(contents.graph.vertices)

    def state(pair: State) -> list[object]:
        return [ids[pair[0]], pair[1]]

    def written(entry: Entry) -> Attributes:
        table = entry.transitions.items()
        moves = [{"from": state(tail), "to": state(head), "p": p} for (tail, head), p in table]
        shared = {"offsets": list(entry.offsets)} if entry.offsets else {}
        return {"start": state(entry.start), **shared, "transitions": moves}

    used = {(tail[0], head[0]) for entry in contents.entries for tail, head in entry.transitions}
    graph, entries = data_of(contents.graph).document(used), list(map(written, contents.entries))
    version = max(_LATE_VERSION if contents.late else 1, graph.get("version", 1))
    if taken := [key for key in _own_keys(contents.is_team, version) if key in contents.metadata]:
        raise InputError(f"metadata cannot use the key {taken[0]!r}, which the file needs")
    document = {
        "format": TEAM_FORMAT if contents.is_team else FORMAT,
        "version": version,
        "attacker": contents.attacker,
        "value": None if math.isnan(as_float(contents.value)) else contents.value,
        **({"late": contents.late} if contents.late else {}),
        **contents.metadata,
        **({"patrols": entries} if contents.is_team else entries[0]),
        "graph": graph,
    }
    return format_json(document)


def read(document: object, graph: PatrolGraph | None) -> Contents:
    """The file's contents, with `graph` in place of its own if given."""
    if not isinstance(document, dict) or document.get("format") not in (FORMAT, TEAM_FORMAT):
        raise InputError(f"not a patrol file: its 'format' should be '{FORMAT}' or '{TEAM_FORMAT}'")
    node_link.check_version(document, VERSION)
    is_team = document["format"] == TEAM_FORMAT
    for key in ("graph", *_BODY[is_team]):
        if key not in document:
            raise InputError(f"the {'team' if is_team else 'patrol'} file has no '{key}'")
    is_own = graph is None
    if graph is None:
        draft = node_link.read(document["graph"])
        warn_of_ignored_stops(draft)
        graph = PatrolGraph(replace(draft, is_old=document["version"] < VERSION))
    vertex_of = {name: vertex for vertex, name in node_link.written_ids(graph.vertices).items()}
    changes = None if is_own else _changes(document["graph"], graph, vertex_of)
    gone = set(changes.removed if changes else ())

    def state(pair: object) -> State:
        if not isinstance(pair, list) or len(pair) != 2 or isinstance(pair[1], list | dict):
            raise InputError(f"a state must be [vertex, memory element], not {show(pair)}")
        written = node_link.read_id(pair[0])
        vertex = vertex_of.get(written, written)
        if vertex in gone:
            raise InputError(
                f"the patrol visits {show(vertex)}, which this graph does not have ({changes}); "
                "to fit it to the graph, give it to `regstar solve` as --start"
            )
        return changes.name_now.get(vertex, vertex) if changes else vertex, pair[1]

    entries = [] if is_team else [_entry(document, state)]
    for item in node_link.records(document, "patrols", _BODY[False]) if is_team else ():
        with blaming(f"patrol {len(entries) + 1}"):
            entries.append(_entry(item, state)._replace(offsets=item.get("offsets")))
    reserved = _own_keys(is_team, document["version"])
    metadata = {key: value for key, value in document.items() if key not in reserved}
    late = at_least_zero(document.get("late", 0) if "late" in reserved else 0, "'late'")
    attacker, value = document.get("attacker", "edge"), document.get("value")
    if changes and str(changes):
        warn(f"the graph's sites differ from the patrol's own; {changes}")
    return Contents(graph, entries, attacker, value, metadata, is_team, late)


def _changes(
    stored: object, graph: PatrolGraph, vertex_of: dict[object, Hashable]
) -> SiteChanges | None:
    """Only the nodes of the file's graph are read, since a caller may give one in its place."""
    if not isinstance(stored, dict) or "nodes" not in stored:
        return None
    records = node_link.records(stored, "nodes", ("id",))
    nodes = {node_link.read_id(node["id"]): node for node in records}
    return SiteChanges.between({vertex_of.get(k, k): node for k, node in nodes.items()}, graph)


def _own_keys(is_team: bool, version: int) -> tuple[str, ...]:
    return _OWN_KEYS + _BODY[is_team] + (("late",) if version >= _LATE_VERSION else ())


def _entry(record: Attributes, state: Callable[[object], State]) -> Entry:
    transitions: dict[Move, float] = {}
    for item in node_link.records(record, "transitions", ("from", "to", "p")):
        move = state(item["from"]), state(item["to"])
        if move in transitions:
            raise InputError(f"the move {show(move)} is listed twice")
        transitions[move] = item["p"]
    return Entry(transitions, state(record["start"]))
