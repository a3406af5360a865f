"""The temperatures of a training run."""

import numpy as np

from .._base import ATTACKERS, one_of, public, whole
from .._evaluator import StateSpace, require_one_space
from .protection import Protection

_FIRST, _LAST = 0.04, 0.0003  # as shares of the protection that can be had
_LEAST_SHARE = 0.02  # of the highest cost, where a bound leaves nothing to be had


@public
def temperatures(space: StateSpace, steps: int, *, attacker: str = "edge") -> list[float]:
    """Give a falling temperature for each step of training, on the scale of this graph.

    Where little protection can be had, all attacks gain nearly alike, and only a colder run tells
    them apart. So they fall from 0.04 to 0.0003, times a quick bound on the value over the highest
    cost.

    Args:
        space: A `StateSpace`.
        steps: How many.
        attacker: "edge" sees each move as it begins, and "vertex" sees only the state.

    Returns:
        The temperatures, for `soft_value`.

    Raises:
        InputError: Attack times are unknown.

    Examples:
        >>> rs.temperatures(rs.StateSpace(rs.generate("star", 60)), 500)[0] < 0.03
        True
    """
    game = require_one_space(space)._layout.game.with_attack_times()
    least_loss = Protection(game, one_of(attacker, ATTACKERS, "attacker")).least_loss
    share = max(1 - least_loss / game.highest_cost, _LEAST_SHARE)
    return (share * np.geomspace(_FIRST, _LAST, whole(steps, "the number of steps"))).tolist()
