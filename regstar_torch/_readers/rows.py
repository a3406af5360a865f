"""Reads a table's rows as sites, once each column has its role."""

import ast
import contextlib
import json
import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

from .._base import (
    ADDRESS,
    LONGITUDE_LATITUDE,
    NOTES,
    ROLES,
    SECONDS,
    Floats,
    InputError,
    Position,
    at_least_zero,
    is_degrees,
    listing,
    positive,
    probability,
    show,
    warn,
)
from .._graphs import LONGEST, VISIT_EVERY, Attributes
from .cells import DEGREE_WORDS, METRES, Numbers, is_number, pair_in, unit_in
from .columns import LOCATION_ROLES
from .coordinates import Placed, east_first, guessed, placed
from .shapes import is_wkt, outlines_of, point_of_wkt
from .table import GEOMETRY, Row, Table, words_of

_ANSWERS = dict.fromkeys("yes y true 1".split(), True) | dict.fromkeys(
    "no n false 0".split(), False
)
_LONGEST_NAMES = 5000  # letters of a name in all its languages
_LANGUAGE = re.compile("@?(lang|locale)")  # a field that holds a language's code, and no name
_UNPARSED = ValueError, SyntaxError, TypeError, MemoryError, RecursionError
_TEXTS = ("name", "id", "point", "threat", ADDRESS, NOTES)
_DAY_NUMBER = re.compile(r"[45]\d{4}")  # a spreadsheet's, for the years 2009 to 2064


@dataclass
class Site:
    row: str
    name: str
    id: str = ""
    position: Position | None = None
    stakes: Attributes = field(default_factory=dict)  # with its stop time
    sight: float | None = None  # in metres
    can_visit: bool = True
    for_driver: dict[str, str] = field(default_factory=dict)
    threat: str = ""
    at: str = ""  # the site at which this is a further threat
    outlines: list[Floats] = field(default_factory=list)  # of a line or an area
    section: Floats | None = None  # the ends and corners of the fence that a post stands for

    @property
    def label(self) -> str:
        return self.name or self.id


@dataclass(frozen=True)
class Choices:
    """What the user says about a table."""

    columns: dict[str, str]
    where: Mapping[str, object]
    crs: str | None
    skip_bad_rows: bool
    needs_location: bool
    spacing: float | None = None
    per: float | None = None  # the seconds in which a column counts visits
    ends: frozenset[str] = frozenset()  # the names in a table of times, in lower case


