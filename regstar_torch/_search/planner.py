"""Decides what each restart tries, from what the earlier ones found."""

from dataclasses import dataclass, replace

import numpy as np

from .._chain import Scored
from .problem import Problem
from .recipe import Kind, Outcome, Recipe
from .restart import P

_STATE_PRICE = 2e-5  # what a state must add to the value, as a share of the highest cost


@dataclass
class _Line:
    """A solution, which each better child of it replaces."""

    best: Scored
    edge_set: int
    heat: float = 0.0
    pace: tuple[float, ...] = ()


class Planner:
    """Begins with random starts and tours, then improves a shrinking pool of the best results."""

    def __init__(self, problem: Problem, seed: int, start: Scored | None) -> None:
        self._problem, self._seed = problem, seed
        self._pool = [] if start is None else [_Line(start, 0)]
        self._parents: dict[int, _Line] = {}
        self._warm = start is not None
        self._tours = 0
        self.log = []

    def plan(self, number: int, progress: float) -> Recipe:
        rng = np.random.default_rng([self._seed, number, 0])
        # The pool narrows geometrically, so weak lines get little time and the best gets most.
        narrowing = max(0.0, progress - P["explore"]) / (1 - P["explore"])
        room = int(np.ceil(P["pool"] ** (1 - narrowing)))
        self._pool = sorted(self._pool, key=lambda line: -self._score(line.best))[:room]
        recipe = Recipe(number, self._seed, heat=self._heat(rng))
        exploring = (0.5 if self._warm else 1.0) if progress < P["explore"] else 0.1 * (progress < 0.6)
        if not self._pool or (rng.random() < exploring and not (self._warm and number == 0)):
            recipe = self._fresh(recipe, rng)
            rival = self._pool[-1] if len(self._pool) == room else None
            return recipe if rival is None or rival.heat != recipe.heat else replace(recipe, pace=rival.pace)
        line = self._parents[number] = self._pool[int(len(self._pool) * rng.random() ** 2)]
        return replace(
            recipe,
            kind=self._change(line, rng),
            parent=line.best.chain,
            edge_set=line.edge_set if rng.random() < 0.7 else self._any_edge_set(rng),
            pace=line.pace if line.heat == recipe.heat else (),
        )

    def learn(self, recipe: Recipe, outcome: Outcome) -> None:
        parent = self._parents.pop(recipe.number, None)
        self.log.append((recipe, outcome, parent and parent.best.value))
        if outcome.best is None:
            return
        pace = outcome.pace if len(outcome.pace) == 2 else ()
        line = _Line(outcome.best, recipe.edge_set, recipe.heat, pace)
        if parent is None:
            self._pool.append(line)
        elif self._score(line.best) > self._score(parent.best) - P["slack"] * self._problem.game.highest_cost:
            vars(parent).update(vars(line))

    def _score(self, scored: Scored) -> float:
        return scored.value - _STATE_PRICE * self._problem.game.highest_cost * scored.chain.states

    def _heat(self, rng: np.random.Generator) -> float:
        if not self._pool:
            return 1.0
        value = self._pool[0].best.value
        return self._problem.heat_at(value) if value > 0 else 4.0 ** -int(rng.integers(4))

    def _fresh(self, recipe: Recipe, rng: np.random.Generator) -> Recipe:
        edge_set = 0 if recipe.number < 4 else self._any_edge_set(rng)
        if recipe.number == 0 or (recipe.number > 1 and rng.random() < 0.3):
            self._tours += 1
            return replace(recipe, kind="tour", size=1 + (self._tours % 8 == 2) * 3, edge_set=edge_set)
        most = 6 if self._problem.auto_memory else int(self._problem.caps.max())
        # Large memories are slow to start from, and are reached by growing too.
        most = min(most, 2 + recipe.number)
        size = most if rng.random() < 0.5 else int(rng.integers((most + 1) // 2, most + 1))
        return replace(recipe, size=size, edge_set=edge_set)

    def _any_edge_set(self, rng: np.random.Generator) -> int:
        return min(int(rng.geometric(0.55)), len(self._problem.edge_sets)) - 1

    def _change(self, line: _Line, rng: np.random.Generator) -> Kind:
        sizes = line.best.chain.sizes(self._problem.game.vertices)
        kinds: list[Kind] = ["shake"] * P["kinds"][0]
        if ((sizes > 0) & (sizes < self._problem.caps)).any():
            kinds += ["grow"] * P["kinds"][1]
        if sizes.max() > 1:
            kinds += ["rebuild"] * P["kinds"][2]
        return kinds[rng.integers(len(kinds))]
