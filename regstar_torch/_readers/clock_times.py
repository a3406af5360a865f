"""A column of a log's times, as numbers, times of day or dates."""

import contextlib
import functools
import re
import unicodedata
from collections import Counter
from datetime import date, datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from .._base import (
    DATE_ORDERS,
    DAY,
    HOUR,
    Flags,
    Floats,
    InputError,
    blaming,
    listing,
    show,
    zone_of,
)
from .cells import Numbers, is_number
from .clock_changes import without_changes
from .table import Row, words_of

_CLOCK = r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\b\.?)?"
_TIME_OF_DAY = re.compile(rf"{_CLOCK}(?:\s*(?:Z|UTC|GMT))?", re.I)
_DATED = re.compile(
    rf"(.{{5,40}}?)(?:,? at |[ ,T]+)({_CLOCK})\s*(?:Z|UTC|GMT)?\s*(?:([+-]\d\d?):?(\d\d)?)?"
    r"\s*[(\[]?([^\W\d_][^\d()\[\]+]{1,40})?[)\]]?",
    re.I,
)
_HALVES = {  # the words for a.m. and p.m., which may stand before the time
    "am": r"a\.?\s?m\.?|a$|오전|上午|凌晨|早上|午前|ص|π\.?μ\.?|öö|vorm\.|(?-i:SA|PG)|de\.|dop\."
    r"|v\.?m\.?|fm|पूर्वाह्न",
    "pm": r"p\.?\s?m\.?|p$|오후|下午|晚上|中午|午後|م|μ\.?μ\.?|ös|nachm\.|(?-i:CH|PTG)|du\.|odp\."
    r"|n\.?m\.?|em|अपराह्न",
}
_TIME = r"(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?)"
_RESPELLINGS = [  # in this order, they lead to a date, a time, "am" or "pm", and a zone
    (re.compile(pattern, re.I), plain)
    for pattern, plain in {
        "\u2212": "-",
        r'[\u200e\u200f\u202a-\u202e]|^="|"$': "",  # marks of direction, and a spreadsheet's quotes
        r"(\d\d?) ?[時时시] ?(\d\d) ?[分분] ?(\d\d) ?[秒초]": r"\1:\2:\3",
        r"(\d\d?) ?[時时시] ?(\d\d) ?[分분]": r"\1:\2",
        r"^(\d{4}):(\d\d):(\d\d) ": r"\1-\2-\3 ",  # as a camera writes a date
        r"^([^\s:]{8,11})[:_T ](\d\d?)([-.:]?)(\d\d)\3(\d\d)(?!\d)": r"\1 \2:\4:\5",
        r"(\d{4}.* \d\d?)[.h](\d\d)\.(\d\d)(?= [a-z]|$)": r"\1:\2:\3",
        r"(\d{4}.* \d\d?)[.h](\d\d)$": r"\1:\2",
        r"( \d\d?:\d\d:\d\d):(\d{3})\b": r"\1.\2",
        r"(?:[a-z]{3,4} )?\(((?:UTC|GMT)?[+-][\d:]+)\)": r"\1",
        **{rf"(?<![a-z])(?:{words})\s*{_TIME}": rf" \1 {half}" for half, words in _HALVES.items()},
        **{rf"{_TIME}\s*(?:{words})(?![a-z])": rf"\1 {half}" for half, words in _HALVES.items()},
        rf"^([^:]*?)\b{_TIME}((?: [a-z]+)*),? (\d{{4}}|\d+[-/.]\d+[-/.]\d+)$": r"\1\4 \2\3",
    }.items()
]
_PLAIN = re.compile(  # needs no respelling, which is slow
    r"[\d.]*|(\d+[-/.]\d+[-/.]\d+[ T])?\d+:\d\d(:\d\d(\.\d+)?)?( [AP]M|Z|[+-][\d:]+)?", re.A
)
_WRAPPED = re.compile(r'/Date\((\d+)([+-]\d+)?\)/|\{"_?seconds": "?(\d+).*')  # Unix time in JSON
_UNIX_UNITS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_SUMMER = re.compile(r"[A-Z]{1,3}DT|[CEWM]EST|BST|MESZ|.*(Summer|Daylight).*")
_UNIX = 9e8, 5e9  # seconds, from 1998 to 2128
_BASIC = re.compile(r"^(\d{8})[T ]?([0-2]\d)([0-5]\d)([0-5]\d)?(?=$|[.,Z+-])")  # of ISO 8601
_DIGITS = re.compile(r"[0-2]\d[0-5]\d([0-5]\d)?")  # a time of day without its colons
_MONTHS = (  # how their names begin in the languages of western Europe, and in Russian
    "jan|ene|gen|янв", "feb|fev|фев", "mar|mrt|maa|мар", "apr|avr|abr|апр",
    "ma[yijg]|mei|ма[ия]", "jun|juin|giu|июн", "jul|juil|lug|июл", "aug|aou|ago|авг",
    "se[pt]|сен", "o[cktu]t|окт", "nov|ноя", "de[cz]|dic|дек",
)  # fmt: skip
_DAY_NUMBERS = 36526, 73051  # a spreadsheet's, for the years 2000 to 2099
_DAY_ZERO = date(1899, 12, 30).toordinal()
_EPOCH = date(1970, 1, 1).toordinal() * DAY
_QUARTER = HOUR // 4  # the clocks change only on these
_IN_UTC = re.compile("(Z|UTC|GMT)$", re.I)
_IN_24_HOURS = "export the times on a clock of 24 hours"
_MORE_COMPACT = 3  # times shorter than the other reading, at which the dates settle their order


