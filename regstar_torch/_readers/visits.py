"""A log of visits, from a file or from Python."""

import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import SECONDS, Floats, InputError, Ints, as_float, listing, one_of, show
from .._graphs import PatrolGraph, plain
from .cells import unit_in
from .clock_times import moments_of
from .formats.tables import read_table
from .table import Cells, Table, simplified, words_of

# Earlier names are preferred. A visit counts when it ends.
_NAMES = {
    "time": "time seconds timestamp datetime departure arrival t step steps minutes hours "
    "scantime scannedat visittime visitedat when",
    "site": "site sitename siteid checkpoint vertex node location place target name",
    "date": "date day",
    "shift": "shift shiftid episode episodeid run",
    "defender": "defender guard agent robot",
}


@dataclass
class Visits:
    """In the order of the log."""

    time: Floats  # in the graph's steps
    vertex: Ints
    shift: Ints | None = None
    defender: Ints | None = None
    is_dated: bool = False
    note: str = ""


def visits_of(log: Iterable[Any], graph: PatrolGraph) -> Visits:
    """From `Stop`s, or from pairs of a time in steps and a site."""
    times, sites = [], []
    for number, item in enumerate(log, 1):
        pair = (item.time, item.vertex) if hasattr(item, "vertex") else tuple(item)
        if len(pair) != 2 or not np.isfinite(time := as_float(plain(pair[0]))):
            raise InputError(
                f"visit {number} must be a pair of a time and a site, not {show(item)}"
            )
        times.append(time)
        sites.append(plain(pair[1]))
    return Visits(np.array(times), _vertices(sites, graph._index))


def read_visits(
    path: Any,
    graph: PatrolGraph,
    columns: Mapping[str, str],
    seconds_per_step: float | None,
    encoding: str | None,
) -> Visits:
    for role in columns:
        one_of(role, list(_NAMES), "the role of a log's column")

    def is_header(cells: Cells, below: Cells) -> bool:
        return all(_column(cells, role, columns) is not None for role in ("time", "site"))

    table = read_table(path, is_header, encoding, None)
    found = {role: k for role in _NAMES if (k := _column(table.columns, role, columns)) is not None}
    for role in ("time", "site", *columns):
        if role not in found:
            raise InputError(
                f"no column was found for the {role}; {table.describe_columns()}. "
                f"Name it with --log-column {role}=NAME"
            )
    if not table.rows:
        raise InputError("the log has no visits")
    time, is_dated, how = _steps(table, found, seconds_per_step)
    labels = {
        role: np.unique(table.cells(found[role]), return_inverse=True)[1]
        for role in ("shift", "defender")
        if role in found
    }
    note = ", ".join(f"{role} from {show(table.columns[k])}" for role, k in found.items())
    sites = table.cells(found["site"])
    vertex = _vertices(sites, _spellings(graph, set(sites)))
    return Visits(
        time, vertex, labels.get("shift"), labels.get("defender"), is_dated, f"{note}; {how}"
    )


def _column(header: Cells, role: str, chosen: Mapping[str, str]) -> int | None:
    names = [simplified(cell) for cell in header]
    wanted = [simplified(chosen[role])] if role in chosen else _NAMES[role].split()
    if role == "time" and role not in chosen:
        words = map(words_of, header)
        names = [
            "".join(own[:-1])
            if len(own) == 2 and own[-1] in SECONDS and own[0] in ("time", "t")
            else name
            for own, name in zip(words, names, strict=True)
        ]
    return next((names.index(name) for name in wanted if name in names), None)


def _steps(table: Table, found: dict[str, int], unit: float | None) -> tuple[Floats, bool, str]:
    texts, header = table.cells(found["time"]), table.columns[found["time"]]
    first_date = table.rows[0][1][found["date"]] if "date" in found else ""
    if len(first_date) > 5 and ":" in texts[0][:3]:
        texts = [
            f"{date[:10]} {text}"
            for date, text in zip(table.cells(found["date"]), texts, strict=True)
        ]
    else:
        found.pop("date", None)
    values, kind = moments_of(texts, table.rows, table.delimiter)
    stated = unit_in(header, SECONDS) if kind == "numbers" else 1
    if kind == "numbers" and ("step" in header.lower() or not (unit or stated)):
        return values, False, "times in the graph's steps"
    how = f"numbers in units of {stated or 1:g} s" if kind == "numbers" else kind
    return (
        values * (stated or 1) / (unit or 1),
        kind != "numbers",
        f"{how}, at {unit or 1:g} s a step",
    )


def _spellings(graph: PatrolGraph, texts: set[str]) -> dict[str, int]:
    """The vertex of each text that names exactly one, if need be in another letter case."""

    def loose(text: str) -> str:
        # A route guards names against spreadsheets with an apostrophe, and those add ".0".
        text = unicodedata.normalize("NFKC", text).removeprefix("'").removesuffix(".0")
        return " ".join(text.casefold().split())

    found: dict[str, int] = {}
    for same in (loose, str):
        known: dict[str, list[int]] = {}
        for number, vertex in enumerate(graph.vertices):
            known.setdefault(same(str(vertex)), []).append(number)
        found |= {text: own[0] for text in texts if len(own := known.get(same(text), [])) == 1}
    return found


def _vertices(sites: list[Any], index: Mapping[Any, int]) -> Ints:
    if unknown := [site for site in dict.fromkeys(sites) if site not in index]:
        raise InputError(f"these sites are not in the graph: {listing(map(show, unknown))}")
    return np.array([index[site] for site in sites], np.int64)
