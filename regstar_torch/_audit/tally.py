"""Counts a log's visits and gaps, as proof of what was done. It needs no more than one night."""

import warnings
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from datetime import date, tzinfo
from typing import NamedTuple

import numpy as np

from .._base import DAY, HOUR, Duty, Floats, InputError, Ints, PatrolWarning, show
from .._graphs import VISIT_EVERY, Game, PatrolGraph, data_of, game_of
from .._readers import LogChoices, Visits
from .timeline import IMPOSSIBLE, real_visits

# Without hours of duty, so long a silence may be time off: between shifts, or within one label.
_MAY_BE_OFF, _MAY_BE_OFF_IN_A_SHIFT = 4 * HOUR, 10 * HOUR
_ROUNDED = 1e-3  # of a step
_MOST_PERIODS = 3660
_DATED = 1000 * 365 * DAY  # a wall's clock that reads less has no dates


class Spell(NamedTuple):
    """A period of duty, or else a part of the log with no long silence. Times are in steps."""

    begins: float
    ends: float
    wall: float | None  # at its start
    rows: Ints  # of the visits, in order


class Made(NamedTuple):
    """A site's visits in one spell, or in all of them. Gaps include those at the ends."""

    rows: Ints
    longest_gap: float
    owed: int | None  # if the hours of duty are known, and the rule is judged on this time
    is_kept: bool | None


class Count(NamedTuple):
    limit: int | None
    total: Made
    by_spell: list[Made]
    longest_between: float | None  # two visits


class Tally(NamedTuple):
    counts: dict[Hashable, Count]
    spells: list[Spell]
    left_out: dict[str, int]

    @property
    def span(self) -> float:
        return float(sum(spell.ends - spell.begins for spell in self.spells))


def tally_of(
    visits: Visits,
    graph: PatrolGraph,
    choices: LogChoices,
    duty: Duty | None,
    longest_gap: float | None,
) -> Tally:
    """Only the hours of duty can show that a rule was kept. Without them, a breach may show."""
    if len(visits.holes):
        raise InputError(
            "the clocks went back, and the rows' order does not tell the two passes of that hour "
            "apart; export the log in UTC or in the order of its making, or give --log-timezone UTC"
        )
    if visits.doubt:
        raise InputError(visits.doubt)
    data, unit = data_of(graph), choices.seconds_per_step
    rows, shift, left_out = real_visits(visits, game_of(graph), unit, repeats_stays=False)
    if left_out[IMPOSSIBLE] and visits.defender is None:
        _check_for_several_guards(visits, game_of(graph), unit)
    if duty:
        spells = _periods(visits, rows, duty, unit or 1, choices.zone)
        inside = np.unique(np.concatenate([spell.rows for spell in spells]))
        left_out += Counter({"scans outside the hours of duty": len(rows) - len(inside)})
    else:
        spells = _spells(visits, rows, shift, longest_gap, unit)
    seen, length = set(visits.vertex[rows].tolist()), duty and duty.length / (unit or 1)
    counts = {
        site: _count(visits, spells, vertex, data.nodes[site].get(VISIT_EVERY), length or None)
        for site, vertex in data.stops.items()
        if vertex in seen or data.nodes[site].keys() & {"cost", VISIT_EVERY}
    }
    return Tally(counts, spells, dict(+left_out))


