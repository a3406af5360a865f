"""A column of a log's times, as numbers, times of day or dates."""

import contextlib
import re
from datetime import datetime, timezone
from typing import NamedTuple

import numpy as np

from .._base import Floats, InputError, blaming, show
from .cells import Numbers
from .table import Row

_DAY = 86400
_TIME_OF_DAY = re.compile(
    r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?", re.I
)
_DATED = re.compile(r"(\d{1,4})([-./])\s?(\d\d?)\2\s?(\d{1,4}),?[ T]+(.+)")


class Moments(NamedTuple):
    values: Floats  # in seconds, unless they are plain numbers
    kind: str  # "numbers", "times of day" or "dates and times"


def moments_of(texts: list[str], rows: list[Row], delimiter: str) -> Moments:
    if _DATED.fullmatch(texts[0]):
        return Moments(_dated(texts, rows), "dates and times")
    if _TIME_OF_DAY.fullmatch(texts[0]):
        seconds = np.array(
            [_time_of_day(text, row) for text, (row, _) in zip(texts, rows, strict=True)]
        )
        back = np.diff(seconds, prepend=seconds[0]) < 0
        if seconds.max() >= _DAY:  # these are times since a start
            return Moments(seconds, "times of day")
        if back.mean() > 0.25:
            raise InputError(
                "the times have no dates and are not in order, so their days are unknown"
            )
        midnights = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -_DAY / 24)
        return Moments(seconds + _DAY * midnights, "times of day")
    numbers = Numbers(texts[:1000], delimiter)
    if numbers.are_plain(texts):
        with contextlib.suppress(ValueError):
            return Moments(np.array(texts, np.float64), "numbers")
    values = np.empty(len(texts))
    for k, text in enumerate(texts):
        with blaming(rows[k][0]):
            values[k] = numbers.number(text, "time")
    return Moments(values, "numbers")


def _time_of_day(text: str, row: str) -> float:
    if not (match := _TIME_OF_DAY.fullmatch(text)):
        raise InputError(f"{row}: {show(text)} is not a time like 22:05:30")
    hours = int(match[1]) % 12 + 12 * (match[4].lower() == "p") if match[4] else int(match[1])
    return 3600 * hours + 60 * int(match[2]) + float((match[3] or "0").replace(",", "."))


def _dated(texts: list[str], rows: list[Row]) -> Floats:
    with contextlib.suppress(ValueError, TypeError):
        moments = [datetime.fromisoformat(text.replace("Z", "+00:00")) for text in texts]
        return np.array([(moment - moments[0]).total_seconds() for moment in moments])
    matches = []
    for text, (row, _) in zip(texts, rows, strict=True):
        if not (match := _DATED.fullmatch(text)):
            raise InputError(f"{row}: {show(text)} is not a time like 2030-01-31 22:05:30")
        matches.append(match)
    dates = {match.group(1, 3, 4) for match in matches}
    if len(matches[0][1]) == 4:
        orders = [(0, 1, 2)]
    else:
        orders = [(2, 1, 0)] + [(2, 0, 1)] * (matches[0][2] != ".")
    readings = [days for order in orders if (days := _days(dates, order))]
    if not readings:
        raise InputError("some dates do not exist; write them as 2030-01-31")
    if readings[0] != readings[-1]:
        raise InputError("the dates may have the day or the month first; write them as 2030-01-31")
    pairs = zip(matches, rows, strict=True)
    return np.array(
        [readings[0][m.group(1, 3, 4)] + _time_of_day(m[5], row) for m, (row, _) in pairs]
    )


def _days(dates: set[tuple[str, ...]], order: tuple[int, int, int]) -> dict[tuple[str, ...], float]:
    """The seconds from the first date to each, with year, month and day at these places."""
    try:
        found = {}
        for date in dates:
            year, month, day = (int(date[place]) for place in order)
            found[date] = datetime(year + 2000 * (year < 100), month, day, tzinfo=timezone.utc)
    except ValueError:
        return {}
    first = min(found.values())
    return {date: (moment - first).total_seconds() for date, moment in found.items()}