class Moments(NamedTuple):
    values: Floats  # in seconds, unless they are plain numbers
    kind: str
    wall: Floats | None = None  # its clock's seconds since the year 1, or since a midnight
    is_mixed: Flags | None = None  # the rows that may be of either pass of a repeated hour
    is_utc: bool = False  # so that the local time is unknown


def _plainly(text: str) -> str:
    if _PLAIN.fullmatch(text):
        return text
    text = unicodedata.normalize("NFKC", text[:100])
    text = re.sub(r"(?![0-9])\d", lambda digit: str(int(digit[0])), text)  # of another script
    for pattern, plain in _RESPELLINGS:
        text = pattern.sub(plain, text)
    return text.strip()


def is_clock_time(text: str) -> bool:
    text = _plainly(text)
    return bool(_TIME_OF_DAY.fullmatch(text) or _dated_parts(text))


def is_moment(text: str) -> bool:
    """Whether a clock or a calendar shows it. A counter, such as 131:05:00, is none."""
    if is_number(text):
        return is_clock_time(text) or bool(_unix_unit(float(text.replace(",", "."))))
    return is_clock_time(text) and not _time_of_day(text) >= DAY


def _unix_unit(time: float) -> str:
    for name, parts in _UNIX_UNITS.items():
        if _UNIX[0] < time / parts < _UNIX[1]:
            return name
    return ""


def is_date(text: str) -> bool:
    """With no time of day, or with the midnight that a workbook adds."""
    return any(_day(without_midnight(text), order) for order in DATE_ORDERS)


def without_midnight(text: str) -> str:
    return re.sub(r"[ T]00:00(:00)?$", "", text)


def unwrapped(texts: list[str]) -> list[str]:
    """Unix times without what JSON puts around them, and times of day with their colons."""
    if _WRAPPED.fullmatch(texts[0]):
        return [_WRAPPED.sub(r"\1\3", text) for text in texts]
    are_alike = all(len(text) == len(texts[0]) and _DIGITS.fullmatch(text) for text in texts)
    if are_alike and any(text.startswith("0") for text in texts):
        return [":".join(re.findall("..", text)) for text in texts]
    return texts


def moments_of(
    texts: list[str], rows: list[Row], delimiter: str, order: str | None, zone: tzinfo | None
) -> Moments:
    if is_clock_time(texts[0]):
        texts = list(map(_plainly, texts))
        is_undated = _TIME_OF_DAY.fullmatch(texts[0])
        return _undated(texts, rows) if is_undated else _dated(texts, rows, order, zone)
    if re.search(r"\d:\d", texts[0]):
        raise _no_time(texts[0], rows[0])
    values = numbers_of(texts, rows, delimiter, "time")
    if (unit := _unix_unit(np.median(values))) not in ("", "seconds"):
        seconds = values / _UNIX_UNITS[unit]
        return _from_utc(seconds, f"Unix time in {unit}", _EPOCH + seconds, zone)
    if unit:
        return _from_utc(values, "numbers", _EPOCH + values, zone)
    steps = np.diff(np.unique(values))
    if _DAY_NUMBERS[0] <= values.min() < values.max() < _DAY_NUMBERS[1] and np.median(steps) < 0.2:
        wall = (values * DAY).round(2) + DAY * _DAY_ZERO
        return _on_the_wall(wall, "a spreadsheet's day numbers", zone)
    return Moments(values, "numbers")


def _no_time(text: str, row: Row) -> InputError:
    return InputError(f"{row[0]}: {show(text)} is not a time like 2030-01-31 22:05:30")


