"""The exact worst case, on arrays."""

from typing import NamedTuple

import numpy as np

from .._base import Floats, Ints
from .._evaluator import Layout
from .._graphs import Game


class Worst(NamedTuple):
    """For each target: the move or state of a chain at which an attack gains most, and how much."""

    moment: Ints
    loss: Floats

    @classmethod
    def of(cls, losses: Floats) -> "Worst":
        return cls(losses.argmax(axis=0), losses.max(axis=0))


def losses_of(layout: Layout, sigma: Floats, attacker: str) -> Floats:
    """What each attack gains, by target and by what the attacker sees: a move or a state."""
    protection = layout.protection(sigma)
    if attacker == "edge":
        return layout.game.cost - protection
    by_state = np.zeros((layout.states, protection.shape[1]))
    movers, starts = np.unique(layout.tail, return_index=True)
    by_state[movers] = np.add.reduceat(sigma[:, None] * protection, starts)
    return layout.game.cost - by_state


def value_of(game: Game, worst_loss: float) -> float:
    # Rounding in a sum of probabilities must not show as a value outside its range.
    return game.highest_cost - min(max(float(worst_loss), 0.0), game.highest_cost)
