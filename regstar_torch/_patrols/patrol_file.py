"""The JSON documents of a patrol and of a team."""

import math
from collections.abc import Callable, Hashable, Sequence
from contextlib import nullcontext
from typing import NamedTuple

from .._base import InputError, as_float, at_least_zero, blaming, format_json, show, warn, whole
from .._evaluator import Move, State
from .._graphs import (
    Attributes,
    PatrolGraph,
    SiteChanges,
    data_of,
    node_link,
    warn_of_ignored_stops,
)
from .._stored import newest_patrol

FORMAT, TEAM_FORMAT, VERSION = "regstar-strategy", "regstar-team", 5
# The user's metadata lies beside these, or under "metadata" where it has the same names.
_OWN_KEYS = ("format", "version", "attacker", "value", "late", "survive", "metadata", "graph")
_BODY = {False: ("start", "transitions"), True: ("patrols",)}


class Entry(NamedTuple):
    transitions: dict[Move, float]
    start: State
    offsets: Sequence[int] | None = None
    graph: PatrolGraph | None = None  # among unlike defenders


class Contents(NamedTuple):
    graph: PatrolGraph
    entries: list[Entry]
    attacker: str
    value: object  # as stated, and None if it is not
    metadata: Attributes
    is_team: bool = False
    late: float = 0.0
    survive: int = 0


def text_of(contents: Contents) -> str:
    def graph_document(graph: PatrolGraph, entries: list[Entry]) -> Attributes:
        used = {(tail[0], head[0]) for entry in entries for tail, head in entry.transitions}
        return data_of(graph).document(used)

    def written(entry: Entry) -> Attributes:
        ids = node_link.written_ids((entry.graph or contents.graph).vertices)

        def state(pair: State) -> list[object]:
            return [ids[pair[0]], pair[1]]

        table = entry.transitions.items()
        moves = [{"from": state(tail), "to": state(head), "p": p} for (tail, head), p in table]
        shared = {"offsets": list(entry.offsets)} if entry.offsets else {}
        own = (
            {"graph": graph_document(entry.graph, [entry])}
            if entry.graph and entry not in on_first
            else {}
        )
        return {"start": state(entry.start), **shared, "transitions": moves, **own}

    on_first = [entry for entry in contents.entries if entry.graph in (None, contents.graph)]
    entries, reserved = list(map(written, contents.entries)), _OWN_KEYS + _BODY[contents.is_team]
    clashing = {key: value for key, value in contents.metadata.items() if key in reserved}
    document = {
        "format": TEAM_FORMAT if contents.is_team else FORMAT,
        "version": VERSION,
        "attacker": contents.attacker,
        "value": None if math.isnan(as_float(contents.value)) else contents.value,
        **({"late": contents.late} if contents.late else {}),
        **({"survive": contents.survive} if contents.is_team else {}),
        **{key: value for key, value in contents.metadata.items() if key not in reserved},
        **({"metadata": clashing} if clashing else {}),
        **({"patrols": entries} if contents.is_team else entries[0]),
        "graph": graph_document(contents.graph, on_first),
    }
    return format_json(document)


def read(document: object, graphs: Sequence[PatrolGraph]) -> Contents:
    """The file's contents. Any `graphs` replace its own: one for all, or one for each patrol."""
    if not isinstance(document, dict) or document.get("format") not in (FORMAT, TEAM_FORMAT):
        raise InputError(f"not a patrol file: its 'format' should be '{FORMAT}' or '{TEAM_FORMAT}'")
    node_link.check_version(document, VERSION)
    is_team = document["format"] == TEAM_FORMAT
    for key in ("graph", *_BODY[is_team]):
        if key not in document:
            raise InputError(f"the {'team' if is_team else 'patrol'} file has no '{key}'")
    newest_patrol(document)
    items = node_link.records(document, "patrols", _BODY[False]) if is_team else [document]
    is_unlike = is_team and any("graph" in item for item in items)
    if graphs and len(graphs) != len(items) and (is_unlike or len(graphs) > 1):
        raise InputError(
            f"the file has {len(items)} patrols, so give a graph for each, not {len(graphs)}"
        )
    first, entries = _Reader(document["graph"], graphs[0] if graphs else None), list[Entry]()
    for number, item in enumerate(items):
        with blaming(f"patrol {number + 1}") if is_team else nullcontext():
            reader, given = first, graphs[number] if len(graphs) > 1 else None
            if (is_team and "graph" in item) or given:
                reader = _Reader(item.get("graph", document["graph"]), given)
            offsets = item.get("offsets") if is_team else None
            entries.append(_entry(item, reader.state)._replace(offsets=offsets, graph=reader.graph))
    first.warn_of_changes()
    metadata = {k: value for k, value in document.items() if k not in _OWN_KEYS + _BODY[is_team]}
    if not isinstance(clashing := document.get("metadata", {}), dict):
        raise InputError(f"'metadata' must be an object, not {show(clashing)}")
    stated = document.get("attacker", "edge"), document.get("value"), metadata | clashing
    late, survive = document.get("late", 0), whole(document.get("survive", 0), "'survive'", 0)
    return Contents(first.graph, entries, *stated, is_team, at_least_zero(late, "'late'"), survive)


class _Reader:
    """Reads states as they are on a stored graph, or on the one that is given in its place."""

    def __init__(self, stored: object, given: PatrolGraph | None) -> None:
        if given is None:
            warn_of_ignored_stops(draft := node_link.read(stored))
        self.graph = given or PatrolGraph(draft)
        self._vertex_of = {
            name: v for v, name in node_link.written_ids(self.graph.vertices).items()
        }
        self._changes = given and _changes(stored, given, self._vertex_of)
        self._gone = set(self._changes.removed if self._changes else ())

    def state(self, pair: object) -> State:
        if not isinstance(pair, list) or len(pair) != 2 or isinstance(pair[1], list | dict):
            raise InputError(f"a state must be [vertex, memory element], not {show(pair)}")
        written, changes = node_link.read_id(pair[0]), self._changes
        vertex = self._vertex_of.get(written, written)
        if vertex in self._gone:
            raise InputError(
                f"the patrol visits {show(vertex)}, which this graph does not have ({changes}); "
                "to fit it to the graph, give it to `regstar solve` as --start"
            )
        return changes.name_now.get(vertex, vertex) if changes else vertex, pair[1]

    def warn_of_changes(self) -> None:
        if self._changes and str(self._changes):
            warn(f"the graph's sites differ from the patrol's own; {self._changes}")


def _changes(
    stored: object, graph: PatrolGraph, vertex_of: dict[object, Hashable]
) -> SiteChanges | None:
    """Only the nodes of the file's graph are read, since a caller may give one in its place."""
    if not isinstance(stored, dict) or "nodes" not in stored:
        return None
    records = node_link.records(stored, "nodes", ("id",))
    nodes = {node_link.read_id(node["id"]): node for node in records}
    return SiteChanges.between({vertex_of.get(k, k): node for k, node in nodes.items()}, graph)


def _entry(record: Attributes, state: Callable[[object], State]) -> Entry:
    transitions: dict[Move, float] = {}
    for item in node_link.records(record, "transitions", ("from", "to", "p")):
        move = state(item["from"]), state(item["to"])
        if move in transitions:
            raise InputError(f"the move {show(move)} is listed twice")
        transitions[move] = item["p"]
    return Entry(transitions, state(record["start"]))
