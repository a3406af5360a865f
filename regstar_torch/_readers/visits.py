"""A log of visits, from a file or from Python."""

import contextlib
import functools
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, tzinfo
from typing import Any

import numpy as np

from .._base import DAY, Flags, Floats, InputError, Ints, PathLike, as_float, limits, show, warn
from .._graphs import PatrolGraph, data_of, plain
from .clock_times import CLOCK, DAY_ZERO, Moments, moments_of
from .columns import LOCATION_ROLES
from .formats.tables import Opening, read_table
from .log_columns import (
    MIDNIGHT,
    blanks_in,
    date_column,
    entries_in,
    find_log_columns,
    halves_column,
    is_header_of_log,
    is_relayed,
    time_columns,
)
from .log_sites import finder, known, named, passed
from .log_status import statuses_in
from .numbers import is_number
from .sites import picked
from .table import Table

_ROUNDED = 60  # seconds by which two columns of the same times may differ
_COMPARED = 2000  # rows
_UNSET = 3650 * DAY  # before the other times, as when a tracker starts in 1970


@dataclass
class Visits:
    """In the order of the log."""

    time: Floats  # in the graph's steps
    vertex: Ints
    shift: Ints | None = None
    defender: Ints | None = None
    wall: Floats | None = None  # its clock's seconds since the year 1, or since a midnight
    is_dated: bool = False
    is_utc: bool = False  # so that the local time is unknown
    fix: Ints | None = None  # for a tracker: counts its positions at sites, along each walk
    is_inside: Flags | None = None  # whether those are within the radius, or only near it
    is_entry: Flags | None = None  # where a log has rows for entering and for leaving
    holes: Floats = field(default_factory=lambda: np.zeros(0))  # times of rows with no true time
    undone: Floats = field(default_factory=lambda: np.zeros(0))  # `wall` of the visits not made
    labels: Callable[[], dict[str, Ints]] = dict  # the unused columns that might tell guards apart
    doubt: str = ""  # whether some rows are visits, with the flag that settles it
    note: str = ""
    left_out: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True)
class LogChoices:
    """What the user says about a log."""

    columns: Mapping[str, str]
    where: Mapping[str, object]
    opening: Opening
    dates: str | None
    radius: float
    seconds_per_step: float | None
    zone: tzinfo | None
    wants_clock: bool = False  # rather than a count of seconds, if the log has both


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
    return Visits(np.array(times), known(sites, data_of(graph).stops))


def read_visits(path: PathLike, graph: PatrolGraph, choices: LogChoices) -> Visits:
    is_header = functools.partial(is_header_of_log, chosen=choices.columns)
    table = read_table(path, is_header, choices.opening, is_log=True)
    count, table.rows = len(table.rows), picked(table, choices.where)
    roles = find_log_columns(table, choices.columns, finder(graph), choices.wants_clock)
    left_out = +Counter({"rows not picked": count - len(table.rows)})
    statuses = statuses_in(table, roles, list(map(table.column, choices.where)))
    is_made = _without(table, statuses.undoing | blanks_in(table, roles), left_out)
    # A visit that was not made still shows that one was owed then.
    times = zip(is_made.tolist(), table.cells(roles["time"]), strict=True)
    is_timed = [made or bool(CLOCK.search(text) or is_number(text)) for made, text in times]
    table.rows, is_made = list(itertools.compress(table.rows, is_timed)), is_made[is_timed]
    if not is_made.any():
        raise InputError("the log has no visits")
    if "time" not in choices.columns:
        sample = list(itertools.islice(itertools.compress(table.rows, is_made), _COMPARED))
        _check_others_agree(replace(table, rows=sample), roles, choices)
        if is_relayed(header := table.columns[roles["time"]]):
            warn(f"the only times, in {show(header)}, may be when a server heard of each visit")
    time, kind, unit, wall, is_mixed, is_utc = _moments(table, roles, choices)
    is_dated = kind != "numbers"
    is_unset = (time < np.median(time) - _UNSET) & (wall is not None)
    is_mixed = np.zeros(len(time), bool) if is_mixed is None else is_mixed
    left_out["rows from a clock that was not set"] = int(is_unset.sum())
    left_out["rows of an hour that came twice, in no order"] = int(is_mixed.sum())
    if "step" in table.columns[roles["time"]].lower() or not (unit or choices.seconds_per_step):
        kind = "times in the graph's steps"
    else:
        step = choices.seconds_per_step or 1
        kind += "" if is_dated else f" in units of {unit or 1:g} s"
        time, kind = time * (unit or 1) / step, f"{kind}, at {step:g} s a step"
    holes, kept = np.sort(time[is_mixed]), is_made & ~(is_mixed | is_unset)
    table.rows, time = list(itertools.compress(table.rows, kept)), time[kept]
    note = ", ".join(f"{role} from {show(table.columns[k])}" for role, k in roles.items())
    row: Ints | slice
    is_inside = None
    if "site" in roles:
        row, vertex = slice(None), named(table, roles["site"], graph, choices.radius)
    else:
        is_chosen = not choices.columns.keys().isdisjoint(LOCATION_ROLES)
        row, vertex, is_inside = passed(table, roles, graph, choices.radius, is_chosen)
        kind += f"; a position within {choices.radius:g} m of a site is a visit (--log-radius)"
    labels = {
        role: np.unique(table.cells(roles[role]), return_inverse=True)[1]
        for role in ("shift", "defender")
        if role in roles
    }
    places = np.argsort(np.lexsort((time, *labels.values())))[row]
    fix = None if "site" in roles else np.unique(places, return_inverse=True)[1]
    shift, defender = (labels[k][row] if k in labels else None for k in ("shift", "defender"))
    return Visits(
        time[row],
        vertex,
        shift,
        defender,
        None if wall is None else wall[kept][row],
        is_dated=is_dated,
        is_utc=is_utc,
        fix=fix,
        is_inside=is_inside,
        is_entry=entries_in(table, roles) if "site" in roles else None,
        holes=holes,
        undone=np.zeros(0) if wall is None else wall[~is_made & ~is_unset],
        labels=functools.partial(_labels, table, roles) if "site" in roles else dict,
        doubt=statuses.doubt if "site" in roles else "",
        note=f"{note}; {kind}",
        left_out=+left_out,
    )


