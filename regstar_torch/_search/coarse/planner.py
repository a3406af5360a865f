"""Decides which level each restart tries, from what the earlier ones found."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ..._base import Ints
from ..._evaluator import Chain
from ..._objectives import Protection, Scored
from ..recipe import Outcome, Recipe
from .division import Division
from .tuning import PLAN


@dataclass(frozen=True, eq=False)
class SolvedLevel:
    """What a later restart needs to build on a level."""

    division: Division
    chain: Chain  # on the level's own game
    aim: float  # the loss that its targets were chosen for
    can_grow: bool = False
    is_grown: bool = False  # and so too large for any other change


@dataclass(frozen=True)
class CoarseRecipe(Recipe):
    """Make a level, fit its stretches to its patrol, give it memory, or tune a patrol's forks."""

    change: Literal["divide", "refit", "widen", "grow", "polish"] = "divide"
    stretches: int = 0
    aim: float = 0.0  # a loss; targets that cost no more are given up
    order: Ints | None = None  # of stops, to start a tour from
    parent: Any = None  # a SolvedLevel, or for a polish the patrol itself


def usual_stretches(targets: int) -> float:
    return float(np.clip(PLAN.stretches_per_root * math.sqrt(targets), *PLAN.usual_stretches))


class CoarsePlanner:
    """Tries levels of several sizes, and then deepens the best."""

    def __init__(
        self, objective: Protection, seed: int, start: Scored | None, order: Ints | None
    ) -> None:
        self._objective, self._seed, self._start, self._order = objective, seed, start, order
        self._loss = start.loss if start else objective.greatest_loss
        self._levels: list[tuple[float, SolvedLevel]] = []  # the best first, with their losses
        self._widened: set[SolvedLevel] = set()
        self._grown: set[SolvedLevel] = set()

    def plan(self, number: int, progress: float) -> CoarseRecipe:
        rng, early = np.random.default_rng([self._seed, number, 0]), progress < PLAN.settled
        recipe = CoarseRecipe(number, self._seed, aim=self._aim(rng))
        if number == 1 and self._start:
            return replace(recipe, change="polish", parent=self._start)
        if self._levels and progress >= PLAN.growing and number >= PLAN.first_growth:
            best = self._levels[0][1]
            if best.can_grow and best not in self._grown:
                self._grown.add(best)
                return replace(recipe, change="grow", parent=best, aim=best.aim)
        levels = [level for _, level in self._levels if not level.is_grown]
        if not levels or progress < PLAN.opening or (early and rng.random() < PLAN.fresh):
            usual = usual_stretches((self._objective.game.cost > recipe.aim).sum())
            count = usual * (PLAN.fresh_count.draw(rng) if number else PLAN.first_count)
            return replace(recipe, stretches=round(count), order=self._order)
        level = levels[int(len(levels) * rng.random() ** 3) if early else 0]
        count = len(level.division.stretches)
        if early and rng.random() < PLAN.recut:
            count = np.clip(count * PLAN.recut_count.draw(rng), *PLAN.stretches)
            return replace(recipe, stretches=round(count), order=level.division.order)
        recipe = replace(recipe, change="refit", parent=level, aim=level.aim)
        is_narrow = level.chain.states < min(PLAN.widest[0] * count, PLAN.widest[1])
        if early or level in self._widened or not is_narrow:
            return recipe
        self._widened.add(level)
        return replace(recipe, change="widen")

    def learn(self, recipe: CoarseRecipe, outcome: Outcome) -> None:
        if outcome.best is None:
            return
        self._loss = min(self._loss, loss := outcome.best.loss)
        parents = [entry for entry in self._levels if entry[1] is recipe.parent]
        if outcome.lineage and all(loss < before for before, _ in parents):
            others = [
                entry for entry in self._levels if entry not in parents or recipe.change == "grow"
            ]
            levels = sorted([*others, (loss, outcome.lineage)], key=lambda entry: entry[0])
            self._levels = levels[: PLAN.kept]

    def _aim(self, rng: np.random.Generator) -> float:
        """A loss to aim for: a little less than the best so far."""
        highest = self._objective.greatest_loss
        if self._loss > PLAN.hopeless * highest:
            aim = highest * rng.uniform(*PLAN.blind_aim)
        else:
            aim = self._loss * (1 - PLAN.aim.draw(rng))
        return min(max(aim, self._objective.least_loss), PLAN.highest_aim * highest)
