"""Puts a log's visits in order, leaves out what cannot be one, and cuts it into shifts."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from .._base import DAY, HOUR, Flags, Floats, InputError, Ints, warn
from .._graphs import Game
from .._readers import Visits

IMPOSSIBLE = "impossible visits"
_TOO_SLOW = 5  # times the graph's travel times, at which the units must differ
_TOO_FAST = 4  # times as fast as the graph, at which a trip cannot have been made
_HURRIED = 0.75  # of the graph's time for a round trip, in which a guard may have made it
_LONGEST_SILENCE = 900  # seconds without a position at a site, within one stay there
_OFF_DUTY_SECONDS, _OFF_DUTY_SHARE = 6 * 3600, 0.25  # a gap, and all such gaps' share of the log
_PAIRED, _FEWEST_PAIRS = 0.9, 5  # the share of rows in pairs at one site, that is no chance
_MOST_SEARCHED = 5e7  # sites times edges, to find the fastest ways


class Timeline(NamedTuple):
    """Shifts lie end to end on one clock that only goes forward."""

    time: Floats
    vertex: Ints
    shift: Ints
    walk: Ints  # one defender in one shift
    of_day: Floats | None
    left_out: Counter[str]


def real_visits(
    visits: Visits, game: Game, unit: float | None, repeats_stays: bool
) -> tuple[Ints, Ints, Counter[str]]:
    """The rows that are visits, each row's shift, and what was left out.

    With `repeats_stays`, a tracker's long stay counts again for each half of an attack.
    """
    shift = visits.shift if visits.shift is not None else _episodes(visits, _defenders(visits))
    left_out, walk = Counter(visits.left_out), _walks(shift, _defenders(visits))
    rows = np.lexsort((visits.time, walk))
    if visits.fix is not None:
        return _stays(rows, visits, walk, game, repeats_stays, unit or 1), shift, left_out
    is_entry = None if visits.is_entry is None else visits.is_entry[rows]
    is_paired = _entries(_Trips.between(rows, visits, walk, game), is_entry)
    rows = rows[~np.append(is_paired, False)]  # a visit counts when it ends
    left_out["rows on entering, before one on leaving"] = int(is_paired.sum())
    for reason, find in (("repeated readings", _rereadings), (IMPOSSIBLE, _too_soon)):
        is_false = np.append(False, find(_Trips.between(rows, visits, walk, game), game, unit or 1))
        rows, left_out[reason] = rows[~is_false], int(is_false.sum())
    return rows, shift, +left_out


def _breaks_in(
    gap: Floats, begins: Flags, longest_gap: float | None, unit: float | None, has_shifts: bool
) -> Flags:
    """Gaps of many hours, if the log shows that it is kept in shifts. Any other is an opening."""
    if longest_gap is not None:
        return (gap > longest_gap) & ~begins
    seconds = gap * ~begins * (unit or 1)
    long = seconds >= _OFF_DUTY_SECONDS
    is_habit = long.sum() > 1 and seconds[long].sum() >= _OFF_DUTY_SHARE * seconds.sum()
    return long & (has_shifts or is_habit)


def _defenders(visits: Visits) -> Ints:
    return np.zeros(len(visits.time), np.int64) if visits.defender is None else visits.defender


def _walks(shift: Ints, defender: Ints) -> Ints:
    return shift * (defender.max() + 1) + defender


def timeline_of(
    visits: Visits, game: Game, longest_gap: float | None, unit: float | None
) -> Timeline:
    """`unit` is the seconds in a step, if the graph has a clock."""
    rows, shift, left_out = real_visits(visits, game, unit, repeats_stays=True)
    rows = rows[np.lexsort((visits.time[rows], shift[rows]))]
    gap, begins = np.diff(visits.time[rows]), np.diff(shift[rows]) != 0
    begins |= np.diff(visits.holes.searchsorted(visits.time[rows])) != 0
    breaks = _breaks_in(gap, begins, longest_gap, unit, visits.shift is not None)
    total = gap[breaks].sum()
    hours = total * (unit or 1) / HOUR
    length = f"{hours:,.1f} hours" if unit or visits.is_dated else f"{total:,.0f} steps"
    left_out[f"breaks between shifts, of {length} in all (--longest-gap)"] = int(breaks.sum())
    begins |= breaks
    shift = np.concatenate([[0], np.cumsum(begins)])
    time = np.concatenate([[0], np.cumsum(np.where(begins, 1, gap))])
    walk = _walks(shift, _defenders(visits)[rows])
    of_day = None if visits.wall is None else visits.wall[rows] % DAY
    return Timeline(time, visits.vertex[rows], shift, walk, of_day, +left_out)


class _Trips(NamedTuple):
    """From each row to the next."""

    tail: Ints
    head: Ints
    gap: Floats  # infinite where another walk begins
    edge: Ints  # the time of the edge, or 0

    @classmethod
    def between(cls, rows: Ints, visits: Visits, walk: Ints, game: Game) -> "_Trips":
        tail, head = visits.vertex[rows[:-1]], visits.vertex[rows[1:]]
        gap = np.where(np.diff(walk[rows]) == 0, np.diff(visits.time[rows]), np.inf)
        return cls(tail, head, gap, game.travel.between(tail, head))

    @property
    def is_again(self) -> Flags:
        """Whether the next row of the same walk is at the same site."""
        return (self.tail == self.head) & (self.gap < np.inf)


def _entries(trips: _Trips, is_entry: Flags | None) -> Flags:
    """The first rows of pairs at one site: as the log marks them, or if nearly all come so."""
    if is_entry is not None:
        return trips.is_again & is_entry[:-1] & ~is_entry[1:]
    is_again = trips.is_again & (trips.edge == 0)  # or the defender waits there
    before, after = np.append(False, is_again)[:-1], np.append(is_again, False)[1:]
    is_pair = is_again & ~before & ~after
    is_habit = is_pair.sum() >= max(_FEWEST_PAIRS, _PAIRED * len(is_pair) / 2)
    return is_pair & is_habit


def _rereadings(trips: _Trips, game: Game, unit: float) -> Flags:
    """The same site again, sooner than one can wait there or leave it and come back."""
    is_again = trips.is_again
    least = np.where(trips.edge > 0, trips.edge / 2, game.travel.time_range[0])
    sites, row = np.unique(trips.head[is_again & (trips.edge == 0)], return_inverse=True)
    if (
        0
        < len(sites) * (game.vertices if game.travel.is_dense else game.travel.count)
        <= _MOST_SEARCHED
    ):
        out = game.travel.between(sites[:, None], np.arange(game.vertices))
        laps = np.where(out > 0, out + game.travel.fastest_to(sites), np.inf).min(axis=1)
        least[is_again & (trips.edge == 0)] = _HURRIED * laps[row]
    return is_again & (trips.gap < least)


def _too_soon(trips: _Trips, game: Game, unit: float) -> Flags:
    """Warns of those. If most trips are too fast or too slow, it warns of the unit instead."""
    tail, head, gap, edge = trips
    direct = (edge > 0) & (gap > 0) & (gap < np.inf)
    ratios = np.quantile(gap[direct] / edge[direct] if direct.any() else 1, [0.1, 0.5, 0.9])
    if ratios[1] >= _TOO_SLOW or ratios[2] <= 1 / (_TOO_FAST - 1):
        warn(
            f"the log's trips take {ratios[1]:.3g} times as long as the graph says; if its times "
            "are in another unit, name that in the header, as in 'time (min)', "
            "or give --step-seconds"
        )
        return np.zeros(len(gap), bool)
    by_minute = (gap[gap < np.inf] * unit % 60 == 0).all()  # so it may be a minute longer
    longest = _TOO_FAST * (gap + (60 if by_minute else 1) / unit)
    least, doubtful = edge.astype(np.float64), (tail != head) & ((edge == 0) | (longest < edge))
    ends, row = np.unique(head[doubtful], return_inverse=True)
    if 0 < len(ends) * game.travel.count <= _MOST_SEARCHED:
        least[doubtful] = np.nan_to_num(game.travel.fastest_to(ends)[row, tail[doubtful]], posinf=0)
    if (is_false := longest < least).any():
        warn(
            f"{is_false.sum():,} visits are impossible, as they come far sooner than the trip from "
            "the one before allows, and are left out. If several defenders made them, name their "
            "column with --log-column defender=NAME"
        )
    return is_false


def _stays(rows: Ints, visits: Visits, walk: Ints, game: Game, repeats: bool, unit: float) -> Ints:
    """A stay ends only once the tracker has been at another site, and had the time to be.

    So no lost fix, drift or second device can make two visits of one.
    """
    assert visits.fix is not None and visits.is_inside is not None
    rows = rows[np.lexsort((visits.vertex[rows], walk[rows]))]
    changes = np.diff([walk[rows], visits.vertex[rows], visits.fix[rows]], prepend=-2)
    has_time = (
        np.diff(visits.time[rows], prepend=-np.inf) >= 2 * game.travel.time_range[0] / _TOO_FAST
    )
    stay = np.cumsum(changes[:2].any(axis=0) | ((changes[2] > 1) & has_time))
    rows, stay = rows[visits.is_inside[rows]], stay[visits.is_inside[rows]]
    begins, time = np.diff(stay, prepend=0) > 0, visits.time[rows]
    if not repeats:  # a guard may well come back much later, having been at no other site
        return rows[begins | (np.diff(time, prepend=0) * unit > _LONGEST_SILENCE)]
    halves = (time - time[begins][np.cumsum(begins) - 1]) // max(1, game.attack_time.min() / 2)
    return rows[begins | (np.diff(halves, prepend=0) > 0)]


def _episodes(visits: Visits, defender: Ints) -> Ints:
    """Where a count of time starts again, as in a simulator's log, a new shift begins."""
    time = visits.time
    back = (np.diff(time) < 0) & (np.diff(defender) == 0)
    if visits.is_dated or not back.any() or back.mean() > 0.25:
        return np.zeros(len(time), np.int64)
    episode = np.concatenate([[0], np.cumsum(back)])
    if not np.diff(visits.vertex)[~back].any():  # sorted by site
        return 0 * episode
    starts, ends = time[1:][back], time[:-1][back]
    anew = starts - time.min() < 0.1 * (ends - time.min())
    if anew.mean() < 0.5:  # only a few rows are out of order
        return 0 * episode
    if defender.any() or not anew.all():
        raise InputError("the times start again, perhaps for a new shift; add a column 'shift'")
    return episode
