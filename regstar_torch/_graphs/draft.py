"""A graph as a reader found it, and the rules that turn it into a valid one."""

import itertools
import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base import (
    UNKNOWN,
    InputError,
    Ints,
    as_float,
    ends_of_range,
    in_steps,
    listing,
    positive,
    probability,
    seconds_in,
    show,
    warn,
)
from .clock import LONGEST, Clock
from .rules import VISIT_EVERY
from .sight import SEEN_FROM, checked_sight
from .travel import Complete, EdgeList, Matrix, Travel, travel_of
from .ways import Ways

Attributes = dict[str, Any]
Edge = tuple[Hashable, Hashable]
STOP_TIME = "stop_time"
TARGET_FIELDS = ("cost", "attack_time", LONGEST, "detection")


def plain(value: Any) -> Any:
    """Python's own number or string for a numpy one."""
    if isinstance(value, tuple):
        return tuple(map(plain, value))
    return value.item() if isinstance(value, np.generic) else value


def seconds_per_step(attributes: Attributes) -> float | None:
    seconds = as_float(attributes.get("seconds_per_step"))
    return seconds if 0 < seconds < math.inf else None


@dataclass
class Draft:
    """With `travel`, that holds the times, and `edges` only what else is known of some."""

    nodes: dict[Hashable, Attributes] = field(default_factory=dict)
    edges: list[tuple[Hashable, Hashable, Attributes]] = field(default_factory=list)
    attributes: Attributes = field(default_factory=dict)
    travel: Travel | None = None
    ways: Ways | None = None
    is_directed: bool = True  # as the file was; `edges` has both directions in any case

    def add_node(self, vertex: Hashable, attributes: Mapping[str, Any]) -> None:
        vertex = plain(vertex)
        if vertex in self.nodes:
            raise InputError(f"vertex {show(vertex)} is listed twice")
        self.nodes[vertex] = _present(self._defaults("node") | dict(attributes))

    def add_edge(
        self, tail: Hashable, head: Hashable, attributes: Mapping[str, Any], directed: bool = True
    ) -> None:
        forth = _present(self._defaults("edge") | dict(attributes))
        self.edges.append((plain(tail), plain(head), forth))
        if not directed:
            back = dict(forth)
            if isinstance(back.get("geometry"), list):
                back["geometry"] = back["geometry"][::-1]
            self.edges.append((plain(head), plain(tail), back))

    @property
    def seconds_per_step(self) -> float | None:
        return seconds_per_step(self.attributes)

    def _defaults(self, kind: str) -> Attributes:
        """Where networkx keeps those of a GraphML file."""
        defaults = self.attributes.get(f"{kind}_default")
        return defaults if isinstance(defaults, dict) else {}

    def adopt(self, choices: Mapping[str, Any]) -> None:
        """For each field, read the attribute that a string names, or fill gaps with a number."""
        edge_attributes = [attributes for _, _, attributes in self.edges]
        for kind in ("node", "edge"):  # they have been applied
            if self._defaults(kind):
                self.attributes = self.attributes | {f"{kind}_default": {}}
        may_lack_times = choices.get("attack_time") == UNKNOWN
        choices = {**choices, LONGEST: LONGEST, STOP_TIME: STOP_TIME}
        if may_lack_times and not any(UNKNOWN in node for node in self.nodes.values()):
            choices = {**choices, "attack_time": "attack_time"}
        for name, choice in choices.items():
            holders = edge_attributes if name == "time" else list(self.nodes.values())
            if choice == name:
                choice = _spelling_of(name, holders)
            if isinstance(choice, str) and choice != name:
                if name == "time" and self.travel and not holders:
                    holders = [{"time": None}]
                _rename(holders, choice, name)
            for attributes in holders:
                if isinstance(attributes.get(name), str):
                    attributes[name] = unquoted(attributes[name])
        for node in self.nodes.values():
            quoted = (key for key in "xy" if isinstance(node.get(key), str))
            node.update({key: unquoted(node[key]) for key in quoted})
            if isinstance(text := node.get("attack_time"), str) and (ends := ends_of_range(text)):
                node["attack_time"] = tuple(map(unquoted, ends))
        fill = {k: plain(v) for k, v in choices.items() if v is not None and not isinstance(v, str)}
        if "time" in fill:
            for attributes in edge_attributes:
                attributes.setdefault("time", fill["time"])
        self._fill_targets({name: fill[name] for name in TARGET_FIELDS if name in fill})
        for node in self.nodes.values():
            if may_lack_times and "cost" in node:
                node.setdefault("attack_time", UNKNOWN)
        if VISIT_EVERY in fill:
            self.fill_rules(positive(fill[VISIT_EVERY], f"the given {VISIT_EVERY}"))

    def fill_rules(self, time: float) -> None:
        """For every target that has none, and can be visited."""
        ends = {end for edge in self.edges for end in edge[:2]}
        if self.travel and not self.travel.is_dense:
            ends = set(
                itertools.compress(self.nodes, np.bincount(np.ravel(self.travel.listed[:2])))
            )
        elif self.travel:
            ends = set(itertools.islice(self.nodes, self.travel.vertices))
        for vertex, node in self.nodes.items():
            if "cost" in node and not _is_place(node) and (vertex in ends or SEEN_FROM not in node):
                node.setdefault(VISIT_EVERY, time)

    def _fill_targets(self, fill: Attributes) -> None:
        marks = ("cost", "attack_time") if "cost" in fill else ("cost",)
        nodes = [node for node in self.nodes.values() if not _is_place(node)]
        marked = [node for node in nodes if any(mark in node for mark in marks)]
        if not marked and "cost" in fill:
            marked = nodes
        for name, value in fill.items():
            is_range = name == "attack_time" and isinstance(value, tuple | list)
            for number in value if is_range else [value]:
                (probability if name == "detection" else positive)(number, f"the given {name}")
            if marked and all(name in node for node in marked):
                warn(f"every target has its own {name}, so the given one is not used")
            for node in marked:
                node.setdefault(name, value)

    def checked_nodes(self, clock: Clock) -> dict[Hashable, Attributes]:
        nodes = {vertex: _checked_node(vertex, node, clock) for vertex, node in self.nodes.items()}
        if not any("cost" in node for node in nodes.values()):
            raise InputError(
                "the graph has no targets: give some vertices a cost and an attack_time, "
                "or make every vertex a target with --cost and --attack-time"
            )
        for vertex, node in nodes.items():
            if VISIT_EVERY in node:
                node[VISIT_EVERY] = self._rule(vertex, node[VISIT_EVERY], clock)
            if "cost" in node and SEEN_FROM in node:
                node[SEEN_FROM] = checked_sight(vertex, node[SEEN_FROM], nodes)
        idle = [v for v, node in nodes.items() if SEEN_FROM in node and "cost" not in node]
        if idle:
            names = listing(map(show, idle))
            warn(f"these have {SEEN_FROM} but no cost, so they are not targets: {names}")
        costless = [v for v, node in nodes.items() if "attack_time" in node and "cost" not in node]
        if costless:
            names = listing(map(show, costless))
            warn(f"these have an attack_time but no cost, so they are not targets: {names}")
        return nodes

    def _rule(self, vertex: Hashable, stated: object, clock: Clock) -> int:
        what = f"the {VISIT_EVERY} of {show(vertex)}"
        if isinstance(stated, str) and (seconds := seconds_in(stated)) is not None:
            stated = in_steps(seconds, self.seconds_per_step, what)
            clock = Clock(clock.unit or 1)  # so that it is rounded down
        return clock.within(unquoted(stated) if isinstance(stated, str) else stated, what)

    def travel_along(self, tail: Ints, head: Ints, time: Ints) -> Travel:
        """The last nodes are left out if they are only seen, so that the rest may be complete."""
        nodes, count = list(self.nodes.values()), len(self.nodes)
        with_edges = max(tail.max(initial=0), head.max(initial=0)) + 1
        while (
            count > with_edges
            and SEEN_FROM in nodes[count - 1]
            and as_float(nodes[count - 1].get("cost")) > 0
        ):
            count -= 1
        return travel_of(count, tail, head, time)

    def checked_travel(self, clock: Clock) -> tuple[Travel, dict[Edge, Attributes]]:
        """The times, and the other attributes of the edges that have any."""
        number = {vertex: k for k, vertex in enumerate(self.nodes)}
        if self.travel is None:
            edges = self._checked_edges(clock)
            rows = [(number[u], number[v], edge.pop("time")) for (u, v), edge in edges.items()]
            travel = self.travel_along(*np.array(rows, np.int64).reshape(-1, 3).T)
        else:
            edges = {(tail, head): dict(edge) for tail, head, edge in self.edges}
            travel = self.travel if clock.unit in (None, 1) else _on_clock(self.travel, clock)
        return travel, {ends: edge for ends, edge in edges.items() if edge}

    def _checked_edges(self, clock: Clock) -> dict[Edge, Attributes]:
        """Of parallel edges the fastest counts."""
        edges: dict[Edge, Attributes] = {}
        for tail, head, attributes in self.edges:
            try:
                for end in (tail, head):
                    if end not in self.nodes:
                        raise InputError(f"unknown vertex {show(end)}")
                if "time" not in attributes:
                    raise InputError(_no_time(attributes))
                time = clock.travel(attributes["time"], "its time")
            except InputError as error:
                raise InputError(f"edge {show(tail)} -> {show(head)}: {error}") from None
            if (tail, head) not in edges or time < edges[tail, head]["time"]:
                edges[tail, head] = {**attributes, "time": time}
        return edges


