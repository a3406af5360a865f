"""The paper's Algorithm 2, with the constants of the authors' program, and its baseline."""

import dataclasses
from functools import partial

import numpy as np

from .._base import Flags, Floats, Ints, ranges
from .._evaluator import Layout, Scored, check_size, losses_of
from .._graphs import EdgeList
from .._objectives import Protection
from .direct.scope import Scope
from .move import Line, Move, Plan
from .recipe import Attempt, Point
from .task import Task

_SOFTENING = 0.01  # attacks this close to the worst share its gradient
_FIRST_STEP, _DECAY, _DECAY_ON_FAILURE = 0.1, 0.99, 0.8
_MOST_FAILURES = 10
_LEAST_GAIN = 0.001  # like _SOFTENING, a share of the highest cost
_LEAST_PROBABILITY = 0.01  # over the out-degree
_STEPS_BETWEEN_POINTS = 10


def paper_line(task: Task[Protection], pivoted: bool, unit_edges: bool) -> Line:
    """The planner's only line for these methods: restarts that learn nothing from each other."""
    plan = Plan(partial(_ascend, Scope.of(task, pruned=False), pivoted, unit_edges))
    move = Move("the paper's ascent", True, lambda turn: 1, lambda turn: plan)
    return Line("paper", lambda search, progress: 1, lambda task: task.tuning.pools.whole, [move])


def _ascend(scope: Scope, pivoted: bool, unit_edges: bool, attempt: Attempt) -> None:
    edges, outcome = scope.plain_edges, attempt.outcome
    layout = Layout.of_vertices(scope.game, scope.sizes_on(edges, scope.caps), edges)
    sigma = layout.normalised(1 - attempt.rng.random(len(layout.tail)))
    inner = split_into_unit_edges(scope, edges, sigma) if unit_edges else (layout, sigma)
    ascent = Ascent(*inner, scope.task.protecting.objective.attacker, pivoted)

    def scored() -> Scored:
        return scope.objective.settle(layout, ascent.best_sigma[: len(sigma)].copy(), (0.0,))

    while not attempt.budget.passed() and ascent.advance():
        if attempt.traced and ascent.steps % _STEPS_BETWEEN_POINTS == 0:
            outcome.curve.append(Point(ascent.steps, ascent.soft_loss, scored().loss))
    outcome.best, outcome.steps = scored(), ascent.steps


def split_into_unit_edges(scope: Scope, edges: Ints, sigma: Floats) -> tuple[Layout, Floats]:
    """The same strategy where every long edge is a path through new vertices.

    The new vertices carry the memory element along, so the first moves, which come first in the
    result too, are those of the original one for one.
    """
    game = scope.game
    tail, head, extra = game.tail[edges], game.head[edges], game.time[edges] - 1
    sizes = scope.sizes_on(edges, scope.caps)
    new_states = extra.astype(float) * sizes[head]
    check_size(len(game.cost), sizes.sum() + new_states.sum(), float(new_states @ sizes[head]))
    first_new = game.vertices + np.cumsum(extra) - extra
    new = ranges(first_new, extra)
    onward = new + 1
    onward[np.cumsum(extra)[extra > 0] - 1] = head[extra > 0]
    tails = np.concatenate([tail, new])
    heads = np.concatenate([np.where(extra > 0, first_new, head), onward])
    order = np.lexsort((heads, tails))
    travel = EdgeList(game.vertices + len(new), tails[order], heads[order], np.ones_like(tails))
    unit_game = dataclasses.replace(game, travel=travel)
    sizes = np.concatenate([sizes, np.repeat(sizes[head], extra)])
    layout = Layout.of_vertices(unit_game, sizes, np.argsort(order))
    vertex = layout.state_vertex
    element = np.arange(layout.states) - np.searchsorted(vertex, vertex)
    carried = element[layout.tail] == element[layout.head]
    return layout, np.concatenate([sigma, carried[len(sigma) :]])


