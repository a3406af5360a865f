"""Cuts a patrol's unbroken walk into shifts that begin and end at a base."""

import functools
import itertools
import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from .._base import InputError, blaming, limits, listing, public, show
from .._evaluator import State
from .._graphs import PatrolGraph, data_of, duration, game_of
from .._patrols import Commute, Patrol, Stop, Team, Walker, beat_of, defenders_of, lap_of
from .clock import SlowClock
from .errands import Errand

_SURELY_OVER = 1.1  # times the limit on stops, at which an estimate is enough to refuse


@public
class Shift(NamedTuple):
    """One guard's way from the base, along the patrol, and back.

    Attributes:
        number: Counts each defender's shifts from 1.
        defender: Counts from 1.
        stops: Every stop from the base to the base. Times are steps since the first departure.
            They include the room for the patrol's lateness, and then need not be whole.
        takes_over: The place in `stops` at which this guard joins the patrol.
        hands_over: The place at which the next one does.
    """

    number: int
    defender: int
    stops: tuple[Stop, ...]
    takes_over: int
    hands_over: int

    @property
    def patrolled(self) -> tuple[Stop, ...]:
        """The stops from taking over to handing over, with both of those."""
        return self.stops[self.takes_over : self.hands_over + 1]


class Handover(NamedTuple):
    state: State
    planned: int  # steps, on a count that goes on from file to file
    reading: float  # of the earlier shifts' own clock, in steps


def check_stops(count: float, is_estimate: bool = False) -> None:
    if count > limits.ROUTE_STOPS * (_SURELY_OVER if is_estimate else 1):
        about = f"about {count:,.0f} stops, " if is_estimate else ""
        raise InputError(
            f"that would make {about}more than the limit of {limits.ROUTE_STOPS:,} stops"
        )


def mean_trip(patrol: Patrol) -> float:
    """In planned steps, in the long run."""
    game = game_of(patrol.graph)
    return float(beat_of(patrol).chain.flow(game) @ beat_of(patrol).chain.times(game))


class Cutting:
    """Cuts shifts of at most `steps`. First say how they begin, afresh or by taking over."""

    def __init__(self, team: Team, base: Hashable, steps: float, seed: int | None) -> None:
        self._graph, self._walkers = team.graph, team.walkers(seed=seed)
        self.clock = SlowClock.of(team.graph, team.late)  # that the shifts' times are read from
        commute = functools.cache(functools.partial(_commute, team, base))
        self._steps, self._lead = self.clock.steps_within(steps), 0
        self._by_patrol = [
            _Cutter(patrol, commute(patrol.graph), self._steps) for patrol in team.patrols
        ]
        self._cutters = [self._by_patrol[k] for k, each in enumerate(team.offsets) for _ in each]
        # Where each defender's first shift begins.
        self._origins: list[Commute | Errand] = [cutter.commute for cutter in self._cutters]

    def begin_afresh(self, site: Hashable | None = None, only: int | None = None) -> None:
        """At the base, or after a call-out at a site: that of all, or of only one defender."""
        for cutter in self._by_patrol:
            own = [k for k, theirs in enumerate(self._cutters) if theirs is cutter]
            is_called = site is not None and (
                only is None or only - 1 in own or site in data_of(cutter.patrol.graph).stops
            )
            origin = Commute(cutter.patrol.graph, site) if is_called else cutter.commute
            self._origins[own[0] : own[-1] + 1] = [origin] * len(own)
            cutter.place([self._walkers[k] for k in own], origin, is_nearest=is_called)

    def send_on(self, errand: Errand, defender: int) -> None:
        """Have one who begins afresh, and shares no round, join the patrol in this way."""
        self._origins[defender - 1] = errand
        self._walkers[defender - 1]._begin_at(errand.state, int(errand.stops[-1].time))

    def take_over(self, handovers: Sequence[Handover]) -> None:
        for walker, cutter, handover in zip(self._walkers, self._cutters, handovers, strict=True):
            walker._begin_at(cutter.patrol.states.index(handover.state), handover.planned)
        self.clock = self.clock.starting_at(min(self._departures()))

    def leave_earlier(self, steps: float) -> float:
        """The first relief then waits to take over. Returns how far the clock went back."""
        self._lead, due = self.clock.steps_within(steps), self.clock.origin
        self.clock = self.clock.starting_at(due - self._lead)
        return self.clock.reading(due)

    @property
    def all_on_patrol(self) -> float:
        """What the clock reads when the last of the first guards takes over."""
        return self.clock.reading(max(int(walker.stop.time) for walker in self._walkers))

    def shifts(self, count: int | None, until: float = math.inf) -> list[Shift]:
        """So many for each defender, or as many as it takes until the clock reads `until`."""
        departures = self._departures()
        leads = [self._lead if time == min(departures) else 0 for time in departures]
        self._check_duration(count != 1, leads)
        usual = sum(cutter.usual_stops() for cutter in self._cutters)
        check_stops((count or until / self._steps) * usual, is_estimate=True)
        last = self.clock.first_step_from(until) if count is None else math.inf
        shifts, drawn = [], 0
        for defender, (walker, cutter) in enumerate(zip(self._walkers, self._cutters, strict=True)):
            for number in itertools.islice(itertools.count(), count):
                way = (cutter.commute if number else self._origins[defender]).way_to(walker.stop)
                if not number and (lead := leads[defender]):
                    early = way[:-1] or [Stop(way[0].vertex, 0, way[0].time)]
                    way = [*(stop._replace(time=stop.time - lead) for stop in early), way[-1]]
                stops, hands_over = cutter.cut(walker, way, drawn, last)
                timed = tuple(self.clock.timed(stops))
                shifts.append(Shift(number + 1, defender + 1, timed, len(way) - 1, hands_over))
                drawn += len(stops)
                if walker.stop.time >= last:
                    break
        return shifts

    def most_guards(self, rest: float) -> int:
        """That such shifts can need for ever, whatever is drawn."""
        return sum(cutter.most_guards(rest / self.clock.slowness) for cutter in self._cutters)

    def _departures(self) -> list[int]:
        pairs = zip(self._origins, self._walkers, strict=True)
        return [origin.departure_for(walker.stop) for origin, walker in pairs]

    def _check_duration(self, has_reliefs: bool, leads: list[int]) -> None:
        rows = zip(self._walkers, self._cutters, self._origins, leads, strict=True)
        needs = [lead + cutter.least_from(origin, walker) for walker, cutter, origin, lead in rows]
        is_from_base = self._origins[0] is self._cutters[0].commute
        if has_reliefs or is_from_base:
            needs += [cutter.least for cutter in self._cutters]
        if max(needs) <= self._steps:
            return
        least, unit = self.clock.time_for(max(needs)), data_of(self._graph).seconds_per_step
        words = duration(self._graph, least)
        exact = f"{least * unit:.12g} s" if unit else f"{least:,.12g} steps"
        exact += "" if exact == words else f" ({words})"
        first = "leave the base" if is_from_base else "leave the start"
        raise InputError(
            f"the duration is too short to {first}{' so early' if self._lead else ''}, make a trip "
            f"of the patrol and return; the least is {exact}"
        )


