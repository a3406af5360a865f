"""What a worker is asked to do, and what it sends back."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from .._patrols import Chain, Scored

Kind = Literal["random", "tour", "shake", "grow", "rebuild"]


@dataclass(frozen=True)
class Recipe:
    number: int
    seed: int
    kind: Kind = "random"
    size: int = 1  # of a random start's memory, or the effort spent on a tour
    edge_set: int = 0
    parent: Chain | None = None
    heat: float = 1.0  # scales every temperature
    pace: tuple[float, ...] = ()  # the soft values to keep up with, or be dropped
    traced: bool = False  # whether the curve gets exact values, which take time

    def generator(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.number, 1])


class Point(NamedTuple):
    step: int
    soft_value: float
    value: float | None


@dataclass
class Outcome:
    best: Scored | None = None  # None if the run was dropped
    pace: tuple[float, ...] = ()
    steps: int = 0
    seconds: float = 0.0
    curve: list[Point] = field(default_factory=list)
