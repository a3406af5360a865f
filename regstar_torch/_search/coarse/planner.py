"""Decides which level each restart tries, from what the earlier ones found."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ..._base import Ints
from ..._graphs import Game
from ..._patrols import Chain, Scored
from ..recipe import Outcome, Recipe, log_uniform
from .division import Division

_OPENING = 0.12  # the share of the search that makes fresh levels only
_SETTLED = 0.45  # after this share, the best level gets memory and the others no more time
_FEWEST_STRETCHES, _MOST_STRETCHES = 4, 110


@dataclass(frozen=True, eq=False)
class Lineage:
    division: Division
    chain: Chain  # on the level's own game
    loss: float  # that its targets were chosen for


@dataclass(frozen=True)
class CoarseRecipe(Recipe):
    change: Literal["divide", "redivide", "climb", "widen", "polish"] = "divide"
    stretches: int = 0
    loss: float = 0.0  # targets that cost no more are given up
    order: Ints | None = None  # of stops, to start a tour from
    parent: Any = None  # a Lineage, or for a polish the patrol itself


def usual_stretches(targets: int) -> float:
    return float(np.clip(2.2 * math.sqrt(targets), 28, 56))


class CoarsePlanner:
    def __init__(
        self, game: Game, bound: float, seed: int, start: Scored | None, order: Ints | None
    ) -> None:
        self._game, self._seed, self._start, self._order = game, seed, start, order
        self._least_loss = game.highest_cost - bound
        self._value = start.value if start else 0.0
        self._lines: list[tuple[float, Lineage]] = []
        self._widened: set[Lineage] = set()

    def plan(self, number: int, progress: float) -> CoarseRecipe:
        rng = np.random.default_rng([self._seed, number, 0])
        recipe = CoarseRecipe(number, self._seed, loss=self._loss(rng))
        if number == 1 and self._start:
            return replace(recipe, change="polish", parent=self._start)
        if not self._lines or progress < _OPENING or (progress < _SETTLED and rng.random() < 0.15):
            usual = usual_stretches((self._game.cost > recipe.loss).sum())
            count = usual * (log_uniform(rng, 0.6, 1.5) if number else 0.5)
            return replace(recipe, stretches=round(count), order=self._order)
        rank = int(min(len(self._lines), 3) * rng.random() ** 3) if progress < _SETTLED else 0
        line, draw = self._lines[rank][1], rng.random()
        count = len(line.division.stretches)
        if progress < _SETTLED and draw < 0.4:
            count = np.clip(count * log_uniform(rng, 0.75, 1.6), _FEWEST_STRETCHES, _MOST_STRETCHES)
            return replace(recipe, stretches=round(count), order=line.division.order)
        recipe = replace(recipe, parent=line, loss=line.loss)
        if (
            progress >= _SETTLED
            and line not in self._widened
            and line.chain.states < min(3 * count, 120)
        ):
            self._widened.add(line)
            return replace(recipe, change="widen")
        return replace(recipe, change="redivide" if draw < 0.8 else "climb")

    def learn(self, recipe: CoarseRecipe, outcome: Outcome) -> None:
        if outcome.best is None:
            return
        self._value = max(self._value, outcome.best.value)
        if outcome.lineage:
            rivals = [line for line in self._lines if line[1] is recipe.parent]
            if all(outcome.best.value > value for value, _ in rivals):
                others = [line for line in self._lines if line not in rivals]
                lines = [*others, (outcome.best.value, outcome.lineage)]
                self._lines = sorted(lines, key=lambda line: -line[0])[:3]

    def _loss(self, rng: np.random.Generator) -> float:
        """A loss to aim for: a little less than the best so far."""
        highest = self._game.highest_cost
        if self._value < 0.02 * highest:
            aim = highest * rng.uniform(0.4, 0.95)
        else:
            aim = (highest - self._value) * (1 - log_uniform(rng, 0.01, 0.25))
        return min(max(aim, self._least_loss), 0.999 * highest)
