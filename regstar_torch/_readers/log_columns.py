"""Finds which column of a log holds what."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from .._base import SECONDS, Flags, InputError, listing, one_of, show
from .cells import is_number
from .clock_times import is_clock_time, is_date, is_moment
from .columns import has_roles, is_clearly_place, matching_columns
from .table import Cells, Table, columns_called, simplified, words_of

# A header is one of these, or has one as a word. Earlier ones are preferred: a visit counts when
# it ends.
_NAMES = {
    "time": "time seconds timestamp datetime departure arrival t step steps minutes hours "
    "scantime scannedat visittime visitedat when scanned visited actual zeit uhrzeit heure hora",
    "site": "site sitename siteid checkpoint vertex node location place target name tag post point",
    "date": "date day",
    "shift": "shift shiftid episode episodeid run",
    "defender": "defender guard agent robot officer driver vehicle employee device tracker imei "
    "asset unit serial tid user username operator staff patroller watchman inspector worker "
    "wachmann mitarbeiter vigilante",
}
_POSITIONS = ("lon", "lat"), ("x", "y")
_ROLES = (*_NAMES, "status", "comment", *_POSITIONS[0], *_POSITIONS[1])
_PLANNED = {"planned", "plan", "scheduled", "schedule", "due", "expected", "eta", "soll"}
_LABELS = {"id", "name", "no", "number", "label"}
_COUNTERS = {"hours", "minutes", "steps", "odometer", "distance", "mileage"}
_REAL = {"actual", "real", "ist"}
_NOT_MOMENTS = {"zone", "duration", "spent", "travel", "idle", "slack", "stop", "attack", "shift"}
_NOT_MOMENTS |= {"engine", "motor", "ignition", "uptime", "runtime", "counter", "total", "battery"}
_RELAYED = re.compile(
    "serv|gateway|upload|receiv|sync|in(ser|ges)t|(im|ex)port|process|sent|modif|updat|creat"
)
_MAKER = re.compile(
    "(scanned|checked|visited|performed|done|completed|patrolled|recorded|logged) by( name| id)?|"
    "(security|patrol) (guard|officer)( name| id)?"
)
_ENTERING = {"in", "checkin", "enter", "entry", "entered", "arrive", "arrival", "arrived", "start"}
_LEAVING = {"out", "checkout", "exit", "exited", "leave", "left", "depart", "departure", "departed"}
_LEAVING |= {"end", "finish"}
_MOST_ACTIONS = 8  # different texts in a column that says what happened
_SAMPLE = 200  # rows by which a column's content is judged


def _named(header: Cells, role: str) -> list[int]:
    """The columns whose names suit a role, the likeliest first."""
    names, words = _NAMES[role].split(), [words_of(cell) for cell in header]
    columns = columns_called(header, names, lambda cell: [simplified(cell)])
    if role in ("shift", "defender"):  # but not "shift start" or "robot battery"
        labelled = (k for k, parts in enumerate(words) if parts and _LABELS.issuperset(parts[1:]))
        columns += [k for k in labelled if words[k][0] in names]
        makers = (k for k, parts in enumerate(words) if _MAKER.fullmatch(" ".join(parts)))
        return [*columns, *makers] if role == "defender" else columns
    telling = [name for name in names if name not in (*SECONDS, "t", "step", "steps", "name")]
    columns += columns_called(header, telling, words_of)
    if role != "time":
        return list(dict.fromkeys(columns))
    columns += [k for k, parts in enumerate(words) if parts[:1] == ["t"] and parts[-1] in SECONDS]
    return [k for k in dict.fromkeys(columns) if _NOT_MOMENTS.isdisjoint(words[k])]


def is_header_of_log(
    cells: Cells, below: Cells, chosen: Mapping[str, str], is_site: Callable[[str], bool]
) -> bool:
    def has(role: str) -> bool:
        return has_roles(cells, [role], chosen) if role in chosen else bool(_named(cells, role))

    has_place = has("site") or any(has_roles(cells, axes, chosen) for axes in _POSITIONS)
    content = below if len(below) <= len(cells) and not any(map(is_moment, cells)) else []
    has_place = has_place or any(is_clearly_place(text) or is_site(text) for text in content)
    has_time = has("time") or any(map(is_moment, content))
    return len(cells) > 1 and has_place and has_time


def time_columns(table: Table, wants_clock: bool) -> list[int]:
    """Those that may say when the visits were made."""
    timed = _named(table.columns, "time")
    words = [set(words_of(column)) for column in table.columns]
    firsts = [_first(table, k) for k in range(len(words))]
    moments = [
        k
        for k, text in enumerate(firsts)
        if is_moment(text) and words[k].isdisjoint(_NOT_MOMENTS)
        if is_clock_time(text) or words[k].isdisjoint(_LABELS | _COUNTERS)
    ]
    timed += [k for k in moments if k not in timed]
    real = (k for k in timed if words[k].isdisjoint(_PLANNED) and not _holds_dates(table, k))
    made = [k for k in real if re.search(r"\d", firsts[k] or "0")]
    for is_better in (
        lambda k: _REAL & words[k],
        # Beside moments, "hours" or "run time" may be any counter.
        lambda k: k in moments or simplified(table.columns[k]) in ("time", "seconds", "timestamp"),
        lambda k: not any(map(_RELAYED.match, words[k])),  # a server's time may come in batches
        lambda k: wants_clock and k in moments,
    ):
        made = list(filter(is_better, made)) or made
    distinct = {k: len({cells[k] for _, cells in table.rows[:_SAMPLE]}) for k in made}
    return [k for k in made if 2 * distinct[k] >= max(distinct.values())]


def is_relayed(header: str) -> bool:
    return any(word.startswith(("serv", "upload", "receiv", "sync")) for word in words_of(header))


def is_departure(header: str) -> bool:
    return not _LEAVING.isdisjoint(words_of(header))


def is_arrival(header: str) -> bool:
    return not _ENTERING.isdisjoint(words_of(header))


def entries_in(table: Table, roles: dict[str, int]) -> Flags | None:
    """Which rows mark the entering of a site, if some column also marks its leaving."""
    for k in sorted(set(range(len(table.columns))) - set(roles.values())):
        if len(texts := set(table.cells(k))) <= _MOST_ACTIONS:
            entering = {text for text in texts if _ENTERING & set(words_of(text))}
            if entering and any(_LEAVING & set(words_of(text)) for text in texts - entering):
                return np.array([text in entering for text in table.cells(k)])
    return None


def find_log_columns(
    table: Table, chosen: Mapping[str, str], is_site: Callable[[str], bool], wants_clock: bool
) -> dict[str, int]:
    roles = {
        one_of(role, _ROLES, "the role of a log's column"): table.column(name)
        for role, name in chosen.items()
    }
    times = time_columns(table, wants_clock)
    dates = [k for k in range(len(table.columns)) if _holds_dates(table, k)]
    sites = _named(table.columns, "site") or _holding_sites(table, is_site)
    sites.sort(key=lambda k: -sum(is_site(cells[k]) for _, cells in table.rows[:_SAMPLE]))
    is_planned = [not _PLANNED.isdisjoint(words_of(column)) for column in table.columns]
    dates.sort(key=lambda k: (is_planned[k], -len(set(table.cells(k)))))
    guesses = {
        "time": times,
        "date": dates,
        **{role: _named(table.columns, role) for role in ("shift", "defender")},
    }
    for axes in _POSITIONS:
        detected = {
            role: [roles[role]] if role in roles else matching_columns(table.columns, role)
            for role in axes
        }
        sample = table.cells(sites[0])[:_SAMPLE] if sites else []
        names_sites = "site" in roles or any(map(is_site, sample))
        if all(detected.values()) and (roles.keys() & detected.keys() or not names_sites):
            guesses |= detected
            break
    else:
        guesses["site"] = sites
    for role, columns in guesses.items():
        if free := [k for k in columns if k not in roles.values()]:
            roles.setdefault(role, free[0])
    for role in ("time", *(["site"] if "site" in guesses else [])):
        if role not in roles:
            planned = [show(name) for name in table.columns if _PLANNED & set(words_of(name))]
            message = f"no column was found for the {role}; {table.describe_columns()}. "
            if planned and role == "time":
                message += f"A plan, as in {listing(planned)}, is no record. "
            raise InputError(f"{message}Name it with --log-column {role}=NAME")
    return roles


def _holding_sites(table: Table, is_site: Callable[[str], bool]) -> list[int]:
    """The columns that mostly hold sites' names. Numbers could be anything."""
    samples = (table.cells(k)[:_SAMPLE] for k in range(len(table.columns)))
    return [
        k
        for k, texts in enumerate(samples)
        if 2 * sum(is_site(text) and not is_number(text) for text in texts) > len(texts)
    ]


def halves_column(table: Table) -> int | None:
    """One that holds only "AM" and "PM"."""
    for k in range(len(table.columns)):
        if all(cells[k].lower() in ("am", "pm") for _, cells in table.rows):
            return k
    return None


def blanks_in(table: Table, roles: dict[str, int]) -> dict[tuple[int, str], str]:
    """The cells for which a row tells nothing, each with its reason."""
    reasons = {(roles["time"], ""): "with no time"}
    for k in (roles[axis] for axes in _POSITIONS for axis in axes if axis in roles):
        blanks = (text for text in set(table.cells(k)) if not re.search(r"\d", text))
        reasons |= {(k, text): "with no position" for text in blanks}
    return reasons


def _first(table: Table, column: int) -> str:
    return next((cells[column] for _, cells in table.rows[:_SAMPLE] if cells[column]), "")


def _holds_dates(table: Table, column: int) -> bool:
    texts = {cells[column] for _, cells in table.rows[:_SAMPLE]} - {""}
    is_number = all(re.fullmatch(r"[\d.]*", text) and text.count(".") < 2 for text in texts)
    is_named = column in _named(table.columns, "date")
    return bool(texts) and (is_named or not is_number) and all(map(is_date, texts))