def _on_clock(travel: Travel, clock: Clock) -> Travel:
    if isinstance(travel, Complete):
        return Matrix.of_blocks(clock.travels(b) * (b > 0) for _, b in travel.blocks())
    tail, head, time = travel.listed
    return EdgeList(travel.vertices, tail, head, clock.travels(time))


def _present(attributes: Mapping[str, Any]) -> Attributes:
    return {name: plain(value) for name, value in attributes.items() if value is not None}


def _is_place(node: Attributes) -> bool:
    """A cost of 0 marks a vertex as no target."""
    return as_float(node.get("cost")) == 0


def _spelling_of(name: str, holders: list[Attributes]) -> str:
    """Such as "Attack Time", if nothing has the attribute as it is usually written."""
    keys = {key for attributes in holders for key in attributes if isinstance(key, str)}
    alike = [key for key in keys if re.sub(r"[\s_-]", "", key.lower()) == name.replace("_", "")]
    return alike[0] if len(alike) == 1 else name


def unquoted(text: str) -> float | str | None:
    if not re.fullmatch(r"\s*[+-]?(\d{1,30}(\.\d*)?|\.\d+)([eE][+-]?\d+)?\s*", text, re.ASCII):
        return text
    return int(text) if text.strip().lstrip("+-").isdecimal() else float(text)


