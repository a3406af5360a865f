"""Rounds of all the targets, for a large game whose objective has no coarse search."""

from dataclasses import dataclass

import numpy as np

from .._base import Floats, Ints
from .._budget import Budget
from .._objectives import Objective, Scored
from .direct import memory
from .recipe import Outcome, Planner, Problem, Recipe
from .tours import KICKS_PER_STOP, home_routes, shortened

_LONGEST_PERIOD = 3  # as a power of 2: laps between two visits to the least pressing targets
_TOUR_SHARE = 0.5  # of the time; the rest is for scoring


@dataclass(frozen=True)
class RoundRecipe(Recipe):
    """Shorten a tour, and walk it whole or in laps."""

    order: Ints


class RoundPlanner:
    """Hands on the shortest tour so far."""

    def __init__(self, seed: int, length: float, order: Ints) -> None:
        self._seed, self._length, self._order = seed, length, order

    def plan(self, number: int, progress: float) -> RoundRecipe:
        return RoundRecipe(number, self._seed, self._order)

    def learn(self, recipe: RoundRecipe, outcome: Outcome) -> None:
        if outcome.lineage and outcome.lineage[0] <= self._length:
            self._length, self._order = outcome.lineage


class RoundProblem(Problem):
    """Looks among deterministic rounds only, which may pass pressing targets more often."""

    def __init__(self, objective: Objective, sizes: Ints | None) -> None:
        self.objective, self._caps, self._routes = objective, sizes, home_routes(objective.game)
        self._order = np.arange(len(self._routes.vertex))

    def first(self, budget: Budget) -> Scored:
        rng = np.random.default_rng(0)
        self._order = self._routes.tour(self._order, rng, budget.share(_TOUR_SHARE), effort=1)
        return self._scored(self._order, rng)

    def planner(self, seed: int, start: Scored | None) -> Planner:
        return RoundPlanner(seed, self._routes.length(self._order), self._order)

    def run(self, recipe: RoundRecipe, budget: Budget) -> Outcome:
        rng, kicks = recipe.generator(), KICKS_PER_STOP * len(recipe.order)
        order = shortened(self._routes.tensor, recipe.order, rng, kicks, budget.share(_TOUR_SHARE))
        outcome = Outcome(lineage=(self._routes.length(order), order), steps=kicks)
        with budget.enforced():
            outcome.offer(self._scored(order, rng))
            deadlines = self.objective.deadlines(outcome.best.loss)
            if deadlines is not None and np.ptp(deadlines) and self._caps is None:
                outcome.offer(self._scored(_in_laps(order, deadlines, rng), rng))
        return outcome

    def _scored(self, order: Ints, rng: np.random.Generator) -> Scored:
        chain = self._routes.cycle(order.tolist())
        return self.objective.score(memory.fitted(self.objective.game, chain, self._caps, rng))


def _in_laps(order: Ints, deadlines: Floats, rng: np.random.Generator) -> Ints:
    """Each lap takes the pressing targets, and a sector of those that can wait for longer."""
    order = np.roll(order, rng.integers(len(order)))
    slack = np.log2(deadlines[order] / deadlines.min()) + rng.uniform(-1, 1)
    period = 2 ** slack.clip(0, rng.integers(1, _LONGEST_PERIOD + 1)).astype(np.int64)
    sector = np.arange(len(order)) * period // len(order)
    return np.concatenate([order[lap % period == sector] for lap in range(period.max())])
