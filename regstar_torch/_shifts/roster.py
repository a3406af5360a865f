"""`plan_shifts`: from a patrol to the shifts that guards work."""

import itertools
from collections.abc import Hashable
from dataclasses import astuple, dataclass
from datetime import datetime, tzinfo
from pathlib import Path

from .._base import (
    InputError,
    PathLike,
    blaming,
    limits,
    public,
    time_in_words,
    time_of,
    warn,
    whole,
    write_together,
    zone_of,
)
from .._graphs import Attributes, data_of
from .._patrols import Patrol, Team, as_team
from .._readers import Table
from .clock import SlowClock, departure_of, in_zone, moment_after
from .cutting import Cutting, Handover, Shift
from .formats import files_of, rows_of, stale_beside
from .resuming import EarlierShifts, table_of_shifts
from .route import Route, steps_in
from .staffing import guards_for
from .waits import long_waits, warn_of_broken_rules


@public
@dataclass(frozen=True, repr=False)
class Roster:
    """The shifts that `plan_shifts` gives.

    Attributes:
        patrol: The patrol or team that they follow.
        shifts: The first defender's shifts in order, then the second's, and so on.
        departure: The clock time of step 0, when the first guard leaves, or None.
        guards: If a rest was given, who works each shift, counted from 1.
        most_guards: Likewise, how many are enough for such shifts to go on for ever.
    """

    patrol: Patrol | Team
    shifts: tuple[Shift, ...]
    departure: datetime | None
    _clock: SlowClock = SlowClock()  # noqa: RUF009
    _overdue: tuple[Hashable, ...] = ()  # the sites whose rule the join with earlier shifts breaks
    guards: tuple[int, ...] = ()
    most_guards: int | None = None

    @property
    def holds(self) -> tuple[float, float]:
        """The patrol's value holds for each attack that begins and ends between these two steps."""
        last = self.shifts[-1].number
        begins = max(shift.patrolled[0].time for shift in self.shifts if shift.number == 1)
        return begins, min(s.patrolled[-1].time for s in self.shifts if s.number == last)

    @property
    def overlaps(self) -> tuple[float, ...]:
        """For each change of shift, the steps for which both guards are out."""
        changes = itertools.pairwise(self.shifts)
        return tuple(a.stops[-1].time - b.stops[0].time for a, b in changes if b.number > 1)

    def save(self, path: PathLike) -> list[Path]:
        """Write the shifts in the format that the name's ending gives.

        Args:
            path: Ends in .csv, .geojson or .gpx for one file with all the shifts. With .html each
                driver gets a sheet, and `night.html` becomes `night-shift-1.html` and so on. Each
                also gets a GPX file of their own. Those of an earlier run under this name are
                removed. All the files are written or none, and only their owner can read them.

        Returns:
            The files that were written.

        Raises:
            InputError: The ending is unknown, or a map format is asked of a graph with no latitude
                and longitude.
        """
        files = files_of(self._routes(), path)
        write_together(files, stale_beside(path, files, None))
        return list(files)

    def _routes(self) -> list[Route]:
        graph, clock, is_team = self.patrol.graph, self._clock, self.shifts[-1].defender > 1
        drivers = self.guards or range(1, len(self.shifts) + 1)
        return [
            Route(
                graph,
                list(s.stops),
                clock,
                self.departure,
                s.defender if is_team else None,
                s,
                driver,
                bool(self.guards),
            )
            for s, driver in zip(self.shifts, drivers, strict=True)
        ]

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_clock": astuple(self._clock)}  # so that no private class is named

    def __setstate__(self, state: Attributes) -> None:
        vars(self).update(state, _clock=SlowClock(*state.get("_clock", ())))

    def __repr__(self) -> str:
        return "Roster({} shifts, holding from step {} to {})".format(len(self.shifts), *self.holds)


