"""One coarse restart: make or change a level, climb on it, and score the result exactly."""

import numpy as np

from ..._base import Floats, Ints
from ..._budget import Budget
from ..._evaluator import Chain
from ..._objectives import Protection, Scored
from ..direct import memory
from ..direct.growth import GrowthRecipe, grow, states_to_reach
from ..direct.recipe import DirectRecipe, Kind
from ..direct.restart import DirectRestart
from ..direct.scope import Scope
from ..recipe import Outcome
from ..tours import Routes
from ..tuning import Span
from .division import Division
from .forks import polished
from .level import Level
from .needs import tiers, visit_rates
from .planner import CoarseRecipe, SolvedLevel
from .tuning import DIVISION, LEVEL, OF_A_LEVEL, OF_A_START


class CoarseRestart:
    """Keeps what it finds in `outcome`, so that nothing is lost if its time runs out."""

    def __init__(
        self,
        objective: Protection,
        caps: Ints | None,
        routes: Routes,
        recipe: CoarseRecipe,
        budget: Budget,
    ) -> None:
        self._objective, self._caps, self._routes = objective, caps, routes
        self._recipe, self._budget, self._rng = recipe, budget, recipe.generator()
        self.outcome = Outcome()

    def run(self) -> None:
        change, parent = self._recipe.change, self._recipe.parent
        if change == "polish":
            self.outcome.offer(polished(self._objective, parent, OF_A_START, self._budget))
        elif change == "divide":
            self._divide()
        elif change == "widen":
            self._climb(parent.division, parent.chain, "widen")
        elif change == "grow":
            self._climb(parent.division, parent.chain, None)
        elif np.ptp(parent.division.chance) == 0:
            self._climb(self._refitted(parent), parent.chain, "sketch")
        else:  # stops cannot move between tiers, so only the patrol changes
            self._climb(parent.division, parent.chain, self._rng.choice(["grow", "rebuild"]))

    def _divide(self) -> None:
        routes, recipe, rng = self._routes, self._recipe, self._rng
        rates = visit_rates(routes.game, recipe.aim)
        rates = rates if rates.any() else np.ones(len(rates))
        stops = np.flatnonzero(rates)
        groups = tiers(rates, stops, rng.choice(DIVISION.tier_spreads))
        tours = [self._tour(group, self._budget.share(DIVISION.tour_share)) for group in groups]
        self._offer(routes.cycle(tours[0].tolist()))
        if len(stops) < DIVISION.fewest_stretches or self.outcome.best.loss == 0:
            return
        lengths = np.array([routes.length(tour) + 1 for tour in tours])
        need = np.array([rates[group].max() for group in groups])
        lap = DIVISION.lap * np.median(routes.game.usual_attack_time[groups[0]])
        chance = need * lap / (need @ lengths) * rng.uniform(*DIVISION.chance_noise)
        chance = chance.clip(*DIVISION.chances)
        chance[0] = max(chance[0], DIVISION.top_chance)
        counts = np.ceil(recipe.stretches * lengths / lengths.sum()).astype(int)
        parts = []
        for tour, count, own in zip(tours, counts.tolist(), chance.tolist(), strict=True):
            count = len(tour) if len(stops) <= recipe.stretches else count
            part = Division.of_tour(routes, tour, max(count, DIVISION.fewest_stretches), own)
            if len(part.stretches) > 1:
                part = self._improved(part, part.sketch(), DIVISION.fresh_heat, len(tours))
            parts.append(part)
        division = Division.woven(routes, parts, rng)
        sketch = division.sketch()
        tail, head = np.nonzero(sketch)
        chain = Chain(np.arange(len(sketch)), tail, head, sketch[tail, head])
        self._climb(division, chain, "sketch")

    def _tour(self, stops: Ints, budget: Budget) -> Ints:
        order = self._recipe.order
        if order is not None and np.isin(stops, order).all():
            return order[np.isin(order, stops)]
        return self._routes.tour(stops, self._rng, budget)

    def _refitted(self, parent: SolvedLevel) -> Division:
        """The parent's stretches, fitted to the hops that its patrol really makes."""
        division, chain = parent.division, parent.chain
        level = Level(self._routes, division, parent.aim, chain)
        flow = np.zeros((len(division.stretches),) * 2)
        np.add.at(
            flow, (chain.vertex[chain.tail], chain.vertex[chain.head]), chain.flow(level.game)
        )
        # Stops must not crowd into a stretch just because it is walked a little less often.
        flow /= np.where(flow.any(axis=0), flow.sum(axis=0), 1)
        flow += self._rng.choice(DIVISION.sketch_weights) * division.sketch()
        return self._improved(division, flow * (flow > DIVISION.least_flow), DIVISION.refit_heat)

    def _improved(self, division: Division, flow: Floats, heats: Span, tiers: int = 1) -> Division:
        stops, budget = len(division.order), self._budget.share(DIVISION.anneal_share / tiers)
        rounds = min(DIVISION.rounds_per_stop * stops, DIVISION.most_rounds)
        rounds //= 1 if self._recipe.number else DIVISION.first_haste
        heat = heats.draw(self._rng) * min(1, rounds / stops / DIVISION.rounds_for_heat) ** 2
        return division.improved(self._routes, flow, rounds, heat, self._rng, budget)

    def _climb(self, division: Division, chain: Chain, kind: Kind | None) -> None:
        """With no kind, the memory is grown."""
        objective, recipe = self._objective, self._recipe
        level = Level(self._routes, division, recipe.aim, chain)
        # On a stretch of several stops, even the vertex attacker sees which way the defender went.
        is_hidden = len(division.order) < LEVEL.hidden_stops * len(division.stretches)
        small = Protection(level.game, objective.attacker if is_hidden else "edge")
        scope = Scope.of(small, self._level_caps(division), pruned=False)
        scale = objective.scale_at(recipe.aim)
        budget = self._budget.share(LEVEL.climb_share)
        if kind:
            inner = DirectRecipe(recipe.number, recipe.seed, scale, kind, parents=(chain,))
            climbed = DirectRestart(scope, inner, budget).run()
        else:
            states = states_to_reach(scope, chain)
            climbed = grow(
                scope, GrowthRecipe(recipe.number, recipe.seed, scale, chain, states, 0), budget
            )
        self.outcome.steps, self.outcome.curve = climbed.steps, climbed.curve
        if climbed.best is None:
            return
        found = self._offer(level.expanded(climbed.best.chain))
        self.outcome.lineage = SolvedLevel(
            division,
            climbed.best.chain,
            recipe.aim,
            states_to_reach(scope, climbed.best.chain) > 0,
            kind is None,
        )
        visited = objective.game.target_at[self._routes.vertex[division.order]]
        error = found.worst.loss[visited].max() - climbed.best.loss
        if error > LEVEL.misleading * objective.greatest_loss:
            self.outcome.offer(polished(objective, found, OF_A_LEVEL, self._budget))

    def _level_caps(self, division: Division) -> Ints | None:
        if self._caps is None:
            return None
        walks = (self._routes.walk(stretch.tolist()) for stretch in division.stretches)
        passes = (np.unique(walk, return_counts=True) for walk in walks)
        return np.array([max(1, (self._caps[vertex] // count).min()) for vertex, count in passes])

    def _offer(self, chain: Chain) -> Scored:
        chain = memory.fitted(self._objective.game, chain, self._caps, self._rng)
        self.outcome.offer(found := self._objective.score(chain))
        return found