class RowReader:
    def __init__(self, table: Table, roles: dict[str, int], choices: Choices) -> None:
        _settle_visits(table, roles, choices)
        self._roles, self._choices = roles, choices
        self._headers = {role: table.columns[k] for role, k in roles.items()}
        self._axes = [role for role in LOCATION_ROLES if role in roles]
        numeric = (k for role, k in roles.items() if role not in _TEXTS)
        self._numbers = Numbers((text for k in numeric for text in table.cells(k)), table.delimiter)
        timed = (
            role for role in ("attack_time", LONGEST, "stop_time", VISIT_EVERY) if role in roles
        )
        self.seconds = {role: unit_in(self._headers[role], SECONDS) or 1 for role in timed}
        if LONGEST in roles and not unit_in(self._headers[LONGEST], SECONDS):
            self.seconds[LONGEST] = self.seconds.get("attack_time", 1)  # the two ends are alike
        times = table.cells(roles["attack_time"]) if "attack_time" in roles else []
        self._has_ranges = any(re.fullmatch(r"\d\d?-\d\d?", text) for text in times)
        self._stated = {table.crs} - {None} if self._headers.get("point") == GEOMETRY else set()
        # A spreadsheet may export 90% as 0.9, whatever its header says.
        shares = table.cells(roles["detection"]) if "detection" in roles else []
        is_share = re.compile(r"0?[.,]\d+|[01]([.,]0*)?|\D*|.*%").fullmatch
        self._are_shares = all(map(is_share, shares))
        self.left_out: list[list[str]] = []  # names, each with its reason
        self._lat_first, self.order_note = "lon_lat" not in roles, ""
        if "point" in roles:
            self._lat_first = self._order_of_pairs(table.cells(roles["point"]))

    def sites(self, rows: list[Row]) -> list[Site]:
        sites, faults, lost = list[Site](), [], []
        by_label: dict[str, Site] = {}
        for row, cells in rows:
            texts = {role: cells[column] for role, column in self._roles.items() if cells[column]}
            site = Site(row, _in_one_language(texts.get("name", "")), texts.get("id", ""))
            site.for_driver = {
                role: _in_one_language(texts[role]) for role in (ADDRESS, NOTES) if role in texts
            }
            site.threat = texts.get("threat", "")
            try:
                if site.threat and site.label in by_label and texts.keys().isdisjoint(self._axes):
                    site.position = by_label[site.label].position  # a further threat there
                else:
                    site.position = self._position(texts)
                site.outlines = outlines_of(texts.get("point", ""))
            except InputError as error:
                if self._choices.needs_location:
                    lost.append((site, f"{row}: {error}"))
                    continue
            try:
                site.stakes = self._stakes(texts)
                site.sight, site.can_visit = self._sight(texts), _can_visit(texts)
            except InputError as error:
                faults.append(f"{row}: {error}")
            sites.append(site)
            by_label |= {site.label: site} if site.label else {}
        if lost and not (self._choices.skip_bad_rows and sites):
            advice = (
                ". To leave out rows with no usable location, give --skip-bad-rows" if sites else ""
            )
            raise InputError(_first_few([fault for _, fault in lost]) + advice)
        if faults:
            raise InputError(_first_few(faults))
        if lost:
            self.left_out = [[s.label or s.row, "no usable location"] for s, _ in lost]
            names = (f"{show(s.label)} ({s.row})" if s.label else s.row for s, _ in lost)
            warn(
                f"{len(lost)} of {len(rows)} rows have no usable location, "
                f"and are left out: {listing(names, 100)}"
            )
        return sites

    def placed(self, positions: Floats) -> Placed:
        if self._axes == ["x", "y"]:
            words = {word for role in "xy" for word in words_of(self._headers[role])}
            x, y = (unit_in(self._headers[role], METRES) for role in "xy")
            if self._choices.crs is None and (x or y):
                unit = x or y or 1
                note = f"units of {unit:g} m, as the header says"
                return Placed(positions * (unit, y or unit), False, note)
            if self._choices.crs and (length := x or y):
                return placed(positions * (length, y or length), self._choices.crs, in_metres=True)
            if self._choices.crs and not words & {"easting", "northing"}:
                positions = east_first(positions, self._choices.crs)
            by_header = LONGITUDE_LATITUDE if words & set(DEGREE_WORDS) else None
            stated = self._choices.crs or by_header
        elif self._axes == ["point"]:
            if len(self._stated) > 1:
                systems = listing(sorted(map(str, self._stated)))
                raise InputError(f"the rows are in several coordinate systems: {systems}")
            stated = self._choices.crs or next(iter(self._stated), LONGITUDE_LATITUDE)
        else:
            stated = self._choices.crs if self._is_projected else LONGITUDE_LATITUDE
        return placed(positions, stated) if stated else guessed(positions)

    @property
    def _is_projected(self) -> bool:
        crs = self._choices.crs or next(iter(self._stated), LONGITUDE_LATITUDE)
        return self._axes == ["x", "y"] or not is_degrees(crs)

    def _stakes(self, texts: dict[str, str]) -> Attributes:
        numbers, stakes = self._numbers, Attributes()
        if "cost" in texts:
            stakes["cost"] = at_least_zero(numbers.number(texts["cost"], "cost"), "the cost")
        for role in self.seconds.keys() & texts.keys():
            read = numbers.attack_seconds if role == "attack_time" else numbers.seconds
            stakes[role] = seconds = read(texts[role], role, self.seconds[role])
            is_needed = role == VISIT_EVERY or (role != "stop_time" and stakes.get("cost") != 0)
            for end in seconds if isinstance(seconds, tuple) else [seconds]:
                (positive if is_needed else at_least_zero)(end, f"the {role}")
        if "visits" in texts and self._choices.per:
            count = at_least_zero(numbers.number(texts["visits"], "visits"), "the number of visits")
            every = self._choices.per / count if count else math.inf  # which keeps the default away
            stakes[VISIT_EVERY] = min(every, stakes.get(VISIT_EVERY, math.inf))
        if self._has_ranges and _DAY_NUMBER.fullmatch(texts.get("attack_time", "")):
            raise InputError(
                f"the attack_time {texts['attack_time']} stands among short ranges, and looks like "
                "one that a spreadsheet has turned into a date; write '5 to 10', or add a unit"
            )
        if "detection" in texts and stakes.get("cost") != 0:
            in_percent = bool(re.search("%|percent", self._headers["detection"], re.I))
            in_percent = in_percent and not self._are_shares
            share = numbers.share(texts["detection"], "detection", in_percent)
            stakes["detection"] = probability(share, "the detection")
        return dict(sorted(stakes.items(), key=lambda item: ROLES.index(item[0])))

    def _sight(self, texts: dict[str, str]) -> float | None:
        if "sight" not in texts:
            return None
        unit = unit_in(self._headers["sight"], METRES) or 1
        return at_least_zero(self._numbers.metres(texts["sight"], "sight", unit), "the sight")

    def _position(self, texts: dict[str, str]) -> Position | None:
        if blank := [role for role in self._axes if role not in texts]:
            raise InputError(f"the location is blank (no {' or '.join(blank)})")
        if not self._axes:
            return None
        numbers, first = self._numbers, texts[self._axes[0]]
        if len(self._axes) == 2:
            read = numbers.number if self._is_projected else numbers.angle
            x, y = (read(texts[role], role) for role in self._axes)
        elif pair := None if is_wkt(first) else pair_in(first):
            letter = re.search("[NSEW]", pair[0])
            lat_first = letter[0] in "NS" if letter else self._lat_first
            lat, lon = pair if lat_first else pair[::-1]
            x, y = numbers.angle(lon, "lon"), numbers.angle(lat, "lat")
        else:
            (x, y), system = point_of_wkt(first)
            self._stated |= {system} - {None}
        if not self._is_projected:
            check_degrees(x, y)
        return x, y

    def _order_of_pairs(self, texts: list[str]) -> bool:
        """Whether latitude comes first, as in "(lat, lon)" but not in JSON's "[lon, lat]"."""
        pairs = {text: pair for text in texts if not is_wkt(text) and (pair := pair_in(text))}
        header = self._headers["point"]
        if named := re.search(r"\b(lat)|\b(lon|lng|x\b)", " ".join(words_of(header))):
            return bool(named[1])
        beyond = [
            any(is_number(p[k]) and abs(float(p[k].replace(",", "."))) > 90 for p in pairs.values())
            for k in (0, 1)
        ]
        if any(beyond):
            return beyond[1]
        is_projected = pairs and self._choices.crs and self._is_projected
        if is_projected or any(text.endswith("]") for text in pairs):
            raise InputError(
                f"the pairs in {show(header)} may have either coordinate first; "
                "give --column lat_lon=NAME or --column lon_lat=NAME"
            )
        if pairs:
            self.order_note = "; each pair was read with its latitude first"
        return True


