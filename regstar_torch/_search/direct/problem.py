"""A game that is small enough to climb on as it is."""

from ..._base import Ints
from ..._budget import Budget
from ..._graphs import Game
from ..._patrols import Scored
from ..recipe import Outcome, Plans, Problem
from . import restart, starts
from .arena import Arena
from .planner import Planner
from .recipe import DirectRecipe
from .stages import heat_at


class DirectProblem(Problem):
    def __init__(self, game: Game, attacker: str, sizes: Ints | None) -> None:
        self.arena = Arena.of(game, attacker, sizes)
        self.game, self.attacker, self.bound = game, attacker, self.arena.bound

    def first(self, budget: Budget) -> Scored:
        return starts.fallback(self.arena, budget)

    def planner(self, seed: int, start: Scored | None) -> Plans:
        if start:
            self.arena = self.arena.with_room_for(start.chain)
        return Planner(self.arena, seed, start)

    def opening(self, number: int, seed: int, loss: float) -> DirectRecipe:
        """One fresh restart that is likely to do well, if about this loss can be had."""
        return DirectRecipe(
            number, seed, "tour", heat=heat_at(self.game, self.game.highest_cost - loss)
        )

    def run(self, recipe: DirectRecipe, budget: Budget) -> Outcome:
        return restart.run(self.arena, recipe, budget)

    def finish(self, best: Scored, budget: Budget) -> Scored:
        return restart.finish(self.arena, best, budget)
