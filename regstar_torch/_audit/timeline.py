"""Puts a log's visits in order, and cuts it into shifts."""

from typing import NamedTuple

import numpy as np

from .._base import Flags, Floats, InputError, Ints, warn
from .._graphs import Game
from .._readers import Visits

_TOO_SLOW = 5  # times the graph's travel times, at which the units must differ


class Timeline(NamedTuple):
    """Shifts lie end to end on one clock that only goes forward."""

    time: Floats
    vertex: Ints
    shift: Ints
    walk: Ints  # one defender in one shift


def timeline_of(visits: Visits, game: Game, longest_gap: float | None) -> Timeline:
    blank = np.zeros(len(visits.time), np.int64)
    defender = blank if visits.defender is None else visits.defender
    shift = visits.shift if visits.shift is not None else _episodes(visits, defender)
    order = np.lexsort((visits.time, shift))
    # A checkpoint that is scanned twice in one moment has had one visit.
    rows = np.array([visits.time, visits.vertex, shift, defender])[:, order]
    order = order[np.diff(rows, prepend=np.nan).any(axis=0)]
    time, vertex = visits.time[order], visits.vertex[order]
    shift, defender = shift[order], defender[order]
    gap, travel = np.diff(time), game.travel.between(vertex[:-1], vertex[1:])
    if not defender.any():
        _check_units(gap, travel)
    begins = np.diff(shift) != 0
    if longest_gap is not None:
        begins |= gap > longest_gap
    elif visits.shift is None:
        begins |= _breaks(gap, travel, vertex, game)
    shift = np.concatenate([[0], np.cumsum(begins)])
    time = np.concatenate([[0], np.cumsum(np.where(begins, 1, gap))])
    return Timeline(time, vertex, shift, shift * (defender.max() + 1) + defender)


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


def _check_units(gap: Floats, travel: Ints) -> None:
    if not (direct := (travel > 0) & (gap > 0)).any():
        return
    ratio = float(np.median(gap[direct] / travel[direct]))
    if not 1 / _TOO_SLOW < ratio < _TOO_SLOW:
        warn(
            f"the log's trips take {ratio:.3g} times as long as the graph says; if its times are "
            "in another unit, name that in the header, as in 'time (min)', or give --step-seconds"
        )


def _breaks(gap: Floats, travel: Ints, vertex: Ints, game: Game) -> Flags:
    """Gaps that are longer than any attack, even after twice the time of the trip."""
    longest, trip = game.longest_attack_time.max(), travel.astype(np.float64)
    indirect = np.flatnonzero((gap > longest) & (travel == 0))
    if len(indirect):
        ends, row = np.unique(vertex[indirect + 1], return_inverse=True)
        trip[indirect] = np.nan_to_num(
            game.travel.fastest_to(ends)[row, vertex[indirect]], posinf=0
        )
    return gap > longest + 2 * trip
