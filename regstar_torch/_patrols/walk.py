"""Following a patrol, one stop at a time."""

import bisect
import itertools
import random
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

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
    If the patrol never visits it, the walk first takes the fastest way to the patrol, and the value
    holds from the time `guarantee_begins`.
    """

    guarantee_begins = 0
    _approach: tuple[Stop, ...] = ()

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
        way = [patrol.start[0]] if start is None else _way_to_patrol(patrol, start)
        joined = next(state for state in self._states if state[0] == way[-1])
        self._state = self._states.index(patrol.start if start is None else joined)
        vertex = np.array([patrol.graph._index[name] for name in way])
        times = [0, *np.cumsum(patrol.graph._game.travel.between(vertex[:-1], vertex[1:])).tolist()]
        stops = [Stop(name, 0, time) for name, time in zip(way[:-1], times, strict=False)]
        stops.append(Stop(*self._states[self._state], times[-1]))
        self.stop, self._approach, self.guarantee_begins = stops[0], tuple(stops[1:]), times[-1]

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


def _way_to_patrol(patrol: Patrol, start: Hashable) -> list[Hashable]:
    graph, visited = patrol.graph, np.unique(patrol._chain.vertex)
    if start not in graph._index:
        raise InputError(f"there is no site {show(start)}")
    way, travel = [graph._index[start]], graph._game.travel
    if travel.is_dense and way[0] not in visited:
        way.append(int(visited[travel.between(np.array(way), visited).argmin()]))
    elif way[0] not in visited:
        _, onward, _ = dijkstra(
            travel.adjacency.T, indices=visited, min_only=True, return_predecessors=True
        )
        if onward[way[0]] < 0:
            raise InputError(f"no way leads from {show(start)} to the patrol")
        while onward[way[-1]] >= 0:
            way.append(int(onward[way[-1]]))
    return [graph.vertices[vertex] for vertex in way]
