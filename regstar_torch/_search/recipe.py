"""What the loop needs of a problem, what a worker is asked to do, and what it sends back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._budget import Budget
from .._objectives import Objective


@dataclass(frozen=True)
class Recipe:
    """What one restart tries. Each kind of problem adds its own fields."""

    number: int
    seed: int
    traced: bool = field(default=False, kw_only=True)  # whether the curve gets exact losses

    def generator(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.number, 1])


class Point(NamedTuple):
    """Of a restart's curve."""

    step: int
    soft_loss: float
    loss: float | None = None


@dataclass
class Outcome:
    """What one restart found."""

    best: Any = None  # scored on the user's own game, and None if the restart was dropped
    lineage: Any = None  # what else its planner needs to build on it
    steps: int = 0
    seconds: float = 0.0
    curve: list[Point] = field(default_factory=list)

    def offer(self, found: Any) -> None:
        if self.best is None or found.loss < self.best.loss:
            self.best = found


class Planner(Protocol):
    """Decides what each restart tries, from what the earlier ones found."""

    def plan(self, number: int, progress: float) -> Any: ...
    def learn(self, recipe: Any, outcome: Outcome) -> None: ...


class Problem(ABC):
    """What every restart of one search shares. Its results have a `loss` and `states`."""

    objective: Objective
    adaptive = True  # whether plans depend on results

    @abstractmethod
    def first(self, budget: Budget) -> Any:
        """The result that stands until a restart ends."""

    @abstractmethod
    def planner(self, seed: int, start: Any) -> Planner: ...

    @abstractmethod
    def run(self, recipe: Any, budget: Budget) -> Outcome:
        """One restart. It is a pure function of its recipe, so it runs anywhere."""

    def finish(self, best: Any, budget: Budget) -> Any:
        """A last polish, which never adds to the loss."""
        return best

    @property
    def least_loss(self) -> float:
        return self.objective.least_loss


def lesser(*results: Any) -> Any:
    """The first of those with the least loss."""
    return min(results, key=lambda result: result.loss)
