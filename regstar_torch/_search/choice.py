"""Which kind of search suits an objective and its game."""

import numpy as np

from .._base import InputError, Ints
from .._budget import Budget
from .._evaluator import check_space
from .._graphs import Complete
from .._objectives import DetectionTime, FunctionObjective, Objective, Protection, Scored
from .coarse.problem import CoarseProblem
from .direct import memory, starts
from .direct.edges import coarse_unit
from .direct.problem import DirectProblem
from .recipe import Problem
from .rounds import RoundProblem
from .tours import home_routes

MOST_TARGETS, _MOST_VERTICES = 45, 300  # of a game that is climbed as it is
# Stretches pass some vertices many times, so under a cap a sparse graph is climbed as it is for
# as long as a step is affordable: moves times targets times steps of the clock.
_MOST_WORK, _USUAL_MEMORY = 1e9, 4


def problem_for(objective: Objective, sizes: Ints | None) -> Problem:
    game, large = objective.game, is_large(objective, sizes)
    if large and isinstance(objective, Protection) and len((routes := home_routes(game)).vertex):
        return CoarseProblem(objective, sizes, routes)
    if large and isinstance(objective, DetectionTime):
        return RoundProblem(objective, sizes)
    is_function = isinstance(objective, FunctionObjective)
    if is_function and large and (game.travel.is_dense or game.vertices > _MOST_VERTICES):
        raise InputError(
            f"an objective of your own can be searched on up to {_MOST_VERTICES} vertices, or 100 "
            f"sites of a list, and this graph has {game.vertices:,}; solve it for protection, then "
            "fine-tune Strategy.from_patrol(patrol, only_used=True) on your objective"
        )
    if sizes is not None:
        check_space(game, sizes)
    problem = DirectProblem(objective, sizes)
    if isinstance(objective, FunctionObjective):
        objective.try_on(starts.uniform(problem.scope))
    return problem


def is_large(objective: Objective, sizes: Ints | None) -> bool:
    game = objective.game
    if len(game.cost) <= MOST_TARGETS and game.vertices <= _MOST_VERTICES:
        return game.travel.is_dense
    if sizes is None or isinstance(game.travel, Complete) or not isinstance(objective, Protection):
        return True
    size = sizes.clip(max=_USUAL_MEMORY).astype(np.float64)
    steps = game.longest_attack_time.max() / max(1, coarse_unit(objective, game.time))
    return bool(size[game.tail] @ size[game.head] * len(game.cost) * steps > _MOST_WORK)


def round_of_all(objective: Objective, sizes: Ints | None, best: Scored) -> Scored:
    """In place of a patrol that does no good, a short round of all the targets."""
    routes, rng = home_routes(objective.game), np.random.default_rng(0)
    is_round = np.isin(routes.vertex, best.chain.vertex).all() and not best.chain.is_fork.any()
    if is_round or len(routes.vertex) == 0:
        return best
    order = routes.tour(np.arange(len(routes.vertex)), rng, Budget(), effort=1)
    return objective.score(memory.fitted(objective.game, routes.cycle(order.tolist()), sizes, rng))
