"""A game that is searched coarse to fine."""

from collections import defaultdict

import numpy as np

from ..._base import Ints
from ..._budget import Budget
from ..._graphs import Game, Reach
from ..._patrols import Chain, Scored, scored
from ..direct import memory
from ..recipe import Outcome, Plans, Problem
from ..tours import Routes, home_routes, shortened
from .forks import polished
from .planner import CoarsePlanner, CoarseRecipe, usual_stretches
from .restart import CoarseRestart

_CHEAPEST_TRIED = 5  # tours that a first result tries, to find which targets to give up


class CoarseProblem(Problem):
    def __init__(
        self, game: Game, attacker: str, sizes: Ints | None, routes: Routes | None = None
    ) -> None:
        self.game, self.attacker, self._caps = game, attacker, sizes
        self.bound = Reach(game, attacker).value_bound()
        self._routes = routes or home_routes(game)

    def first(self, budget: Budget) -> Scored:
        """A tour of all targets, or of as many of the costliest as fit their attack times."""
        routes, rng = self._routes, np.random.default_rng(0)
        stakes = routes.game
        tour = routes.tour(np.arange(len(stakes.cost)), rng, len(stakes.cost), budget.share(0.3))
        best = self._scored(tour, rng)
        low, high = 0.0, stakes.highest_cost
        for _ in range(_CHEAPEST_TRIED * bool(np.ptp(stakes.cost))):
            if budget.passed():
                break
            loss = (low + high) / 2
            order = shortened(routes.tensor, tour[stakes.cost[tour] > loss], rng, 200, budget)
            if routes.length(order) > stakes.attack_time[order].min():
                low = loss
                continue
            high = loss
            best = max(best, self._scored(order, rng), key=lambda found: found.value)
        return best

    def _scored(self, order: Ints, rng: np.random.Generator) -> Scored:
        chain = self._routes.cycle(order.tolist())
        if self._caps is not None:
            chain = memory.fitted(self.game, chain, self._caps, rng)
        return scored(self.game, chain, self.attacker)

    def planner(self, seed: int, start: Scored | None) -> Plans:
        order = self._order_of(start.chain) if start else None
        return CoarsePlanner(self.game, self.bound, seed, start, order)

    def opening(self, number: int, seed: int, loss: float) -> CoarseRecipe:
        """One fresh restart that is likely to do well, if about this loss can be had."""
        stretches = round(0.7 * usual_stretches(len(self.game.cost)))
        return CoarseRecipe(number, seed, stretches=stretches, loss=loss)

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
        restart = CoarseRestart(self.game, self.attacker, self._caps, self._routes, recipe, budget)
        with budget.enforced():
            restart.run()
        return restart.outcome

    def finish(self, best: Scored, budget: Budget) -> Scored:
        with budget.enforced():
            return polished(self.game, best, self.attacker, 1, 3, budget)
        return best
