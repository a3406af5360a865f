"""Travel times from a table: a matrix, or a list of edges."""

import contextlib
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._base import SECONDS, Floats, InputError, Ints, at_least_zero, blaming, limits, listing, show
from .._graphs import strong_components
from .cells import METRES, Numbers, is_number, unit_in
from .columns import find_edge_columns, is_header_of_edges
from .table import GEOMETRY, Cells, Row, Table, words_of

_NO_WAY = ("", "-", "na", "n/a", "nan", "null", "none", "inf", "infinity", "#n/a")
_CORNER_OF_DESTINATIONS = ("to", "destination", "dest", "target")


@dataclass
class Times:
    names: list[str] | None  # None for a bare matrix
    count: int
    tail: Ints
    head: Ints
    seconds: Floats
    note: str


def is_header_of_times(cells: Cells, below: Cells, chosen: Mapping[str, str]) -> bool:
    return _is_matrix(cells, below) or is_header_of_edges(cells, chosen)


def is_table_of_times(table: Table, chosen: Mapping[str, str], could_be_sites: bool) -> bool:
    """A matrix may have sites called X and Y, so its shape counts before its header's words."""
    if not table.rows or table.columns[0] == GEOMETRY:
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
    if len(below) == len(cells) and _is_zero(cells[0]) != _is_zero(below[0]):
        return True
    return below[0].casefold() in names[len(below) <= len(cells) :] or (
        below[-1] in words and below[-1].casefold() in names[:-1]
    )


def _is_zero(text: str) -> bool:
    return bool(re.fullmatch(r"0([.,]0*)?(e\+0+)?", text))


def times_of(table: Table, chosen: Mapping[str, str], directed: bool | None) -> Times:
    if not table.rows:
        raise InputError(f"it is neither a matrix nor a list of edges; {table.describe_columns()}")
    if is_header_of_edges(table.columns, chosen) and not _is_matrix(
        table.columns, table.rows[0][1]
    ):
        return _edge_list(table, chosen, directed)
    return _matrix(table, directed)


def _seconds(rows: list[Row], delimiter: str, unit: float) -> Floats:
    """NaN where there is no way."""
    numbers = Numbers((text for _, cells in rows[:1000] for text in cells[:50]), delimiter)
    seconds = np.empty((len(rows), len(rows[0][1])))
    for own, (row, cells) in zip(seconds, rows, strict=True):
        with contextlib.suppress(ValueError):
            if numbers.are_plain(cells):
                own[:] = np.array(cells, np.float64) * unit
                continue
        with blaming(row):
            own[:] = [
                math.nan
                if text.lower() in _NO_WAY
                else at_least_zero(numbers.seconds(text, "time", unit), "a time")
                for text in cells
            ]
    return seconds


def _unit_near(text: str) -> float:
    """The unit of time that a title or a corner cell names."""
    words = set(words_of(text))
    if lengths := words & {*METRES, "distance", "distances"} - {"m", "mm"}:
        raise InputError(f"it speaks of {show(min(lengths))}, but must hold travel times")
    units = {
        SECONDS[word]
        for word in words
        if word in SECONDS and (len(word) > 2 or f"({word})" in text) and "day" not in word
    }
    return units.pop() if len(units) == 1 else 1


def _matrix(table: Table, directed: bool | None) -> Times:
    columns, rows = list(table.columns), table.rows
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
    elif len(rows) == len(columns) and all(_is_zero(cells[k]) for k, (_, cells) in enumerate(rows)):
        names = columns
    else:
        corner, names = columns[0], [cells[0] for _, cells in rows]
        order = [k + 1 for k in matched(names, columns[1:], "the matrix's rows", "column")]
        others = set(range(1, len(columns))) - set(order)  # remarks are harmless
        if any(is_number(cells[k]) for _, cells in rows for k in others):
            raise InputError(f"the matrix has {len(names)} rows but {len(columns) - 1} columns")
        rows = [(row, [cells[k] for k in order]) for row, cells in rows]
    if len(rows) > limits.SITES:
        raise InputError(f"there are {len(rows):,} sites, above the limit of {limits.SITES:,}")
    unit = _unit_near(f"{table.title} {corner}")
    seconds, note = _seconds(rows, table.delimiter, unit), "a matrix with a row for each origin"
    if words_of(corner)[:1] and words_of(corner)[0] in _CORNER_OF_DESTINATIONS:
        seconds, note = seconds.T, "a matrix with a column for each origin"
    np.fill_diagonal(seconds, np.nan)
    upper = np.triu(np.ones(seconds.shape, bool), 1)
    for half in (upper, upper.T):
        if not directed and not (seconds[half] > 0).any() and (seconds[half.T] > 0).any():
            seconds[half], note = seconds.T[half], "half a matrix, for both directions"
    if directed is False:
        seconds = np.where(np.isnan(seconds), seconds.T, seconds)
    tail, head = np.nonzero(~np.isnan(seconds))
    return Times(
        names, len(rows), tail, head, seconds[tail, head], f"{note}, in units of {unit:g} s"
    )


def _edge_list(table: Table, chosen: Mapping[str, str], directed: bool | None) -> Times:
    *ends, time = find_edge_columns(table, chosen)
    unit = unit_in(table.columns[time], SECONDS) or _unit_near(table.title)
    for row, cells in table.rows:
        if not all(cells[end] for end in ends):
            raise InputError(f"{row}: an end of the edge is blank")
    number: dict[str, int] = {}
    pairs = [
        [number.setdefault(cells[end], len(number)) for end in ends] for _, cells in table.rows
    ]
    seconds = _seconds([(row, [cells[time]]) for row, cells in table.rows], table.delimiter, unit)[
        :, 0
    ]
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
    note = f"one-way edges with times from {show(table.columns[time])}, in units of {unit:g} s"
    if directed is False:
        tail, head = np.append(tail, head[one_way]), np.append(head, tail[one_way])
        seconds, note = np.append(seconds, seconds[one_way]), note.replace("one-way", "two-way", 1)
    return Times(list(number), count, tail, head, seconds, note)


def matched(wanted: Sequence[str], names: Sequence[str], whose: str, kind: str) -> list[int]:
    """Where each wanted name is among the others, in any letter case if that leaves no doubt."""
    for same in (str, str.casefold):
        place = {same(name): k for k, name in enumerate(names)}
        found = [place.get(same(name), -1) for name in wanted]
        if len(place) == len(names) and -1 not in found and len(set(found)) == len(found):
            return found
    if missing := [show(name) for name, k in zip(wanted, found, strict=True) if k < 0]:
        raise InputError(f"of {whose}, these have no {kind}: {listing(missing)}")
    repeated = (
        name
        for group in (wanted, names)
        for name, n in Counter(map(str.casefold, group)).items()
        if n > 1
    )
    raise InputError(
        f"names must differ, but these are repeated: {listing(map(show, dict.fromkeys(repeated)))}"
    )