class Ascent:
    """Projected gradient ascent on RVal that removes moves as it stalls."""

    def __init__(self, layout: Layout, sigma: Floats, attacker: str, pivoted: bool) -> None:
        self.steps = 0
        self._layout, self._attacker, self._pivoted = layout, attacker, pivoted
        degree = np.bincount(layout.tail, minlength=layout.states)
        self._least = _LEAST_PROBABILITY / degree[layout.tail]
        self._step = _FIRST_STEP
        self.best_value, self.best_sigma = -np.inf, sigma
        self._accept(sigma, self._losses(sigma))

    def advance(self) -> bool:
        """One pass of the loop. Returns whether another can follow."""
        self.steps += 1
        update, before = self._step * self._direction(), self._value
        self._step *= _DECAY
        for _ in range(_MOST_FAILURES):
            trial = self._normalise(self._sigma + update)
            losses = self._losses(trial)
            if self._value_of(losses) > before:
                if np.count_nonzero(trial) < np.count_nonzero(self._sigma):
                    self._step = _FIRST_STEP
                self._accept(trial, losses)
                break
            update /= 2
            self._step *= _DECAY_ON_FAILURE
        gain = (self._value - before) / self._layout.game.highest_cost
        return gain >= _LEAST_GAIN or self._remove_least_probable()

    @property
    def soft_loss(self) -> float:
        weights = self._weights()
        losses = np.where(weights > 0, self._loss, 0)
        return float((weights * losses).sum() / weights.sum())

    def _losses(self, sigma: Floats) -> Floats:
        losses = losses_of(self._layout, sigma, self._attacker)
        return np.where(sigma[:, None] > 0, losses, -np.inf) if self._attacker == "edge" else losses

    def _value_of(self, losses: Floats) -> float:
        return self._layout.game.highest_cost - float(losses.max())

    def _accept(self, sigma: Floats, losses: Floats) -> None:
        self._sigma, self._loss, self._value = sigma, losses, self._value_of(losses)
        if self._value > self.best_value:
            self.best_value, self.best_sigma = self._value, sigma

    def _weights(self) -> Floats:
        gap = self._loss.max() - self._loss
        return np.maximum(0, 1 - gap / (_SOFTENING * self._layout.game.highest_cost))

    def _direction(self) -> Floats:
        """The softened gradient of the detection probabilities, through the normalisation."""
        layout, sigma = self._layout, self._sigma
        upstream, gradient = self._weights() / layout.game.cost, np.zeros_like(sigma)
        if self._attacker == "vertex":
            gradient += (upstream[layout.tail] * layout.protection(sigma)).sum(axis=1)
            upstream = upstream[layout.tail] * sigma[:, None]
        gradient += layout.gradient(sigma, upstream)
        if not self._pivoted:
            return (gradient - layout.row_sums(sigma * gradient)[layout.tail]) * (sigma > 0)
        return (gradient - layout.row_sums(self._pivots() * gradient)[layout.tail]) * (sigma > 0)

    def _pivots(self) -> Flags:
        """The last move in use of each state."""
        used = np.flatnonzero(self._sigma)
        pivots = np.zeros(len(self._sigma), bool)
        pivots[used[np.diff(self._layout.tail[used], append=-1) != 0]] = True
        return pivots

    def _normalise(self, weights: Floats) -> Floats:
        layout, weights = self._layout, weights.clip(0, 1)
        if self._pivoted:
            pivots = self._pivots()
            weights[pivots] = (1 - layout.row_sums(weights * ~pivots)).clip(min=0)
        sigma = layout.normalised(weights)
        return layout.normalised(sigma * (sigma > self._least))

    def _remove_least_probable(self) -> bool:
        layout, used = self._layout, self._sigma > 0
        removable = used & (layout.row_sums(used.astype(float))[layout.tail] > 1)
        if not removable.any():
            return False
        sigma = self._sigma.copy()
        sigma[np.where(removable, sigma, np.inf).argmin()] = 0
        sigma = layout.normalised(sigma)
        self._accept(sigma, self._losses(sigma))
        self._step = _FIRST_STEP
        return True
