"""`plan_shifts`: from a patrol to the shifts that guards work."""

import itertools
import json
import os
from collections.abc import Hashable
from contextlib import nullcontext
from dataclasses import astuple, dataclass
from datetime import datetime
from pathlib import Path

from .._base import (
    InputError,
    PathLike,
    blaming,
    duty_of,
    limits,
    public,
    time_of,
    whole,
    write_together,
    zone_of,
)
from .._graphs import Attributes, data_of
from .._patrols import Patrol, Team, as_team, defenders_of
from .._readers import Table
from .beginnings import Beginning, Request, afresh, called_out, taking_over
from .clock import SlowClock
from .cutting import Cutting, Shift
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
        period: If hours of duty were given, when the period that they cover begins and ends.
    """

    patrol: Patrol | Team
    shifts: tuple[Shift, ...]
    departure: datetime | None
    _clock: SlowClock = SlowClock()  # noqa: RUF009
    _overdue: tuple[Hashable, ...] = ()  # the sites whose rule the join with earlier shifts breaks
    guards: tuple[int, ...] = ()
    most_guards: int | None = None
    period: tuple[datetime, datetime] | None = None
    _left_sheet: float | None = None  # until when a guard who was called out kept to the sheet
    _carried: str = ""
    _drivers: tuple[int, ...] = ()  # each shift's place among those of the whole team

    @property
    def holds(self) -> tuple[float, float]:
        """The patrol's value holds for each attack that begins and ends between these two steps."""
        ends = {shift.defender: shift.patrolled[-1].time for shift in self.shifts}
        begins = max(shift.patrolled[0].time for shift in self.shifts if shift.number == 1)
        return begins, min(ends.values())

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
        write_together(files, stale_beside(path, files, self._alone))
        return list(files)

    @property
    def _alone(self) -> int | None:
        """The defender, if these are the shifts of only one of a team."""
        first, *others = {shift.defender for shift in self.shifts}
        is_team = isinstance(self.patrol, Team) and self.patrol.defenders > 1
        return first if is_team and not others else None

    def _routes(self) -> list[Route]:
        graphs = [each.patrol.graph for each in defenders_of(as_team(self.patrol))]
        is_team = isinstance(self.patrol, Team) and self.patrol.defenders > 1
        drivers = self.guards or self._drivers or range(1, len(self.shifts) + 1)
        return [
            Route(
                graphs[s.defender - 1],
                list(s.stops),
                self._clock,
                self.departure,
                s.defender if is_team else None,
                s,
                driver,
                bool(self.guards),
                self._carried if s is self.shifts[0] else "",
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
    shifts: int | None = None,
    *,
    depart: datetime | str | None = None,
    timezone: str | None = None,
    after: Roster | PathLike | None = None,
    seed: int | None = None,
    start: Hashable | None = None,
    rest: float | str | None = None,
    duty: str | None = None,
    defender: int | None = None,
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
        shifts: How many each defender works, one after another; by default 1.
        depart: When the first guard leaves. "22:00" is the next such time, unless it passed within
            the last two hours.
        timezone: For clock times, such as "Europe/Prague". The default is this computer's.
        after: Earlier shifts to continue, or their CSV file. Their clock and zone go on too.
            With an early `depart`, the relief waits to take over.
        seed: Makes the draws repeat, and so predictable. Leave it out for real shifts.
        start: Where the first shift begins in place of the base, as after a call-out. It joins the
            patrol at the nearest site. `after` is then the shifts that it replaces: their visits
            until `depart`, or until now, are remembered, and it goes first where one is due.
        rest: The least time at the base between two shifts of one guard. The patrol stays
            unbroken, so this decides how many guards it takes.
        duty: Hours such as "22:00-06:00", in place of `depart` and `shifts`. The shifts then keep
            the patrol unbroken through the next such period, and the last ends with it.
        defender: Of a team, give only this one's shifts. After a call-out, the others keep to
            their sheets.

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
    team, hours = as_team(patrol), None if duty is None else duty_of(duty)
    request, steps = Request(team, depart, zone_of(timezone), hours), _steps_of(duration, team)
    count = whole(1 if shifts is None else shifts, "the number of shifts", most=limits.ROUTE_STOPS)
    if hours and (shifts is not None or (depart is not None and start is None)):
        raise InputError("--duty sets the departure and the number of shifts, so give neither")
    if hours and not data_of(team.graph).seconds_per_step:
        raise InputError("hours of duty need a graph with 'seconds_per_step'")
    if defender is not None:
        whole(defender, "the defender's number", most=team.defenders)
    pause = rest if rest is None else _steps_of(rest, team, "the rest") if rest else 0
    cutting = Cutting(team, base, steps, seed)
    with blaming(after) if isinstance(after, str | os.PathLike) else nullcontext():
        earlier = None if after is None else _earlier_shifts(after, team)
        if start is not None:
            beginning = called_out(cutting, request, earlier, start, defender)
        else:
            beginning = (
                taking_over(cutting, request, earlier) if earlier else afresh(cutting, request)
            )
    if request.zone and not beginning.departure:
        raise InputError("--timezone goes with --depart")
    if beginning.period and beginning.departure:
        cut = cutting.shifts(None, request.steps_between(beginning.departure, beginning.period[1]))
    else:
        cut = cutting.shifts(count)
    guards, back_at = _staffed(cut, pause, earlier, beginning, defender)
    chosen = [defender in (None, shift.defender) for shift in cut]
    cut, guards = list(itertools.compress(cut, chosen)), list(itertools.compress(guards, chosen))
    warn_of_broken_rules(team)
    overdue = long_waits(team, beginning.visits, cut, beginning.delay)
    roster = Roster(
        patrol,
        tuple(cut),
        beginning.departure,
        cutting.clock,
        tuple(rule.name for rule in overdue),
        tuple(guards),
        None if pause is None else cutting.most_guards(pause),
        beginning.period,
        beginning.left_sheet,
        _carried(back_at, beginning, request.unit),
        tuple(itertools.compress(itertools.count(1), chosen)),
    )
    roster._routes()  # which refuse a departure on a graph with no clock
    return roster


def _steps_of(time: float | str, team: Team, what: str = "the duration") -> float:
    length = time_of(time) if isinstance(time, str) else time
    return min(steps_in(length, team.graph, what), limits.TIME)


def _earlier_shifts(after: Roster | PathLike, team: Team) -> EarlierShifts:
    if isinstance(after, Roster):
        table = Table.of_records("stop", rows_of(after._routes()), None)
        return EarlierShifts(table, team, after.departure)
    return EarlierShifts(table_of_shifts(after), team)


def _staffed(
    shifts: list[Shift],
    rest: float | None,
    earlier: EarlierShifts | None,
    beginning: Beginning,
    defender: int | None,
) -> tuple[list[int], dict[int, float]]:
    """Who works each shift if there is a rest, and when each guard was last back before them."""
    spans = {k: (shift.stops[0].time, shift.stops[-1].time) for k, shift in enumerate(shifts)}
    back_at, guards = earlier.guards_back(beginning.lag, rest or 0) if earlier else {}, {}
    if earlier and beginning.left_sheet is not None:
        if defender is None:  # the later shifts are not worked after all
            back_at = earlier.guards_back(beginning.lag, rest or 0, until=0)
        out = earlier.guards_out(beginning.lag, rest or 0)
        guards = {
            k: out[s.defender] for k, s in enumerate(shifts) if s.number == 1 and s.defender in out
        }
    if rest is None:
        return [], back_at if earlier and earlier.names_guards else {}
    busy = back_at | {guard: spans.pop(place)[1] for place, guard in guards.items()}
    guards |= dict(zip(spans, guards_for(list(spans.values()), rest, busy), strict=True))
    return [guards[place] for place in range(len(shifts))], back_at


def _carried(back_at: dict[int, float], beginning: Beginning, unit: float) -> str:
    """What the next shifts must know of those before these, as JSON on these shifts' clock."""
    last = {site: max(times) for site, times in beginning.visits.items() if times}
    carried = {
        kind: {str(key): round(time * unit, 6) for key, time in times.items()}
        for kind, times in (("guards", back_at), ("visits", last))
        if times
    }
    return json.dumps(carried) if carried else ""
