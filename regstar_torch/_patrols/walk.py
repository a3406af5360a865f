"""Following a patrol, one stop at a time."""

import bisect
import itertools
import random
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from .._base import InputError, public, show, whole
from .._graphs import PatrolGraph, data_of, game_of
from .patrol import Patrol, beat_of


@public
class Stop(NamedTuple):
    """One stop of a walk.

    Attributes:
        vertex: Where the defender is.
        memory: Its memory element there.
        time: The steps since the start. With stop times, it is when the visit ends. A `Walker`
            counts whole planned steps, and a `Shift` adds the room for lateness.
    """

    vertex: Hashable
    memory: int
    time: float


@public
class Walker:
    """An endless iterator that draws a patrol's stops: `next(walker)` moves on, and gives a `Stop`.

    Args:
        patrol: The patrol. For a team, use `Team.walkers`.
        seed: Makes the draws repeat. Without it they come from the system's randomness, because a
            route that can be predicted protects nothing.
        start: A vertex to begin at, in place of the patrol's own. If the patrol never visits it,
            the walk first takes the fastest way to the patrol.

    Attributes:
        stop: Where it stands now.
        guarantee_begins: The step from which the patrol's value holds.

    Raises:
        InputError: `start` is no vertex, or no way leads from it to the patrol.

    Examples:
        >>> patrol = rs.solve(rs.load_graph("example:office-1"), 2, restarts=2).patrol
        >>> walker = rs.Walker(patrol, start="w0")
        >>> walker.stop.vertex, next(walker).time > 0
        ('w0', True)
    """

    stop: Stop
    guarantee_begins = 0
    _approach: tuple[Stop, ...] = ()

    def __init__(
        self, patrol: Patrol, *, seed: int | None = None, start: Hashable | None = None
    ) -> None:
        chain, self._states = beat_of(patrol).chain, patrol.states
        seed = None if seed is None else whole(seed, "the seed", 0)
        self._random = random.SystemRandom() if seed is None else random.Random(seed)
        self._first_move = np.searchsorted(chain.tail, np.arange(chain.states + 1)).tolist()
        self._head, self._p = chain.head.tolist(), chain.p.tolist()
        self._time = chain.times(game_of(patrol.graph)).tolist()
        self._begin_at(self._states.index(patrol.start), 0)
        if start is not None:
            commute = Commute(patrol.graph, start)
            times = commute.out[chain.vertex]
            if times.min() == np.inf:
                raise InputError(f"no way leads from {show(start)} to the patrol")
            self._begin_at(int(times.argmin()), int(times.min()))
            self.guarantee_begins = int(self.stop.time)
            self.stop, *approach = commute.way_to(self.stop)
            self._approach = tuple(approach)

    def _begin_at(self, state: int, time: int) -> None:
        self._state, self.stop = state, Stop(*self._states[state], time)

    def _delay(self, steps: int) -> None:
        first, *rest = (s._replace(time=s.time + steps) for s in (self.stop, *self._approach))
        self.stop, self._approach = first, tuple(rest)
        self.guarantee_begins += steps

    def __iter__(self) -> "Walker":
        return self

    def __next__(self) -> Stop:
        if self._approach:
            self.stop, self._approach = self._approach[0], self._approach[1:]
            return self.stop
        first, end = self._first_move[self._state : self._state + 2]
        bounds = list(itertools.accumulate(self._p[first : end - 1]))
        move = first + bisect.bisect(bounds, self._random.random())
        self._state = self._head[move]
        vertex, memory = self._states[self._state]
        self.stop = Stop(vertex, memory, self.stop.time + self._time[move])
        return self.stop


class Commute:
    """The fastest ways between one site and each vertex. `out` and `back` are their times."""

    def __init__(self, graph: PatrolGraph, site: Hashable) -> None:
        self._names, self._index = graph.vertices, data_of(graph).stops
        if site in data_of(graph).index and site not in self._index:
            raise InputError(f"{show(site)} can only be seen, so no guard can be there")
        if site not in self._index:
            raise InputError(f"there is no site {show(site)}")
        self._outward = game_of(graph).travel.paths(self._index[site])
        self._inward = game_of(graph).travel.paths(self._index[site], inward=True)
        self.out, self.back = self._outward.time, self._inward.time

    def time_to(self, site: Hashable) -> int:
        return int(self.out[self._index[site]])

    def departure_for(self, stop: Stop) -> int:
        return int(stop.time) - self.time_to(stop.vertex)

    def way_to(self, stop: Stop) -> list[Stop]:
        passed = self._outward.to_root(self._index[stop.vertex])[:0:-1]
        left = self.departure_for(stop)
        return [*(Stop(self._names[v], 0, left + int(self.out[v])) for v in passed), stop]

    def way_from(self, stop: Stop) -> list[Stop]:
        first, *passed = self._inward.to_root(self._index[stop.vertex])
        end = stop.time + int(self.back[first])
        return [stop, *(Stop(self._names[v], 0, end - int(self.back[v])) for v in passed)]
