"""The patrolling graph."""

import copy
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._base import Floats, InputError, PathLike, format_json, public, time_in_words, write_text
from .._stored import pickles
from . import graphml, node_link
from .compact import read_travel, read_ways, write_travel, write_ways
from .data import GraphData
from .draft import Attributes, Draft, Edge
from .game import Game
from .rules import VISIT_EVERY
from .sight import SEEN_FROM, Looks
from .stops import read_units, with_stops
from .travel import Complete

if TYPE_CHECKING:
    import networkx as nx

_MOST_LISTED = 1_000  # vertices of a complete graph whose edges are written, and made into a dict


@public
class PatrolGraph:
    """A directed graph with whole travel times, some of whose vertices are targets.

    Make one with `load_graph`, `load_sites` or `PatrolGraph.from_networkx`, and never by calling
    the class. It cannot be changed; to vary it, edit `to_networkx()` and convert back. Its times
    count in steps, which are seconds for a list of sites unless a `time_unit` was given.

    Examples:
        >>> graph = rs.load_graph("example:office-1")
        >>> edited = graph.to_networkx()
        >>> edited.nodes[graph.targets[0]]["cost"] = 500
        >>> rs.PatrolGraph.from_networkx(edited)
        PatrolGraph(14 vertices, 26 directed edges, 10 targets)
    """

    def __init__(self, draft: Draft, time_unit: float | None = None) -> None:
        if not isinstance(draft, Draft):
            raise TypeError("make a PatrolGraph with PatrolGraph.from_networkx or load_graph")
        self._data = GraphData(draft, time_unit)

    @classmethod
    def from_networkx(
        cls,
        graph: "nx.Graph",
        *,
        time: str | float = "time",
        cost: str | float = "cost",
        attack_time: str | float | tuple[float, float] = "attack_time",
        detection: str | float = "detection",
        time_unit: float | None = None,
        visit_every: str | float = VISIT_EVERY,
    ) -> "PatrolGraph":
        """Convert any networkx graph.

        Args:
            graph: Its ids may be anything hashable. An undirected edge goes both ways, and of
                parallel edges the fastest counts. A node may give a range of attack times by
                having a `longest_attack_time` too. A target's `seen_from` maps other vertices to
                the chance that an arrival there detects an attack on it; it then needs no edges.
                A node's `stop_time` is added to each trip there. With the graph attribute
                `seconds_per_step`, that is in seconds, and any time may be text such as "4min".
            time: The edge attribute that holds the travel time, or a number for edges with none.
            cost: The node attribute that holds what a successful attack costs, or a number for
                nodes with none. If no node is marked as a target, a number makes every node one.
            attack_time: Likewise for how long an attack takes, in the unit of the travel times.
                It may be a range, `(shortest, longest)`. "unknown" lets targets have none.
            detection: Likewise for the chance, in (0, 1], that a visit detects an attack.
            time_unit: The length of one step, in the unit of the travel times. Fractional times
                need it. Travel is then rounded up and attack times down.
            visit_every: The node attribute that holds the longest time allowed between two
                arrivals, or a number for the targets with none.

        Returns:
            The graph, with all the attributes that it had.

        Raises:
            InputError: A time or a target's figure is missing or out of range, or the graph has no
                target or no cycle.

        Examples:
            >>> import networkx as nx
            >>> rs.PatrolGraph.from_networkx(nx.cycle_graph(6), time=3, cost=100, attack_time=15)
            PatrolGraph(6 vertices, 12 directed edges, 6 targets)
        """
        import networkx as nx  # slow to import, and most commands never need it

        if not isinstance(graph, nx.Graph):
            raise TypeError(f"expected a networkx graph, not {type(graph).__name__}")
        draft = Draft(attributes=dict(graph.graph))
        for vertex, attributes in graph.nodes(data=True):
            draft.add_node(vertex, attributes)
        for tail, head, attributes in graph.edges(data=True):
            draft.add_edge(tail, head, attributes, graph.is_directed())
        stakes = {"cost": cost, "attack_time": attack_time, "detection": detection}
        draft.adopt({"time": time, **stakes, VISIT_EVERY: visit_every})
        return graph_of(draft, time_unit)

    def to_networkx(self) -> "nx.DiGraph":
        """Return a new `networkx.DiGraph` with all the attributes."""
        import networkx as nx

        edges = _EdgeTimes(self).as_dict()
        parts = self._data.attributes, self._data.nodes, self._data.edge_attributes(edges)
        same_ids = {id(vertex): vertex for vertex in self._data.vertices}
        attributes, nodes, data = copy.deepcopy(parts, same_ids)
        graph = nx.DiGraph()
        graph.graph.update(attributes)
        graph.add_nodes_from(nodes.items())
        graph.add_edges_from((*e, {"time": time, **data.get(e, {})}) for e, time in edges.items())
        return graph

    def save(self, path: PathLike, *, compact: bool | None = None) -> None:
        """Write the graph to a file, atomically.

        Args:
            path: A name that ends in .graphml gives GraphML, and any other node-link JSON.
            compact: Whether JSON holds a complete graph's rule or packed matrix in place of its
                edges. That is the default above 1,000 vertices.

        Raises:
            InputError: The name has the ending of a format that is only read.
        """
        suffix = Path(path).suffix.lower()
        if suffix in (".blin", ".in", ".graph", ".csv", ".tsv", ".geojson"):
            raise InputError(f"cannot write {suffix} files; use .json or .graphml")
        if suffix == ".graphml" and compact:
            raise InputError("GraphML has no compact form; use .json")
        if compact is None:
            compact = suffix != ".graphml" and self._has_too_many_edges
        # A few ways are written out for other programs. Many are left to be found on the streets.
        shaped = () if compact or self._data.game.travel.is_dense else _EdgeTimes(self)
        document = node_link.write(self._data.draft(shaped), compact)
        text = graphml.write(document) if suffix == ".graphml" else format_json(document)
        write_text(path, text, secret=False)

    @property
    def vertices(self) -> tuple[Hashable, ...]:
        """The ids of the vertices. Tensors refer to a vertex by its position here."""
        return self._data.vertices

    @property
    def targets(self) -> tuple[Hashable, ...]:
        """The ids of the targets, in the order of the last axis of `protection`."""
        return self._data.targets

    @property
    def edges(self) -> Mapping[Edge, int]:
        """Each directed edge's time in steps: a dict, or a read-only view above 1,000 sites."""
        return _EdgeTimes(self) if self._has_too_many_edges else _EdgeTimes(self).as_dict()

    def __repr__(self) -> str:
        counts = len(self._data.vertices), self._data.game.travel.count, len(self._data.targets)
        return "PatrolGraph({} vertices, {} directed edges, {} targets)".format(*counts)

    def __getstate__(self) -> Attributes:
        draft, travel = self._data.draft(), self._data.game.travel
        if isinstance(travel, Complete) and travel.is_dense:
            times = write_travel(travel, list(range(travel.vertices)))
        else:
            times = {"kind": "list", "edges": [part.tolist() for part in travel.listed]}
        streets = draft.ways and write_ways(draft.ways, {v: v for v in draft.nodes})
        parts = {"nodes": draft.nodes, "edges": draft.edges, "attributes": draft.attributes}
        return parts | {"travel": times, "ways": streets, "version": node_link.VERSION}

    def __setstate__(self, state: Attributes) -> None:
        draft = Draft(pickles.nodes_of_graph(state), state["edges"], state["attributes"])
        if (times := state.get("travel")) and times["kind"] == "list":
            draft.travel = draft.travel_along(*np.array(times["edges"], np.int64))
        elif times:
            draft.travel = read_travel(
                times, draft.nodes, dict[object, Hashable](enumerate(draft.nodes)).get
            )
        if state.get("ways"):
            draft.ways = read_ways(state["ways"], lambda site: site)
        PatrolGraph.__init__(self, draft)

    @property
    def _has_too_many_edges(self) -> bool:
        return self._data.game.travel.is_dense and len(self._data.vertices) > _MOST_LISTED