@public
def plan_shifts(
    patrol: Patrol | Team,
    base: Hashable,
    duration: float | str,
    shifts: int = 1,
    *,
    depart: datetime | str | None = None,
    timezone: str | None = None,
    after: Roster | PathLike | None = None,
    seed: int | None = None,
    start: Hashable | None = None,
    rest: float | str | None = None,
) -> Roster:
    """Cut one unbroken walk of a patrol into shifts that begin and end at a base.

    The relief leaves the base in time to take over on the way, so the patrol never stops. Its value
    holds across each change, provided that the attacker learns nothing from the relief's trip.
    If the patrol allows for lateness, every time has room for it, and a guard who is early waits.

    Args:
        patrol: A patrol or a team.
        base: Any vertex of its graph. It need not be a target.
        duration: The longest that a shift may last, such as "8h". A number is in seconds,
            or in steps if the graph has no clock.
        shifts: How many each defender works, one after another.
        depart: When the first guard leaves. "22:00" is the next such time.
        timezone: For clock times, such as "Europe/Prague". The default is this computer's.
        after: Earlier shifts to continue, or their CSV file. Their clock and zone go on too.
            With an early `depart`, the relief waits to take over.
        seed: Makes the draws repeat, and so predictable. Leave it out for real shifts.
        start: Where the first shift begins in place of the base, as after a call-out. It joins the
            patrol at the nearest site.
        rest: The least time at the base between two shifts of one guard. The patrol stays
            unbroken, so this decides how many guards it takes.

    Returns:
        The shifts, with the time for which the value holds.

    Raises:
        InputError: The duration is too short, and the message gives the least. Or the base is
            cut off from the patrol, or `after` follows another patrol or has other offsets.

    Examples:
        >>> patrol = rs.solve(rs.load_graph("example:office-1"), 2, restarts=2).patrol
        >>> today = rs.plan_shifts(patrol, base="w0", duration=500, shifts=3)
        >>> [(shift.stops[0].vertex, shift.stops[-1].vertex) for shift in today.shifts]
        [('w0', 'w0'), ('w0', 'w0'), ('w0', 'w0')]
        >>> tomorrow = rs.plan_shifts(patrol, base="w0", duration=500, after=today)
        >>> tomorrow.shifts[0].patrolled[0].vertex == today.shifts[-1].patrolled[-1].vertex
        True
    """
    team, zone = as_team(patrol), zone_of(timezone)
    steps = _steps_of(duration, team, "the duration")
    count = whole(shifts, "the number of shifts", most=limits.ROUTE_STOPS)
    if start is not None and after is not None:
        raise InputError("a shift from a --start continues no earlier one, so leave out --after")
    earlier, handovers, began = _left_off(after, team, zone)
    departure = departure_of(depart, began.tzinfo if began else zone)
    cutting, lag, delay = Cutting(team, base, steps, seed), 0.0, 0.0
    if earlier:
        departure, lag, delay = _joined(cutting, handovers, began, departure, team)
    else:
        cutting.begin_afresh(start)
    if zone and not departure:
        raise InputError("--timezone goes with --depart")
    cut, guards, most = cutting.shifts(count), [], None
    warn_of_broken_rules(team)
    has_rules = data_of(team.graph).rules
    overdue = long_waits(team, earlier.visits(lag), cut, delay) if earlier and has_rules else []
    if rest is not None:
        pause = _steps_of(rest, team, "the rest") if rest else 0
        spans = [(shift.stops[0].time, shift.stops[-1].time) for shift in cut]
        guards = guards_for(spans, pause, earlier.guards_back(lag, pause) if earlier else {})
        most = cutting.most_guards(pause)
    sites = tuple(rule.site for rule in overdue)
    roster = Roster(patrol, tuple(cut), departure, cutting.clock, sites, tuple(guards), most)
    roster._routes()  # which refuse a departure on a graph with no clock
    return roster


def _steps_of(time: float | str, team: Team, what: str) -> float:
    length = time_of(time) if isinstance(time, str) else time
    return min(steps_in(length, team.graph, what), limits.TIME)


def _joined(
    cutting: Cutting,
    handovers: list[Handover],
    began: datetime | None,
    departure: datetime | None,
    team: Team,
) -> tuple[datetime | None, float, float]:
    """The first departure, what the earlier clock reads then, and by how many steps it is late."""
    cutting.take_over(handovers)
    lag, unit = _lag_behind(handovers, cutting.clock), data_of(team.graph).seconds_per_step or 1
    if not began:
        return departure, lag, 0
    due = moment_after(began, lag * unit)
    delay = departure.timestamp() - due.timestamp() if departure else 0
    if delay > 0:
        warn(
            f"the first guard leaves {time_in_words(delay)} too late to take over from the earlier "
            "shifts, so the value does not hold across that change; leave out the departure to "
            "avoid this"
        )
        return departure, lag + delay / unit, delay / unit
    lag -= cutting.leave_earlier(-delay / unit)
    return in_zone(moment_after(began, lag * unit), (departure or began).tzinfo), lag, 0


def _left_off(
    after: Roster | PathLike | None, team: Team, zone: tzinfo | None
) -> tuple[EarlierShifts | None, list[Handover], datetime | None]:
    """The earlier shifts, each defender's last hand-over, and when they began."""
    if after is None:
        return None, [], None
    if isinstance(after, Roster):
        earlier = EarlierShifts(Table.of_records("stop", rows_of(after._routes()), None), team)
        began = after.departure
        return earlier, earlier.handovers(), in_zone(began, zone) if began and zone else began
    with blaming(after):
        earlier = EarlierShifts(table_of_shifts(after), team)
        return earlier, earlier.handovers(), earlier.departure(zone)


def _lag_behind(handovers: list[Handover], clock: SlowClock) -> float:
    """The steps from when the earlier shifts' clock read 0 until this one does."""
    lags = [handover.reading - clock.reading(handover.planned) for handover in handovers]
    if max(lags) - min(lags) > 1 + clock.late:
        warn(
            "the earlier shifts allow for another lateness, so not every relief takes over at the "
            "time of the hand-over, and the value holds only from when all have"
        )
    return lags[0]
