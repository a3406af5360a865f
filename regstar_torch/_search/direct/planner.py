"""Decides what each direct restart tries, from what the earlier ones found."""

from dataclasses import dataclass, replace

import numpy as np

from ..._evaluator import Chain
from ..._objectives import Scored
from ..recipe import Outcome
from .growth import GrowthPlanner, GrowthRecipe
from .recipe import DirectRecipe, Kind
from .scope import Scope
from .tuning import MIX, POOL, STAGES


@dataclass(eq=False)
class _Elite:
    """A member of the pool, which each better child of it replaces."""

    best: Scored
    edge_set: int
    scale: float = 0.0  # at which it set its pace
    pace: tuple[float, ...] = ()
    failures: int = 0  # children in a row that gained nothing worth having

    def pace_at(self, scale: float) -> tuple[float, ...]:
        """Soft losses compare only at the same temperatures."""
        return self.pace if scale == self.scale else ()


class DirectPlanner:
    """Begins with random starts and tours, then improves a shrinking pool of the best results."""

    def __init__(self, scope: Scope, seed: int, start: Scored | None) -> None:
        self._scope, self._seed, self._warm = scope, seed, start is not None
        self._scale = scope.objective.scale(start)
        is_grown = start is not None and scope.is_too_large(start.chain)
        self._growth = GrowthPlanner(scope, seed, start if is_grown else None)
        self._leader = None if start is None or is_grown else _Elite(start, 0)
        self._pool = [] if self._leader is None else [self._leader]
        self._exhausted: list[float] = []  # the losses of members that stopped improving
        self._parents: dict[int, _Elite] = {}
        self._tours = self._last_record = 0

    def plan(self, number: int, progress: float) -> DirectRecipe | GrowthRecipe:
        leader = self._leader.best if self._leader else None
        if growth := self._growth.plan(number, progress, leader, self._scale):
            return growth
        rng, room = np.random.default_rng([self._seed, number, 0]), POOL.room(progress)
        self._pool = sorted(self._pool, key=lambda elite: self._priced(elite.best))[:room]
        loss = leader.loss if leader else None
        recipe = DirectRecipe(number, self._seed, self._scale, loss=loss)
        if loss == self._scope.objective.greatest_loss:  # which tells nothing of the scale
            scale = self._scope.objective.scale(None) * rng.choice(MIX.blind_scales)
            recipe = replace(recipe, scale=scale, loss=None)
        if not self._pool or rng.random() < self._share_of_fresh_starts(number, progress):
            pace = self._pool[-1].pace_at(recipe.scale) if len(self._pool) == room else ()
            return replace(self._fresh(recipe, rng), pace=pace)
        elite = self._pool[int(len(self._pool) * rng.random() ** 2)]
        if self._leader and rng.random() < MIX.leader * progress:
            elite = self._leader
        self._parents[number], keeps_edges = elite, rng.random() < MIX.same_edge_set
        return replace(
            recipe,
            kind=any_change(self._scope, elite.best.chain, rng),
            parents=(elite.best.chain,),
            edge_set=elite.edge_set if keeps_edges else self._scope.any_edge_set(rng),
            pace=elite.pace_at(recipe.scale),
        )

    def learn(self, recipe: DirectRecipe | GrowthRecipe, outcome: Outcome) -> None:
        if isinstance(recipe, GrowthRecipe):
            self._growth.learn(recipe, outcome, self._leader.best if self._leader else None)
            return
        elite, found = self._parents.pop(recipe.number, None), outcome.best
        notable = POOL.notable_gain * recipe.scale
        if found and (self._leader is None or found.loss < self._leader.best.loss - notable):
            self._last_record = recipe.number
        if elite:
            gained = found and found.loss < elite.best.loss - notable
            elite.failures = 0 if gained else elite.failures + 1
        elif found:
            elite = _Elite(found, recipe.edge_set)
            known = [*self._exhausted, *(other.best.loss for other in self._pool)]
            if all(abs(found.loss - loss) > POOL.distinct * recipe.scale for loss in known):
                self._pool.append(elite)
        if elite and found and self._priced(found) <= self._priced(elite.best):
            elite.best, elite.edge_set, elite.scale = found, recipe.edge_set, recipe.scale
            elite.pace = outcome.lineage if len(outcome.lineage) == len(STAGES.margins) else ()
            if self._leader is None or self._priced(found) <= self._priced(self._leader.best):
                self._leader, self._scale = elite, self._scope.objective.scale(found)
        if elite in self._pool and elite.failures >= POOL.patience:
            self._pool.remove(elite)
            self._exhausted.append(elite.best.loss)

    def _share_of_fresh_starts(self, number: int, progress: float) -> float:
        if progress < POOL.opening:
            return POOL.warm_fresh * (number > 0) if self._warm else 1.0
        # The longer the record stands, the likelier that a better one lies somewhere new.
        standing = 1 - (self._last_record + MIX.record_grace) / (number + 1)
        return float(np.interp(standing, (0, 1), MIX.fresh)) * (progress < POOL.closing)

    def _priced(self, scored: Scored) -> float:
        return scored.loss + POOL.state_price * self._scale * scored.states

    def _fresh(self, recipe: DirectRecipe, rng: np.random.Generator) -> DirectRecipe:
        scope, number = self._scope, recipe.number
        edge_set = 0 if number < MIX.plain_restarts else scope.any_edge_set(rng)
        if number == 0 or (number > 1 and rng.random() < MIX.tours):
            effort = MIX.thorough_effort if self._tours % MIX.thorough_every == 1 else 1
            self._tours += 1
            return replace(recipe, kind="tour", size=effort, edge_set=edge_set)
        most = MIX.auto_size if scope.auto_memory else min(int(scope.caps.max()), MIX.capped_size)
        most = min(most, 2 + number)  # so that a short search has some result
        size = most if rng.random() < 0.5 else int(rng.integers((most + 1) // 2, most + 1))
        return replace(recipe, size=size, edge_set=edge_set)


def any_change(scope: Scope, chain: Chain, rng: np.random.Generator) -> Kind:
    """One of the changes that this chain has the room or the memory for."""
    sizes = chain.sizes(scope.game.vertices)
    kinds: list[Kind] = ["rebuild" if sizes.max() > 1 else "turn"]
    if ((sizes > 0) & (sizes < scope.caps)).any():
        kinds.append("grow")
    return kinds[rng.integers(len(kinds))]
