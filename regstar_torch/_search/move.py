"""What a move is, and what it may know as it plans a restart."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from .._base import Floats
from .._evaluator import Beat, Scored
from .._objectives import Objective
from .direct.scope import Scope
from .pool import Member, Pool
from .recipe import Outcome, Recipe, Work
from .task import Reduction, Task
from .tuning import PoolTuning


class Search(Protocol):
    """A planner, as its own moves see it."""

    task: Task[Objective]
    pool: Pool
    start: Scored | None
    seconds: float  # that the search is taken to have
    planned: int
    responses: dict[Beat, "Response"]
    burden: Floats | float  # what a team's drafts have shown each target to weigh

    @property
    def scope(self) -> Scope | None:
        """None where the game is too large to list its moves."""

    def for_part(
        self, task: Task[Objective], seed: int, seconds: float, start: Scored
    ) -> "Search": ...

    def plan(self, progress: float) -> Recipe: ...

    def learn(self, number: int, outcome: Outcome) -> None: ...


class Response(NamedTuple):
    """One defender's own search against the others, which goes on from restart to restart."""

    small: Reduction
    search: Search
    began: float  # at this progress of the team's search


@dataclass(eq=False)
class Turn:
    """One line's turn to plan a restart."""

    search: Search
    rng: np.random.Generator
    progress: float  # from 0 to 1
    count: int  # of the line's earlier turns
    scale: float  # of the best result so far
    drawn: Member | None = None  # to build on, or None for a fresh start
    last: Member | None = None  # that a fresh start must beat, if the line has no room left

    @property
    def task(self) -> Task[Objective]:
        return self.search.task

    @property
    def scope(self) -> Scope:
        assert self.search.scope
        return self.search.scope

    @property
    def parent(self) -> Member:
        assert self.drawn
        return self.drawn

    def loss_of(self, line: str) -> float:
        """The least of a line so far, or of the start."""
        leader = self.search.pool.leaders.get(line)
        best = leader.find.best if leader else self.search.start
        return best.loss if best else self.task.objective.greatest_loss


class Plan(NamedTuple):
    work: Work
    complete: Callable[[Outcome], None] | None = None  # run by the planner, before it learns


class Move(NamedTuple):
    """A way to make a fresh patrol, or else to change one of the pool."""

    name: str
    is_fresh: bool
    weight: Callable[[Turn], float]  # beside the line's other moves; 0 where it does not apply
    plan: Callable[[Turn], Plan]


class Line(NamedTuple):
    """Moves that work on the same kind of patrol."""

    name: str
    price: Callable[[Search, float], float]  # a restart's seconds at some progress, or infinity
    pool: Callable[[Task[Objective]], PoolTuning]
    moves: Sequence[Move]
    draw: Callable[[Search], Member | None] | None = None  # if it builds on other lines' members
