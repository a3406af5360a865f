"""A game that is small enough to climb on as it is."""

from ..._base import Ints
from ..._budget import Budget
from ..._objectives import Objective, Scored
from ..recipe import Outcome, Planner, Problem, lesser
from . import memory, starts
from .climb import Climb
from .growth import GrowthRecipe, grow
from .planner import DirectPlanner
from .recipe import DirectRecipe
from .restart import DirectRestart
from .scope import Scope
from .tuning import STAGES


class DirectProblem(Problem):
    """Climbs on the user's own game, for any objective."""

    def __init__(self, objective: Objective, sizes: Ints | None, pruned: bool = True) -> None:
        self.objective, self.scope = objective, Scope.of(objective, sizes, pruned)

    def first(self, budget: Budget) -> Scored:
        """The random walk, or a short cycle if that is slow to score."""
        routes = self.scope.routes
        with (budget if len(routes.vertex) else Budget()).enforced():
            return self.objective.score(starts.uniform(self.scope))
        return self.objective.score(routes.cycle([int(routes.game.cost.argmax())]))

    def planner(self, seed: int, start: Scored | None) -> Planner:
        if start and not self.scope.is_too_large(start.chain):
            self.scope = self.scope.with_room_for(start.chain)
        return DirectPlanner(self.scope, seed, start)

    def run(self, recipe: DirectRecipe | GrowthRecipe, budget: Budget) -> Outcome:
        if isinstance(recipe, GrowthRecipe):
            return grow(self.scope, recipe, budget)
        return DirectRestart(self.scope, recipe, budget).run()

    def finish(self, best: Scored, budget: Budget) -> Scored:
        """Merge the states that behave alike, and polish for longer than a restart does."""
        with budget.enforced():
            small = self.objective.score(memory.without_twins(best.chain))
            climb = Climb(self.objective, self.objective.scale(best), budget)
            return lesser(climb.polish(self.objective, small, STAGES.finish), best)
        return best
