"""The problem that a search is set, and a smaller one that stands for it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar, cast

import numpy as np

from .._base import Ints
from .._evaluator import Chain, Scored, broken_by, gaps_of
from .._graphs import NO_RULES, Game, Rules
from .._objectives import ROUNDING, Objective, Protection
from . import memory
from .coarse.division import Division
from .lookouts import Lookouts
from .tuning import TUNING, Tuning

Kind_co = TypeVar("Kind_co", bound=Objective, covariant=True)


@dataclass(frozen=True, eq=False)
class Task(Generic[Kind_co]):
    """What every restart of one search shares."""

    objective: Kind_co
    caps: Ints | None  # the most memory elements for each vertex, or None to let memory grow
    tuning: Tuning = TUNING
    rules: Rules = NO_RULES
    defenders: int = 1

    @property
    def game(self) -> Game:
        return self.objective.game

    @property
    def protecting(self) -> "Task[Protection]":
        """Itself, for a move that serves protection only."""
        assert isinstance(self.objective, Protection)
        return cast("Task[Protection]", self)

    @cached_property
    def lookouts(self) -> Lookouts:
        return Lookouts(self.game, self.tuning.cover)

    @cached_property
    def least_loss(self) -> float:
        """No result loses less, so the search may stop there."""
        return self.objective.least_loss_keeping(self.rules)

    @property
    def has_rules(self) -> bool:
        return bool(self.rules)

    def without_rules(self) -> "Task[Kind_co]":
        return replace(self, rules=NO_RULES)

    def changed(self, change: Callable[[Game], Game]) -> "Task[Protection]":
        return replace(self.protecting, objective=self.protecting.objective.changed(change))

    def may_improve(self, loss: float) -> bool:
        """Whether a polish can do anything: the loss has a slope, and is not the least."""
        least = self.least_loss + ROUNDING * self.objective.scale(None)
        return least < loss < self.objective.greatest_loss

    def fits(self, chain: Chain) -> bool:
        return self.caps is None or bool((chain.sizes(self.game.vertices) <= self.caps).all())

    def allows(self, chain: Chain, offsets: Sequence[int] = (0,)) -> bool:
        """Whether one beat keeps to the caps, and keeps all the rules."""
        if not self.fits(chain):
            return False
        gaps = gaps_of(self.game, chain, offsets, self.rules.vertex)
        return bool((gaps <= self.rules.limit).all())

    def is_kept_by(self, result: Scored) -> bool:
        return not broken_by(self.game, result.beats, self.rules)

    def fitted(self, chain: Chain, rng: np.random.Generator) -> Chain:
        """The chain, with states merged until it keeps to the caps."""
        return memory.fitted(self.game, chain, self.caps, self.tuning.memory, rng)

    def scored(self, chain: Chain, rng: np.random.Generator) -> Scored:
        return self.objective.score(self.fitted(chain, rng))


@dataclass(frozen=True, eq=False)
class Reduction:
    """A smaller game, with the way back from its patrols to those of the game it was made from."""

    task: Task[Protection]
    vertices: Ints | Division  # what each stands for: a vertex, or a stretch

    @property
    def division(self) -> Division:
        assert isinstance(self.vertices, Division)
        return self.vertices

    def outward(self, chain: Chain) -> Chain:
        if isinstance(self.vertices, Division):
            return self.vertices.expanded(chain)
        return replace(chain, vertex=self.vertices[chain.vertex])

    def inward(self, chain: Chain) -> Chain:
        assert not isinstance(self.vertices, Division)
        return replace(chain, vertex=np.searchsorted(self.vertices, chain.vertex))
