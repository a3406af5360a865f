"""Rounds of all the targets, for an objective that stretches do not serve."""

import math
from functools import partial

import numpy as np

from .._base import Floats, Ints
from .._evaluator import Chain
from .._objectives import Objective
from .move import Plan, Search, Turn
from .recipe import Attempt, Find
from .task import Task
from .tours import shortened


def price(search: Search, progress: float) -> float:
    task = search.task
    applies = task.objective.on_large_games == "rounds" and not task.rules
    return task.tuning.prices.stop * len(task.game.cost) if applies else math.inf


def plan(turn: Turn) -> Plan:
    leader = turn.search.pool.leaders.get("rounds")
    return Plan(partial(_round, turn.task, leader.find.chain if leader else None))


def _round(task: Task[Objective], best: Chain | None, attempt: Attempt) -> None:
    """Shorten a tour, and walk it whole or in laps that pass pressing targets more often."""
    tuning, cover, rng, budget = task.tuning.tours, task.tuning.cover, attempt.rng, attempt.budget
    routes, order = task.lookouts.along(best) if best else (task.lookouts.usual, None)
    if task.game.has_sight:
        parent = routes if rng.random() < cover.inherited else None
        routes, order = task.lookouts.drawn(0, rng, budget.share(cover.share), parent=parent), None
    if order is None:
        order = routes.tour(np.arange(len(routes.vertex)), rng, budget, effort=0)
    attempt.outcome.steps = kicks = tuning.kicks_per_stop * len(order)
    order = shortened(routes.tensor, order, rng, kicks, budget.share(tuning.round_share))
    whole = attempt.outcome.offer(task.scored(routes.cycle(order), rng))
    deadlines = task.objective.deadlines(whole.loss)
    if deadlines is not None and np.ptp(deadlines) and task.caps is None:
        laps = _in_laps(order, routes.least(deadlines), tuning.longest_period, rng)
        attempt.outcome.offer(task.scored(routes.cycle(laps), rng))
    attempt.outcome.find = Find("rounds", attempt.outcome.best or whole, inner=whole.chain)


def _in_laps(order: Ints, deadlines: Floats, longest: int, rng: np.random.Generator) -> Ints:
    """Each lap takes the pressing targets, and a sector of those that can wait for longer."""
    order = np.roll(order, rng.integers(len(order)))
    slack = np.log2(deadlines[order] / deadlines.min()) + rng.uniform(-1, 1)
    period = 2 ** slack.clip(0, rng.integers(1, longest + 1)).astype(np.int64)
    sector = np.arange(len(order)) * period // len(order)
    return np.concatenate([order[lap % period == sector] for lap in range(period.max())])
