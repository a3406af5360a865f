"""The patrol file's JSON document."""

from typing import Any, NamedTuple

from .._base import InputError, show
from .._evaluator import Move, State
from .._graphs import PatrolGraph, node_link

FORMAT, VERSION = "regstar-strategy", 2  # version 2 may hold a compact graph
_OWN_KEYS = ("format", "version", "attacker", "value", "start", "transitions", "graph")


class Contents(NamedTuple):
    graph: PatrolGraph
    transitions: dict[Move, float]
    start: State
    attacker: str
    value: Any  # as stated, and None if it is not
    metadata: dict[str, Any]


def write(contents: Contents) -> dict[str, Any]:
    ids = node_link.written_ids(contents.graph.vertices)

    def state(pair: State) -> list[Any]:
        return [ids[pair[0]], pair[1]]

    if taken := [key for key in _OWN_KEYS if key in contents.metadata]:
        raise InputError(f"metadata cannot use the key {taken[0]!r}, which the file needs")
    graph = contents.graph._document({(tail[0], head[0]) for tail, head in contents.transitions})
    return {
        "format": FORMAT,
        "version": VERSION if "format" in graph else 1,
        "attacker": contents.attacker,
        "value": contents.value,
        **contents.metadata,
        "start": state(contents.start),
        "transitions": [
            {"from": state(tail), "to": state(head), "p": p}
            for (tail, head), p in contents.transitions.items()
        ],
        "graph": graph,
    }


def read(document: Any, graph: PatrolGraph | None) -> Contents:
    """The file's contents, with `graph` in place of its own if given."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"not a patrol file: its 'format' should be '{FORMAT}'")
    node_link.check_version(document, VERSION)
    for key in ("graph", "start", "transitions"):
        if key not in document:
            raise InputError(f"the patrol file has no '{key}'")
    if graph is None:
        graph = PatrolGraph(node_link.read(document["graph"]))
    vertex_of = {
        written: vertex for vertex, written in node_link.written_ids(graph.vertices).items()
    }

    def state(pair: Any) -> State:
        if not isinstance(pair, list) or len(pair) != 2 or isinstance(pair[1], list | dict):
            raise InputError(f"a state must be [vertex, memory element], not {show(pair)}")
        written = node_link.read_id(pair[0])
        return vertex_of.get(written, written), pair[1]

    transitions: dict[Move, float] = {}
    for item in node_link.records(document, "transitions", ("from", "to", "p")):
        move = state(item["from"]), state(item["to"])
        if move in transitions:
            raise InputError(f"the move {show(move)} is listed twice")
        transitions[move] = item["p"]
    metadata = {key: value for key, value in document.items() if key not in _OWN_KEYS}
    attacker, value = document.get("attacker", "edge"), document.get("value")
    return Contents(graph, transitions, state(document["start"]), attacker, value, metadata)