def graph_of(draft: Draft, time_unit: float | None) -> PatrolGraph:
    """From a draft whose times are as a user wrote them."""
    if read_units(draft):
        time_unit = time_unit or 1  # so that they are rounded to whole steps
    return PatrolGraph(with_stops(draft, time_unit), time_unit)


def with_stakes(graph: PatrolGraph, cost: Floats, detection: Floats, looks: Looks) -> PatrolGraph:
    """The same graph, with other figures for its targets."""
    draft, names, targets = graph._data.draft(), graph.vertices, graph.targets
    nodes = draft.nodes = {vertex: dict(node) for vertex, node in draft.nodes.items()}
    for target, worth, chance in zip(targets, cost.tolist(), detection.tolist(), strict=True):
        nodes[target] |= {"cost": worth, "detection": chance}
        nodes[target] |= {SEEN_FROM: []} if SEEN_FROM in nodes[target] else {}
    for target, vertex, chance in zip(*(part.tolist() for part in astuple(looks)), strict=True):
        nodes[targets[target]][SEEN_FROM].append([names[vertex], chance])
    return PatrolGraph(draft)


def data_of(graph: PatrolGraph) -> GraphData:
    """The other layers' way into a graph."""
    if not isinstance(graph, PatrolGraph):
        raise TypeError(
            f"expected a PatrolGraph, not {type(graph).__name__}; "
            "make one with load_graph or PatrolGraph.from_networkx"
        )
    return graph._data


def game_of(graph: PatrolGraph, late: float = 0.0) -> Game:
    return data_of(graph).game.if_late(late)


class _EdgeTimes(Mapping[Edge, int]):
    def __init__(self, graph: PatrolGraph) -> None:
        self._names, self._index = graph.vertices, data_of(graph).stops
        self._travel = game_of(graph).travel

    def __len__(self) -> int:
        return self._travel.count

    def __getitem__(self, edge: Edge) -> int:
        ends = [self._index.get(end, -1) for end in edge] if isinstance(edge, tuple) else []
        is_pair = len(ends) == 2 and min(ends) >= 0
        if is_pair and (time := self._travel.between(*np.array(ends)[:, None])[0]):
            return int(time)
        raise KeyError(edge)

    def __iter__(self) -> Iterator[Edge]:
        if not isinstance(self._travel, Complete):
            yield from self.as_dict()
            return
        for rows, block in self._travel.blocks():
            for tail, head in np.argwhere(block).tolist():
                yield self._names[rows.start + tail], self._names[head]

    def as_dict(self) -> dict[Edge, int]:
        rows = zip(*(part.tolist() for part in self._travel.listed), strict=True)
        return {(self._names[tail], self._names[head]): time for tail, head, time in rows}


def duration(graph: PatrolGraph, steps: float, roughly: bool = False) -> str:
    if unit := data_of(graph).seconds_per_step:
        return time_in_words(steps * unit, roughly)
    return f"{steps:,.1f}".removesuffix(".0") + (" step" if steps == 1 else " steps")
