"""Where earlier shifts left off, from the table that holds them."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from .._base import (
    InputError,
    PathLike,
    as_float,
    blaming,
    listing,
    parse_json,
    show,
    warn,
    whole,
    zone_of,
)
from .._graphs import Attributes, SiteChanges, data_of
from .._outputs import map_of, rules_of
from .._patrols import Commute, Patrol, Team, defenders_of, lap_of
from .._readers import Numbers, Opening, Table, read_table, tidied
from .clock import LOCAL, SlowClock, in_zone, moment_after, zone_name
from .cutting import Handover
from .route import CARRIED, GUARD, HAND_OVER, PATROL, PLANNED, TAKE_OVER, ZONE
from .staffing import Span, guards_for

_ROUNDED = 0.01  # of a step; the file's seconds have few decimals
_NUMERIC = ("seconds", "time", PLANNED, "lon", "lat", "x", "y")


class _Row(NamedTuple):
    name: str
    cells: dict[str, str]


class _Worked(NamedTuple):
    defender: int
    guard: int
    span: Span


def table_of_shifts(path: PathLike) -> Table:
    """Also after a spreadsheet has saved it again, with its own separator and decimal mark."""
    return read_table(path, lambda cells, _: "duty" in map(str.lower, cells), Opening())


class EarlierShifts:
    """Shifts that a team is to continue."""

    def __init__(self, table: Table, team: Team, began: datetime | None = None) -> None:
        self._team, self._graph, self._began = team, map_of(team), began
        self._columns = [column.lower() for column in table.columns]
        columns = self._columns
        self._rows = [_Row(name, dict(zip(columns, row, strict=True))) for name, row in table.rows]
        self._clock = "seconds" if data_of(team.graph).seconds_per_step else "time"
        self._unit = data_of(team.graph).seconds_per_step or 1
        self._check_columns()
        texts = [row.cells.get(column, "") for row in self._rows for column in _NUMERIC]
        self._numbers = Numbers(table, texts)

    def handovers(self) -> list[Handover]:
        """Each defender's last one."""
        team, sites, by_defender = self._team, self._sites(), defaultdict(list)
        for row in self._rows:
            if row.cells["duty"] in (TAKE_OVER, PATROL, HAND_OVER):
                by_defender[self._defender(row)].append(row)
        if sorted(by_defender) != list(range(1, team.defenders + 1)):
            raise InputError(
                f"the number of defenders is {team.defenders} in the patrol, but "
                f"{len(by_defender)} in these shifts"
            )
        handovers: list[Handover] = []
        for patrol, offsets in zip(team.patrols, team.offsets, strict=True):
            defenders = range(len(handovers) + 1, len(handovers) + len(offsets) + 1)
            together = [self._handover(by_defender[k], patrol, sites) for k in defenders]
            if len(offsets) > 1:
                self._check_spacing(patrol, offsets, together)
            handovers += together if PLANNED in self._columns else self._slowed(together)
        return handovers

    @property
    def length(self) -> float:
        """The steps from the first departure until the last guard is back."""
        return max(map(self._steps, self._rows))

    @property
    def names_guards(self) -> bool:
        return GUARD in self._columns or bool(self._carried("guards"))

    def visits(self, lag: float, until: float = math.inf) -> dict[str, list[float]]:
        """When each site with a rule was visited, on a clock that reads 0 when theirs read `lag`.

        A rule counts from the last visit before these shifts, or else from when their patrol began.
        """
        sites, carried = self._sites(), self._carried("visits")
        first = min(self._steps(row) for row in self._rows if row.cells["duty"] == TAKE_OVER)
        rules, at_site = rules_of(self._team), defaultdict(list)
        for row in self._rows:
            at_site[sites.get(row.cells["site"])].append(row)
        visits = {rule.name: [min(carried.get(rule.name, first) - lag, until)] for rule in rules}
        for rule in rules:
            rows = (row for row in at_site[rule.site] if rule.binds(self._defender(row)))
            visits[rule.name] += [time for row in rows if (time := self._steps(row) - lag) <= until]
        return visits

    def last_kept(self, lag: float, start: Hashable, defender: int | None) -> float:
        """On that clock, the last stop from which a guard can have reached a call-out by time 0."""
        sites = self._sites()
        graphs = [each.patrol.graph for each in defenders_of(self._team)]
        times = []
        way = functools.cache(functools.partial(Commute, site=start))
        for row in (row for row in self._rows if defender in (None, self._defender(row))):
            graph = graphs[min(self._defender(row), len(graphs)) - 1]
            vertex = data_of(graph).stops.get(sites.get(row.cells["site"]))
            if vertex is not None and self._steps(row) + way(graph).back[vertex] <= lag:
                times.append(self._steps(row) - lag)
        return max(times, default=-lag)

    def guards_back(self, lag: float, rest: float, until: float = math.inf) -> dict[int, float]:
        """On that clock, when each guard is last back from a shift that began by `until`."""
        back_at = {int(guard): time - lag for guard, time in self._carried("guards").items()}
        worked = sorted(self._worked(lag, rest), key=lambda shift: shift.span[1])
        return back_at | {shift.guard: shift.span[1] for shift in worked if shift.span[0] <= until}

    def guards_out(self, lag: float, rest: float) -> dict[int, int]:
        """By defender, the guard who last set out before that clock reads 0."""
        return {each.defender: each.guard for each in self._worked(lag, rest) if each.span[0] <= 0}

    def _worked(self, lag: float, rest: float) -> list[_Worked]:
        by_shift = itertools.groupby(self._rows, lambda r: (self._defender(r), r.cells["shift"]))
        shifts = [list(rows) for _, rows in by_shift]
        spans = [(self._steps(rows[0]) - lag, self._steps(rows[-1]) - lag) for rows in shifts]
        back_at = {int(guard): time - lag for guard, time in self._carried("guards").items()}
        guards = guards_for(spans, rest, back_at)
        if GUARD in self._columns:
            guards = [self._count(rows[0], GUARD) for rows in shifts]
        return list(map(_Worked, (self._defender(rows[0]) for rows in shifts), guards, spans))

    def _carried(self, kind: str) -> dict[str, float]:
        """In steps, what the shifts before these left to remember: "guards" or "visits"."""
        row = next((row for row in self._rows if row.cells.get(CARRIED)), None)
        with blaming(f"{row.name}: {CARRIED}" if row else ""):
            carried = parse_json(row.cells[CARRIED]) if row else {}
            times = carried.get(kind, {}) if isinstance(carried, dict) else None
            if not isinstance(times, dict) or not all(
                math.isfinite(as_float(time)) and (kind != "guards" or key.isdecimal())
                for key, time in times.items()
            ):
                raise InputError("this cell is not as `regstar route` wrote it")
        return {key: time / self._unit for key, time in times.items()}

    def _steps(self, row: _Row) -> float:
        return self._number(row, self._clock) / self._unit

    def _defender(self, row: _Row) -> int:
        return self._count(row, "defender") if "defender" in row.cells else 1

    def departure(self, zone: tzinfo | None) -> datetime | None:
        """The clock time from which the rows count, in `zone` or else in their own."""
        if self._began:
            return in_zone(self._began, zone) if zone else self._began
        if "arrival" not in self._columns:
            return None
        row = self._rows[-1]
        text = row.cells.get("departure", row.cells["arrival"])
        try:
            last = datetime.fromisoformat(text)
        except ValueError:
            raise InputError(
                f"{row.name}: the time {show(text)} is not like 2030-01-31T22:00:00+01:00, "
                "as it was written; a spreadsheet may have changed it"
            ) from None
        zone = zone or self._zone(row.cells.get(ZONE, ""), last)
        last = last if last.tzinfo else last.replace(tzinfo=zone)
        return in_zone(moment_after(last, -self._number(row, "seconds")), zone)

    def _zone(self, name: str, last: datetime) -> tzinfo | None:
        """The zone that the rows name, or None for this computer's."""
        is_local = last.utcoffset() in (None, last.astimezone().utcoffset())
        if is_local and name == zone_name(None):
            return None
        if name not in ("", LOCAL):
            return zone_of(name)
        taken = "in this computer's" if is_local else f"at {last.tzname()} for good"
        warn(
            f"the earlier shifts name no time zone, so the times go on {taken}, and may be an hour "
            "off after a change of the clocks; give --timezone, as in Europe/Prague"
        )
        return None if is_local else last.tzinfo

    def _check_columns(self) -> None:
        if "duty" not in self._columns:
            raise InputError("this is not a CSV file of shifts as `regstar route --base` writes it")
        needed = ("shift", self._clock, "site", "memory")
        if missing := [show(column) for column in needed if column not in self._columns]:
            raise InputError(f"to continue these shifts, they need the columns {listing(missing)}")
        if not any(row.cells["duty"] == TAKE_OVER for row in self._rows):
            raise InputError("it holds no shift: in no row does a guard take over the patrol")

    def _number(self, row: _Row, column: str, small: bool = False) -> float:
        with blaming(row.name):
            return self._numbers.number(row.cells[column], column, small)

    def _count(self, row: _Row, column: str) -> int:
        return whole(self._number(row, column), f"{row.name}: the {column}", least=0)

    def _sites(self) -> dict[str, Hashable]:
        """The vertex for each name in the file, unless that site is gone."""
        graph = self._graph
        vertices = {prefix + str(v): v for prefix in ("'", "") for v in graph.vertices}
        vertices = {tidied(name).strip(): v for name, v in vertices.items()} | vertices
        axes = {"x": "lon", "y": "lat"} if data_of(graph).in_degrees else {"x": "x", "y": "y"}
        rows = {row.cells["site"]: row for row in self._rows}
        nodes: dict[Hashable, Attributes] = {
            vertices.get(text, text): {
                axis: self._number(row, column, small=True)
                for axis, column in axes.items()
                if row.cells.get(column)
            }
            for text, row in rows.items()
        }
        now = SiteChanges.between(nodes, graph).name_now
        return {text: now[name] for text in rows if (name := vertices.get(text, text)) in now}

    def _handover(self, rows: list[_Row], patrol: Patrol, sites: dict[str, Hashable]) -> Handover:
        last = rows[-1].cells
        if last["duty"] != HAND_OVER:
            raise InputError(
                "the last shift has no hand-over, so the file is cut short or reordered"
            )
        if last["site"] not in sites:
            raise InputError(
                f"the last shift hands over at {show(last['site'])}, which is gone; plan new "
                "shifts, or first another of the old patrol that hands over elsewhere"
            )
        readings = list(map(self._steps, rows))
        planned = [self._number(row, PLANNED) for row in rows] if PLANNED in last else readings
        is_sorted = readings == sorted(readings) and planned == sorted(planned)
        if not is_sorted or any(abs(step - round(step)) > _ROUNDED for step in planned):
            raise InputError(
                "its times are out of order or no whole steps, as when a spreadsheet has sorted "
                "the rows or separated the thousands"
            )
        final = (row for row in rows if row.cells["shift"] == last["shift"])
        states = [(sites.get(row.cells["site"]), self._count(row, "memory")) for row in final]
        foreign = set(itertools.pairwise(states)) - patrol.transitions.keys()
        edges = patrol.graph.edges
        # A changeover leads round the sites and edges that are gone, and keeps the other moves.
        if states[-1] not in patrol.states or any((u[0], v[0]) in edges for u, v in foreign):
            raise InputError(
                "these shifts follow another patrol; to move from that one to this, make a patrol "
                "with `regstar changeover`"
            )
        return Handover(states[-1], round(planned[-1]), readings[-1])

    def _check_spacing(
        self, patrol: Patrol, offsets: Sequence[int], handovers: list[Handover]
    ) -> None:
        """Those who share a round must be as far apart as the team's value assumes."""
        lap, states = lap_of(patrol), patrol.states
        due = dict(zip(lap.states.tolist(), lap.times.tolist(), strict=True))
        behind = [handover.planned - due[states.index(handover.state)] for handover in handovers]
        wanted = sorted((offset - offsets[0]) % lap.length for offset in offsets)
        spacings = [sorted((steps - first) % lap.length for steps in behind) for first in behind]
        if wanted not in spacings:
            raise InputError(
                f"those who share a round have the offsets {spacings[0]} in these shifts, but "
                f"{wanted} in the team, so its value would not hold; leave out --after, and begin "
                "the new shifts before these end"
            )

    def _slowed(self, handovers: list[Handover]) -> list[Handover]:
        """For shifts on the planned clock: the steps at which the slow one reads about the same."""
        first = min(handover.planned for handover in handovers)
        earlier_by = first - math.floor(first / SlowClock(self._team.late).slowness)
        return [handover._replace(planned=handover.planned - earlier_by) for handover in handovers]
