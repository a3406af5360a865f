"""Plain patrols: the one that stands until a restart ends, and the uniform walk as a floor."""

import contextlib
from dataclasses import replace

import numpy as np

from .._base import Floats, InputError, limits
from .._budget import Budget
from .._evaluator import Chain, Scored, lesser, worst_attacks
from .._graphs import Game
from .._objectives import Objective, Protection
from .direct import starts
from .direct.scope import Scope
from .task import Task
from .team.assignment import padded
from .team.districts import Divider
from .team.game import TeamGame
from .tours import shortened

_SAMPLED = 8  # of the likeliest targets to be the uniform walk's weakest, which are tried first
_MOST_WORK = 1e12  # moves times targets times steps, which would take many minutes
_SLACK = 1.001  # for the error of the long-run frequencies


def first_result(task: Task[Objective], scope: Scope | None, budget: Budget) -> Scored:
    """A random walk where that is quick to score, and otherwise tours."""
    objective, routes, rng = task.objective, task.lookouts.usual, np.random.default_rng(0)
    if isinstance(task, TeamGame) and (task.part >= 0).any():
        return _spaced(task, budget)
    has_tours = objective.on_large_games and len(routes.vertex)
    if scope and not (has_tours and scope.climb_seconds(1) > task.tuning.prices.quick):
        with (budget if len(routes.vertex) else Budget()).enforced():
            walk = objective.score(starts.uniform(scope))
            return padded(task, walk) if isinstance(task, TeamGame) else walk
        return objective.score(routes.cycle([int(routes.stakes.cost.argmax())]))
    stakes, tuning = routes.stakes, task.tuning.plan
    tour = routes.tour(np.arange(len(stakes.cost)), rng, budget.share(tuning.first_share))
    best, low, high = task.scored(routes.cycle(tour), rng), 0.0, stakes.highest_cost
    for _ in range(tuning.first_tours):  # of as many of the costliest as fit their attack times
        if budget.passed() or np.ptp(stakes.cost) == 0 or objective.measure != "value":
            break
        loss = (low + high) / 2
        order = shortened(
            routes.tensor, tour[stakes.cost[tour] > loss], rng, tuning.first_kicks, budget
        )
        if routes.length(order) > stakes.usual_attack_time[order].min():
            low = loss
        else:
            high, best = loss, lesser(best, task.scored(routes.cycle(order), rng))
    return best


def _spaced(team: TeamGame, budget: Budget) -> Scored:
    """Even distances on a tour of each part: of all targets, or of the costlier ones."""
    game, rng, count = team.game, np.random.default_rng(0), team.tuning.team.first_losses
    targets, drafts = np.flatnonzero(team.part >= 0), []
    losses = np.quantile([0, *game.cost], np.arange(count) / count, method="lower")
    for loss in np.unique(losses[losses < game.highest_cost]).tolist():
        parts = Divider(team, game.cost, loss, rng, budget).parts(targets, team.defenders)
        beats = [beat for part in parts for beat in team.spaced(*part, rng)]
        drafts.append(team.objective.together(beats))
        if budget.passed():
            break
    return lesser(*drafts)


def uniform_walk(game: Game) -> Chain:
    """Every edge alike and no memory, in the part of the graph where a patrol can stay."""
    edges = slice(None) if game.travel.is_dense else game.home_edges
    vertex, tail = np.unique(game.tail[edges], return_inverse=True)
    head = np.searchsorted(vertex, game.head[edges])
    return Chain(vertex, tail, head, 1 / np.bincount(tail)[tail])


def at_least_uniform(task: Task[Objective], best: Scored) -> Scored:
    """The better of a result and the uniform walk. Two cheap tests mostly spare its evaluation."""
    objective, game = task.objective, task.game
    if isinstance(task, TeamGame) and task.members:  # each of whom has had a search alone
        return best
    if best.loss <= task.least_loss or game.travel.count > limits.MOVES:
        return best
    if not isinstance(objective, Protection) and game.travel.is_dense:
        return best
    if game.travel.is_dense and objective.measure == "value" and _is_hopeless(task, best):
        return best
    walk = uniform_walk(game)
    if not task.allows(walk):
        return best
    with contextlib.suppress(InputError):  # it is too large to evaluate
        if not isinstance(objective, Protection):
            return lesser(best, objective.score(walk))
        horizon = game.longest_attack_time.max() / np.gcd.reduce(walk.times(game))
        losses = _least_losses(task, walk)
        if losses.max() >= best.loss or len(walk.p) * len(losses) * horizon > _MOST_WORK:
            return best
        if len(losses) > _SAMPLED:
            some = game.with_targets(np.sort(np.argsort(-losses)[:_SAMPLED]))
            (worst,) = worst_attacks(some, walk, objective.attacker, threaded=True)
            if (some.cost * (worst.loss / some.cost) ** task.defenders).max() >= best.loss:
                return best
        beat = objective.beat(walk)
        return lesser(best, objective.together([replace(beat) for _ in range(task.defenders)]))
    return best


def _is_hopeless(task: Task[Objective], best: Scored) -> bool:
    """Whether the edge attacker can strike as the longest trip begins, and so beat the walk."""
    game, longest = task.game, task.game.travel.time_range[1]
    is_lost = game.longest_attack_time < longest
    sees_trip = task.protecting.objective.attacker == "edge"
    return sees_trip and game.cost[is_lost].max(initial=0) >= best.loss


def _least_losses(task: Task[Objective], walk: Chain) -> Floats:
    """An attack is caught no more often than the looks that fall within it on average."""
    game, times = task.game, walk.times(task.game)
    rate, visits = np.zeros(game.vertices), walk.visits(game)
    rate[walk.vertex] = visits / (visits[walk.tail] * walk.p @ times)
    looks = np.bincount(
        game.looks.target, game.looks.chance * rate[game.looks.vertex], len(game.cost)
    )
    window = game.longest_attack_time + times.max() * (
        task.protecting.objective.attacker == "vertex"
    )
    return game.cost * (1 - _SLACK * looks * window).clip(min=0) ** task.defenders
