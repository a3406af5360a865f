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
    def layouts(self) -> list[Layout]:
        return [self.layout]

    @property
    def sigma(self) -> Floats:
        return self.layout.normalised(np.exp(self._state[0], dtype=np.float64))

    @property
    def chain(self) -> Chain:
        return Chain(self.layout.state_vertex, self.layout.tail, self.layout.head, self.sigma)

    def advance(self, temperatures: Floats, rates: Floats) -> float:
        """Take one step for each temperature. Returns the soft value before the last."""
        alone = np.ones((1, len(self.layout.game.cost)))
        self._state, _, soft = self.objective.ascend(
            self.layouts, self._state, alone, self.steps, temperatures, rates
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


class JointDescent:
    """Several defenders' descents on one game, as one on the team's soft value."""

    def __init__(self, members: list[Descent]) -> None:
        self.members, self.objective, self.steps = members, members[0].objective, 0
        self.misses = np.ones((len(members), len(members[0].layout.game.cost)))
        self.advance(np.full(2, 0.01), np.zeros(2))  # so that each knows of the others

    @property
    def layouts(self) -> list[Layout]:
        return [member.layout for member in self.members]

    def advance(self, temperatures: Floats, rates: Floats) -> float:
        state = np.hstack([member._state for member in self.members])
        state, self.misses, soft = self.objective.ascend(
            self.layouts, state, self.misses, self.steps, temperatures, rates
        )
        ends = np.cumsum([len(layout.tail) for layout in self.layouts])
        for member, own in zip(self.members, np.hsplit(state, ends[:-1]), strict=True):
            member._state = own
        self.steps += len(temperatures)
        return soft

    def shed_unused_moves(self) -> None:
        for member in self.members:
            member.shed_unused_moves()
