"""The kinds of setting that the searches share. Each search has its own in its `tuning`."""

from typing import NamedTuple

import numpy as np


class Span(NamedTuple):
    """A setting that each run draws afresh, evenly in its logarithm.

    No single value suits every graph, and the variety is what finds new kinds of patrol.
    """

    low: float
    high: float

    def draw(self, rng: np.random.Generator) -> float:
        return float(self.low * (self.high / self.low) ** rng.random())


class Course(NamedTuple):
    """Steps whose temperature and rate each move geometrically from one value to another."""

    steps: int
    temperature: tuple[float, float]  # as shares of the objective's scale
    rate: tuple[float, float]
    share: float  # of the time that is left
    pauses: int = 1  # at which unused moves are shed


class PoolTuning(NamedTuple):
    """A pool of the best distinct results, whose members later restarts try to improve."""

    size: int  # at first
    patience: int  # tries without progress, after which a member leaves
    opening: float = 0.2  # the share of the search that makes fresh starts
    closing: float = 0.9  # after this share it makes none
    warm_fresh: float = 0.5  # the share of fresh starts in the opening, beside a warm start
    state_price: float = 2e-5  # what a state must gain, as a share of the scale
    notable_gain: float = 3e-4  # likewise, what counts as progress
    distinct: float = 3e-5  # likewise, what tells two results apart

    def room(self, progress: float, haste: float = 1.0) -> int:
        """It narrows geometrically, so weak members get little time and the best gets most."""
        narrowing = haste * max(0.0, progress - self.opening) / (1 - self.opening)
        return int(np.ceil(self.size ** (1 - narrowing)))
