"""Finds which column of a log holds what."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from .._base import SECONDS, Flags, InputError, listing, one_of, show
from .clock_times import CLOCK
from .columns import LOCATION_ROLES, has_location, has_roles, location_columns
from .table import Cells, Table, simplified, words_of

# A header is one of these, or has one as a word. Earlier ones are preferred: a visit counts when
# it ends.
_NAMES = {
    "time": "time seconds timestamp datetime departure arrival t step steps minutes hours "
    "scantime visittime when scanned visited actual recorded fix at ts tst zeit uhrzeit "
    "zeitstempel heure horodateur hora",
    "site": "site sitename siteid checkpoint vertex node location place target name tag post point "
    "geofence",
    "date": "date day datum fecha",
    "shift": "shift shiftid episode episodeid run",
    "defender": "defender guard agent robot officer driver vehicle employee device tracker imei "
    "asset unit serial tid user username operator staff patroller watchman inspector worker "
    "wachmann mitarbeiter vigilante",
}
_ROLES = (*_NAMES, "status", "comment", *LOCATION_ROLES)
_PLANNED = {"planned", "plan", "scheduled", "schedule", "due", "expected", "eta", "soll"}
_LABELS = {"id", "name", "no", "number", "label"}
_COUNTERS = {"hours", "minutes", "steps"}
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
_DATE = re.compile(r"\d{5}(\.0*)?|\d{8}|(?!\d+[.,]\d+$|/)\D*\d{1,4}\D+\d{1,4}(\D+\d{1,4})?\D*")
_MOMENT = re.compile(rf"{CLOCK.pattern}|\d{{9}}")
MIDNIGHT = re.compile(r"[ T]00:00(:00)?$")  # which a workbook adds to a date


def _named(header: Cells, role: str) -> list[int]:
    """The columns whose names suit a role, the likeliest first."""
    names, words = _NAMES[role].split(), [words_of(cell) for cell in header]
    columns = [k for name in names for k, cell in enumerate(header) if simplified(cell) == name]
    if role in ("shift", "defender"):  # but not "shift start" or "robot battery"
        labelled = (k for k, parts in enumerate(words) if parts and _LABELS.issuperset(parts[1:]))
        columns += [k for k in labelled if words[k][0] in names]
        makers = (k for k, parts in enumerate(words) if _MAKER.fullmatch(" ".join(parts)))
        return [*columns, *makers] if role == "defender" else columns
    telling = [name for name in names if name not in (*SECONDS, "t", "step", "steps", "name")]
    columns += [k for name in telling for k, parts in enumerate(words) if name in parts]
    if role != "time":
        return list(dict.fromkeys(columns))
    columns += [k for k, parts in enumerate(words) if parts[:1] == ["t"] and parts[-1] in SECONDS]
    return [k for k in dict.fromkeys(columns) if _NOT_MOMENTS.isdisjoint(words[k])]


def is_header_of_log(cells: Cells, below: Cells, chosen: Mapping[str, str]) -> bool:
    def has(role: str) -> bool:
        return has_roles(cells, [role], chosen) if role in chosen else bool(_named(cells, role))

    return (
        len(cells) > 1
        and (has("time") or has("date"))
        and (has("site") or has_location(cells, below, chosen))
    )


def time_columns(table: Table, wants_clock: bool) -> list[int]:
    """Those whose headers say best that they hold when the visits were made."""
    words = [set(words_of(column)) for column in table.columns]
    named = dict.fromkeys(_named(table.columns, "time") + _named(table.columns, "date"))
    real = (k for k in named if words[k].isdisjoint(_PLANNED) and not _holds_dates(table, k))
    made = [k for k in real if re.search(r"\d", "".join(table.sample(k)[:1]) or "0")]
    for is_better in (
        lambda k: _REAL & words[k],
        lambda k: not words[k] <= _COUNTERS | {"day"},
        # "Driving time" may be any counter, so such a header needs a clock's times below it.
        lambda k: (
            len(words[k] - SECONDS.keys()) < 2 or _MOMENT.search("".join(table.sample(k)[:1]))
        ),
        lambda k: not any(map(_RELAYED.match, words[k])),  # a server's time may come in batches
        lambda k: wants_clock and any(map(CLOCK.search, table.sample(k)[:1])),
        lambda k: not words[k] & _ENTERING,
    ):
        made = list(filter(is_better, made)) or made
    return made


def is_relayed(header: str) -> bool:
    return any(word.startswith(("serv", "upload", "receiv", "sync")) for word in words_of(header))


def entries_in(table: Table, roles: dict[str, int]) -> Flags | None:
    """Which rows mark the entering of a site, if some column also marks its leaving."""
    for k in sorted(set(range(len(table.columns))) - set(roles.values())):
        if len(texts := set(table.cells(k))) <= _MOST_ACTIONS:
            entering = {text for text in texts if _ENTERING & set(words_of(text))}
            if entering and any(_LEAVING & set(words_of(text)) for text in texts - entering):
                return np.array([text in entering for text in table.cells(k)])
    return None


def find_log_columns(
    table: Table,
    chosen: Mapping[str, str],
    vertex_of: Callable[[str], int | None],
    wants_clock: bool,
) -> dict[str, int]:
    roles = {
        one_of(role, _ROLES, "the role of a log's column"): table.column(name)
        for role, name in chosen.items()
    }
    header = table.columns
    found = {role: _named(header, role) for role in ("shift", "defender")}
    found["time"] = time_columns(table, wants_clock)
    located = location_columns(table, chosen)
    sites = [k for k in _named(header, "site") if k not in [*roles.values(), *located.values()]]
    # "Site" may be the premises and "Checkpoint" the place, or a column may hold only ids.
    known = {k: [vertex_of(cells[k]) for _, cells in table.rows[:200]] for k in sites}
    confirmed = [k for k in sites if 2 * known[k].count(None) < len(known[k])]
    if located and (chosen.keys() & located.keys() or not (confirmed or "site" in roles)):
        roles |= located
    elif "site" not in roles:
        if len({tuple(known[k]) for k in confirmed}) > 1:
            table.only(confirmed, "site", "--log-column")
        found["site"] = confirmed or sites
    for role, columns in found.items():
        if free := [k for k in columns if k not in roles.values()]:
            roles.setdefault(role, free[0])
    for role in ("time", *(["site"] if "site" in found else [])):
        if role not in roles:
            planned = [show(name) for name in table.columns if _PLANNED & set(words_of(name))]
            message = f"no column was found for the {role}; {table.describe_columns()}. "
            if planned and role == "time":
                message += f"A plan, as in {listing(planned)}, is no record. "
            raise InputError(f"{message}Name it with --log-column {role}=NAME")
    return roles


def date_column(table: Table) -> int | None:
    """For times of day. Dates under an unknown header may be of anything."""
    dated = [k for k in range(len(table.columns)) if _holds_dates(table, k)]
    others = _PLANNED | {"shift"}
    named = [
        k
        for k in _named(table.columns, "date")
        if k in dated and others.isdisjoint(words_of(table.columns[k]))
    ]
    if not named and (
        full := [k for k in dated if len(re.findall(r"\d+|\w+", table.sample(k)[0])) > 2]
    ):
        name = table.columns[full[0]]
        raise InputError(f"if {show(name)} has the visits' dates, give --log-column date=NAME")
    return table.only(named, "date", "--log-column")


def halves_column(table: Table) -> int | None:
    """One that holds only "AM" and "PM"."""
    for k in range(len(table.columns)):
        if all(cells[k].lower() in ("am", "pm") for _, cells in table.rows):
            return k
    return None


def blanks_in(table: Table, roles: dict[str, int]) -> dict[tuple[int, str], str]:
    """The cells for which a row tells nothing, each with its reason."""
    reasons = {(roles["time"], ""): "with no time"}
    for k in (roles[axis] for axis in LOCATION_ROLES if axis in roles):
        blanks = (text for text in set(table.cells(k)) if not re.search(r"\d", text))
        reasons |= {(k, text): "with no position" for text in blanks}
    return reasons


def _holds_dates(table: Table, column: int) -> bool:
    texts = {MIDNIGHT.sub("", text) for text in table.sample(column)}
    is_named = column in _named(table.columns, "date")
    are_dates = all(_DATE.fullmatch(text) and not CLOCK.search(text) for text in texts)
    return bool(texts) and are_dates and (is_named or not "".join(texts).isdecimal())
