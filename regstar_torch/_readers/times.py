"""Travel times from a table: a matrix, or a list of edges."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base import (
    SECONDS,
    Floats,
    InputError,
    Ints,
    Position,
    at_least_zero,
    blaming,
    limits,
    listing,
    show,
    warn,
)
from .._graphs import strong_components
from .columns import find_edge_columns, has_roles, is_length, may_be_minutes
from .numbers import Numbers, is_number
from .shapes import dimension_of
from .table import GEOMETRY, Cells, Row, Table, words_of
from .units import METRES, bracketed, unit_in

_NO_WAY = ("", "-", "na", "n/a", "nan", "null", "none", "inf", "infinity", "#n/a")
_SAME_SPOT, _MOST_ZEROS = 0.25, 0.2  # of the usual time, and of a matrix's cells
_DESTINATIONS = re.compile(r"to\b|dest")


@dataclass
class Times:
    names: list[str] | None  # None for a bare matrix
    count: int
    tail: Ints
    head: Ints
    seconds: Floats
    note: str
    unit: float | None  # its seconds, if the table or the user states it
    is_by_speed: bool = False  # from lengths
    request: list[Position] | None = None  # as a table's


class TimeChoices(NamedTuple):
    """What the user says about a table of times."""

    columns: Mapping[str, str]
    directed: bool | None
    unit: str | None
    speed: float | None
    zeros: str | None


def is_header_of_times(cells: Cells, below: Cells, chosen: Mapping[str, str]) -> bool:
    return _is_matrix(cells, below) or has_roles(cells, ("from", "to"), chosen)


def is_table_of_times(table: Table, chosen: Mapping[str, str], could_be_sites: bool) -> bool:
    """A matrix may have sites called X and Y, so its shape counts before its header's words."""
    if not table.rows:
        return False
    shapes = {dimension_of(text) for _, cells in table.rows[:1000] for text in cells[:50]} - {None}
    if shapes == {1} and has_roles(table.columns, ("from", "to", "time"), chosen):
        return True  # edges, each with its line
    if table.columns[0] == GEOMETRY:
        return False
    if could_be_sites:
        return len(table.rows) > 1 and sorted(table.columns[1:]) == sorted(table.cells(0))
    return is_header_of_times(table.columns, table.rows[0][1], chosen)


def _is_matrix(cells: Cells, below: Cells) -> bool:
    """A header of names above a row of times, or itself a row of times that begins with 0."""
    words = [text for text in below if not re.match(r"[\d.]", text) and text.lower() not in _NO_WAY]
    if sum(map(bool, cells)) < 2 or not below or len(words) > 1 + len(below) // 4:
        return False
    names = [cell.casefold() for cell in cells]
    is_like_one = len(below) == len(cells) > 3 and _is_zero(below[1])
    is_like_one = is_like_one and all(map(is_number, below[1:]))
    if _is_named_row(cells, below) or (is_like_one and not has_roles(cells, ("from", "to"), {})):
        return True
    if len(below) == len(cells) and _is_zero(cells[0]) != _is_zero(below[0]):
        return True
    return below[0].casefold() in names[len(below) <= len(cells) :] or (
        below[-1] in words and below[-1].casefold() in names[:-1]
    )


def _is_named_row(cells: Cells, below: Cells) -> bool:
    """Whether these are the first rows of a matrix with names down its side, and no header."""
    has_names = cells[0] and not is_number(cells[0]) and not is_number(below[0])
    is_wide = min(len(cells), len(below)) > 2
    return bool(has_names and is_wide and _is_zero(cells[1]) and _is_zero(below[2]))


def _is_zero(text: str) -> bool:
    return bool(re.fullmatch(r"0([.,]0*)?(e\+0+)?", text))


def times_of(table: Table, choices: TimeChoices) -> Times:
    is_matrix = table.rows and _is_matrix(table.columns, table.rows[0][1])
    return (_matrix if is_matrix or table.request is not None else _edge_list)(table, choices)


class _Unit(NamedTuple):
    """What a bare number stands for."""

    seconds: float | None  # if anything says so
    metres: float | None = None  # if it is a length

    def __str__(self) -> str:
        if self.metres and self.seconds:
            return f"in units of {self.metres:g} m, at {3.6 * self.metres / self.seconds:g} km/h"
        return f"in units of {self.seconds or 1:g} s"


def _unit_of(text: str, stated: Callable[[str], float | None], choices: TimeChoices) -> _Unit:
    given, is_doubtful = choices.unit and SECONDS[choices.unit], may_be_minutes(text)
    if not is_length(text) or "duration" in text.lower() or (is_doubtful and given):
        if (seconds := stated(text)) and given and seconds != given:
            raise InputError(f"the table states units of {seconds:g} s, unlike --times-unit")
        return _Unit(given or seconds)
    if choices.speed is None:
        advice = ", or if m means minutes, --times-unit minutes" if is_doubtful else ""
        raise InputError(
            f"{show(text.strip())} has lengths, not travel times; give a --speed{advice}"
        )
    named = [METRES[word] for word in words_of(text) if word in METRES]
    metres = named[0] if named else unit_in(text, METRES) or 1
    return _Unit(3.6 * metres / choices.speed, metres)