def _no_time(attributes: Attributes) -> str:
    values = {k: unquoted(v) if isinstance(v, str) else v for k, v in attributes.items()}
    if "length" in attributes:
        return (
            "it has a 'length' but no 'time'; give a --speed, or name another with --time-attribute"
        )
    if numeric := [show(name) for name, value in values.items() if not math.isnan(as_float(value))]:
        return f"it has no 'time' (it has {listing(numeric)}); name it with --time-attribute"
    return "it has no 'time', nor another number that --time-attribute could name"


def _rename(holders: list[Attributes], old: str, new: str) -> None:
    if holders and not any(old in attributes for attributes in holders):
        known = dict.fromkeys(name for attributes in holders for name in attributes)
        raise InputError(f"no attribute {show(old)} to read {new} from; found {show(list(known))}")
    for attributes in holders:
        attributes.pop(new, None)
        if old in attributes:
            attributes[new] = attributes[old]


def _checked_node(vertex: Hashable, node: Attributes, clock: Clock) -> Attributes:
    if "cost" not in node:
        return dict(node)
    if _is_place(node):
        return {name: value for name, value in node.items() if name not in TARGET_FIELDS}
    name = f"target {show(vertex)}"
    cost = positive(node["cost"], f"the cost of {name}")
    if "attack_time" not in node:
        raise InputError(f"{name} has no attack_time; add one, or give --attack-time")
    return {
        **{key: value for key, value in node.items() if key != LONGEST},
        "cost": cost,
        **clock.attack(node, f"the attack_time of {name}"),
        "detection": probability(node.get("detection", 1), f"the detection of {name}"),
    }
