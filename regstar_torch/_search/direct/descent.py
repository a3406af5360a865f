"""Adam on the soft value, by the extension's fused step, on a support that can shrink."""

import numpy as np

from ..._base import Floats
from ..._evaluator import Layout
from ..._graphs import Game
from ..._objectives import SoftObjective
from ..._patrols import Chain, closed_classes

_NEGLIGIBLE = 9.0  # moves this far down are dropped
# Changing the support costs a new heap search, and the block kernel is the faster one per move.
_WORTH_LEAVING_BLOCKS, _WORTH_SHRINKING = 0.3, 0.8


class Descent:
    def __init__(self, layout: Layout, logits: Floats, attacker: str, weighted: bool) -> None:
        self.layout = layout
        self.steps = 0
        self.objective = SoftObjective(attacker, weighted)
        self._state = np.zeros((3, len(logits)), np.float32)  # logits and Adam's two moments
        self._state[0] = logits - layout.row_maxima(logits)[layout.tail]

    @classmethod
    def of_chain(cls, game: Game, chain: Chain, attacker: str, weighted: bool) -> "Descent":
        return cls(chain.layout(game), np.log(chain.p), attacker, weighted)

    @property
    def sigma(self) -> Floats:
        return self.layout.normalised(np.exp(self._state[0], dtype=np.float64))

    @property
    def chain(self) -> Chain:
        return Chain(self.layout.state_vertex, self.layout.tail, self.layout.head, self.sigma)

    def advance(self, temperatures: Floats, rates: Floats) -> float:
        """Take one step for each temperature. Returns the soft value before the last."""
        self._state, soft = self.objective.ascend(
            self.layout, self._state, self.steps, temperatures, rates
        )
        self.steps += len(temperatures)
        return soft

    def shed_unused_moves(self) -> None:
        """Drop negligible moves and the states that only they lead to, if that saves enough."""
        layout = self.layout
        kept = self._state[0] > -_NEGLIGIBLE
        if kept.mean() > (_WORTH_LEAVING_BLOCKS if layout.has_blocks else _WORTH_SHRINKING):
            return
        states = closed_classes(layout.states, layout.tail[kept], layout.head[kept]) >= 0
        kept &= states[layout.tail]
        number = np.cumsum(states) - 1
        tail, head = number[layout.tail[kept]], number[layout.head[kept]]
        self.layout = Layout.of_moves(layout.game, layout.state_vertex[states], tail, head)
        self._state = np.ascontiguousarray(self._state[:, kept])
