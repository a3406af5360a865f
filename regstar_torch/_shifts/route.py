"""A timed itinerary: its stops on the clock, and its track on the map."""

import itertools
import math
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from .._base import (
    NOTES,
    InputError,
    Position,
    in_steps,
    limits,
    on_sphere,
    position_of,
    positive,
    show,
    whole,
)
from .._graphs import INCLUDES_STOPS, VISIT_EVERY, PatrolGraph, data_of
from .._patrols import Stop, Team, Walker, defenders_of
from .clock import SlowClock, moment_after, zone_name
from .cutting import Shift, check_stops, mean_trip
from .waits import warn_of_broken_rules

TAKE_OVER, PATROL, HAND_OVER = "take over", "patrol", "hand over"
# Columns that the next file needs.
PLANNED, ZONE, GUARD, CARRIED = "planned_steps", "timezone", "guard", "carried"


def draw_routes(
    team: Team,
    walkers: dict[int, Walker],
    stops: int | None,
    duration: float | None,
    departure: datetime | None,
) -> list["Route"]:
    """Each numbered defender's walk, for some stops or until the first at or after a time."""
    graph, clock = team.graph, SlowClock.of(team.graph, team.late)
    steps = steps_in(duration, graph)
    most = limits.ROUTE_STOPS
    count = math.inf if stops is None else whole(stops, "the number of stops", 2, most)
    routes = []
    warn_of_broken_rules(team)
    for defender, walker in walkers.items():
        patrol = defenders_of(team)[defender - 1].patrol
        check_stops(min(count, steps / (1 + team.late) / mean_trip(patrol)), is_estimate=True)
        drawn = clock.timed([walker.stop, next(walker)])
        while len(drawn) < count and drawn[-1].time < steps:
            drawn += clock.timed([next(walker)])
            check_stops(len(drawn))
        number = defender if team.defenders > 1 else None
        routes.append(Route(patrol.graph, drawn, clock, departure, number))
    return routes


def steps_in(duration: float | None, graph: PatrolGraph, what: str = "the duration") -> float:
    """A duration is in seconds where the graph's time is, and in its steps otherwise."""
    if duration is None:
        return math.inf
    in_steps(duration, data_of(graph).seconds_per_step, what)  # a unit needs a clock
    return positive(duration, what) / (data_of(graph).seconds_per_step or 1)


class Visit(NamedTuple):
    """Times are in seconds, or in steps if the graph has no clock."""

    stop: Stop
    arrived: float
    left: float
    slack: float  # the part of the time since the last stop that is room for lateness
    duty: str  # in a shift


class Call(NamedTuple):
    """A stop at which the driver has something to do, after some places that are only passed."""

    visit: Visit
    via: list[Hashable]


