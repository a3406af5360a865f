"""Which targets a patrol can reach in time, and the bound on the value that follows."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from .._base import Flags, Floats, listing, show, warn
from .game import Game
from .graph import PatrolGraph

_TARGETS_AT_ONCE = 64


def cut_off(game: Game) -> Flags:
    """The targets that no patrol can leave and see again within the attack time."""
    late = np.ones(len(game.target_vertex), bool)
    leaves = np.flatnonzero((game.target_at[game.tail] >= 0) & (game.tail != game.head))
    target = game.target_at[game.tail[leaves]]
    for first in range(0, len(late), _TARGETS_AT_ONCE):
        back = _times_to(game, first)
        chosen = (first <= target) & (target < first + _TARGETS_AT_ONCE)
        edges, own = leaves[chosen], target[chosen]
        round_trip = game.time[edges] + back[own - first, game.head[edges]]
        late[own[round_trip <= game.attack_time[own]]] = False
    return late


def out_of_range(game: Game) -> Flags:
    """The targets that are further than their attack time from some other target."""
    far = []
    for first in range(0, len(game.target_vertex), _TARGETS_AT_ONCE):
        furthest = _times_to(game, first)[:, game.target_vertex].max(axis=1)
        far.append(furthest > game.attack_time[first : first + _TARGETS_AT_ONCE])
    return np.concatenate(far)


def _times_to(game: Game, first: int) -> Floats:
    chosen = slice(first, first + _TARGETS_AT_ONCE)
    limit = float(game.attack_time[chosen].max())
    return dijkstra(game.travel.T, indices=game.target_vertex[chosen], limit=limit)


def value_bound(game: Game, attacker: str) -> float:
    """A value that no patrol can beat.

    A patrol either stays at one vertex, or leaves every target that it visits. In the second case
    it loses each target that is cut off, and of two that are too far apart, at least one.
    """
    can_wait = np.isin(game.target_vertex, game.tail[game.tail == game.head])
    # The vertex attacker cannot tell leaving from waiting.
    lost = game.cost[cut_off(game) & ~(can_wait & (attacker == "vertex"))].max(initial=0.0)
    for first in range(0, len(game.cost), _TARGETS_AT_ONCE):
        chosen = slice(first, first + _TARGETS_AT_ONCE)
        apart = _times_to(game, first)[:, game.target_vertex] > game.attack_time[chosen, None]
        lost = np.minimum(game.cost[chosen, None], game.cost)[apart].max(initial=lost)
    if can_wait.any():
        lost = min(lost, np.sort(game.cost)[:-1].max(initial=0.0))
    return float(game.highest_cost - lost)


def warn_of_unreachable_targets(graph: PatrolGraph) -> None:
    game = graph._game
    late = cut_off(game) | out_of_range(game)
    if len(late) == 1 and game.target_vertex[0] in game.tail[game.tail == game.head]:
        return  # the defender can wait at the only target
    if late.any():
        names = listing(show(graph.targets[target]) for target in np.flatnonzero(late))
        warn(
            f"these targets cannot be reached in time: {names}. The way back after leaving them, "
            "or the way from another target, takes longer than the attack, so no patrol can "
            "protect every target"
        )