def _seconds(table: Table, rows: list[Row], unit: _Unit) -> Floats:
    """NaN where there is no way."""
    numbers = Numbers(table, [text for _, cells in rows[:1000] for text in cells[:100]])
    seconds = np.empty((len(rows), len(rows[0][1])))
    each = unit.seconds or 1

    def read(text: str) -> float:
        if text.lower() in _NO_WAY:
            return math.nan
        if unit.metres:
            return round(
                at_least_zero(numbers.length(text, "length", unit.metres), "a length") * each, 9
            )
        return at_least_zero(numbers.seconds(text, "time", each), "a time")

    for values, (row, cells) in zip(seconds, rows, strict=True):
        if (plain := numbers.plain(cells)) is not None and plain.min() >= 0:
            values[:] = plain * each
            continue
        with blaming(row):
            values[:] = list(map(read, cells))
    return seconds


def _unit_near(text: str) -> float | None:
    """The unit of time that a title or a corner cell names."""
    words = {w for w in words_of(text) if len(w) > 2 and "day" not in w} | {bracketed(text)}
    if len(units := {SECONDS[word] for word in words & SECONDS.keys()}) > 1:
        raise InputError(f"{show(text.strip())} names several units of time; leave one")
    return units.pop() if units else None


def _matrix(table: Table, choices: TimeChoices) -> Times:
    columns, rows, directed = list(table.columns), table.rows, choices.directed
    while not columns[-1] and not any(cells[len(columns) - 1] for _, cells in rows):
        columns.pop()  # after a delimiter at the end of each line
    rows = [(row, cells[: len(columns)]) for row, cells in rows]
    last = [cells[-1] for _, cells in rows]
    if sorted(columns[:-1]) == sorted(last) and not all(map(is_number, last)):
        columns = [columns[-1], *columns[:-1]]
        rows = [(row, [cells[-1], *cells[:-1]]) for row, cells in rows]
    corner, names = "", None
    if len(rows) == len(columns) - 1 and _is_zero(columns[0]) and _is_zero(rows[0][1][1]):
        rows = [("the first row", columns), *rows]
    elif len(rows) == len(columns) - 2 and _is_named_row(columns, rows[0][1]):
        rows = [("the first row", columns), *rows]
        names, rows = [cells[0] for _, cells in rows], [(row, cells[1:]) for row, cells in rows]
    elif len(rows) == len(columns) and all(_is_zero(cells[k]) for k, (_, cells) in enumerate(rows)):
        names = columns
    else:
        corner, names = columns[0], [cells[0] for _, cells in rows]
        if len(names) == len(columns) - 1 and sorted(names) != sorted(columns[1:]):
            if are_default_labels(names):  # a data frame with at most one axis named
                names = columns[1:]
            elif are_default_labels(columns[1:]):
                columns[1:] = names
        order = [k + 1 for k in matched(names, columns[1:], "the matrix's rows", "column")]
        others = set(range(1, len(columns))) - set(order)  # remarks are harmless
        if any(is_number(cells[k]) for _, cells in rows for k in others):
            raise InputError(f"the matrix has {len(names)} rows but {len(columns) - 1} columns")
        rows = [(row, [cells[k] for k in order]) for row, cells in rows]
    if len(rows) > limits.SITES:
        raise InputError(f"there are {len(rows):,} sites, above the limit of {limits.SITES:,}")
    if re.match("(?i)(travel )?(time|duration)", corner):
        unit_in(corner, SECONDS)  # which refuses an unknown one
    unit = _unit_of(f"{table.title} {corner}", _unit_near, choices)
    seconds, note = _seconds(table, rows, unit), "a matrix with a row for each origin"
    np.fill_diagonal(seconds, np.nan)
    ends = choices.columns.keys() & {"from", "to"}
    if ends == {"to"}:
        seconds, note = seconds.T, "a matrix with a column for each origin"
    elif (
        not ends and _DESTINATIONS.match(" ".join(words_of(corner))) and (seconds > seconds.T).any()
    ):
        raise InputError(
            f"under {show(corner)}, each row may be an origin or a destination; give "
            f"--column {show(f'from={corner}')} or --column {show(f'to={corner}')}"
        )
    upper = np.triu(np.ones(seconds.shape, bool), 1)
    for half in (upper, upper.T):
        if not directed and not (seconds[half] > 0).any() and (seconds[half.T] > 0).any():
            seconds[half], note = seconds.T[half], "half a matrix, for both directions"
    if choices.zeros == "no-edge":
        seconds[seconds == 0] = np.nan
    elif not choices.zeros and table.request is None:
        _check_zeros(seconds)
    if directed is False:
        seconds = np.where(np.isnan(seconds), seconds.T, seconds)
    tail, head = np.nonzero(~np.isnan(seconds))
    about = f"{note}, {unit}", unit.seconds, bool(unit.metres), table.request
    return Times(names, len(rows), tail, head, seconds[tail, head], *about)


