"""Local times across a change of the clocks, which would else show a false gap or overlap."""

from datetime import date, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from .._base import DAY, HOUR, Flags, Floats, InputError

EPOCH = date(1970, 1, 1).toordinal() * DAY
# Between them, these change their clocks whenever most places do.
_USUAL_ZONES = """Europe/Berlin Europe/London Europe/Athens America/New_York Australia/Sydney
    Pacific/Auckland""".split()
_QUARTER = HOUR // 4  # the clocks change only on these
_DOUBLED = 1.6  # times the rows of an hour beside it, at which an hour may have come twice


def local_of(utc: Floats, zone: tzinfo) -> Floats:
    quarters, row = np.unique((utc - EPOCH).clip(0, 2**33) // _QUARTER, return_inverse=True)
    moments = (datetime.fromtimestamp(_QUARTER * k, zone) for k in quarters.tolist())
    return (
        utc + np.array([(each.utcoffset() or timedelta()).total_seconds() for each in moments])[row]
    )


def _ahead(wall: Floats, zone: tzinfo, fold: int) -> Floats:
    quarters, row = np.unique(wall // _QUARTER, return_inverse=True)
    moments = (datetime.min + timedelta(seconds=_QUARTER * k - DAY) for k in quarters.tolist())
    offsets = (zone.utcoffset(each.replace(fold=fold)) or timedelta() for each in moments)
    return np.array([offset.total_seconds() for offset in offsets])[row]


def without_changes(wall: Floats, zone: tzinfo | None) -> tuple[Floats, Flags]:
    """From the wall's seconds since the year 1 to an even clock, in the order of the log's rows.

    The flags mark the rows of a repeated hour whose order does not tell its two passes apart.
    """
    step = 1 if np.median(np.diff(wall, prepend=wall[0])) >= 0 else -1  # or the newest comes first
    wall, is_mixed = wall[::step], np.zeros(len(wall), bool)
    if zone is None:
        _refuse_changes(wall)
        return wall[::step], is_mixed
    first, second = _ahead(wall, zone, 0), _ahead(wall, zone, 1)
    for day in np.unique(wall[first > second] // DAY):
        rows = np.flatnonzero((first > second) & (wall // DAY == day))
        backs = np.cumsum(np.diff(wall[rows], prepend=0) < -HOUR / 6)
        is_mixed[rows] = backs[-1] != 1
        first[rows] = np.where(backs, second[rows], first[rows])
    return (wall - first)[::step], is_mixed[::step]


def _refuse_changes(wall: Floats) -> None:
    """Where a usual zone changes its clocks, and the log has an hour too few or too many."""
    days = np.unique(wall // DAY)
    for day in days[days % 7 == 0].tolist():
        midnight, hours = datetime.fromordinal(int(day)), DAY * day + HOUR * np.arange(-1, 7)
        for zone in map(ZoneInfo, _USUAL_ZONES):
            if zone.utcoffset(midnight) == zone.utcoffset(midnight + timedelta(hours=6)):
                continue
            skipped = _ahead(hours, zone, 1) - _ahead(hours, zone, 0)
            rows = np.histogram(wall, np.append(hours, hours[-1] + HOUR))[0]
            hour = int(np.abs(skipped).argmax())
            within = wall[(hours[hour] <= wall) & (wall < hours[hour] + HOUR)]
            is_lost = not rows[hour] and rows[:hour].any() and rows[hour:].any()
            goes_back = (np.diff(within) < -HOUR / 6).sum() == 1
            is_doubled = rows[hour] >= _DOUBLED * max(2, rows[hour - 1], rows[hour + 1])
            if is_lost if skipped[hour] > 0 else goes_back or is_doubled:
                raise InputError(
                    f"the clocks may have changed on {midnight:%d %B %Y}; name the log's zone, as "
                    "in --log-timezone Europe/Prague, or give --log-timezone UTC"
                )
