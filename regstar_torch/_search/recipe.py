"""What a worker is asked to do, and what it sends back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._budget import Budget
from .._evaluator import Beat, Chain, Scored, lesser
from .task import Reduction


class Point(NamedTuple):
    """One point of a restart's curve."""

    step: int
    soft_loss: float
    loss: float | None = None


@dataclass(frozen=True, eq=False)
class Find:
    """A result, with what a later restart needs to build on it."""

    line: str  # whose moves can change it
    best: Scored
    small: Reduction | None = None  # the game that it was found on
    inner: Chain | None = None  # its patrol there
    aim: float = np.inf  # the loss that it was laid out for
    is_stuck: bool = False  # on a certain attack, so that its loss tells nothing of what can be had
    edge_set: int = 0
    scale: float = 0.0
    pace: tuple[float, ...] = ()  # its soft losses on the way, at that scale

    @property
    def chain(self) -> Chain:
        return self.inner or self.best.chain


@dataclass
class Outcome:
    """What one restart found."""

    best: Scored | None = None  # on the task's own game, and None if the restart was dropped
    find: Find | None = None
    beats: list[Beat] = field(default_factory=list)  # for some of a team's defenders
    steps: int = 0
    seconds: float = 0.0
    curve: list[Point] = field(default_factory=list)
    pace: tuple[float, ...] = ()

    def offer(self, result: Scored) -> Scored:
        """Keep a result if it is the best so far, and return it."""
        self.best = lesser(self.best or result, result)
        return result


@dataclass
class Attempt:
    """A restart as it runs. What it puts in `outcome` is kept even if its time runs out."""

    budget: Budget
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    traced: bool = False  # whether the curve gets exact losses
    outcome: Outcome = field(default_factory=Outcome)

    def seed(self) -> int:
        return int(self.rng.integers(2**62))

    def apart(self, work: "Work", share: float = 1.0) -> Outcome:
        """Run work on another game. Its steps count here, but its results do not."""
        inner = Attempt(self.budget.share(share), self.rng)
        with inner.budget.enforced():
            work(inner)
        before = self.outcome.steps
        self.outcome.curve += [Point(before + at.step, at.soft_loss) for at in inner.outcome.curve]
        self.outcome.steps += inner.outcome.steps
        return inner.outcome


Work = Callable[[Attempt], None]


class Recipe(NamedTuple):
    """One restart. It depends on nothing else, so it runs anywhere."""

    number: int
    seed: int
    work: Work
    traced: bool = False

    def run(self, budget: Budget) -> Outcome:
        attempt = Attempt(budget, np.random.default_rng([self.seed, self.number, 1]), self.traced)
        with budget.enforced():
            self.work(attempt)
        return attempt.outcome