@dataclass
class Route:
    graph: PatrolGraph
    stops: list[Stop]
    clock: SlowClock  # that the stops' times were read from
    departure: datetime | None = None  # at time 0; without a zone, in this computer's local time
    defender: int | None = None  # in a team
    shift: Shift | None = None
    driver: int | None = None  # each shift has its own, unless guards take turns with a rest
    takes_turns: bool = False
    carried: str = ""  # from the shifts before, as JSON

    def __post_init__(self) -> None:
        if self.departure and not data_of(self.graph).seconds_per_step:
            raise InputError("a time of departure needs a graph with 'seconds_per_step'")

    @property
    def whose(self) -> dict[str, int]:
        numbers = {"defender": self.defender, "shift": self.shift and self.shift.number}
        return {label: number for label, number in numbers.items() if number}

    @property
    def name(self) -> str:
        return ", ".join(f"{label} {n}" for label, n in self.whose.items()).capitalize() or "Route"

    def visits(self) -> list[Visit]:
        """A stop's own time is when its visit ends."""
        visits, before = [], self._elapsed(self.stops[0]) if self.shift else 0
        late = self.clock.late
        for place, stop in enumerate(self.stops):
            left, stay = self._elapsed(stop), data_of(self.graph).stop_seconds(stop.vertex)
            if late:  # in whole seconds, where the other times are
                stay = round(stay * (1 + late), 0 if left % 1 == 0 else 9)
            arrived = max(before, round(left - stay, 9))
            room = (left - before) * late / (1 + late) if place else 0
            slack = math.floor(round(10 * room, 6)) / 10
            arrived = int(arrived) if arrived == int(arrived) else arrived
            visits.append(Visit(stop, arrived, left, slack, self._duty(place)))
            before = left
        return visits

    def calls(self) -> list[Call]:
        """A wait at one site is one, and junctions and corridors are none."""
        data, calls, via = data_of(self.graph), list[Call](), list[Hashable]()
        lookouts = {data.vertices[vertex] for vertex in np.unique(data.game.looks.vertex)}
        by_site = itertools.groupby(self.visits(), lambda visit: (visit.stop.vertex, visit.duty))
        stays = [first._replace(left=(first, *rest)[-1].left) for _, (first, *rest) in by_site]
        for place, stay in enumerate(stays):
            site, is_end = stay.stop.vertex, place in (0, len(stays) - 1)
            is_needed = site in lookouts or data.nodes[site].keys() & {VISIT_EVERY, NOTES}
            if (
                is_end
                or is_needed
                or stay.left > stay.arrived
                or stay.duty in (TAKE_OVER, HAND_OVER)
            ):
                calls.append(Call(stay, via))
                via = []
            else:
                via.append(site)
        return calls

    def records(self) -> list[dict[str, object]]:
        zone = {ZONE: zone_name(self.departure.tzinfo)} if self.departure and self.shift else {}
        guard = {GUARD: self.driver} if self.takes_turns else {}
        return [
            self._record(number, visit) | zone | guard
            for number, visit in enumerate(self.visits(), 1)
        ]

    def moment(self, seconds: float) -> datetime:
        assert self.departure is not None
        return moment_after(self.departure, seconds)

    def place(self, stop: Stop) -> Position:
        position = position_of(data_of(self.graph).nodes[stop.vertex])
        if position is None or not data_of(self.graph).in_degrees:
            raise InputError(
                f"a map file needs latitude and longitude, and {show(stop.vertex)} has none; "
                "write CSV instead, or make the graph with `regstar graph`"
            )
        return position

    def track(self) -> list[tuple[float, float, float]]:
        """Longitude, latitude and time, at an even speed on each trip. No point is given twice."""
        visits = self.visits()
        edges = set(itertools.pairwise(stop.vertex for stop in self.stops))
        bends = data_of(self.graph).bends(edges)
        points = [(*self.place(self.stops[0]), visits[0].left)]
        for a, b in itertools.pairwise(visits):
            path = [self.place(a.stop), *bends[a.stop.vertex, b.stop.vertex], self.place(b.stop)]
            done = np.linalg.norm(np.diff(on_sphere(np.array(path)), axis=0), axis=1).cumsum()
            times = a.left + (b.arrived - a.left) * done / (done[-1] or 1)
            points += [(*point, time) for point, time in zip(path[1:], times.tolist(), strict=True)]
        spots = itertools.groupby(points, lambda point: (round(point[0], 7), round(point[1], 7)))
        return [next(run) for _, run in spots]

    def _record(self, number: int, visit: Visit) -> dict[str, object]:
        vertex = visit.stop.vertex
        clock = "seconds" if data_of(self.graph).seconds_per_step else "time"
        site = vertex if isinstance(vertex, int | float) else str(vertex)
        fields: dict[str, object] = {**self.whose, "stop": number, clock: visit.left, "site": site}
        fields["memory"] = visit.stop.memory
        if has_stops := data_of(self.graph).attributes.get(INCLUDES_STOPS):
            fields |= {"arrival_seconds": visit.arrived, "departure_seconds": visit.left}
        if self.departure:
            fields["arrival"] = self.moment(visit.arrived).isoformat()
        if self.departure and has_stops:
            fields["departure"] = self.moment(visit.left).isoformat()
        if self.clock.late:
            fields[f"slack_{clock}"] = visit.slack
        if self.shift:
            fields["duty"] = visit.duty
        if self.shift and self.clock.late:
            fields[PLANNED] = self.clock.planned(visit.stop.time)
        return fields

    def _duty(self, place: int) -> str:
        if self.shift is None or self.shift.takes_over < place < self.shift.hands_over:
            return PATROL
        ends = {self.shift.takes_over: TAKE_OVER, self.shift.hands_over: HAND_OVER}
        return ends.get(place, "from base" if place < self.shift.takes_over else "to base")

    def _elapsed(self, stop: Stop) -> float:
        unit = data_of(self.graph).seconds_per_step
        if unit is None:
            return stop.time
        return round(stop.time * int(unit)) if unit % 1 == 0 else round(stop.time * unit, 9)
