"""Reads a table's rows as sites, once each column has its role."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .._base import (
    ADDRESS,
    NOTES,
    ROLES,
    SECONDS,
    Floats,
    InputError,
    Position,
    at_least_zero,
    listing,
    positive,
    probability,
    show,
    warn,
)
from .._graphs import LONGEST, VISIT_EVERY, Attributes
from .columns import PERIODS
from .locations import LocationReader
from .numbers import Numbers, amount_and_currency, is_currency
from .table import Row, Table, words_of
from .units import METRES, bracketed, unit_in

_ANSWERS = {word: word in ("yes", "y", "true", "1") for word in "yes y true 1 no n false 0".split()}
_TIMED = ("attack_time", LONGEST, "stop_time", VISIT_EVERY)
_SCALES = re.compile(
    r"\b(k|m|mn|bn|mio|tsd|thousands?|millions?|billions?|1?000s?|k(eur|usd|gbp))\b"
)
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


class RowReader:
    def __init__(self, table: Table, roles: dict[str, int], choices: Choices) -> None:
        self._per = _period_of_visits(table, roles, choices)
        self._roles, self._choices = roles, choices
        self._headers = headers = {role: table.columns[k] for role, k in roles.items()}
        cells = {role: table.cells(k) for role, k in roles.items()}
        self.locations = LocationReader(table, roles, choices.crs, choices.columns)
        self._numbers = {role: Numbers(table, texts) for role, texts in cells.items()}
        self.seconds = {r: unit_in(headers[r], SECONDS) or 1 for r in _TIMED if r in roles}
        if LONGEST in roles and not unit_in(headers[LONGEST], SECONDS):
            self.seconds[LONGEST] = self.seconds.get("attack_time", 1)  # the two ends are alike
        self._has_ranges = any(
            re.fullmatch(r"\d\d?-\d\d?", t) for t in cells.get("attack_time", ())
        )
        self._in_percent = bool(re.search("(?i)%|per ?cent|pct", headers.get("detection", "")))
        shares = list(filter(None, cells.get("detection", ())))
        if self._in_percent and any(re.fullmatch(r"0?[.,]\d+", text) for text in shares):
            raise InputError(
                f"{show(headers['detection'])} says per cent, but holds shares below 1; take that "
                "from the header, or write % in the cells"
            )
        if "cost" in roles:
            _check_costs(headers["cost"], cells["cost"], "cost" in choices.columns)
        self.left_out: list[list[str]] = []  # names, each with its reason

    def sites(self, rows: list[Row]) -> list[Site]:
        """A row with several points is a site at each."""
        sites, faults, lost = list[Site](), [], []
        by_label: dict[str, Site] = {}
        for row, cells in rows:
            texts = {role: cells[column] for role, column in self._roles.items() if cells[column]}
            site = Site(row, texts.get("name", ""), texts.get("id", ""))
            site.for_driver = {role: texts[role] for role in (ADDRESS, NOTES) if role in texts}
            site.threat, points = texts.get("threat", ""), list[Position]()
            try:
                if (
                    site.threat
                    and site.label in by_label
                    and not texts.keys() & self.locations.axes
                ):
                    site.position = by_label[site.label].position  # a further threat there
                elif self.locations.axes:
                    (site.position, *points), site.outlines, _ = self.locations.shape(cells)
            except InputError as error:
                if self._choices.needs_location:
                    lost.append((site, f"{row}: {error}"))
                    continue
            try:
                site.stakes = self._stakes(texts)
                site.sight, site.can_visit = self._sight(texts), _can_visit(texts)
            except InputError as error:
                faults.append(f"{row}: {error}")
            sites += [site, *(replace(site, id="", position=point) for point in points)]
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

    def _stakes(self, texts: dict[str, str]) -> Attributes:
        numbers, stakes = self._numbers, Attributes()
        if "cost" in texts:
            amount, currency = amount_and_currency(texts["cost"])
            cost = numbers["cost"].number(amount, "cost", is_money=bool(currency))
            stakes["cost"] = at_least_zero(cost, "the cost")
        for role in self.seconds.keys() & texts.keys():
            read = Numbers.attack_seconds if role == "attack_time" else Numbers.seconds
            stakes[role] = seconds = read(numbers[role], texts[role], role, self.seconds[role])
            is_needed = role == VISIT_EVERY or (role != "stop_time" and stakes.get("cost") != 0)
            for end in seconds if isinstance(seconds, tuple) else [seconds]:
                (positive if is_needed else at_least_zero)(end, f"the {role}")
        if "visits" in texts:
            count = at_least_zero(numbers["visits"].number(texts["visits"], "visits"), "the visits")
            every = self._per / count if count else math.inf  # which keeps the default away
            stakes[VISIT_EVERY] = min(every, stakes.get(VISIT_EVERY, math.inf))
        if self._has_ranges and _DAY_NUMBER.fullmatch(texts.get("attack_time", "")):
            raise InputError(
                f"the attack_time {texts['attack_time']} stands among short ranges, and looks like "
                "one that a spreadsheet has turned into a date; write '5 to 10', or add a unit"
            )
        if "detection" in texts and stakes.get("cost") != 0:
            text = texts["detection"]
            share = numbers["detection"].number(text.rstrip("% \u00a0"), "detection", small=True)
            share /= 100 if self._in_percent or text.endswith("%") else 1
            stakes["detection"] = probability(share, "the detection")
        return dict(sorted(stakes.items(), key=lambda item: ROLES.index(item[0])))

    def _sight(self, texts: dict[str, str]) -> float | None:
        if "sight" not in texts:
            return None
        unit = unit_in(self._headers["sight"], METRES) or 1
        length = self._numbers["sight"].length(texts["sight"], "sight", unit)
        return at_least_zero(unit * length, "the sight")


def _check_costs(header: str, texts: list[str], is_chosen: bool) -> None:
    """Only the ratios of costs count, so a currency is harmless unless there are several."""
    if len(currencies := {amount_and_currency(text)[1].upper() for text in texts} - {""}) > 1:
        raise InputError(f"the costs are in several currencies: {listing(sorted(currencies))}")
    words = [word for word in bracketed(header).split() if word not in ("in", "optional")]
    if not is_chosen and (_SCALES.search(header.lower()) or not all(map(is_currency, words))):
        raise InputError(
            f"the unit in {show(header)} is unknown; to take the costs as they stand, give "
            f"--column {show(f'cost={header}')}"
        )


def _period_of_visits(table: Table, roles: dict[str, int], choices: Choices) -> float:
    """The seconds in which a column counts visits. With none, the column loses its role."""
    if "visits" not in roles:
        if choices.per:
            raise InputError("--per needs a count of visits; name it with --column visits=NAME")
        return 0
    header = table.columns[roles["visits"]]
    words = " ".join(words_of(header.replace("/", " per ")))
    period = re.search(r"\b(?:per|an?|each) (.+)", words)
    named = period[1] if period else " ".join(words_of(bracketed(header)))
    if named and named not in PERIODS and not (choices.per and "visits" in choices.columns):
        raise InputError(
            f"the period in {show(header)} is unknown; give it with --per, and --column visits=NAME"
        )
    if (stated := PERIODS.get(named)) and choices.per not in (None, stated):
        raise InputError(f"{show(header)} has a period of its own; leave out --per, or rename it")
    if not (stated or choices.per):
        if "visits" in choices.columns:
            raise InputError(f"{show(header)} counts visits; say in what time, as in --per 8h")
        warn(f"the column {show(header)} is not used; to demand its visits, add a time: --per 8h")
        del roles["visits"]
    return stated or choices.per or 0


def _can_visit(texts: dict[str, str]) -> bool:
    text = texts.get("can_visit", "yes")
    if (answer := _ANSWERS.get(text.lower().removesuffix(".0"))) is None:
        raise InputError(f"can_visit must be yes or no, not {show(text)}")
    return answer


def _first_few(faults: list[str]) -> str:
    return "; ".join(faults[:5]) + (f"; and {len(faults) - 5} more rows" if len(faults) > 5 else "")
