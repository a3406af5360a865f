"""Polishes any large patrol, on the small game of its forks and its weakest targets."""

from dataclasses import replace

import numpy as np

from ..._base import Flags, Ints
from ..._budget import Budget
from ..._evaluator import Layout
from ..._graphs import Game, travel_of
from ..._patrols import Chain, Scored, settle
from ..direct.descent import Descent
from ..direct.stages import Course, follow, heat_at
from .level import on_short_clock

_NEW_TARGETS = 160  # that each round adds
_MOST_WORK = 3e9  # moves times targets times steps of the clock


def polished(
    game: Game, start: Scored, attacker: str, rounds: int, fineness: float, budget: Budget
) -> Scored:
    best, latest = start, start
    watched = np.zeros(len(game.cost), bool)
    for left in range(rounds, 0, -1):
        if budget.passed() or not best.chain.is_fork.any():
            break
        watched[_weakest(game, latest)] = True
        chain = _tuned(game, best, watched, attacker, fineness, budget.share(0.8 / left))
        if chain is None:
            break
        latest = settle(chain.layout(game), chain.p, attacker, (1e-3,))
        best = max(best, latest, key=lambda found: found.value)
    return best


def _weakest(game: Game, found: Scored) -> Ints:
    """The weakest target on the way to each fork's vertex, since its neighbours fare alike."""
    chain = found.chain
    fork = chain.next_stops(game, chain.is_fork)[0][
        np.searchsorted(chain.tail, np.arange(chain.states))
    ]
    leads_to = np.full(game.vertices, -1)
    leads_to[chain.vertex] = np.where(chain.is_fork, chain.vertex, chain.vertex[fork])
    order = np.argsort(-found.worst.loss, kind="stable")
    order = order[leads_to[game.target_vertex[order]] >= 0]
    firsts = np.unique(leads_to[game.target_vertex[order]], return_index=True)[1]
    return order[np.sort(firsts)[:_NEW_TARGETS]]


def _tuned(
    game: Game, start: Scored, watched: Flags, attacker: str, fineness: float, budget: Budget
) -> Chain | None:
    chain = start.chain
    stops = chain.is_fork | np.isin(chain.vertex, game.target_vertex[watched])
    head, time = chain.next_stops(game, stops)
    moves, number = np.flatnonzero(stops[chain.tail]), np.cumsum(stops) - 1
    tail, head, vertex = number[chain.tail[moves]], number[head[moves]], chain.vertex[stops]
    small = replace(
        game.with_targets(watched),
        travel=travel_of(game.vertices, vertex[tail], vertex[head], time[moves]),
    )
    small = on_short_clock(small, fineness)
    if len(moves) * watched.sum() * small.attack_time.max() > _MOST_WORK:
        return None
    # On a leg of several moves, even the vertex attacker sees which way the defender went.
    sees = "edge" if stops.mean() < 0.7 else attacker
    descent = Descent(
        Layout.of_moves(small, vertex, tail, head), np.log(chain.p[moves]), sees, weighted=False
    )
    heat = heat_at(game, start.value)
    follow(descent, Course(200, (3e-3 * heat, 5e-5 * heat), (0.05, 1e-3)), budget, None)
    p = chain.p.copy()
    p[moves] = descent.sigma
    return replace(chain, p=p)
