"""The soft value in the form that the extension climbs without returning to Python."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from .._base import Floats
from .._bindings import INSTRUCTION_SET, explaining_size, operators
from .._evaluator import Layout
from .soft import JUMP

_DECAYS, _EPSILON = (0.9, 0.95), 1e-8  # Adam's
_DEPTH = 20.0  # how far a logit may fall below its row's largest


class SoftObjective(NamedTuple):
    """If `weighted`, attacks count by how often they can be made; otherwise all count alike."""

    attacker: str
    weighted: bool

    def ascend(
        self,
        layouts: Sequence[Layout],
        state: Any,
        misses: Any,
        steps_before: int,
        temperatures: Floats,
        rates: Floats,
    ) -> tuple[Any, Any, float]:
        """Take an Adam step for each temperature, from `state`: the logits and both moments.

        Each defender has a layout on one game, and a row of soft `misses` by target.
        Returns the new state and misses, and the soft value before the last step.
        """
        game = layouts[0].game
        with explaining_size():
            after, misses, shares = operators.adam_steps(
                layout=torch.cat([layout.packed for layout in layouts]),
                cost=_single(game.cost / game.highest_cost),
                detection=_single(game.detection),
                vertex_attacker=self.attacker == "vertex",
                jump=JUMP * self.weighted,
                state=torch.from_numpy(state),
                misses=_single(misses),
                steps_before=steps_before,
                temperatures=_single(temperatures),
                rates=_single(rates),
                first_decay=_DECAYS[0],
                second_decay=_DECAYS[1],
                epsilon=_EPSILON,
                depth=_DEPTH,
                instruction_set=INSTRUCTION_SET,
            )
        return after.numpy(), misses.numpy(), game.highest_cost * float(shares.numpy()[-1])


def _single(array: Floats) -> Tensor:
    return torch.from_numpy(array.astype(np.float32))
