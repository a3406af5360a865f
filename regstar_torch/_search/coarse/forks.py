"""Polishes any large patrol, on the small game of its forks and its weakest targets."""

from dataclasses import replace

import numpy as np

from ..._base import Flags, Ints
from ..._budget import Budget
from ..._evaluator import Chain, Layout
from ..._graphs import Game, travel_of
from ..._objectives import Descent, Protection, Scored, Start
from ..direct.climb import Climb
from ..recipe import lesser
from .level import on_short_clock
from .tuning import ForkTuning


def polished(objective: Protection, start: Scored, tuning: ForkTuning, budget: Budget) -> Scored:
    game, best, latest = objective.game, start, start
    watched = np.zeros(len(game.cost), bool)
    for left in range(tuning.rounds, 0, -1):
        if budget.passed() or not best.chain.is_fork.any():
            break
        watched[_weakest(game, latest)[: tuning.new_targets]] = True
        chain = _tuned(objective, best, watched, tuning, budget.share(tuning.share / left))
        if chain is None:
            break
        latest = objective.settle(chain.layout(game), chain.p, (tuning.cut,))
        best = lesser(best, latest)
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
    return order[np.sort(firsts)]


def _tuned(
    objective: Protection, start: Scored, watched: Flags, tuning: ForkTuning, budget: Budget
) -> Chain | None:
    game, chain = objective.game, start.chain
    stops = chain.is_fork | np.isin(chain.vertex, game.target_vertex[watched])
    head, time = chain.next_stops(game, stops)
    moves, number = np.flatnonzero(stops[chain.tail]), np.cumsum(stops) - 1
    tail, head, vertex = number[chain.tail[moves]], number[head[moves]], chain.vertex[stops]
    small = replace(
        game.with_targets(watched),
        travel=travel_of(game.vertices, vertex[tail], vertex[head], time[moves]),
    )
    small = on_short_clock(small, tuning.fineness)
    if len(moves) * watched.sum() * small.longest_attack_time.max() > tuning.most_work:
        return None
    # On a leg of several moves, even the vertex attacker sees which way the defender went.
    sees = "edge" if stops.mean() < tuning.hidden_states else objective.attacker
    inner, scale = Protection(small, sees), objective.scale(start)
    begun = Start(Layout.of_moves(small, vertex, tail, head), np.log(chain.p[moves]))
    descent, p = Descent([begun], scale, weighted=False), chain.p.copy()
    Climb(inner, scale, budget).follow(inner, descent, tuning.course)
    p[moves] = descent.sigmas[0]
    return replace(chain, p=p)
