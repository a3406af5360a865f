"""One restart of a team. Its outcome's lineage is the new beats, which the planner fits in."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._base import Ints
from ..._budget import Budget
from ..._evaluator import Chain
from ..._objectives import Beat, TeamProtection, losses_with
from ..choice import MOST_TARGETS, is_large, problem_for
from ..coarse.planner import CoarseRecipe, usual_stretches
from ..coarse.problem import CoarseProblem
from ..coarse.tuning import PLAN
from ..direct import memory
from ..direct.climb import Climb
from ..direct.planner import any_change
from ..direct.recipe import DirectRecipe
from ..direct.restart import DirectRestart
from ..direct.scope import Scope
from ..direct.tuning import STAGES
from ..recipe import Outcome, Recipe
from .districts import District, Divider
from .game import Subgame, TeamGame
from .recipe import Response, TeamRecipe
from .tuning import DRAFT, TEAM


def respond(team: TeamGame, recipe: Response, budget: Budget) -> Outcome:
    inner = recipe.problem.run(recipe.inner, budget)
    outcome = Outcome(lineage=([], inner), steps=inner.steps, curve=inner.curve)
    if inner.best:
        with budget.enforced():
            outcome.lineage = [team.beat(recipe.subgame.outward(inner.best.chain))], inner
    return outcome


class TeamRestart:
    """Finds new beats for the defenders of a recipe, against what the others leave."""

    def __init__(self, team: TeamGame, recipe: TeamRecipe, budget: Budget) -> None:
        self._team, self._recipe, self._budget = team, recipe, budget
        self._rng, self._outcome = recipe.generator(), Outcome()
        self._beats: list[Beat] = []

    def run(self) -> Outcome:
        recipe = self._recipe
        with self._budget.enforced():
            if recipe.change == "draft":
                self._draft()
            elif recipe.change == "shift":
                tour = self._divider().tour
                self._patrol([District(tour(targets), 1) for targets in recipe.districts], True)
            else:
                self._climb(recipe.beats)
        return replace(self._outcome, lineage=(self._beats, None))

    def _divider(self, **style: float) -> Divider:
        recipe, budget = self._recipe, self._budget.share(DRAFT.divide_share)
        return Divider(self._team, recipe.stakes, recipe.loss, self._rng, budget, **style)

    def _draft(self) -> None:
        recipe, rng, number = self._recipe, self._rng, self._recipe.number
        part, uneven = self._team.part[recipe.targets], np.ptp(recipe.stakes[recipe.targets]) > 0
        few = len(recipe.targets) <= MOST_TARGETS
        joint = few and recipe.defenders <= TEAM.most_joint and np.ptp(part) == 0 and number > 0
        if joint and rng.random() < DRAFT.random:
            self._climb([])
            return
        lone = rng.choice(DRAFT.lone) * ((uneven or few) and number > 1)
        divider = self._divider(together=rng.choice(DRAFT.together) if number else 1, lone=lone)
        parts = divider.parts(recipe.targets, recipe.defenders)
        districts = [district for part in parts for district in divider.divided(part)]
        self._patrol(districts, solve=not joint or rng.random() < DRAFT.solved_first)
        if joint and len(self._beats) == recipe.defenders:
            self._climb(self._beats)

    def _patrol(self, districts: list[District], solve: bool) -> None:
        """Give each district its beats: tours first, so that there is a result at any time."""
        beats = [self._team.spaced(*district, self._rng) for district in districts]
        self._beats = [beat for own in beats for beat in own]
        waiting = [
            k
            for k, (order, defenders) in enumerate(districts)
            if solve and defenders == 1 and len(order) > 1 and beats[k][0].miss[order].any()
        ]
        for done, k in enumerate(waiting):
            if self._budget.passed():
                break
            budget = self._budget.share(1 / (len(waiting) - done))
            beats[k] = [self._solved(districts[k].order, beats[k][0], budget)]
            self._beats = [beat for own in beats for beat in own]

    def _solved(self, targets: Ints, tour: Beat, budget: Budget) -> Beat:
        """One fresh restart of one defender's search, of the kind that is likeliest to do well."""
        stakes, seed = self._recipe.stakes, int(self._rng.integers(2**62))
        subgame = Subgame(self._team, stakes, targets)
        problem, aim = problem_for(subgame.objective, subgame.caps), self._aim_in(subgame)
        inner: Recipe = DirectRecipe(0, seed, subgame.objective.scale_at(aim), "tour")
        if isinstance(problem, CoarseProblem):
            stretches = round(PLAN.opening_count * usual_stretches(len(targets)))
            inner = CoarseRecipe(0, seed, stretches=stretches, aim=aim)
        found = problem.run(inner, budget)
        self._outcome.steps += found.steps
        if not found.best or found.best.loss >= (stakes * tour.miss)[targets].max():
            return tour
        return self._team.beat(subgame.outward(found.best.chain))

    def _climb(self, beats: Sequence[Beat]) -> None:
        """All at once, through the stages that one defender takes."""
        team, recipe = self._team, self._recipe
        chains = [beat.chain for beat in beats for _ in beat.offsets]
        subgame = Subgame(team, recipe.stakes, recipe.targets, chains)
        objective = TeamProtection(subgame.game, team.attacker)
        if is_large(objective, subgame.caps):
            return
        chains, scale = list(map(subgame.inward, chains)), objective.scale_at(self._aim_in(subgame))
        if recipe.change == "polish":
            climb = Climb(objective, scale, self._budget)
            best = climb.polish(objective, climb.scored(objective, chains), STAGES.finish)
        else:
            scope = Scope.of(objective, subgame.caps, pruned=False).with_room_for(*chains)
            climbed = DirectRestart(scope, self._joint(scope, scale, chains), self._budget).run()
            self._outcome.steps += climbed.steps
            self._outcome.curve, best = climbed.curve, climbed.best
        if best:
            found = [team.beat(subgame.outward(memory.without_twins(c))) for c in best.chains]
            self._beats = min(self._beats or found, found, key=self._worst)

    def _joint(self, scope: Scope, scale: float, chains: list[Chain]) -> DirectRecipe:
        rng, edges = self._rng, scope.any_edge_set(self._rng)
        recipe = DirectRecipe(0, int(rng.integers(2**62)), scale, edge_set=edges)
        if not chains:
            size = int(rng.integers(1, DRAFT.size + 1))
            return replace(recipe, size=size, defenders=self._recipe.defenders)
        if self._recipe.change == "climb":
            kind = any_change(scope, chains[rng.integers(len(chains))], rng)
        else:
            kind = rng.choice(["tour", "tour", "sketch", "widen"])
            chains = [memory.folded(chain, scope.caps, rng) for chain in chains]
        return replace(recipe, kind=kind, parents=tuple(chains))

    def _aim_in(self, subgame: Subgame) -> float:
        return min(self._recipe.loss, DRAFT.highest_aim * subgame.game.highest_cost)

    def _worst(self, beats: Sequence[Beat]) -> float:
        return float(
            losses_with(replace(self._team.game, cost=self._recipe.stakes), beats)[
                self._recipe.targets
            ].max()
        )
