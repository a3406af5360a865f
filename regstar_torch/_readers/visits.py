"""A log of visits, from a file or from Python."""

import functools
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import Any

import numpy as np

from .._base import (
    DAY,
    HOUR,
    SECONDS,
    Flags,
    Floats,
    InputError,
    Ints,
    PathLike,
    PatrolWarning,
    as_float,
    limits,
    show,
    warn,
)
from .._graphs import PatrolGraph, data_of, plain
from .cells import unit_in
from .clock_times import Moments, is_clock_time, is_moment, moments_of, unwrapped, without_midnight
from .formats.tables import read_table
from .log_columns import (
    blanks_in,
    entries_in,
    find_log_columns,
    halves_column,
    is_arrival,
    is_departure,
    is_header_of_log,
    is_relayed,
    time_columns,
)
from .log_sites import finder, known, named, passed, with_axes
from .log_status import statuses_in
from .sites import picked
from .table import Table

_DISAGREEING = 900  # seconds by which two columns of times may drift, as arrival and departure do
_ROUNDED = 60  # seconds by which they may differ through rounding alone
_BUNCHED, _OFTEN = 10, 0.05  # a batch's rows are so many times closer, for this share of all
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
    layer: str | None
    encoding: str | None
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
    vertex_of = finder(graph)

    def is_site(text: str) -> bool:
        return vertex_of(text) is not None

    is_header = functools.partial(is_header_of_log, chosen=choices.columns, is_site=is_site)
    table = read_table(path, is_header, choices.encoding, choices.layer, "--log-layer", is_log=True)
    count = len(table.rows)
    table.rows = picked(table, choices.where)
    table = with_axes(table, data_of(graph).in_degrees) if table.rows else table
    roles = find_log_columns(table, choices.columns, is_site, choices.wants_clock)
    left_out = +Counter({"rows not picked": count - len(table.rows)})
    statuses = statuses_in(table, roles, list(map(table.column, choices.where)))
    is_made = _without(table, statuses.undoing | blanks_in(table, roles), left_out)
    # A visit that was not made still shows that one was owed then.
    is_timed = [
        made or is_moment(text)
        for made, text in zip(is_made.tolist(), table.cells(roles["time"]), strict=True)
    ]
    table.rows, is_made = list(itertools.compress(table.rows, is_timed)), is_made[is_timed]
    if not is_made.any():
        raise InputError("the log has no visits")
    first = unwrapped(table.cells(roles["time"]))[0]
    if not (is_clock_time(first) and _is_undated(first)):
        roles.pop("date", None)
    if "time" not in choices.columns:
        sample = list(itertools.islice(itertools.compress(table.rows, is_made), _COMPARED))
        roles["time"] = _real_times(replace(table, rows=sample), roles, choices)
        if is_relayed(header := table.columns[roles["time"]]):
            warn(f"the only times, in {show(header)}, may be when a server heard of each visit")
    moments, unit = _moments(table, roles["time"], roles.get("date"), choices)
    time, kind, wall, is_mixed, is_utc = moments
    is_unset = (time < np.median(time) - _UNSET) & (wall is not None)
    is_mixed = np.zeros(len(time), bool) if is_mixed is None else is_mixed
    left_out["rows from a clock that was not set"] = int(is_unset.sum())
    left_out["rows of an hour that came twice, in no order"] = int(is_mixed.sum())
    if unit:
        step = choices.seconds_per_step or 1
        time, kind = time * unit / step, f"{kind}, at {step:g} s a step"
    holes, kept = np.sort(time[is_mixed]), is_made & ~(is_mixed | is_unset)
    table.rows, time = list(itertools.compress(table.rows, kept)), time[kept]
    note = ", ".join(f"{role} from {show(table.columns[k])}" for role, k in roles.items())
    row: Ints | slice
    is_inside = None
    if "site" in roles:
        row, vertex = slice(None), named(table, roles["site"], graph, choices.radius)
    else:
        row, vertex, is_inside = passed(table, roles, graph, choices.radius)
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
        is_dated=not kind.startswith(("numbers", "times in")),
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


def _is_undated(text: str) -> bool:
    return bool(re.match(r"\D*\d\d?:", text))


def _moments(
    table: Table, column: int, dates: int | None, choices: LogChoices
) -> tuple[Moments, float | None]:
    """With the seconds in their unit, or None if they are the graph's steps."""
    texts, header = unwrapped(table.cells(column)), table.columns[column]
    if dates is not None and _is_undated(texts[0]):
        day = functools.cache(without_midnight)
        texts = [f"{day(on)} {text}" for on, text in zip(table.cells(dates), texts, strict=True)]
    if re.search(r":\d\d$", texts[0]) and (halves := halves_column(table)) is not None:
        texts = [f"{text} {half}" for text, half in zip(texts, table.cells(halves), strict=True)]
    moments = moments_of(texts, table.rows, table.delimiter, choices.dates, choices.zone)
    if moments.kind != "numbers":
        return moments, 1
    stated = unit_in(header, SECONDS)
    if "step" in header.lower() or not (choices.seconds_per_step or stated):
        return moments._replace(kind="times in the graph's steps"), None
    return moments._replace(kind=f"numbers in units of {stated or 1:g} s"), stated or 1


def _real_times(table: Table, roles: dict[str, int], choices: LogChoices) -> int:
    """The likeliest column, unless it follows another in batches, as a server's times do."""

    def seconds(column: int) -> tuple[Floats, Floats | None]:
        moments, unit = _moments(table, column, roles.get("date"), choices)
        return moments.values * (unit or choices.seconds_per_step or 1), moments.wall

    real = roles["time"]
    columns = time_columns(table, choices.wants_clock)
    if any(is_departure(table.columns[k]) for k in columns):  # a stop may be long
        columns = [k for k in columns if not is_arrival(table.columns[k])]
    for other in (column for column in columns if column != roles["time"]):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", PatrolWarning)  # the real reading will give them
                (theirs, their_clock), (ours, our_clock) = seconds(other), seconds(real)
        except InputError:
            continue
        if np.ptp(theirs) <= np.ptp(ours) / 10:  # it is the length of something
            continue
        if np.ptp(theirs - ours) > _DISAGREEING:
            names = " and ".join(show(table.columns[k]) for k in (real, other))
            raise InputError(
                f"the times in {names} disagree, and one may be only a plan; "
                "name the real ones with --log-column time=NAME"
            )
        if our_clock is None or their_clock is None or is_departure(table.columns[real]):
            continue
        lag = (our_clock - their_clock + 1) % (HOUR / 2)  # the two may be in different zones
        # The truth also lags behind a plan, but does not come in batches.
        is_batched = np.diff(np.sort(ours)) < np.diff(np.sort(theirs)) / _BUNCHED
        if lag.max() <= _DISAGREEING + 1 and np.ptp(lag) > _ROUNDED and is_batched.mean() > _OFTEN:
            real = other
    return real