def numbers_of(texts: list[str], rows: list[Row], delimiter: str, role: str) -> Floats:
    numbers = Numbers(texts[:1000], delimiter)
    if numbers.are_plain([text.removeprefix("-") for text in texts]):
        with contextlib.suppress(ValueError):
            return np.array(texts, np.float64)
    values = np.empty(len(texts))
    for k, text in enumerate(texts):
        with blaming(rows[k][0]):
            is_angle = role in ("lat", "lon")
            values[k] = numbers.angle(text, role) if is_angle else numbers.number(text, role)
    return values


def _undated(texts: list[str], rows: list[Row]) -> Moments:
    known = {text: _time_of_day(text) for text in set(texts)}
    seconds = np.array([known[text] for text in texts])
    if np.isnan(seconds).any():
        k = int(np.isnan(seconds).argmax())
        raise InputError(f"{rows[k][0]}: {show(texts[k])} is not a time like 22:05:30")
    if seconds.max() >= DAY:
        return Moments(seconds, "times since a start")
    for direction in (1, -1):  # or the newest comes first
        steps = np.diff(seconds[::direction], prepend=seconds[::direction][0])
        if (steps < 0).mean() <= 0.25:
            midnights = np.cumsum(steps < -DAY / 24)[::direction]
            return Moments(seconds + DAY * midnights, "times of day", seconds + DAY * midnights)
    raise InputError(
        "the times have no dates and are not in order, so their days are unknown; "
        "name a column of dates with --log-column date=NAME"
    )


def _time_of_day(text: str) -> float:
    if not (match := _TIME_OF_DAY.fullmatch(text)):
        return np.nan
    hours = int(match[1])
    if match[4] and hours <= 12:
        hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
    return 3600 * hours + 60 * int(match[2]) + float((match[3] or "0").replace(",", "."))


