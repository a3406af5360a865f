"""The way back to the patrol after a call-out, by the sites whose visits are due."""

import functools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from .._base import Floats
from .._evaluator import longest_waits
from .._graphs import Rules, game_of
from .._patrols import Commute, Patrol, Stop, beat_of

_BEAM, _BRANCHES = 16, 5  # the ways that are kept, and the most urgent sites tried after each
_LONGEST = 40  # sites on the way; the value does not hold until it ends
_MOST_WORK = 3e8  # rules times states, over all the ways that are scored: about a second


class Errand(NamedTuple):
    """A way from time 0 to one state of a patrol. It serves as a `Commute` does."""

    stops: list[Stop]
    state: int

    def departure_for(self, stop: Stop) -> int:
        return int(stop.time - self.stops[-1].time)

    def way_to(self, stop: Stop) -> list[Stop]:
        left = self.departure_for(stop)
        return [*(each._replace(time=each.time + left) for each in self.stops[:-1]), stop]


class _Way(NamedTuple):
    sites: tuple[Hashable, ...]
    time: float
    due: Floats  # by rule
    overdue: float  # summed over the visits so far


class _Ending(NamedTuple):
    overdue: float  # at worst, with the patrol's first visit to each site
    time: float
    state: int
    way: _Way


def errand_for(patrol: Patrol, start: Hashable, rules: Rules, due: Floats) -> Errand:
    """The shortest of the ways that leave the sites least overdue, whatever is drawn afterwards.

    `due` has the planned steps that are left for each rule, which the patrol must keep.
    """
    graph, chain = patrol.graph, beat_of(patrol).chain
    commute = functools.cache(functools.partial(Commute, graph))
    waits = longest_waits(game_of(graph), chain, rules.vertex)
    waits[rules.vertex[:, None] == chain.vertex] = 0

    def ending(way: _Way) -> _Ending:
        joins = way.time + commute(way.sites[-1]).out[chain.vertex]
        overdue = way.overdue + (joins + waits - way.due[:, None]).clip(min=0).sum(axis=0)
        state = int(np.lexsort((joins, overdue))[0])
        return _Ending(overdue[state], joins[state], state, way)

    def onward(way: _Way, rule: int) -> _Way:
        time, due = way.time + commute(way.sites[-1]).out[rules.vertex[rule]], way.due.copy()
        due[rule] = time + rules.limit[rule]
        site = graph.vertices[rules.vertex[rule]]
        return _Way((*way.sites, site), time, due, way.overdue + max(0, time - way.due[rule]))

    def urgent(way: _Way) -> list[int]:
        out = commute(way.sites[-1]).out[rules.vertex]
        order = np.argsort(way.due, kind="stable")
        return order[(out[order] > 0) & (out[order] < np.inf)][:_BRANCHES].tolist()

    direct = commute(start).out[rules.vertex]
    unavoidable = (direct - due).clip(min=0)[direct > 0].sum()
    beam = [best := ending(_Way((start,), 0, np.where(direct == 0, rules.limit, due), 0))]
    width = int(np.clip(_MOST_WORK / (waits.size * _BRANCHES * _LONGEST), 1, _BEAM))
    for _ in range(_LONGEST):
        if best.overdue <= unavoidable:
            break
        longer = (ending(onward(each.way, rule)) for each in beam for rule in urgent(each.way))
        beam = sorted(longer, key=lambda each: each[:2])[:width]
        best = min([best, *beam], key=lambda each: each[:2])
    stops = [Stop(start, 0, 0)]
    for site in (*best.way.sites[1:], patrol.states[best.state][0]):
        trips = commute(stops[-1].vertex)
        stops += trips.way_to(Stop(site, 0, stops[-1].time + trips.time_to(site)))[1:]
    return Errand(stops, best.state)
