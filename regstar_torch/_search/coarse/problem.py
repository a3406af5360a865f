"""A game that is searched coarse to fine."""

from collections import defaultdict

import numpy as np

from ..._base import Ints
from ..._budget import Budget
from ..._evaluator import Chain
from ..._objectives import Protection, Scored
from ..direct import memory
from ..recipe import Outcome, Planner, Problem, lesser
from ..tours import Routes, shortened
from .forks import polished
from .planner import CoarsePlanner, CoarseRecipe
from .restart import CoarseRestart
from .tuning import DIVISION, OF_THE_BEST, PLAN


class CoarseProblem(Problem):
    """Protection of a large game. Its levels rest on how often each target needs a visit."""

    objective: Protection

    def __init__(self, objective: Protection, sizes: Ints | None, routes: Routes) -> None:
        self.objective, self._caps, self._routes = objective, sizes, routes

    def first(self, budget: Budget) -> Scored:
        """A tour of all targets, or of as many of the costliest as fit their attack times."""
        routes, stakes, rng = self._routes, self._routes.game, np.random.default_rng(0)
        tour = routes.tour(np.arange(len(stakes.cost)), rng, budget.share(DIVISION.anneal_share), 1)
        best = self._scored(tour, rng)
        low, high = 0.0, stakes.highest_cost
        for _ in range(PLAN.first_tours * bool(np.ptp(stakes.cost))):
            if budget.passed():
                break
            loss = (low + high) / 2
            kept = tour[stakes.cost[tour] > loss]
            order = shortened(routes.tensor, kept, rng, PLAN.first_kicks, budget)
            if routes.length(order) > stakes.usual_attack_time[order].min():
                low = loss
            else:
                high, best = loss, lesser(best, self._scored(order, rng))
        return best

    def _scored(self, order: Ints, rng: np.random.Generator) -> Scored:
        chain = self._routes.cycle(order.tolist())
        return self.objective.score(memory.fitted(self.objective.game, chain, self._caps, rng))

    def planner(self, seed: int, start: Scored | None) -> Planner:
        order = self._order_of(start.chain) if start else None
        return CoarsePlanner(self.objective, seed, start, order)

    def _order_of(self, chain: Chain) -> Ints:
        """The stops as a patrol first comes to them, if it takes its likeliest moves first."""
        onward = defaultdict(list)
        for move in np.argsort(chain.p, kind="stable").tolist():
            onward[int(chain.tail[move])].append(int(chain.head[move]))
        order: dict[int, None] = {}
        pending = [0]
        while pending:
            state = pending.pop()
            order[int(chain.vertex[state])] = None
            pending += onward.pop(state, [])
        stops = self._routes.game.target_at[list(order)]
        return shortened(
            self._routes.tensor, stops[stops >= 0], np.random.default_rng(0), 0, Budget()
        )

    def run(self, recipe: CoarseRecipe, budget: Budget) -> Outcome:
        restart = CoarseRestart(self.objective, self._caps, self._routes, recipe, budget)
        with budget.enforced():
            restart.run()
        return restart.outcome

    def finish(self, best: Scored, budget: Budget) -> Scored:
        with budget.enforced():
            return polished(self.objective, best, OF_THE_BEST, budget)
        return best
