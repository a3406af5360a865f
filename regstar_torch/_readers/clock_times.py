"""A column of a log's times, as numbers, times of day or dates."""

import contextlib
import re
from collections import defaultdict
from datetime import date, tzinfo
from itertools import count
from typing import NamedTuple

import numpy as np
from dateutil.parser import isoparse

from .._base import DAY, HOUR, SECONDS, Flags, Floats, InputError, listing, show, zone_of
from .clock_changes import EPOCH, local_of, without_changes
from .dates import Around, Frame, frames_of
from .numbers import numbers_of
from .table import Table, words_of
from .units import unit_in

CLOCK = re.compile(
    r"((?<!\d)\d\d?[:時时시h] ?\d\d(?! \d\d:)(?:[:分분] ?\d\d(?:[.,]\d+)?[秒초]?|[分분])?"
    r"|^\d{3,9}:[0-5]\d(?::[0-5]\d)?$|(?<=\d{4} )\d\d?\.[0-5]\d(?:\.[0-5]\d)?"
    r"|(?<=_)\d\d-\d\d-\d\d$)"
)
_SUMMER = re.compile(r"[A-Z]{1,3}DT|[CEWM]EST|BST|MESZ")
_UNIX = 9e8, 5e9  # seconds, from 1998 to 2128
_DAY_NUMBERS = 36526, 73051  # a spreadsheet's, for the years 2000 to 2099
DAY_ZERO = date(1899, 12, 30).toordinal()


class Moments(NamedTuple):
    values: Floats
    kind: str
    unit: float | None = 1  # in seconds, or None if nothing says what plain numbers are
    wall: Floats | None = None  # its clock's seconds since the year 1, or since a midnight
    is_mixed: Flags | None = None  # the rows that may be of either pass of a repeated hour
    is_utc: bool = False  # so that the local time is unknown


def moments_of(
    table: Table, texts: list[str], header: str, dates: str | None, zone: tzinfo | None
) -> Moments:
    """From a text for each row."""
    if re.fullmatch(r"(19|20)\d{6}T?\d{6}(Z|[+-]\d+)?", texts[0]):  # ISO 8601 without its marks
        with contextlib.suppress(ValueError):
            texts = [isoparse(re.sub(r"^(\d{8})T?", r"\1T", text)).isoformat() for text in texts]
    if not CLOCK.search(texts[0]):
        if texts[0].startswith(("/Date(", "{")):  # Unix time, as JSON may wrap it
            texts = [re.sub(r"\D*(\d+).*", r"\1", text) for text in texts]
        return _of_numbers(numbers_of(table, texts, "time"), header, dates, zone)
    # Many rows share a date, and many a time of day, so each of those is parsed once.
    arounds = defaultdict[Around, int](count().__next__)
    clocks = defaultdict[str, int](count().__next__)
    on, at = [], []
    for (row, _), text in zip(table.rows, texts, strict=True):
        if len(parts := CLOCK.split(text, 1)) < 3:
            raise InputError(f"{row}: {show(text)} is not a time like 2030-01-31 22:05:30")
        on.append(arounds[parts[0], parts[2]])
        at.append(clocks[parts[1]])
    frames = frames_of(list(arounds), dates)
    days, halves = (np.array(column)[on] for column in list(zip(*frames, strict=True))[:2])
    of_day = np.array(list(map(_seconds_of_day, clocks)))[at]
    of_day = np.where(halves == "", of_day, of_day % (DAY / 2) + (halves == "pm") * DAY / 2)
    if not days.any():
        return _undated(of_day)
    if not days.all():
        raise InputError(f"{table.rows[days.argmin()][0]} has a time with no date")
    wall, zones = DAY * days + of_day, {frame.zone for frame in frames}
    if zones == {"UTC"} or (zones == {""} and {"utc", "gmt"} & {*words_of(header)}):
        return _from_utc(wall, "dates and times", zone)
    if len(zones) == 1 and isinstance(name := frames[0].zone, str) and (not name or "/" in name):
        return _on_the_wall(wall, "dates and times", zone or zone_of(name or None))
    utc = wall - _ahead(frames)[on]
    if zone and all(isinstance(name, int) for name in zones):
        return _from_utc(utc, "dates and times", zone)
    return Moments((utc - utc[0]).round(4), "dates and times", 1, wall)