def _commute(team: Team, base: Hashable, graph: PatrolGraph) -> Commute:
    if graph is team.graph:
        return Commute(graph, base)
    with blaming(f"defender {[each.patrol.graph for each in defenders_of(team)].index(graph) + 1}"):
        return Commute(graph, base)


class _Cutter:
    """Cuts shifts of at most `steps` planned steps from one patrol."""

    def __init__(self, patrol: Patrol, commute: Commute, steps: int) -> None:
        self.patrol, self.steps, self.commute = patrol, steps, commute
        chain = beat_of(patrol).chain
        self._out, self._back = commute.out[chain.vertex], commute.back[chain.vertex]
        if cut_off := [
            patrol.states[k][0] for k in np.flatnonzero(self._out + self._back == np.inf)
        ]:
            raise InputError(
                f"no way leads from the base to these sites of the patrol and back: "
                f"{listing(map(show, dict.fromkeys(cut_off)))}"
            )
        # Whether to go on must not depend on the next draw, or the cuts would bias the walk.
        # So a guard goes on only if every possible trip leaves time to return.
        self._one_more = np.zeros(chain.states)
        trip_and_return = chain.times(game_of(patrol.graph)) + self._back[chain.head]
        np.maximum.at(self._one_more, chain.tail, trip_and_return)
        self.least = int((self._out + self._one_more).max())

    def usual_stops(self) -> float:
        """In one shift, on the low side."""
        commutes = beat_of(self.patrol).chain.visits(game_of(self.patrol.graph)) @ (self._out > 0)
        return 2 + float(commutes) + max(self.steps - self.least, 0) / mean_trip(self.patrol)

    def least_from(self, origin: Commute | Errand, walker: Walker) -> int:
        """The shortest shift that joins the patrol where this walker stands."""
        out = int(walker.stop.time) - origin.departure_for(walker.stop)
        return out + int(self._one_more[walker._state])

    def most_guards(self, rest: float) -> int:
        """While one drives back, rests and drives out again, the others patrol in turn."""
        shortest_trip = beat_of(self.patrol).chain.times(game_of(self.patrol.graph)).min()
        patrolled = max(self.steps - self._out.max() - self._one_more.max(), shortest_trip)
        return 1 + math.ceil((self._back.max() + rest + self._out.max()) / patrolled)

    def place(self, walkers: list[Walker], origin: Commute, is_nearest: bool) -> None:
        """Choose where the first guards join. Several share a cycle, and keep their distances."""
        patrol, (first, *others) = self.patrol, walkers
        chain = beat_of(patrol).chain
        if (out := origin.out[chain.vertex]).max() == np.inf:
            raise InputError("no way leads from the start to every site of the patrol")
        if others:
            moment = first._random.randrange(lap_of(patrol).length)
            for walker in walkers:
                while origin.departure_for(walker.stop) < moment:
                    next(walker)
        elif patrol.strongly_connected or is_nearest:  # else its start is a stage not to be skipped
            shares = chain.visits(game_of(patrol.graph)).clip(min=np.finfo(float).tiny)
            shares *= out == out.min() if is_nearest else 1
            first._begin_at(first._random.choices(range(len(shares)), shares.tolist())[0], 0)
        earliest = min(origin.departure_for(walker.stop) for walker in walkers)
        for walker in walkers:
            walker._delay(-earliest)

    def cut(
        self, walker: Walker, way: list[Stop], drawn: int, last: float
    ) -> tuple[list[Stop], int]:
        """The stops of a shift that begins with this way, and where among them it hands over."""
        stops, deadline = list(way), way[0].time + self.steps
        while walker.stop.time + self._one_more[walker._state] <= deadline:
            stops.append(next(walker))
            check_stops(drawn + len(stops))
            if walker.stop.time >= last:
                break
        return stops + self.commute.way_from(walker.stop)[1:], len(stops) - 1
