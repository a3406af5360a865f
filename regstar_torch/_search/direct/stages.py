"""The stages of one run: anneal, fix the support, polish, and tidy up."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._budget import Budget, Stopwatch
from ..._evaluator import Layout
from ..._graphs import Game
from ..._patrols import Scored, scored, settle
from . import memory
from .descent import Descent, JointDescent

Watch = Callable[[Any, float], None]  # is shown the run and its soft value now and then

_CALL_SECONDS = 0.05  # how long the extension may run before the clock is read again
_MULTIPLY_ADDS_PER_SECOND = 1e9


class Course(NamedTuple):
    """Temperature and rate each move geometrically from their first value to their second."""

    steps: int
    temperature: tuple[float, float]
    rate: tuple[float, float]
    pauses: int = 1  # at which unused moves are shed


def guess_step_seconds(layout: Layout) -> float:
    """A cautious figure, for before any step has been timed."""
    work = 3 * layout.measures.multiply_adds * len(layout.game.cost) + 100 * len(layout.tail)
    return work / _MULTIPLY_ADDS_PER_SECOND


def follow(
    descent: Descent | JointDescent, course: Course, budget: Budget, watch: Watch | None
) -> float:
    """Run a course, in longer strides if it would not end in time. Returns the soft value."""
    step_seconds, measured = sum(map(guess_step_seconds, descent.layouts)), False
    position, soft = 0.0, -np.inf
    for pause in np.linspace(0, course.steps, course.pauses + 1)[1:].round():
        while position < pause:
            affordable = budget.seconds_left / step_seconds if measured else np.inf
            if affordable < 1 or budget.passed():
                return soft
            stride = max(1.0, (course.steps - position) / affordable)
            count = min(np.ceil((pause - position) / stride), 1 + _CALL_SECONDS // step_seconds)
            progress = ((position + stride * np.arange(count)) / course.steps).clip(max=1)
            temperatures, rates = (
                a * (b / a) ** progress for a, b in (course.temperature, course.rate)
            )
            stopwatch = Stopwatch()
            soft = descent.advance(temperatures, rates)
            step_seconds, measured = max(stopwatch.seconds, 1e-6) / count, True
            position += stride * count
        if descent.objective.weighted:
            descent.shed_unused_moves()
        if watch:
            watch(descent, soft)
    return soft


def fix_support(descent: Descent, attacker: str, budget: Budget) -> Scored:
    """Cut the moves that annealing has made unlikely, and keep the best closed class."""
    return settle(descent.layout, descent.sigma, attacker, (0.01, 0.04, 2e-3), budget)


def polish(
    game: Game,
    start: Scored,
    attacker: str,
    course: Course,
    budget: Budget,
    watch: Watch | None,
) -> Scored:
    """Raise the worst case itself: every attack counts alike, and the temperature nears 0."""
    if len(start.chain.p) == start.chain.states:  # a cycle has nothing to tune
        return start
    descent = Descent.of_chain(game, start.chain, attacker, weighted=False)
    follow(descent, course, budget.share(0.9), watch)
    if descent.steps == 0:
        return start
    polished = settle(descent.layout, descent.sigma, attacker, (0.0, 1e-3, 0.02), budget)
    return polished if polished.value > start.value else start


def tidy(game: Game, start: Scored, attacker: str, course: Course, budget: Budget) -> Scored:
    """Merge states that are nearly alike, as far as the value allows."""
    best, chain = start, memory.without_twins(start.chain)
    if chain.states < start.chain.states and not budget.passed():
        best = scored(game, chain, attacker)
    for tolerance in (1e-3, 0.01, 0.03, 0.1):
        if budget.passed():
            break
        a, b, distance = memory.similar_pairs(game, best.chain)
        if not (close := distance < tolerance).any():
            continue
        visits = best.chain.layout(game).frequencies(best.chain.p)
        smaller = scored(game, memory.join_pairs(best.chain, a[close], b[close], visits), attacker)
        smaller = polish(game, smaller, attacker, course, budget, None)
        if smaller.value < start.value - 1e-5 * game.highest_cost:
            break
        best = smaller
    return best


def heat_at(game: Game, value: float) -> float:
    """A factor on all temperatures, in powers of 2.

    Near either end of the scale all attacks gain alike, and only a colder run tells them apart.
    """
    share = value / game.highest_cost
    return float(2 ** np.round(np.log2(np.clip(3 * min(share, 1 - share), 1 / 256, 1))))