def _without(table: Table, reasons: dict[tuple[int, str], str], left_out: Counter[str]) -> Flags:
    """Which rows have none of these cells. The others are counted by their reason."""
    kept = np.ones(len(table.rows), bool)
    for (column, text), reason in sorted(reasons.items()):
        has_it = np.array([cells[column] == text for _, cells in table.rows], bool)
        left_out[f"rows {reason}"] += int((kept & has_it).sum())
        kept &= ~has_it
    return kept


def _labels(table: Table, roles: dict[str, int]) -> dict[str, Ints]:
    unused = (k for k in range(len(table.columns)) if k not in roles.values())
    few = (k for k in unused if 1 < len(set(table.cells(k))) <= limits.DEFENDERS)
    return {table.columns[k]: np.unique(table.cells(k), return_inverse=True)[1] for k in few}


def _moments(table: Table, roles: dict[str, int], choices: LogChoices) -> Moments:
    """Times of day are joined with their dates, whose column gets its role here."""
    texts, header = table.cells(roles["time"]), table.columns[roles["time"]]
    is_bare = bool(re.fullmatch(r"\d{4}|\d{6}", texts[0])) and len({*map(len, texts)}) == 1
    is_undated = is_bare or re.match(r"\D*\d\d?:[\d:.,]+\D*$", texts[0])
    column = roles.get("date") if "date" in roles or not is_undated else date_column(table)
    if is_undated and column is not None:
        texts = [re.sub(r"(..)(?=.)", r"\1:", text) for text in texts] if is_bare else texts
        days, roles["date"] = map(functools.cache(_day), table.cells(column)), column
        texts = [f"{day} {text}" for day, text in zip(days, texts, strict=True)]
    if re.search(r":\d\d$", texts[0]) and (halves := halves_column(table)) is not None:
        texts = [f"{text} {half}" for text, half in zip(texts, table.cells(halves), strict=True)]
    return moments_of(table, texts, header, choices.dates, choices.zone)


def _day(text: str) -> str:
    if re.fullmatch(r"\d{5}(\.0*)?", text):  # as a spreadsheet numbers them
        return str(date.fromordinal(DAY_ZERO + int(text[:5])))
    return MIDNIGHT.sub("", text)


def _check_others_agree(table: Table, roles: dict[str, int], choices: LogChoices) -> None:
    """Where several headers speak of times, it must not matter which is read."""

    def seconds(column: int) -> Floats:
        moments = _moments(table, roles | {"time": column}, choices)
        return moments.values * (moments.unit or 1)

    for other in {*time_columns(table, choices.wants_clock)} - {roles["time"]}:
        with contextlib.suppress(InputError):  # the real reading will say what is wrong
            theirs, ours = seconds(other), seconds(roles["time"])
            is_a_length = np.ptp(theirs) <= np.ptp(ours) / 10
            if not is_a_length and np.ptp(theirs - ours) > _ROUNDED:
                break
    else:
        return
    names = " and ".join(show(table.columns[k]) for k in (roles["time"], other))
    raise InputError(
        f"the times in {names} disagree, and one may be a plan or a server's; "
        "name the real ones with --log-column time=NAME"
    )