def _seconds_of_day(clock: str) -> float:
    parts = re.findall(r"\d+", clock)
    hours, minutes, seconds, fraction = [*parts, "0", "0"][:4]
    if int(minutes) > 59 or int(seconds) > 60:
        raise InputError(f"{show(clock)} is no time of day")
    return HOUR * int(hours) + 60 * int(minutes) + float(f"{seconds}.{fraction}")


def _of_numbers(values: Floats, header: str, dates: str | None, zone: tzinfo | None) -> Moments:
    stated, words = unit_in(header, SECONDS), words_of(header)
    for unit in [stated] if stated else (1, 1e-3, 1e-6, 1e-9):
        if _UNIX[0] < np.median(values) * unit < _UNIX[1] and dates != "none":
            return _from_utc(EPOCH + values * unit, f"Unix time in units of {unit:g} s", zone)
    may_be_days = _DAY_NUMBERS[0] <= values.min() < values.max() < _DAY_NUMBERS[1] and not stated
    if dates == "spreadsheet" or (may_be_days and {"date", "datetime"} & {*words}):
        wall = (values * DAY).round(2) + DAY * DAY_ZERO
        return _on_the_wall(wall, "a spreadsheet's day numbers", zone)
    if may_be_days and (values % 1).any() and dates != "none":
        raise InputError(
            f"{show(header)} may hold a spreadsheet's day numbers, or a count of time; give "
            "--log-dates spreadsheet or --log-dates none"
        )
    return Moments(values, "numbers", stated)


def _undated(seconds: Floats) -> Moments:
    if seconds.max() >= DAY:
        return Moments(seconds, "times since a start")
    for direction in (1, -1):  # or the newest comes first
        steps = np.diff(seconds[::direction], prepend=seconds[::direction][0])
        if (steps < 0).mean() <= 0.25:
            wall = seconds + DAY * np.cumsum(steps < -HOUR)[::direction]
            return Moments(wall, "times of day", 1, wall)
    raise InputError(
        "the times have no dates and are not in order, so their days are unknown; "
        "name a column of dates with --log-column date=NAME"
    )


def _on_the_wall(wall: Floats, kind: str, zone: tzinfo | None) -> Moments:
    has_twelve_hours = HOUR <= (wall % DAY).min() <= (wall % DAY).max() < 13 * HOUR
    if has_twelve_hours and ((np.diff(wall // DAY) == 0) & (abs(np.diff(wall)) > 11 * HOUR)).any():
        raise InputError("the times go from 12 to 1 with no a.m. or p.m.; export them in 24 hours")
    even, is_mixed = without_changes(wall, zone)
    return Moments((even - even[0]).round(4), kind, 1, wall, is_mixed)


def _from_utc(utc: Floats, kind: str, zone: tzinfo | None) -> Moments:
    wall = local_of(utc, zone) if zone else utc
    return Moments((utc - utc[0]).round(4), kind, 1, wall, is_utc=zone is None)


def _ahead(frames: list[Frame]) -> Floats:
    """Of abbreviations, only a summer is told from its winter."""
    zones = {0 if frame.zone == "UTC" else frame.zone for frame in frames}
    ahead = {z: z if isinstance(z, int) else HOUR * bool(_SUMMER.fullmatch(z)) for z in zones}
    names = sorted(zone for zone in zones if isinstance(zone, str))
    if names and (len(set(ahead.values())) < len(zones) or not {*ahead.values()} <= {0, HOUR}):
        raise InputError(
            f"the times are in several zones, among them {listing(map(show, names))}; "
            "export them in one, or with offsets such as +01:00"
        )
    return np.array([ahead.get(frame.zone, 0) for frame in frames], float)
