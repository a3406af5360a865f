"""A cycle that several defenders walk at fixed distances."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import Floats, InputError, Ints
from .._evaluator import Chain
from .._graphs import Game

_LONGEST = 2**51  # times within two laps must be exact as floats


class Gaps(NamedTuple):
    """For each target, the span of its attack time that has the fewest visits."""

    miss: Floats
    begins: Ints  # just after a visit at this time
    state: Ints  # of the defender who made that visit


class Lap:
    """A defender with an offset comes to `states` at `times` plus that offset, and every lap on."""

    def __init__(self, game: Game, cycle: Chain, first: int = 0) -> None:
        self._game, self._cycle = game, cycle
        order, onward = [first], cycle.head.tolist()
        while len(order) < cycle.states:
            order.append(onward[order[-1]])
        self.states = np.array(order)
        legs = cycle.times(game)[self.states]
        self.length: int = sum(legs.tolist())
        if self.length > _LONGEST:
            raise InputError(f"a shared cycle may take at most {_LONGEST:,} steps")
        self.times = np.cumsum(legs) - legs

    def even_offsets(self, defenders: int) -> tuple[int, ...]:
        return tuple(k * self.length // defenders for k in range(defenders))

    def place_at(self, time: int) -> tuple[int, int]:
        """The state last come to by this time, and how long ago."""
        last = np.searchsorted(self.times, time % self.length, "right") - 1
        return int(self.states[last]), time % self.length - int(self.times[last])

    def gaps(self, offsets: Sequence[int]) -> Gaps:
        game, shifts = self._game, np.array([offset % self.length for offset in offsets])
        targets = game.target_at[self._cycle.vertex[self.states]]
        stops = np.repeat(np.flatnonzero(targets >= 0), len(shifts))
        target, time = (
            targets[stops],
            (self.times[stops] + np.resize(shifts, len(stops))) % self.length,
        )
        # Complex numbers sort as pairs, so one search serves all the targets.
        visit = target + 1j * time
        two_laps = np.sort(np.concatenate([visit, visit + 1j * self.length]))
        laps, rest = np.divmod(game.attack_time[target], self.length)
        count = (
            laps * np.bincount(target)[target].astype(np.float64)
            + np.searchsorted(two_laps, visit + 1j * rest, "right")
            - np.searchsorted(two_laps, visit, "right")
        )
        order = np.lexsort((count, target))
        visited, first = np.unique(target[order], return_index=True)
        worst, size = order[first], len(game.cost)
        gaps = Gaps(np.ones(size), np.zeros(size, np.int64), np.zeros(size, np.int64))
        gaps.miss[visited] = (1 - game.detection[visited]) ** count[worst]
        gaps.begins[visited], gaps.state[visited] = time[worst], self.states[stops[worst]]
        return gaps
