"""Carries an earlier patrol over to a graph that may have changed."""

import numpy as np

from .._base import InputError, Ints, show, warn
from .._graphs import PatrolGraph, strong_components
from .._patrols import Beat, Chain, Lap, Lineup, Patrol, Scored, Team, scored


def carried_over(patrol: Patrol, graph: PatrolGraph, attacker: str, caps: Ints | None) -> Scored:
    game, chain = graph._game, patrol._chain
    vertex = np.array([graph._index.get(name, -1) for name, _ in patrol.states])
    tail, head = vertex[chain.tail], vertex[chain.head]
    legal = (tail >= 0) & (head >= 0) & (game.travel.between(tail, head) > 0)
    if legal.all():
        chain = Chain.of(vertex, chain.tail, chain.head, chain.p)
    else:
        warn(
            f"{(~legal).sum()} of the start's moves follow no edge of this graph, and are left out"
        )
        component = strong_components(chain.states, chain.tail[legal], chain.head[legal])
        legal &= component[chain.tail] == component[chain.head]
        if not legal.any():
            raise InputError("the start has no cycle that this graph allows")
        chain = Chain.of(vertex, chain.tail[legal], chain.head[legal], chain.p[legal])
        chain = chain.within(np.bincount(chain.tail, minlength=chain.states) > 0)
    start = scored(game, chain, attacker)
    sizes = start.chain.sizes(game.vertices)
    for crowded in np.flatnonzero(sizes > (sizes if caps is None else caps)):
        raise InputError(
            f"the start uses {sizes[crowded]} memory elements at {show(graph.vertices[crowded])}, "
            "more than `memory` allows; allow more, or use auto"
        )
    return start


def team_carried_over(team: Team, graph: PatrolGraph, attacker: str, caps: Ints | None) -> Lineup:
    """Where a shared cycle's length has changed, its offsets are also tried in proportion."""
    game, beats = graph._game, []
    for patrol, offsets in zip(team.patrols, team.offsets, strict=True):
        chain = carried_over(patrol, graph, attacker, caps).chain
        options = [offsets]
        if len(offsets) > 1:
            before, now = Lap(team.graph._game, patrol._chain).length, Lap(game, chain).length
            options.append(tuple(offset % before * now // before for offset in offsets))
        beats.append([Beat.of(game, chain, attacker, own) for own in options])
    lineups = (Lineup.of(game, [options[k] for options in beats]) for k in (0, -1))
    return max(lineups, key=lambda lineup: lineup.value)