def _settle_visits(table: Table, roles: dict[str, int], choices: Choices) -> None:
    """Whether a column holds times between visits or numbers of them, which only `per` can say."""
    header = table.columns[roles[VISIT_EVERY]] if VISIT_EVERY in roles else ""
    if header and roles.get("visits", roles[VISIT_EVERY]) == roles[VISIT_EVERY]:
        is_count = roles.pop("visits", None) is not None or "visits" in words_of(header)
        if choices.per and (is_count or not unit_in(header, SECONDS)):
            roles["visits"] = roles.pop(VISIT_EVERY)
        elif is_count and not unit_in(header, SECONDS):
            raise InputError(
                f"{show(header)} seems to count visits; say in what time, as in --per 8h"
            )
    if choices.per and "visits" not in roles:
        raise InputError(
            "--per needs a column that counts visits; name it with --column visits=NAME"
        )
    if "visits" in roles and not choices.per:
        header = table.columns[roles.pop("visits")]
        if "visits" in choices.columns:
            raise InputError(f"{show(header)} counts visits; say in what time, as in --per 8h")
        warn(f"the column {show(header)} is not used; to demand its visits, add a time: --per 8h")


def _in_one_language(text: str) -> str:
    """From a name by language, as JSON or as Python prints it. Any other text stays as it is."""
    if text[:1] + text[-1:] in ("{}", "[]") and len(text) <= _LONGEST_NAMES:
        for parse in (json.loads, ast.literal_eval):
            with contextlib.suppress(*_UNPARSED), warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about escapes
                return _preferred(parse(text)) or text
    return text


def _preferred(names: object) -> str:
    """The English one, as in {"en": "Hall"} or [{"lang": "en", "value": "Hall"}], or the first."""
    if isinstance(names, list):
        names = {_language_of(item) or k: item for k, item in enumerate(names)}
    if not isinstance(names, dict):
        return names.strip() if isinstance(names, str) else ""
    keys = [key for key in names if not _LANGUAGE.match(str(key))]
    keys.sort(key=lambda key: not re.fullmatch("eng?([-_].*)?|primary", str(key)))
    return next(filter(None, (_preferred(names[key]) for key in keys)), "")


def _language_of(item: object) -> str:
    fields = item.items() if isinstance(item, dict) else ()
    return next((str(value) for key, value in fields if _LANGUAGE.match(str(key))), "")


def _can_visit(texts: dict[str, str]) -> bool:
    text = texts.get("can_visit", "yes")
    if (answer := _ANSWERS.get(text.lower().removesuffix(".0"))) is None:
        raise InputError(f"can_visit must be yes or no, not {show(text)}")
    return answer


def _first_few(faults: list[str]) -> str:
    return "; ".join(faults[:5]) + (f"; and {len(faults) - 5} more rows" if len(faults) > 5 else "")


def check_degrees(x: float, y: float) -> None:
    for name, value, most in (("latitude", y, 90), ("longitude", x, 180)):
        if abs(value) > most:
            hint = "; if these are no degrees, give --crs" if abs(value) > 360 else ""
            raise InputError(f"the {name} {value:g} is outside -{most} to {most}{hint}")