def _check_zeros(seconds: Floats) -> None:
    """A 0 joins two sites at one spot, which must then be as far from all others."""
    if not (count := int((seconds == 0).sum())):
        return
    one, other = (ends[:1000] for ends in np.nonzero(seconds == 0))
    is_apart = np.abs(seconds[one] - seconds[other]) > _SAME_SPOT * np.nanmedian(seconds)
    if count > _MOST_ZEROS * seconds.size or is_apart.any():
        raise InputError(
            f"{count:,} times of 0 may mean that there is no edge, or that two sites are at one "
            "spot; give --zeros no-edge or --zeros same-spot"
        )
    warn(f"{count:,} times of 0 were read as sites at one spot; else give --zeros no-edge")


def are_default_labels(names: Sequence[str]) -> bool:
    """As a data frame numbers its rows and columns, from 0 or from 1."""
    numbers = [name.lstrip("VX") for name in names]
    return any(numbers == list(map(str, range(k, k + len(names)))) for k in (0, 1))


def _edge_list(table: Table, choices: TimeChoices) -> Times:
    *ends, time = find_edge_columns(table, choices.columns, choices.speed is not None)
    if not table.rows:
        raise InputError("it lists no edges")
    directed = choices.directed
    header = table.columns[time]
    if is_length(table.title) and not (is_length(header) or unit_in(header, SECONDS)):
        header = table.title
    elif all(re.fullmatch(r"[\d.,]+ ?m", text) for text in table.cells(time)):
        header += " (m)"
    unit = _unit_of(header, lambda text: unit_in(text, SECONDS) or _unit_near(table.title), choices)
    for row, cells in table.rows:
        if not all(cells[end] for end in ends):
            raise InputError(f"{row}: an end of the edge is blank")
    number: dict[str, int] = {}
    pairs = [[number.setdefault(row[end], len(number)) for end in ends] for _, row in table.rows]
    _warn_of_spellings(list(number))
    texts = [(row, [cells[time]]) for row, cells in table.rows]
    seconds = _seconds(table, texts, unit)[:, 0]
    tail, head = np.array(pairs).T
    kept = (seconds >= 0) & ((tail != head) | (seconds > 0))
    tail, head, seconds, count = tail[kept], head[kept], seconds[kept], len(number)
    one_way = ~np.isin(head * count + tail, tail * count + head)
    if directed is None and one_way[tail != head].all():
        order = np.argsort(tail, kind="stable")
        if count > 2 and not strong_components(count, tail[order], head[order]).any():
            raise InputError(
                "no edge is listed in both directions, so they may be one-way or not; "
                "give --directed or --no-directed"
            )
        directed = False
    first, second, measure = (show(table.columns[k]) for k in (*ends, time))
    note = f"one-way edges from {first} to {second}, with times from {measure}, {unit}"
    if directed is False:
        tail, head = np.append(tail, head[one_way]), np.append(head, tail[one_way])
        seconds, note = np.append(seconds, seconds[one_way]), note.replace("one-way", "two-way", 1)
    return Times(list(number), count, tail, head, seconds, note, unit.seconds, bool(unit.metres))


def _warn_of_spellings(names: list[str]) -> None:
    """In a list of edges, a slip in a name makes a new place."""
    alike = defaultdict(list)
    for name in names:
        alike[unicodedata.normalize("NFKC", name).casefold().rstrip(".")].append(show(name))
    if twins := [" and ".join(group) for group in alike.values() if len(group) > 1]:
        warn(f"these names differ only in spelling, but are separate places: {listing(twins, 5)}")


def matched(wanted: Sequence[str], names: Sequence[str], whose: str, kind: str) -> list[int]:
    """Where each wanted name is among the others, in any letter case if that leaves no doubt."""
    for same in (str, str.casefold):
        place = {same(name): k for k, name in enumerate(names)}
        places = [place.get(same(name), -1) for name in wanted]
        if len(place) == len(names) and -1 not in places and len(set(places)) == len(places):
            return places
    if missing := [show(name) for name, k in zip(wanted, places, strict=True) if k < 0]:
        raise InputError(f"of {whose}, these have no {kind}: {listing(missing)}")
    counts = (Counter(map(str.casefold, group)) for group in (wanted, names))
    repeated = (name for count in counts for name in count if count[name] > 1)
    raise InputError(
        f"names must differ, but these are repeated: {listing(map(show, dict.fromkeys(repeated)))}"
    )
