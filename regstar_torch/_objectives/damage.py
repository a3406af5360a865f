"""The objective "detection-time": an attack gains the target's cost for each step undetected."""

from functools import partial

import numpy as np
from torch import Tensor

from .._base import Floats
from .._evaluator import Chain, StateSpace, row_sums
from .._graphs import PatrolGraph
from .detection_time import detection_time
from .exact import Worst
from .function import FunctionObjective
from .lap import Lap


def _damage(attacker: str, space: StateSpace, sigma: Tensor) -> Tensor:
    times = detection_time(space, sigma)
    if attacker == "vertex":
        times = row_sums(space, sigma * times.T).T[space.move_tail]
    return space.target_cost * times


class DetectionTime(FunctionObjective):
    """The highest cost × expected time to detection. Attack times play no part."""

    def __init__(self, graph: PatrolGraph, attacker: str) -> None:
        super().__init__(graph, partial(_damage, attacker), "detection-time")

    def worst(self, chain: Chain) -> Worst:
        """A round needs no table of every move and target, which a city could not afford."""
        if not chain.is_cycle:
            return super().worst(chain)
        game, lap = self.game, Lap(self.game, chain)
        worst = Worst(np.zeros(len(game.cost), np.int64), np.full(len(game.cost), np.inf))
        targets = lap.targets
        for target in np.unique(targets[targets >= 0]).tolist():
            visits, miss = np.flatnonzero(targets == target), 1 - game.detection[target]
            gaps = np.diff(lap.times[visits], append=lap.times[visits[0]] + lap.length)
            # After a visit comes its gap, and then each later one as long as all visits miss.
            chances = miss ** np.arange(len(gaps))
            ahead = np.correlate(np.tile(gaps, 2)[:-1], chances, "valid")
            waits = ahead / (game.detection[target] * chances.sum())
            worst.moment[target] = lap.states[visits[waits.argmax()]]
            worst.loss[target] = game.cost[target] * waits.max()
        return worst

    @property
    def least_loss(self) -> float:
        return 0.0

    def deadlines(self, loss: float) -> Floats:
        return loss * self.game.detection / self.game.cost
