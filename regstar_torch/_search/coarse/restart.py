"""One coarse restart: make or change a level, climb on it, and value the result exactly."""

import numpy as np

from ..._base import Floats, Ints
from ..._budget import Budget
from ..._graphs import Game
from ..._patrols import Chain, Scored, scored
from ..direct import memory, restart
from ..direct.arena import Arena
from ..direct.recipe import DirectRecipe, Kind
from ..direct.stages import heat_at
from ..recipe import Outcome, log_uniform
from ..tours import Routes
from .division import Division
from .forks import polished
from .level import Level
from .needs import tiers, visit_rates
from .planner import CoarseRecipe, Lineage

_KICKS_PER_STOP = 5
_ROUNDS_PER_STOP, _MOST_ROUNDS = 600, 800_000
_MISLEADING = 0.01  # a level whose loss is off by this share of the highest cost needs a polish


class CoarseRestart:
    def __init__(
        self,
        game: Game,
        attacker: str,
        caps: Ints | None,
        routes: Routes,
        recipe: CoarseRecipe,
        budget: Budget,
    ) -> None:
        self._game, self._attacker, self._caps, self._routes = game, attacker, caps, routes
        self._recipe, self._budget, self._rng = recipe, budget, recipe.generator()
        self.outcome = Outcome()

    def run(self) -> None:
        change, parent = self._recipe.change, self._recipe.parent
        if change == "polish":
            self.outcome.best = polished(self._game, parent, self._attacker, 3, 1, self._budget)
        elif change == "divide":
            self._divide()
        elif change == "redivide" and np.ptp(parent.division.chance) == 0:
            self._climb(self._redivided(parent), parent.chain, "settle")
        else:
            kinds: list[Kind] = ["widen"] if change == "widen" else ["shake", "grow", "rebuild"]
            self._climb(parent.division, parent.chain, kinds[self._rng.integers(len(kinds))])

    def _divide(self) -> None:
        routes, recipe, rng = self._routes, self._recipe, self._rng
        rates = visit_rates(routes.game, recipe.loss)
        stops = np.flatnonzero(rates > 0) if rates.any() else np.arange(len(rates))
        groups = tiers(rates.clip(min=1e-300), stops, rng.choice([2, 3, 6, 30]))
        tours = [self._tour(group, self._budget.share(0.15)) for group in groups]
        self._offer(routes.cycle(tours[0].tolist()))
        if len(stops) < 3 or self.outcome.best.value >= self._game.highest_cost:
            return
        lengths = np.array([routes.length(tour) + 1 for tour in tours])
        need = np.array([rates[group].max() for group in groups]).clip(min=1e-300)
        # A lap should fit into the attack time, with some room for hops and for chance.
        lap = 0.8 * np.median(routes.game.attack_time[groups[0]])
        chance = (need * lap / (need @ lengths) * rng.uniform(0.9, 1.2)).clip(0.03, 0.85)
        chance[0] = max(chance[0], 0.25)
        counts = np.ceil(recipe.stretches * lengths / lengths.sum()).astype(int).clip(min=3)
        parts = []
        for tour, count, own in zip(tours, counts.tolist(), chance.tolist(), strict=True):
            part = Division.of_tour(
                routes, tour, len(tour) if len(stops) <= recipe.stretches else count, own
            )
            if len(part.stretches) > 1:
                part = self._improved(part, part.sketch(), log_uniform(rng, 1, 6), 0.3 / len(tours))
            parts.append(part)
        division = Division.woven(routes, parts, rng)
        sketch = division.sketch()
        tail, head = np.nonzero(sketch)
        self._climb(
            division, Chain(np.arange(len(sketch)), tail, head, sketch[tail, head]), "settle"
        )

    def _tour(self, stops: Ints, budget: Budget) -> Ints:
        order, kicks = self._recipe.order, _KICKS_PER_STOP * len(stops)
        if order is not None and np.isin(stops, order).all():
            return order[np.isin(order, stops)]
        return self._routes.tour(stops, self._rng, kicks, budget)

    def _redivided(self, parent: Lineage) -> Division:
        """The parent's stretches, fitted to the hops that its patrol really makes."""
        division, chain = parent.division, parent.chain
        level = Level(self._routes, division, parent.loss, chain)
        visits = chain.layout(level.game).frequencies(chain.p)
        flow = np.zeros((len(division.stretches),) * 2)
        np.add.at(
            flow, (chain.vertex[chain.tail], chain.vertex[chain.head]), visits[chain.tail] * chain.p
        )
        # Stops must not crowd into a stretch just because it is walked a little less often.
        flow = (
            flow / flow.sum(axis=0).clip(min=1e-12)
            + self._rng.choice([0.05, 0.5]) * division.sketch()
        )
        return self._improved(division, flow * (flow > 0.01), log_uniform(self._rng, 0.2, 3), 0.35)

    def _improved(self, division: Division, flow: Floats, heat: float, share: float) -> Division:
        stops = len(division.order)
        rounds = min(_ROUNDS_PER_STOP * stops, _MOST_ROUNDS) // (1 if self._recipe.number else 4)
        # Heat undoes a good tour, which only enough rounds for each stop can make up for.
        heat *= min(1, rounds / stops / 300) ** 2
        return division.improved(
            self._routes, flow, rounds, heat, self._rng, self._budget.share(share)
        )

    def _climb(self, division: Division, chain: Chain, kind: Kind) -> None:
        game, recipe = self._game, self._recipe
        level = Level(self._routes, division, recipe.loss, chain)
        # On a stretch of several stops, even the vertex attacker sees which way the defender went.
        sees = self._attacker if len(division.order) < 1.3 * len(division.stretches) else "edge"
        arena = Arena.of(level.game, sees, self._level_caps(division), choosy=False)
        heat = heat_at(game, game.highest_cost - recipe.loss)
        inner = DirectRecipe(recipe.number, recipe.seed, kind, parent=chain, heat=heat)
        climbed = restart.run(arena, inner, self._budget.share(0.85))
        self.outcome.steps, self.outcome.curve = climbed.steps, climbed.curve
        if climbed.best is None:
            return
        found = self._offer(level.expanded(climbed.best.chain))
        self.outcome.lineage = Lineage(division, climbed.best.chain, recipe.loss)
        visited = game.target_at[self._routes.vertex[division.order]]
        if (
            found.worst.loss[visited].max()
            > climbed.best.worst.loss.max() + _MISLEADING * game.highest_cost
        ):
            found = polished(game, found, self._attacker, 2, 0.4, self._budget)
            self.outcome.best = max(self.outcome.best, found, key=lambda each: each.value)

    def _level_caps(self, division: Division) -> Ints | None:
        if self._caps is None:
            return None
        walks = (self._routes.walk(stretch.tolist()) for stretch in division.stretches)
        passes = (np.unique(walk, return_counts=True) for walk in walks)
        return np.array([max(1, (self._caps[vertex] // count).min()) for vertex, count in passes])

    def _offer(self, chain: Chain) -> Scored:
        if self._caps is not None:
            chain = memory.fitted(self._game, chain, self._caps, self._rng)
        found = scored(self._game, chain, self._attacker)
        if self.outcome.best is None or found.value >= self.outcome.best.value:
            self.outcome.best = found
        return found
