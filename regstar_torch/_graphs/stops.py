"""A graph's times as users write them: with units, and with the stops apart from the trips."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from .._base import UNKNOWN, Floats, at_least_zero, in_steps, seconds_in, show, warn
from .clock import LONGEST, Clock
from .draft import STOP_TIME, Attributes, Draft
from .travel import Complete, EdgeList, Matrix, Travel

INCLUDES_STOPS = "times_include_stops"


def read_units(draft: Draft) -> bool:
    """Turn each time such as "4min" into steps. Returns whether there was one."""
    found = False

    def steps(time: object, what: str) -> object:
        nonlocal found
        if isinstance(time, tuple | list):
            return tuple(steps(end, what) for end in time)
        if not isinstance(time, str) or time == UNKNOWN or (seconds := _seconds(time)) is None:
            return time
        found = True
        return in_steps(seconds, draft.seconds_per_step, what)

    for vertex, node in draft.nodes.items():
        for name in node.keys() & {"attack_time", LONGEST} if "cost" in node else ():
            node[name] = steps(node[name], f"the {name} of {show(vertex)}")
    for tail, head, edge in draft.edges:
        if isinstance(edge.get("time"), str):
            edge["time"] = steps(edge["time"], f"the time of {show(tail)} -> {show(head)}")
    return found


def with_stops(draft: Draft, time_unit: float | None) -> Draft:
    """With each vertex's stop added to the trips that end there, unless they include it.

    As in a list, a stop is in seconds. With no clock, it is in the unit of the trips.
    """
    if draft.attributes.get(INCLUDES_STOPS) or not any(
        STOP_TIME in n for n in draft.nodes.values()
    ):
        return draft
    nodes = {vertex: dict(node) for vertex, node in draft.nodes.items()}
    stops = {vertex: _stop_of(vertex, node, draft) for vertex, node in nodes.items()}
    if not any(stops.values()):
        return replace(draft, nodes=nodes)
    if time_unit is None:
        lengths = np.array(list(stops.values()))
        stops = dict(zip(stops, (Clock(1).travels(lengths) * (lengths > 0)).tolist(), strict=True))
    elif not draft.seconds_per_step:
        for node in (node for node in nodes.values() if STOP_TIME in node):
            node[STOP_TIME] /= time_unit
    edges = [(u, v, _longer(edge, stops.get(v, 0))) for u, v, edge in draft.edges]
    travel = draft.travel and _all_longer(draft.travel, np.array(list(stops.values())))
    attributes = draft.attributes | {INCLUDES_STOPS: True}
    return replace(draft, nodes=nodes, edges=edges, travel=travel, attributes=attributes)


def warn_of_ignored_stops(draft: Draft) -> None:
    """For a stored patrol, which keeps the times that it was planned with."""
    stops = (node.get(STOP_TIME) for node in draft.nodes.values())
    if not draft.attributes.get(INCLUDES_STOPS) and any(stops):
        warn(
            f"this patrol was planned as if each {STOP_TIME} of its graph were 0, and its value "
            "assumes so; to plan for the stops, give its file to `regstar solve` as the graph"
        )


def _seconds(text: str) -> float | None:
    try:
        return seconds_in(text)
    except ValueError:  # such as "1.2.3 min", which the check of the time will name
        return None


def _stop_of(vertex: Hashable, node: Attributes, draft: Draft) -> float:
    """In the unit of the trips. The node is left with a plain number."""
    if STOP_TIME not in node:
        return 0.0
    what, stated = f"the {STOP_TIME} of {show(vertex)}", node[STOP_TIME]
    if isinstance(stated, str) and (seconds := _seconds(stated)) is not None:
        in_steps(stated := seconds, draft.seconds_per_step, what)  # a unit needs a clock
    node[STOP_TIME] = at_least_zero(stated, what)
    return node[STOP_TIME] / (draft.seconds_per_step or 1)


def _longer(edge: Attributes, stop: float) -> Attributes:
    is_number = isinstance(edge.get("time"), int | float) and edge["time"] >= 0
    return edge | {"time": edge["time"] + stop} if stop and is_number else edge


def _all_longer(travel: Travel, stops: Floats) -> Travel:
    steps = np.ceil(stops.round(9)).astype(np.int64)
    if isinstance(travel, Complete):
        blocks = (block + steps[: travel.vertices] * (block > 0) for _, block in travel.blocks())
        return Matrix.of_blocks(blocks)
    tail, head, time = travel.listed
    return EdgeList(travel.vertices, tail, head, time + steps[head])