def _on_the_wall(wall: Floats, kind: str, zone: tzinfo | None) -> Moments:
    is_same_day = np.diff(wall // DAY) == 0
    if _has_twelve_hours(wall % DAY) and (is_same_day & (abs(np.diff(wall)) > 11 * HOUR)).any():
        raise InputError(f"the times go from 12 to 1 with no word for a.m. or p.m.; {_IN_24_HOURS}")
    even, is_mixed = without_changes(wall, zone)
    return Moments((even - even[0]).round(4), kind, wall, is_mixed)


def _dated_parts(text: str) -> tuple[str, str, int | str] | None:
    """The date, the time of day, and the seconds by which its zone is ahead, or else its name."""
    if ":" not in text[:16]:
        text = _BASIC.sub(
            lambda m: f"{m[1]} {m[2]}:{m[3]}:{m[4] or '00'}" if m[1][:2] in ("19", "20") else m[0],
            text,
        )
    if not (match := _DATED.fullmatch(text)):
        return None
    if not match[7]:
        is_utc = _IN_UTC.search(text) and not match[9]
        return match[1], match[2].strip(), 0 if is_utc else (match[9] or "").strip()
    hours, minutes = match[7], match[8] or "0"
    return match[1], match[2].strip(), 3600 * int(hours) + 60 * int(hours[0] + minutes)


def _dated(texts: list[str], rows: list[Row], order: str | None, zone: tzinfo | None) -> Moments:
    kind = "dates and times"
    with contextlib.suppress(ValueError, TypeError):  # the quick way, for the usual form
        moments = [datetime.fromisoformat(text.replace("Z", "+00:00")) for text in texts]
        seconds = np.array([(moment - moments[0]).total_seconds() for moment in moments])
        wall = seconds + DAY + (moments[0].replace(tzinfo=None) - datetime.min).total_seconds()
        if not moments[0].tzinfo:
            return _on_the_wall(wall, kind, zone)
        ahead = np.array(
            [(moment.utcoffset() or timedelta()).total_seconds() for moment in moments]
        )
        if zone or _IN_UTC.search(texts[0]):
            return _from_utc(seconds, kind, wall - ahead[0], zone)
        return Moments(seconds, kind, wall - ahead[0] + ahead)
    parts = []
    for text, row in zip(texts, rows, strict=True):
        if not (part := _dated_parts(text)):
            raise _no_time(text, row)
        parts.append(part)
    dates, clocks, zones = zip(*parts, strict=True)
    days, taken = _days(set(dates), order)
    of_day = np.array(list(map(functools.cache(_time_of_day), clocks)))
    _check_halves(days, set(zones), of_day)
    wall, names = DAY * np.array([days[text] for text in dates]) + of_day, set(zones)
    if len(names) == 1 and isinstance(name := zones[0], str) and (not name or "/" in name):
        return _on_the_wall(wall, kind + taken, zone or zone_of(name or None))
    offsets = _ahead(names)
    utc = wall - np.array([offsets[name] for name in zones])
    if all(isinstance(name, int) for name in names) and (zone or _IN_UTC.search(texts[0])):
        return _from_utc(utc - utc[0], kind + taken, utc, zone)
    return Moments(utc - utc[0], kind + taken, wall)


def _from_utc(values: Floats, kind: str, utc: Floats, zone: tzinfo | None) -> Moments:
    """With the wall's clock of a zone, if one is known."""
    if zone is None:
        return Moments(values, kind, utc, is_utc=True)
    quarters, row = np.unique((utc - _EPOCH).clip(0, _UNIX[1]) // _QUARTER, return_inverse=True)
    offsets = (datetime.fromtimestamp(_QUARTER * k, zone).utcoffset() for k in quarters.tolist())
    ahead = np.array([(offset or timedelta()).total_seconds() for offset in offsets])
    return Moments(values, kind, utc + ahead[row])


def _ahead(zones: set[int | str]) -> dict[int | str, int]:
    """An abbreviation can mean several zones, so only its summer is told from its winter."""
    ahead = {z: z if isinstance(z, int) else HOUR * bool(_SUMMER.fullmatch(z)) for z in zones}
    names = sorted(zone for zone in zones if isinstance(zone, str))
    if names and (len(set(ahead.values())) < len(zones) or not {*ahead.values()} <= {0, HOUR}):
        raise InputError(
            f"the times are in several zones, among them {listing(map(show, names))}; "
            "export them in one, or with offsets such as +01:00"
        )
    return ahead


def _has_twelve_hours(of_day: Floats) -> bool:
    return bool(HOUR <= of_day.min() <= of_day.max() < 13 * HOUR)


def _check_halves(days: dict[str, int], zones: set[int | str], of_day: Floats) -> None:
    """An unknown word for p.m. shows as a second spelling of one date, or as a second zone."""
    commonest = Counter(days.values()).most_common(1)[0][0]
    spellings = [text for text, day in days.items() if day == commonest]
    names = [zone for zone in zones if isinstance(zone, str) and not _SUMMER.fullmatch(zone)]
    for twins in (spellings, names):
        if len(twins) > 1 and _has_twelve_hours(of_day):
            words = " and ".join(map(show, sorted(twins)[:2]))
            raise InputError(f"{words} may hold unknown words for a.m. and p.m.; {_IN_24_HOURS}")


def _days(dates: set[str], order: str | None) -> tuple[dict[str, int], str]:
    """Each date's number, and a note if the day and the month might have been swapped."""
    readings = {
        candidate: {text: _day(text, candidate) for text in dates}
        for candidate in ([order] if order else DATE_ORDERS)
    }
    spans = {
        candidate: max(days.values()) - min(days.values()) + 1
        for candidate, days in readings.items()
        if all(days.values())
    }
    if not spans:
        wrong = min(text for text, day in next(iter(readings.values())).items() if not day)
        raise InputError(
            f"the date {show(wrong)} is not understood, does not fit the others, or does not exist"
        )
    best, *others = sorted(spans, key=spans.__getitem__)
    if not others or readings[best] == readings[others[0]] or len(dates) == 1:
        return readings[best], ""
    if spans[others[0]] < _MORE_COMPACT * spans[best]:
        raise InputError(
            "the dates may have the day or the month first; "
            "give --log-dates day-first or --log-dates month-first"
        )
    return readings[best], f", {best} as that keeps the days together (else give --log-dates)"


def _day(text: str, order: str) -> int:
    """The number of the day, or 0 if this is no date."""
    letters = " ".join(words_of(text[:60]))
    digits = re.findall(r"\d+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", letters))
    words = re.findall(r"[^\W\d]+", letters)
    named = [k for word in words for k, month in enumerate(_MONTHS, 1) if re.match(month, word)]
    if ":" in text:
        return 0
    if re.fullmatch(r"\d{5}(\.0*)?", text):
        number = int(text[:5])
        return _DAY_ZERO + number if _DAY_NUMBERS[0] <= number < _DAY_NUMBERS[1] else 0
    if named and len(digits) == 2:  # the last name, for a weekday such as "mardi" comes before
        (day, year), month = digits[::-1] if len(digits[0]) == 4 else digits, str(named[-1])
    elif len(digits) != 3:
        return 0
    elif len(digits[0]) == 4:
        year, month, day = digits
    elif order == "day-first":
        day, month, year = digits
    else:
        month, day, year = digits
    try:
        full_year = int(year) + 2000 if len(year) == 2 else int(year)
        return date(full_year, int(month), int(day)).toordinal() if len(year) in (2, 4) else 0
    except (ValueError, OverflowError):
        return 0
