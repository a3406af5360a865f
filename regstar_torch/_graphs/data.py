"""What the other layers may know of a graph. Users see only `PatrolGraph`, which holds this."""

import itertools
import math
from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._base import (
    DEFAULT_LATE,
    UNKNOWN,
    InputError,
    Position,
    as_float,
    is_degrees,
    path_of,
    position_of,
    running_from,
    show,
    warn,
)
from . import node_link
from .attack_times import AttackTimes
from .clock import LONGEST, Clock
from .compact import packed_ways
from .draft import STOP_TIME, Attributes, Draft, Edge, seconds_per_step
from .game import Game
from .rules import VISIT_EVERY, Rules
from .sight import SEEN_FROM, Looks
from .stops import INCLUDES_STOPS
from .travel import Complete, Travel


class GraphData:
    """A checked draft, with its times in steps and as the arrays of a game."""

    def __init__(self, draft: Draft, time_unit: float | None = None) -> None:
        clock = Clock(time_unit)
        self.nodes = draft.checked_nodes(clock)
        self.vertices = tuple(self.nodes)
        self.targets = tuple(vertex for vertex, node in self.nodes.items() if "cost" in node)
        self.index = {vertex: number for number, vertex in enumerate(self.vertices)}
        self.target_places = np.array([self.index[target] for target in self.targets], np.int64)
        travel, self._edge_attributes = draft.checked_travel(clock)
        self.attributes, self.ways = dict(draft.attributes), draft.ways
        self.notes: dict[str, str] = {}  # what a reader concluded, for the summary
        if clock.unit and self.seconds_per_step:
            self.attributes["seconds_per_step"] = self.seconds_per_step * clock.unit
        # The vertices that a defender can be at: all but the targets that are only seen.
        self.stops = self._stops(travel)
        self.game, self.rules = self._as_arrays(travel), self._rules()
        if not isinstance(travel, Complete) and not self.game.on_cycle.any():
            raise InputError("the graph has no cycle, so no patrol can go on for ever")
        if clock.rounded:
            warn(
                f"times are now whole steps of {clock.unit:g}: travel times were rounded up and "
                "attack times down, so values err on the safe side"
            )

    @property
    def seconds_per_step(self) -> float | None:
        return seconds_per_step(self.attributes)

    @property
    def usual_lateness(self) -> float:
        """What to plan for unless the user says. Only on a real clock can a guard be late."""
        return DEFAULT_LATE if self.seconds_per_step else 0.0

    @property
    def in_degrees(self) -> bool:
        return is_degrees(self.attributes.get("crs"))

    def stop_seconds(self, vertex: Hashable) -> float:
        """The part of each edge into a vertex that is spent there."""
        seconds = as_float(self.nodes[vertex].get(STOP_TIME))
        return seconds if self.attributes.get(INCLUDES_STOPS) and seconds > 0 else 0.0

    def bends(self, edges: Collection[Edge]) -> dict[Edge, list[Position]]:
        """The points between the ends of each edge, as far as they are known."""
        attributes = self.edge_attributes(edges)
        ends = {vertex: position_of(self.nodes[vertex]) for edge in edges for vertex in edge}
        paths = {edge: path_of(attributes.get(edge, {})) for edge in edges}
        # The streets' own run the right way, even where a one-way street doubles back.
        if self.attributes.get("on_streets"):
            return paths
        return {(u, v): running_from(ends[u], ends[v], path) for (u, v), path in paths.items()}

    def edge_attributes(self, shaped: Iterable[Edge]) -> dict[Edge, Attributes]:
        """The edges' own attributes, and for those given the geometry that the streets give."""
        given = self._edge_attributes
        unknown = (edge for edge in shaped if "geometry" not in given.get(edge, {}))
        shapes = self.ways.shapes(unknown) if self.ways else {}
        return given | {e: {"geometry": shape, **given.get(e, {})} for e, shape in shapes.items()}

    def draft(self, shaped: Iterable[Edge] = ()) -> Draft:
        edges = [(*edge, attributes) for edge, attributes in self.edge_attributes(shaped).items()]
        return Draft(self.nodes, edges, self.attributes, self.game.travel, self.ways)

    def document(self, used: Collection[Edge]) -> Attributes:
        """The graph as a patrol's file holds it. Only the used edges have their geometry."""
        draft = replace(self.draft(used), ways=None)
        if self.ways:
            draft.edges = [
                (u, v, {k: x for k, x in edge.items() if k != "geometry" or (u, v) in used})
                for u, v, edge in draft.edges
            ]
        document = node_link.write(draft, self.game.travel.is_dense)
        return document | ({"streets": self._packed_streets} if self.ways else {})

    @cached_property
    def _packed_streets(self) -> Attributes:
        """Any site may be a base, so a patrol's file needs the streets between all of them."""
        assert self.ways is not None
        longest = (self.game.travel.time_range[1] + 1) * (self.seconds_per_step or math.inf)
        return packed_ways(self.ways.within(longest), node_link.written_ids(self.vertices))

    def _stops(self, travel: Travel) -> dict[Hashable, int]:
        if not any(SEEN_FROM in self.nodes[target] for target in self.targets):
            return self.index
        has_edges = np.arange(len(self.vertices)) < travel.vertices
        if not isinstance(travel, Complete):
            has_edges = np.isin(np.arange(len(self.vertices)), travel.listed[:2])
        only_seen = [
            t for t in self.targets if SEEN_FROM in self.nodes[t] and not has_edges[self.index[t]]
        ]
        for target in only_seen:
            if not any(p and has_edges[self.index[v]] for v, p in self.nodes[target][SEEN_FROM]):
                raise InputError(
                    f"nothing sees the target {show(target)}: it has no edges, and its {SEEN_FROM} "
                    "gives no chance at any vertex that has"
                )
        stops = dict(itertools.islice(self.index.items(), travel.vertices))
        return {
            vertex: stops[vertex]
            for vertex in sorted(stops.keys() - only_seen, key=self.index.__getitem__)
        }

    def _rules(self) -> Rules:
        times = {v: node[VISIT_EVERY] for v, node in self.nodes.items() if VISIT_EVERY in node}
        for vertex in times.keys() - self.stops.keys():
            raise InputError(
                f"{show(vertex)} has a {VISIT_EVERY}, but can only be seen, which is no visit"
            )
        vertices = np.array([self.stops[vertex] for vertex in times], np.int64)
        return Rules(vertices, np.array(list(times.values()), np.int64))

    @cached_property
    def listed_looks(self) -> Looks:
        """Every entry of `seen_from` in order, even if it can detect nothing."""
        rows = [
            (number, self.index[vertex], chance)
            for number, target in enumerate(self.targets)
            for vertex, chance in self.nodes[target].get(SEEN_FROM, ())
        ]
        target, vertex, chance = np.array(rows, np.float64).reshape(-1, 3).T
        return Looks(target.astype(np.int64), vertex.astype(np.int64), chance.copy())

    def sight_of(self, looks: Looks) -> Looks:
        """As a game has them: sorted, and only those with a chance, from a stop."""
        looks = looks[np.isin(looks.vertex, list(self.stops.values())) & (looks.chance != 0)]
        return looks[np.lexsort((looks.vertex, looks.target))]

    def _as_arrays(self, travel: Travel) -> Game:
        nodes = [self.nodes[target] for target in self.targets]
        times = [(node["attack_time"], node.get(LONGEST, node["attack_time"])) for node in nodes]
        known = np.array([(-1, -1) if UNKNOWN in ends else ends for ends in times], np.int64)
        return Game(
            travel=travel,
            target_vertex=np.array(
                [self.stops.get(target, -1) for target in self.targets], np.int64
            ),
            cost=np.array([node["cost"] for node in nodes], np.float64),
            detection=np.array([node["detection"] for node in nodes], np.float64),
            attack_times=AttackTimes(*known.T.copy()),
            sight=self.sight_of(self.listed_looks),
        )
