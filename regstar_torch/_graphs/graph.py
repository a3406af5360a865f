"""The patrolling graph."""

import copy
import math
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np

from .._base import (
    InputError,
    PathLike,
    Position,
    as_float,
    format_json,
    is_degrees,
    path_of,
    position_of,
    public,
    warn,
    write_text,
)
from . import graphml, node_link
from .draft import Attributes, Clock, Draft
from .game import Game
from .networkx_graphs import draft_of


@public
class PatrolGraph:
    """A directed graph with whole travel times, some of whose vertices are targets.

    Make one with `load_graph`, `load_sites` or `PatrolGraph.from_networkx`. It cannot be changed;
    to vary it, edit `to_networkx()` and convert back.
    """

    def __init__(self, draft: Draft, time_unit: float | None = None) -> None:
        if not isinstance(draft, Draft):
            raise TypeError("make a PatrolGraph with PatrolGraph.from_networkx or load_graph")
        clock = Clock(time_unit)
        self._nodes = draft.checked_nodes(clock)
        self._vertices = tuple(self._nodes)
        self._index = {vertex: number for number, vertex in enumerate(self._vertices)}
        edges = draft.checked_edges(clock)
        order = sorted(edges, key=lambda edge: (self._index[edge[0]], self._index[edge[1]]))
        self._edges = {edge: edges[edge] for edge in order}
        self._targets = tuple(vertex for vertex, node in self._nodes.items() if "cost" in node)
        self._attributes = dict(draft.attributes)
        if clock.unit and (seconds := self._seconds_per_step):
            self._attributes["seconds_per_step"] = seconds * clock.unit
        self._game = self._as_arrays()
        if not self._game.on_cycle.any():
            raise InputError("the graph has no cycle, so no patrol can go on for ever")
        if clock.rounded:
            warn(
                f"times are now whole steps of {clock.unit:g}: travel times were rounded up and "
                "attack times down, so values err on the safe side"
            )

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        time: str | float = "time",
        cost: str | float = "cost",
        attack_time: str | float = "attack_time",
        detection: str | float = "detection",
        time_unit: float | None = None,
    ) -> "PatrolGraph":
        """Convert any networkx graph. Of parallel edges the fastest counts.

        `time`, `cost`, `attack_time` and `detection` each name an attribute to read, or give a
        number for where it is missing. With a number for `cost` and no vertex marked as a target,
        every vertex is one. Fractional times need a `time_unit`, the length of one step.
        """
        import networkx as nx  # slow to import, and most commands never need it

        if not isinstance(graph, nx.Graph):
            raise TypeError(f"expected a networkx graph, not {type(graph).__name__}")
        draft = draft_of(graph)
        draft.adopt(
            {"time": time, "cost": cost, "attack_time": attack_time, "detection": detection}
        )
        return cls(draft, time_unit)

    def to_networkx(self) -> Any:
        """A new `networkx.DiGraph` with all attributes."""
        import networkx as nx

        draft = copy.deepcopy(self._draft(), {id(vertex): vertex for vertex in self._vertices})
        graph = nx.DiGraph()
        graph.graph.update(draft.attributes)
        graph.add_nodes_from(draft.nodes.items())
        graph.add_edges_from(draft.edges)
        return graph

    def save(self, path: PathLike) -> None:
        """Write GraphML if the name ends in .graphml, and node-link JSON otherwise."""
        suffix = Path(path).suffix.lower()
        if suffix in (".blin", ".in", ".graph", ".csv", ".tsv", ".geojson"):
            raise InputError(f"cannot write {suffix} files; use .json or .graphml")
        document = self._document()
        write_text(path, graphml.write(document) if suffix == ".graphml" else format_json(document))

    @property
    def vertices(self) -> tuple[Hashable, ...]:
        return self._vertices

    @property
    def targets(self) -> tuple[Hashable, ...]:
        """Vertex ids, in the order of `protection`'s last axis."""
        return self._targets

    @property
    def edges(self) -> dict[tuple[Hashable, Hashable], int]:
        """The travel time of each directed edge."""
        return {edge: attributes["time"] for edge, attributes in self._edges.items()}

    def __repr__(self) -> str:
        counts = len(self._vertices), len(self._edges), len(self._targets)
        return "PatrolGraph({} vertices, {} directed edges, {} targets)".format(*counts)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self._draft())

    def __setstate__(self, state: dict[str, Any]) -> None:
        PatrolGraph.__init__(self, Draft(**state))

    def _draft(self) -> Draft:
        edges = [(tail, head, attributes) for (tail, head), attributes in self._edges.items()]
        return Draft(self._nodes, edges, self._attributes)

    def _document(self) -> Attributes:
        return node_link.write(self._draft())

    @property
    def _seconds_per_step(self) -> float | None:
        seconds = as_float(self._attributes.get("seconds_per_step"))
        return seconds if 0 < seconds < math.inf else None

    @property
    def _in_degrees(self) -> bool:
        return is_degrees(self._attributes.get("crs"))

    def _path(self, tail: Hashable, head: Hashable) -> list[Position]:
        """The points along an edge, as far as they are known."""
        first, last = position_of(self._nodes[tail]), position_of(self._nodes[head])
        return [point for point in (first, *path_of(self._edges[tail, head]), last) if point]

    def _as_arrays(self) -> Game:
        def of_targets(name: str, dtype: type) -> Any:
            return np.array([self._nodes[target][name] for target in self._targets], dtype)

        return Game(
            vertices=len(self._vertices),
            tail=np.array([self._index[tail] for tail, _ in self._edges], np.int64),
            head=np.array([self._index[head] for _, head in self._edges], np.int64),
            time=np.array([edge["time"] for edge in self._edges.values()], np.int64),
            target_vertex=np.array([self._index[target] for target in self._targets], np.int64),
            cost=of_targets("cost", np.float64),
            attack_time=of_targets("attack_time", np.int64),
            detection=of_targets("detection", np.float64),
        )


def duration(graph: PatrolGraph, steps: float) -> str:
    if not (unit := graph._seconds_per_step):
        return f"{steps:,.1f}".removesuffix(".0")
    return f"{steps * unit:,.1f}".removesuffix(".0") + " s"


def require_graph(graph: Any) -> PatrolGraph:
    if not isinstance(graph, PatrolGraph):
        raise TypeError(
            f"expected a PatrolGraph, not {type(graph).__name__}; "
            "make one with load_graph or PatrolGraph.from_networkx"
        )
    return graph
