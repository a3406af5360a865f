"""The graphs of unlike defenders, which have only their targets in common."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from .._base import InputError, Ints, show
from .draft import Draft
from .game import Game
from .graph import PatrolGraph, data_of, game_of
from .identity import attack_time
from .node_link import written_ids
from .rules import VISIT_EVERY


def are_alike(a: PatrolGraph, b: PatrolGraph) -> bool:
    """Whether two graphs set the same problem. A file may hold a vertex's id as its text."""
    if a is b:
        return True
    has_same_names = a.vertices == b.vertices or _ids(a.vertices) == _ids(b.vertices)
    has_same_rules = np.array_equal(astuple(data_of(a).rules), astuple(data_of(b).rules))
    return has_same_names and game_of(a).is_like(game_of(b)) and has_same_rules


def order_of_targets(graph: PatrolGraph, first: PatrolGraph) -> Ints:
    """Where each of the first graph's targets is among this one's. Refuses unless they agree."""
    if graph is first:
        return np.arange(len(first.targets))
    own, wanted = {name: k for k, name in enumerate(_ids(graph.targets))}, _ids(first.targets)
    for name in sorted(own.keys() ^ wanted, key=str):
        raise InputError(f"a team's graphs must have the same targets, but one lacks {show(name)}")
    clocks = [data_of(each).seconds_per_step for each in (first, graph)]
    if clocks[0] != clocks[1]:
        one, other = (f"steps of {clock:g} s" if clock else "no clock" for clock in clocks)
        raise InputError(
            f"a team's graphs must have the same clock, but one has {one} and another {other}"
        )
    order, ours, theirs = np.array([own[name] for name in wanted]), game_of(first), game_of(graph)
    for k in np.flatnonzero(ours.cost != theirs.cost[order])[:1]:
        raise InputError(
            f"a team's graphs must have the same costs, but {show(first.targets[k])} costs "
            f"{ours.cost[k]:.12g} in one and {theirs.cost[order[k]]:.12g} in another"
        )
    differs = ours.attack_times.planned != theirs.attack_times.planned[:, order]
    for k in np.flatnonzero(differs.any(axis=0))[:1]:
        times = attack_time(first, first.targets[k]), attack_time(graph, graph.targets[order[k]])
        raise InputError(
            f"a team's graphs must have the same attack times, but that of "
            f"{show(first.targets[k])} is {times[0]} in one and {times[1]} in another"
        )
    return order


def aligned_game(graph: PatrolGraph, first: PatrolGraph, late: float = 0.0) -> Game:
    """With its targets in the order of the first graph's."""
    game = game_of(graph, late)
    return game if graph is first else game.with_targets(order_of_targets(graph, first))


def with_every_vertex(graphs: Sequence[PatrolGraph]) -> PatrolGraph:
    """A graph to draw them all on: the first, with what only the others have."""
    if all(data_of(graph).index.keys() <= data_of(graphs[0]).index.keys() for graph in graphs):
        return graphs[0]
    draft = Draft(attributes=data_of(graphs[0]).attributes)
    for graph in graphs:
        for vertex, node in data_of(graph).nodes.items():
            draft.nodes.setdefault(vertex, {k: v for k, v in node.items() if k != VISIT_EVERY})
        shapes = data_of(graph).edge_attributes(())
        draft.edges += [
            (*e, {"time": time, **shapes.get(e, {})}) for e, time in graph.edges.items()
        ]
    return PatrolGraph(draft)


def _ids(vertices: Sequence[object]) -> list[object]:
    return list(written_ids(vertices).values())
