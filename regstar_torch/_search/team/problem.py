"""A game with several defenders."""

import numpy as np

from ..._base import Ints
from ..._budget import Budget
from ..._objectives import Lineup, Protection, defenders_in
from ..choice import MOST_TARGETS
from ..direct.problem import DirectProblem
from ..recipe import Outcome, Planner, Problem, lesser
from ..tours import Routes
from .assignment import Assignment
from .districts import Divider
from .game import TeamGame
from .planner import TeamPlanner, own_search
from .recipe import Response, TeamRecipe
from .restart import TeamRestart, respond
from .tuning import TEAM


class TeamProblem(Problem):
    """Protection by several defenders. It runs the other searches on parts of the game."""

    def __init__(self, objective: Protection, sizes: Ints | None, defenders: int) -> None:
        self.objective, self.game, self._defenders = objective, objective.game, defenders
        self._team = TeamGame(self.game, objective.attacker, sizes, Routes(self.game))
        self._first: Lineup | None = None
        cost, part = self.game.cost, self._team.part
        # Each defender stays in one part, so the others' costliest targets are lost.
        worths = sorted(cost[part == label].max() for label in np.unique(part[part >= 0]))
        self._least_loss = float(max([0.0, *cost[part < 0], *worths[:-defenders]]))

    @property
    def least_loss(self) -> float:
        return self._least_loss

    def first(self, budget: Budget) -> Lineup:
        """Even distances on a tour of each part: of all targets, or of the costlier ones."""
        team, game, rng = self._team, self.game, np.random.default_rng(0)
        targets, found = np.flatnonzero(team.part >= 0), []
        if len(targets) == 0:
            alone = DirectProblem(self.objective, team.caps).first(budget)
            return self.padded(Lineup.of(game, [team.beat(alone.chain)]))
        shares = np.arange(TEAM.first_losses) / TEAM.first_losses
        losses = np.quantile([0, *game.cost], shares, method="lower")
        for loss in np.unique(losses[losses < game.highest_cost]).tolist():
            parts = Divider(team, game.cost, loss, rng, budget).parts(targets, self._defenders)
            found.append(Lineup.of(game, [b for part in parts for b in team.spaced(*part, rng)]))
            if budget.passed():
                break
        self._first = lesser(*found)
        return self._first

    def padded(self, start: Lineup) -> Lineup:
        """With each missing defender on a copy of the weakest beat, which loses nothing."""
        while defenders_in(start.beats) < self._defenders:
            weakest = Assignment(self._team, start).weakest_first()[0]
            start = Lineup.of(self.game, [*start.beats, self._team.beat(weakest.chain)])
        return start

    def planner(self, seed: int, start: Lineup | None) -> Planner:
        first = start or self._first or self.first(Budget())
        return TeamPlanner(self._team, self._defenders, seed, first, warm=start is not None)

    def run(self, recipe: TeamRecipe | Response, budget: Budget) -> Outcome:
        if isinstance(recipe, Response):
            return respond(self._team, recipe, budget)
        return TeamRestart(self._team, recipe, budget).run()

    def finish(self, best: Lineup, budget: Budget) -> Lineup:
        """Polish the weakest beat, with its neighbours if they are small enough."""
        team, assignment = self._team, Assignment(self._team, best)
        weak = assignment.weakest_first()[0]
        is_settled = best.loss in (self.least_loss, self.objective.greatest_loss)
        if is_settled or len(weak.offsets) > 1 or not len(team.stops_of(weak)):
            return best
        near = assignment.neighbours(weak, np.random.default_rng(0))
        old = [weak, *(beat for beat in near if len(beat.offsets) == 1)][: TEAM.most_joint]
        new = []
        if len(targets := assignment.targets(old, MOST_TARGETS)) <= MOST_TARGETS:
            loss, stakes = assignment.worst_of(old), assignment.stakes(old)
            recipe = TeamRecipe(0, 0, "polish", len(old), targets, stakes, loss, tuple(old))
            new = self.run(recipe, budget).lineage[0]
        else:
            old, (subgame, problem, start) = [weak], own_search(team, assignment, weak, 0)
            with budget.enforced():
                polished = problem.finish(start, budget.share(TEAM.finish_share))
                new = [team.beat(subgame.outward(polished.chain))]
        found = Lineup.of(self.game, [*(beat for beat in best.beats if beat not in old), *new])
        return lesser(found, best) if new else best
