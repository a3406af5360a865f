"""Which kind of search suits a game."""

import numpy as np

from .._base import Ints
from .._budget import Budget
from .._evaluator import check_space
from .._graphs import Complete, Game
from .._patrols import Scored, scored
from .coarse.problem import CoarseProblem
from .direct import memory
from .direct.edges import coarse_unit
from .direct.problem import DirectProblem
from .tours import home_routes

MOST_TARGETS, _MOST_VERTICES = 45, 300  # of a game that is climbed as it is
# Stretches pass some vertices many times, so under a cap a sparse graph is climbed as it is for
# as long as a step is affordable: moves times targets times steps of the clock.
_MOST_WORK = 1e9


def problem_for(game: Game, attacker: str, sizes: Ints | None) -> DirectProblem | CoarseProblem:
    if is_large(game, sizes) and len((routes := home_routes(game)).vertex):
        return CoarseProblem(game, attacker, sizes, routes)
    if sizes is not None:
        check_space(game, sizes)
    return DirectProblem(game, attacker, sizes)


def is_large(game: Game, sizes: Ints | None) -> bool:
    if len(game.cost) <= MOST_TARGETS and game.vertices <= _MOST_VERTICES:
        return game.travel.is_dense
    if sizes is None or isinstance(game.travel, Complete):
        return True
    size = sizes.clip(max=4).astype(np.float64)
    steps = game.attack_time.max() / max(1, coarse_unit(game, np.arange(len(game.time))))
    return bool(size[game.tail] @ size[game.head] * len(game.cost) * steps > _MOST_WORK)


def round_of_all(game: Game, attacker: str, sizes: Ints | None, best: Scored) -> Scored:
    """In place of a patrol that is worth nothing, a short round of all the targets."""
    routes, rng = home_routes(game), np.random.default_rng(0)
    if np.isin(routes.vertex, best.chain.vertex).all() and not best.chain.is_fork.any():
        return best
    stops = np.arange(len(routes.vertex))
    if len(stops) == 0:
        return best
    chain = routes.cycle(routes.tour(stops, rng, min(5 * len(stops), 2000), Budget()).tolist())
    return scored(
        game, chain if sizes is None else memory.fitted(game, chain, sizes, rng), attacker
    )
