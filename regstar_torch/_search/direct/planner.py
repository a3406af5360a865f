"""Decides what each restart tries, from what the earlier ones found."""

from dataclasses import dataclass, replace

import numpy as np

from ..._patrols import Scored
from ..recipe import Outcome
from .arena import Arena
from .recipe import DirectRecipe, Kind
from .stages import heat_at

_OPENING = 0.2  # the share of the search that makes fresh starts only
_LARGEST_POOL = 12
_PATIENCE = 30  # children without progress, after which a line leaves the pool
_STATE_PRICE = 2e-5  # what a state must add to the value, as a share of the highest cost
_NOTABLE_GAIN = 3e-4  # likewise, what counts as progress


@dataclass(eq=False)
class _Line:
    """A solution, which each better child of it replaces."""

    best: Scored
    edge_set: int
    heat: float = 0.0
    pace: tuple[float, ...] = ()
    failures: int = 0  # children in a row that gained nothing worth having


class Planner:
    """Begins with random starts and tours, then improves a shrinking pool of the best results."""

    def __init__(self, arena: Arena, seed: int, start: Scored | None) -> None:
        self._arena, self._seed = arena, seed
        self._leader = None if start is None else _Line(start, 0)
        self._pool = [] if self._leader is None else [self._leader]
        self._exhausted: list[float] = []  # the values of lines that stopped improving
        self._parents: dict[int, _Line] = {}
        self._warm = start is not None
        self._tours = 0
        self._last_record = 0

    def plan(self, number: int, progress: float) -> DirectRecipe:
        rng = np.random.default_rng([self._seed, number, 0])
        # The pool narrows geometrically, so weak lines get little time and the best gets most.
        narrowing = max(0.0, progress - _OPENING) / (1 - _OPENING)
        room = int(np.ceil(_LARGEST_POOL ** (1 - narrowing)))
        self._pool = sorted(self._pool, key=lambda line: -self._score(line.best))[:room]
        recipe = DirectRecipe(number, self._seed, heat=self._heat(rng))
        if not self._pool or rng.random() < self._share_of_fresh_starts(number, progress):
            rival = self._pool[-1] if len(self._pool) == room else None
            return replace(self._fresh(recipe, rng), pace=_pace_of(rival, recipe))
        line = self._pool[int(len(self._pool) * rng.random() ** 2)]
        if self._leader and rng.random() < 0.4 * progress:
            line = self._leader
        self._parents[number] = line
        return replace(
            recipe,
            kind=self._change(line, rng),
            parent=line.best.chain,
            edge_set=line.edge_set if rng.random() < 0.7 else self._any_edge_set(rng),
            pace=_pace_of(line, recipe),
        )

    def learn(self, recipe: DirectRecipe, outcome: Outcome) -> None:
        line, found = self._parents.pop(recipe.number, None), outcome.best
        notable = _NOTABLE_GAIN * recipe.heat * self._arena.game.highest_cost
        if found and (self._leader is None or found.value > self._leader.best.value + notable):
            self._last_record = recipe.number
        if line:
            line.failures = (
                0 if found and found.value > line.best.value + notable else line.failures + 1
            )
        elif found:
            line = _Line(found, recipe.edge_set)
            known = [*self._exhausted, *(other.best.value for other in self._pool)]
            if all(abs(found.value - value) > notable / 10 for value in known):
                self._pool.append(line)
        if line and found and self._score(found) >= self._score(line.best):
            line.best, line.edge_set, line.heat = found, recipe.edge_set, recipe.heat
            line.pace = outcome.lineage if len(outcome.lineage) == 2 else ()
            if self._leader is None or self._score(found) > self._score(self._leader.best):
                self._leader = line
        if line in self._pool and line.failures >= _PATIENCE:
            self._pool.remove(line)
            self._exhausted.append(line.best.value)

    def _share_of_fresh_starts(self, number: int, progress: float) -> float:
        if self._warm and progress < _OPENING:
            return 0.5 * (number > 0)
        if progress < _OPENING:
            return 1.0
        # The longer the record stands, the likelier that a better one lies somewhere new.
        standing = max(0, 1 - (self._last_record + 20) / (number + 1))
        return (0.05 + 0.6 * standing) * (progress < 0.9)

    def _score(self, scored: Scored) -> float:
        return scored.value - _STATE_PRICE * self._arena.game.highest_cost * scored.chain.states

    def _heat(self, rng: np.random.Generator) -> float:
        if self._leader is None:
            return 1.0
        value = self._leader.best.value
        return heat_at(self._arena.game, value) if value > 0 else 4.0 ** -int(rng.integers(4))

    def _fresh(self, recipe: DirectRecipe, rng: np.random.Generator) -> DirectRecipe:
        edge_set = 0 if recipe.number < 4 else self._any_edge_set(rng)
        if recipe.number == 0 or (recipe.number > 1 and rng.random() < 0.3):
            self._tours += 1
            return replace(
                recipe, kind="tour", size=1 + (self._tours % 8 == 2) * 3, edge_set=edge_set
            )
        most = 6 if self._arena.auto_memory else int(self._arena.caps.max())
        # Large memories are slow to start from, and are reached by growing too.
        most = min(most, 8, 2 + recipe.number)
        size = most if rng.random() < 0.5 else int(rng.integers((most + 1) // 2, most + 1))
        return replace(recipe, size=size, edge_set=edge_set)

    def _any_edge_set(self, rng: np.random.Generator) -> int:
        return min(int(rng.geometric(0.55)), len(self._arena.edge_sets)) - 1

    def _change(self, line: _Line, rng: np.random.Generator) -> Kind:
        sizes = line.best.chain.sizes(self._arena.game.vertices)
        kinds: list[Kind] = ["shake"]
        if ((sizes > 0) & (sizes < self._arena.caps)).any():
            kinds += ["grow"]
        kinds += ["rebuild" if sizes.max() > 1 else "turn"]
        return kinds[rng.integers(len(kinds))]


def _pace_of(rival: _Line | None, recipe: DirectRecipe) -> tuple[float, ...]:
    """Soft values compare only at the same temperatures."""
    return rival.pace if rival and rival.heat == recipe.heat else ()
