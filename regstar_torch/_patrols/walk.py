"""Following a patrol, one stop at a time."""

import bisect
import itertools
import random
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from .._base import InputError, public, show, whole
from .patrol import Patrol, require_patrol


@public
class Stop(NamedTuple):
    vertex: Hashable
    memory: int
    time: int  # of arrival, in the graph's steps since the start


@public
class Walker:
    """Draws a patrol's stops. `stop` is where it stands, and `next(walker)` moves on.

    Draws come from the system's randomness unless a `seed` is given, because a route that can be
    predicted protects nothing. `start` is a vertex to begin at, in place of the patrol's own.
    """

    def __init__(
        self, patrol: Patrol, *, seed: int | None = None, start: Hashable | None = None
    ) -> None:
        chain, self._states = require_patrol(patrol)._chain, patrol.states
        self._random = (
            random.SystemRandom() if seed is None else random.Random(whole(seed, "the seed", 0))
        )
        self._first_move = np.searchsorted(chain.tail, np.arange(chain.states + 1)).tolist()
        self._head, self._p = chain.head.tolist(), chain.p.tolist()
        self._time = chain.times(patrol.graph._game).tolist()
        at_start = [state for state in self._states if state[0] == start]
        if start is not None and not at_start:
            raise InputError(f"the patrol never visits {show(start)}, so it cannot start there")
        self._state = self._states.index(patrol.start if start is None else at_start[0])
        self.stop = Stop(*self._states[self._state], 0)

    def __iter__(self) -> "Walker":
        return self

    def __next__(self) -> Stop:
        first, end = self._first_move[self._state : self._state + 2]
        bounds = list(itertools.accumulate(self._p[first : end - 1]))
        move = first + bisect.bisect(bounds, self._random.random())
        self._state = self._head[move]
        vertex, memory = self._states[self._state]
        self.stop = Stop(vertex, memory, self.stop.time + self._time[move])
        return self.stop
