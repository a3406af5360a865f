"""What the loop needs of a problem, what a worker is asked to do, and what it sends back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._budget import Budget
from .._graphs import Game


@dataclass(frozen=True)
class Recipe:
    number: int
    seed: int
    traced: bool = field(default=False, kw_only=True)  # whether the curve gets exact values

    def generator(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.number, 1])


class Point(NamedTuple):
    step: int
    soft_value: float
    value: float | None


@dataclass
class Outcome:
    best: Any = None  # scored on the user's own game, and None if the restart was dropped
    lineage: Any = None  # what else its planner needs to build on it
    steps: int = 0
    seconds: float = 0.0
    curve: list[Point] = field(default_factory=list)


class Plans(Protocol):
    def plan(self, number: int, progress: float) -> Any: ...
    def learn(self, recipe: Any, outcome: Outcome) -> None: ...


class Problem(ABC):
    """What every restart of one search shares. Its results have a `value` and `states`."""

    game: Game
    attacker: str
    bound: float  # no result is worth more
    adaptive = True  # whether plans depend on results

    @abstractmethod
    def first(self, budget: Budget) -> Any:
        """The result that stands until a restart ends."""

    @abstractmethod
    def planner(self, seed: int, start: Any) -> Plans: ...

    @abstractmethod
    def run(self, recipe: Any, budget: Budget) -> Outcome:
        """One restart. It is a pure function of its recipe, so it runs anywhere."""

    @abstractmethod
    def finish(self, best: Any, budget: Budget) -> Any:
        """A last polish, at no loss of value."""

    def is_unbeatable(self, value: float) -> bool:
        return self.adaptive and value >= self.bound - 1e-12 * self.game.highest_cost


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())
