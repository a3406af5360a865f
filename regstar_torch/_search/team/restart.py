"""One restart of a team. Its outcome's lineage is the new beats, which the planner fits in."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base import Ints
from ..._budget import Budget
from ..._patrols import Beat, losses_with
from ..choice import MOST_TARGETS, is_large, problem_for
from ..direct import memory
from ..direct.arena import Arena
from ..direct.stages import heat_at
from ..recipe import Outcome, Point
from .districts import District, Divider
from .ground import Ground, Region
from .joint import JointClimb
from .recipe import Response, TeamRecipe

MOST_JOINT = 4  # defenders who climb at once


def respond(ground: Ground, recipe: Response, budget: Budget) -> Outcome:
    inner = recipe.problem.run(recipe.inner, budget)
    # A district's values are not the team's, so only the shape of its curve is kept.
    given_up = ground.game.highest_cost - recipe.region.game.highest_cost
    curve = [Point(point.step, point.soft_value + given_up, None) for point in inner.curve]
    outcome = Outcome(lineage=([], inner), steps=inner.steps, curve=curve)
    if inner.best:
        with budget.enforced():
            outcome.lineage = [ground.beat(recipe.region.outward(inner.best.chain))], inner
    return outcome


class TeamRestart:
    def __init__(self, ground: Ground, recipe: TeamRecipe, budget: Budget) -> None:
        self._ground, self._recipe, self._budget = ground, recipe, budget
        self._rng = recipe.generator()
        self._beats: list[Beat] = []
        self._steps: dict[Any, int] = {}
        self._curve: list[Point] = []

    def run(self) -> Outcome:
        recipe = self._recipe
        with self._budget.enforced():
            if recipe.change == "draft":
                self._draft()
            elif recipe.change == "shift":
                tour = self._divider().tour
                self._man([District(tour(targets), 1) for targets in recipe.districts], solve=True)
            else:
                self._climb(recipe.beats)
        steps = sum(self._steps.values())
        return Outcome(lineage=(self._beats, None), steps=steps, curve=self._curve)

    def _divider(self, **style: float) -> Divider:
        recipe, budget = self._recipe, self._budget.share(0.25)
        return Divider(self._ground, recipe.stakes, recipe.loss, self._rng, budget, **style)

    def _draft(self) -> None:
        recipe, rng = self._recipe, self._rng
        part, uneven = self._ground.part[recipe.targets], np.ptp(recipe.stakes[recipe.targets]) > 0
        few = len(recipe.targets) <= MOST_TARGETS
        joint = few and recipe.defenders <= MOST_JOINT and np.ptp(part) == 0 and recipe.number > 0
        if joint and rng.random() < 0.25:
            self._climb([])
            return
        lone = 0.5 * (rng.random() < 0.25 and (uneven or few) and recipe.number > 1)
        divider = self._divider(together=rng.choice([0, 0.5, 1]) if recipe.number else 1, lone=lone)
        parts = divider.parts(recipe.targets, recipe.defenders)
        districts = [district for part in parts for district in divider.divided(part)]
        self._man(districts, solve=not joint or rng.random() < 0.4)
        if joint and len(self._beats) == recipe.defenders:
            self._climb(self._beats)

    def _man(self, districts: list[District], solve: bool) -> None:
        """Tours first, so that there is a result whenever the time ends."""
        manned = [self._ground.spaced(*district, self._rng) for district in districts]
        self._beats = [beat for beats in manned for beat in beats]
        waiting = [
            k
            for k, (order, defenders) in enumerate(districts)
            if solve and defenders == 1 and len(order) > 1 and manned[k][0].miss[order].any()
        ]
        for done, k in enumerate(waiting):
            if self._budget.passed():
                break
            budget = self._budget.share(1 / (len(waiting) - done))
            manned[k] = [self._solved(districts[k].order, manned[k][0], budget)]
            self._beats = [beat for beats in manned for beat in beats]

    def _solved(self, targets: Ints, tour: Beat, budget: Budget) -> Beat:
        recipe = self._recipe
        region = Region(self._ground, recipe.stakes, targets)
        problem: Any = problem_for(region.game, self._ground.attacker, region.caps)
        loss = min(recipe.loss, 0.99 * region.game.highest_cost)
        found = problem.run(problem.opening(0, int(self._rng.integers(2**62)), loss), budget)
        self._steps[region] = found.steps
        if (
            not found.best
            or found.best.worst.loss.max() >= (recipe.stakes * tour.miss)[targets].max()
        ):
            return tour
        return self._ground.beat(region.outward(found.best.chain))

    def _climb(self, beats: Sequence[Beat]) -> None:
        ground, recipe = self._ground, self._recipe
        chains = [beat.chain for beat in beats for _ in beat.offsets]
        region = Region(ground, recipe.stakes, recipe.targets, chains)
        if is_large(region.game, region.caps):
            return
        arena = Arena.of(region.game, ground.attacker, region.caps, choosy=False)
        chains = list(map(region.inward, chains))
        for chain in chains:
            arena = arena.with_room_for(chain)
        highest = region.game.highest_cost

        def watch(descent: Any, soft: float) -> None:
            self._steps[descent] = descent.steps
            soft += ground.game.highest_cost - highest
            self._curve.append(Point(sum(self._steps.values()), soft, None))

        heat = heat_at(region.game, highest - min(recipe.loss, 0.9 * highest))
        climb = JointClimb(arena, heat, self._rng, self._budget, watch)
        if recipe.change == "polish":
            chains = climb.polished(chains, 3000, 1e-3, 2e-6)
        elif recipe.change == "climb":
            chains = climb.from_parents(chains)
        else:
            chains = climb.from_sketches(chains) if chains else climb.from_random(recipe.defenders)
        found = [ground.beat(region.outward(memory.without_twins(chain))) for chain in chains]
        if not self._beats or self._worst(found) < self._worst(self._beats):
            self._beats = found

    def _worst(self, beats: Sequence[Beat]) -> float:
        return float(losses_with(self._recipe.stakes, beats)[self._recipe.targets].max())
