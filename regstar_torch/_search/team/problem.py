"""A game with several defenders."""

import numpy as np

from ..._base import Ints
from ..._budget import Budget
from ..._graphs import Game
from ..._patrols import Lineup, defenders_in
from ..choice import MOST_TARGETS
from ..direct.problem import DirectProblem
from ..recipe import Outcome, Plans, Problem
from ..tours import Routes
from .districts import Divider
from .duties import Duties
from .ground import Ground
from .planner import TeamPlanner, own_search
from .recipe import Response, TeamRecipe
from .restart import MOST_JOINT, TeamRestart, respond

_LOSSES_TRIED = 6  # by a first result, to find which targets to give up


class TeamProblem(Problem):
    def __init__(self, game: Game, attacker: str, sizes: Ints | None, defenders: int) -> None:
        self.game, self.attacker, self._defenders = game, attacker, defenders
        self._ground = Ground(game, attacker, sizes, Routes(game))
        self._first: Lineup | None = None
        part = self._ground.part
        # Each defender stays in one part, so the others' costliest targets are lost.
        worths = sorted(game.cost[part == label].max() for label in np.unique(part[part >= 0]))
        lost = max([0.0, *game.cost[part < 0], *worths[:-defenders]])
        self.bound = game.highest_cost - float(lost)

    def first(self, budget: Budget) -> Lineup:
        """Even distances on a tour of each part: of all targets, or of the costlier ones."""
        ground, game, rng = self._ground, self.game, np.random.default_rng(0)
        targets, found = np.flatnonzero(ground.part >= 0), []
        if len(targets) == 0:
            alone = DirectProblem(game, self.attacker, ground.caps).first(budget)
            return self.padded(Lineup.of(game, [ground.beat(alone.chain)]))
        losses = np.quantile(
            [0, *game.cost], np.arange(_LOSSES_TRIED) / _LOSSES_TRIED, method="lower"
        )
        for loss in np.unique(losses[losses < game.highest_cost]).tolist():
            parts = Divider(ground, game.cost, loss, rng, budget).parts(targets, self._defenders)
            found.append(Lineup.of(game, [b for part in parts for b in ground.spaced(*part, rng)]))
            if budget.passed():
                break
        self._first = max(found, key=lambda lineup: lineup.value)
        return self._first

    def padded(self, start: Lineup) -> Lineup:
        """With each missing defender on a copy of the weakest beat, which loses nothing."""
        while defenders_in(start.beats) < self._defenders:
            weakest = Duties(self._ground, start).weakest_first()[0]
            start = Lineup.of(self.game, [*start.beats, self._ground.beat(weakest.chain)])
        return start

    def planner(self, seed: int, start: Lineup | None) -> Plans:
        first = start or self._first or self.first(Budget())
        return TeamPlanner(self._ground, self._defenders, seed, first, warm=start is not None)

    def run(self, recipe: TeamRecipe | Response, budget: Budget) -> Outcome:
        if isinstance(recipe, Response):
            return respond(self._ground, recipe, budget)
        return TeamRestart(self._ground, recipe, budget).run()

    def finish(self, best: Lineup, budget: Budget) -> Lineup:
        """Polish the weakest beat, with its neighbours if they are small enough."""
        ground, duties = self._ground, Duties(self._ground, best)
        weak = duties.weakest_first()[0]
        if best.value in (0, self.bound) or len(weak.offsets) > 1 or not len(ground.stops_of(weak)):
            return best
        near = duties.neighbours(weak, np.random.default_rng(0))
        old = [weak, *(beat for beat in near if len(beat.offsets) == 1)][:MOST_JOINT]
        new = []
        if len(targets := duties.targets(old, MOST_TARGETS)) <= MOST_TARGETS:
            loss, stakes = duties.worst_of(old), duties.stakes(old)
            recipe = TeamRecipe(0, 0, "polish", len(old), targets, stakes, loss, tuple(old))
            new = self.run(recipe, budget).lineage[0]
        else:
            old, (region, problem, start) = [weak], own_search(ground, duties, weak, 0)
            with budget.enforced():
                new = [ground.beat(region.outward(problem.finish(start, budget.share(0.7)).chain))]
        found = Lineup.of(self.game, [*(beat for beat in best.beats if beat not in old), *new])
        return found if new and found.value >= best.value else best
