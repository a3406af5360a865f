"""Adam's state in a climb: the logits of one defender or of several, on supports that shrink."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import Floats, Singles
from .._evaluator import Chain, Layout, closed_classes

DECAYS, EPSILON = (0.9, 0.95), 1e-8  # Adam's; the usual second decay lags as the run cools
DEPTH = 20.0  # how far a logit may fall below its row's largest
_NEGLIGIBLE = 9.0  # moves this far down are dropped
# Changing the support costs a new heap search, and the block kernel is the faster one per move.
_WORTH_LEAVING_BLOCKS, _WORTH_SHRINKING = 0.3, 0.8


class Start(NamedTuple):
    layout: Layout
    logits: Floats


class Descent:
    """If `weighted`, attacks count by how often they can be made, which pays for dropping bad
    moves. Otherwise all count alike. Temperatures are shares of `scale`."""

    def __init__(self, starts: Sequence[Start], scale: float, weighted: bool) -> None:
        self.layouts = [start.layout for start in starts]
        self.scale, self.weighted, self.steps = scale, weighted, 0
        logits = np.concatenate([row - at.row_maxima(row)[at.tail] for at, row in starts])
        self.state: Singles = np.zeros((3, len(logits)), np.float32)  # with both moments
        self.state[0] = logits
        self.misses: Floats | None = None  # of a team: each defender's soft worst, by target

    @property
    def sigmas(self) -> list[Floats]:
        return [at.normalised(np.exp(state[0], dtype=np.float64)) for at, state in self._members()]

    @property
    def chains(self) -> list[Chain]:
        return list(map(Chain.of_layout, self.layouts, self.sigmas))

    def step(self, gradient: Floats, rate: float) -> None:
        """One defender's Adam step, as the extension takes it."""
        logits, first, second = self.state
        self.steps += 1
        first += (1 - DECAYS[0]) * (gradient - first)
        second += (1 - DECAYS[1]) * (gradient**2 - second)
        spread = np.sqrt(second / (1 - DECAYS[1] ** self.steps)) + EPSILON
        logits -= rate / (1 - DECAYS[0] ** self.steps) * first / spread
        (layout,) = self.layouts
        logits[:] = (logits - layout.row_maxima(logits)[layout.tail]).clip(min=-DEPTH)

    def shed_unused_moves(self) -> None:
        """Drop negligible moves and the states that only they lead to, if that saves enough."""
        layouts, states = zip(*(_shed(*member) for member in self._members()), strict=True)
        self.layouts, self.state = list(layouts), np.ascontiguousarray(np.hstack(states))

    def _members(self) -> list[tuple[Layout, Singles]]:
        ends = np.cumsum([len(layout.tail) for layout in self.layouts])
        return list(zip(self.layouts, np.hsplit(self.state, ends[:-1]), strict=True))


def _shed(layout: Layout, state: Singles) -> tuple[Layout, Singles]:
    kept = state[0] > -_NEGLIGIBLE
    if kept.mean() > (_WORTH_LEAVING_BLOCKS if layout.has_blocks else _WORTH_SHRINKING):
        return layout, state
    states = closed_classes(layout.states, layout.tail[kept], layout.head[kept]) >= 0
    kept &= states[layout.tail]
    number = np.cumsum(states) - 1
    tail, head = number[layout.tail[kept]], number[layout.head[kept]]
    return Layout.of_moves(layout.game, layout.state_vertex[states], tail, head), state[:, kept]
