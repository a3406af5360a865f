"""One direct restart: from its recipe to a start, and on through the stages of a climb."""

from collections.abc import Sequence

import numpy as np

from ..._base import Floats
from ..._budget import Budget
from ..._evaluator import Chain
from ..._objectives import Start
from ..recipe import Outcome
from . import memory, starts
from .climb import Climb
from .recipe import DirectRecipe
from .scope import Scope
from .tuning import STAGES, STARTS, Loosening


class DirectRestart:
    """Makes the start that a recipe asks for, and climbs from it."""

    def __init__(self, scope: Scope, recipe: DirectRecipe, budget: Budget) -> None:
        self._scope, self._recipe, self._budget = scope, recipe, budget
        self._rng, self._edges = recipe.generator(), scope.edge_sets[recipe.edge_set]
        unit = scope.coarse_unit * STAGES.clock.draw(self._rng) if scope.coarse_unit >= 2 else 1
        self._climb = Climb(scope.objective, recipe.scale, budget, unit, recipe.traced)

    def run(self) -> Outcome:
        kind, parents = self._recipe.kind, self._recipe.parents
        with self._budget.enforced():
            if kind == "random":
                self._from_random()
            elif kind == "tour":
                self._from_tour()
            elif kind == "sketch":
                self._anneal(parents, STARTS.sketch)
            elif kind == "widen":
                doubled = [starts.doubled(self._scope, chain, self._rng) for chain in parents]
                self._anneal(doubled, STARTS.sketch)
            else:
                self._from_change(parents)
        return self._climb.outcome

    def _from_random(self) -> None:
        recipe, spread = self._recipe, STARTS.logit_spread.draw(self._rng)
        layout = starts.blank(self._scope, self._climb.rough.game, self._edges, recipe.size)
        logits = self._rng.normal(0, spread, (recipe.defenders, len(layout.tail)))
        self._shape([Start(layout, own) for own in logits])

    def _from_tour(self) -> None:
        """A team's tours are its parents."""
        scope, rng, chains = self._scope, self._rng, []
        for tour in self._recipe.parents or [self._offer_tour()]:
            chains.append(memory.folded(tour, scope.caps, rng))
            if rng.random() < 0.5:
                count = int(STARTS.tour_splits.draw(rng) * chains[-1].states)
                chains[-1] = starts.grown(scope, chains[-1], np.ones(chains[-1].states), count, rng)
        best = self._climb.outcome.best
        if best is None or best.loss > scope.objective.least_loss:
            self._shape([self._loosened(chain, STARTS.tour_noise.draw(rng)) for chain in chains])

    def _offer_tour(self) -> Chain:
        scope, rng = self._scope, self._rng
        tour = starts.tour(scope, self._recipe, rng, self._budget.share(STARTS.tour_share))
        tour = tour if scope.auto_memory else memory.folded(tour, scope.caps, rng)
        self._climb.outcome.offer(scope.objective.score(tour))
        return tour

    def _from_change(self, parents: Sequence[Chain]) -> None:
        """Change one or more defenders around one place, and let the others adapt."""
        rng, begun, chosen = self._rng, [], self._rng.integers(len(parents))
        for k, chain in enumerate(parents):
            noise: float | Floats = STARTS.bystander_noise.draw(rng)
            if k == chosen or rng.random() < STARTS.also_changed:
                rough, kind = self._climb.rough, self._recipe.kind
                chain, noise = starts.changed(self._scope, rough, chain, kind, rng)
            begun.append(self._loosened(chain, noise))
        self._climb.anneal(begun, STARTS.changed.heat.draw(rng), self._recipe.pace)

    def _shape(self, begun: Sequence[Start]) -> None:
        self._anneal(self._climb.shape(begun, self._rng), STARTS.shaped)

    def _anneal(self, chains: Sequence[Chain], loosening: Loosening) -> None:
        begun = [self._loosened(chain, loosening.noise.draw(self._rng)) for chain in chains]
        self._climb.anneal(begun, loosening.heat.draw(self._rng), self._recipe.pace)

    def _loosened(self, chain: Chain, noise: float | Floats) -> Start:
        game, noise = self._climb.rough.game, noise * np.ones(chain.states)
        return starts.loosened(game, chain, self._edges, noise, self._rng)