def day_of(wall: float) -> date | None:
    return date.fromordinal(int(wall // DAY)) if wall > _DATED else None


def _count(
    visits: Visits, spells: list[Spell], vertex: int, limit: int | None, period: float | None
) -> Count:
    """`period` is the steps in a period of duty, if the spells are those."""
    is_joined = bool(period and limit and limit > period)

    def made(rows: Ints, times: Floats, length: float, is_judged: bool) -> Made:
        gap = float(np.diff([0, *times, length]).max())
        if limit is None or not is_judged:
            return Made(rows, gap, None, None)
        owed, is_breached = int((length + _ROUNDED) // limit), gap > limit + _ROUNDED
        if period is None:
            return Made(rows, gap, None, False if is_breached else None)
        return Made(rows, gap, owed, not is_breached and len(rows) >= owed)

    by_spell, joined, between, elapsed = [], [], [], 0.0
    for spell in spells:
        there = spell.rows[visits.vertex[spell.rows] == vertex]
        # Both guards may scan the site at which one relieves the other.
        times, first = np.unique(visits.time[there] - spell.begins, return_index=True)
        by_spell.append(made(there[first], times, spell.ends - spell.begins, not is_joined))
        joined.append(elapsed + times)
        between += np.diff(times).tolist()
        elapsed += spell.ends - spell.begins
    rows = np.unique(np.concatenate([each.rows for each in by_spell]))
    total = made(rows, np.concatenate(joined), elapsed, is_judged=True)
    if not is_joined:
        verdicts = {each.is_kept for each in by_spell}
        owed = None if total.owed is None else sum(each.owed or 0 for each in by_spell)
        gap = max(each.longest_gap for each in by_spell)
        total = Made(rows, gap, owed, False if False in verdicts else verdicts.pop())
    return Count(limit, total, by_spell, max(between, default=None))


def _periods(
    visits: Visits, rows: Ints, duty: Duty, unit: float, zone: tzinfo | None
) -> list[Spell]:
    """From the first that holds a scan to the last. Both ends belong to a period."""
    if visits.wall is None:
        raise InputError("--duty needs clock times, and this log only counts from its start")
    if visits.is_utc:
        raise InputError(
            "the log's times are in UTC, and the hours of --duty may be local; name their zone, as "
            "in --log-timezone Europe/Prague or --log-timezone UTC"
        )
    rows = rows[np.argsort(visits.time[rows], kind="stable")]
    time, wall = visits.time[rows], visits.wall[rows]
    day, since = np.divmod(np.append(wall, visits.undone).round(3) - duty.begins, DAY)
    if not len(held := day[since <= duty.length].astype(int)):
        raise InputError(f"no scan lies in the hours of duty, {duty}")
    first, last = int(held.min()), int(held.max())
    if last > first and day_of(wall[0]) is None:
        raise InputError(
            "the times have no dates, so a period with no scan would not show; "
            "name a column of dates with --log-column date=NAME"
        )
    if last - first >= _MOST_PERIODS:
        raise InputError(f"the log spans more than the limit of {_MOST_PERIODS:,} days")

    def in_steps(moment: float) -> float:
        """By the nearest scan, since the clocks may change between the periods."""
        nearest = min(int(wall.searchsorted(moment)), len(wall) - 1)
        nearest -= nearest > 0 and moment - wall[nearest - 1] < wall[nearest] - moment
        change = _ahead(moment, zone) - _ahead(wall[nearest], zone)
        return float(time[nearest] + (moment - wall[nearest] - change) / unit)

    periods = []
    for begins in range(first * DAY + duty.begins, (last + 1) * DAY, DAY):
        start, end = in_steps(begins), in_steps(begins + duty.length)
        inside = slice(*time.searchsorted([start - _ROUNDED, end + _ROUNDED]))
        periods.append(Spell(start, end, begins, rows[inside]))
    return periods


def _ahead(wall: float, zone: tzinfo | None) -> float:
    """The seconds by which a zone is ahead of UTC, when its clocks show this."""
    if zone is None or (day := day_of(wall)) is None:
        return 0.0
    offset = Duty(int(wall % DAY), 0).period(day, zone)[0].utcoffset()
    return offset.total_seconds() if offset else 0.0


def _spells(
    visits: Visits, rows: Ints, shift: Ints, longest_gap: float | None, unit: float | None
) -> list[Spell]:
    """A gap runs on across a change of shift, and ends where the patrol may be off duty."""
    rows = rows[np.lexsort((visits.time[rows], shift[rows]))]
    starts = visits.time[rows][np.diff(shift[rows], prepend=-1) != 0]
    is_one_clock = visits.is_dated or visits.defender is not None or (np.diff(starts) > 0).all()
    if is_one_clock:
        rows = rows[np.argsort(visits.time[rows], kind="stable")]
    gap, changes = np.diff(visits.time[rows]), np.diff(shift[rows]) != 0
    begins = changes & (not is_one_clock)
    if longest_gap is not None:
        begins |= gap > longest_gap
    elif unit or visits.wall is not None:
        in_a_shift = ~changes & (visits.shift is not None)
        begins |= gap * (unit or 1) >= np.where(in_a_shift, _MAY_BE_OFF_IN_A_SHIFT, _MAY_BE_OFF)
    return [
        Spell(
            visits.time[part[0]],
            visits.time[part[-1]],
            None if visits.wall is None else visits.wall[part[0]],
            part,
        )
        for part in np.split(rows, np.flatnonzero(begins) + 1)
    ]


def _check_for_several_guards(visits: Visits, game: Game, unit: float | None) -> None:
    """Refuse to leave visits out as impossible if some column would make them two guards' work."""
    for header, labels in visits.labels().items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PatrolWarning)
            *_, left_out = real_visits(replace(visits, defender=labels), game, unit, False)
        if not left_out[IMPOSSIBLE]:
            guards, other = (show(f"{role}={header}") for role in ("defender", "comment"))
            raise InputError(
                f"one guard cannot have made these scans, but {show(header)} may tell several "
                f"apart; if so give --log-column {guards}, and else --log-column {other}"
            )
