"""Adam on the soft loss, by the extension's fused step, on a support that can shrink."""

import numpy as np
import torch

from ..._base import Floats
from ..._bindings import INSTRUCTION_SET, explaining_size, operators
from ..._evaluator import JUMP, Layout
from ..._graphs import Game
from ..._patrols import Chain, closed_classes

_DEPTH = 20.0  # how far a logit may fall below its row's largest
_ADAM = torch.tensor([0.9, 0.95, 1e-8, _DEPTH], dtype=torch.float32, device="cpu")
_NEGLIGIBLE = 9.0  # moves this far down are dropped
# Changing the support costs a new heap search, and the block kernel is the faster one per move.
_WORTH_LEAVING_BLOCKS, _WORTH_SHRINKING = 0.3, 0.8


def stakes_of(game: Game) -> torch.Tensor:
    return torch.from_numpy(np.array([game.cost / game.highest_cost, game.detection], np.float32))


class Descent:
    """If `weighted`, attacks count by how often they can be made; otherwise all count alike."""

    def __init__(self, layout: Layout, logits: Floats, attacker: str, weighted: bool) -> None:
        self.layout = layout
        self.steps = 0
        self.weighted = weighted
        self._objective = stakes_of(layout.game), attacker == "vertex", JUMP * weighted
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
        course = torch.from_numpy(np.array([temperatures, rates], np.float32))
        with explaining_size():
            state, losses = operators.adam_steps(
                self.layout.packed,
                *self._objective,
                torch.from_numpy(self._state),
                course,
                _ADAM,
                self.steps,
                INSTRUCTION_SET,
            )
        self._state = state.numpy()
        self.steps += len(temperatures)
        return self.layout.game.highest_cost * (1 - float(losses.numpy()[-1]))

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
