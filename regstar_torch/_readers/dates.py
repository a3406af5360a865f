"""What stands around a time of day: a date, a word for a.m. or p.m., and a zone."""

import functools
import re
import unicodedata
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from babel import Locale
from dateutil import parser, tz

from .._base import DATE_ORDERS, InputError, listing, show

# Those whose names of months and days, and words for a.m. and p.m., are known.
_LANGUAGES = "en es fr de it pt nl sv da nb fi pl cs hu ro tr el ru uk ar hi ja ko zh vi id ms"
_FILLERS = "年 月 日 년 월 일 г de à um kl uhr"
_ZONE_NAME = re.compile(r"[(\[]?([A-Z][a-z]+/[A-Za-z_/-]+)[)\]]?")
# Marks of direction, a spreadsheet's quotes, and a zone's long name after its offset. dateutil
# takes "GMT+8" as POSIX does, for 8 hours behind.
_NOISE = re.compile(r'[\u200e\u200f\u202a-\u202e="]|\([A-Za-z ]+\)$|[()]|(UTC|GMT)(?=[+-])')
_SECOND = timedelta(seconds=1)
_NO_DATE = datetime(4, 1, 1)  # a leap year that no log has

Around = tuple[str, str]  # the texts before and after


class Frame(NamedTuple):
    day: int  # its number, or 0 if there is no date
    half: str  # "am", "pm" or ""
    zone: int | str  # the seconds by which it is ahead, or else its name, or ""


@functools.cache
def _vocabulary(languages: str) -> tuple[parser.parserinfo, dict[str, str]]:
    locales = [Locale(language) for language in languages.split()]

    def names(calendar: str, number: int) -> set[str]:
        tables = (kinds for locale in locales for kinds in getattr(locale, calendar).values())
        forms = (kinds[width][number] for kinds in tables for width in ("wide", "abbreviated"))
        return {name for form in forms if (name := form.lower().rstrip(".")).isalpha()}

    months = [names("months", number) for number in range(1, 13)]
    months[8] |= {"sept"}

    days = [names("days", number).difference(*months) for number in range(7)]
    fillers = [*parser.parserinfo.JUMP, *_FILLERS.split()]
    tables = {
        "JUMP": fillers,
        "MONTHS": list(map(tuple, months)),
        "WEEKDAYS": list(map(tuple, days)),
    }
    periods = [locale.day_periods["format"]["abbreviated"] for locale in locales]
    spelled = {h: {re.sub(r"[.\s]", "", words[h]) for words in periods} for h in ("am", "pm")}
    return type("Words", (parser.parserinfo,), tables)(), {
        h: "|".join(map(r"\.?\s?".join, words)) for h, words in spelled.items()
    }


def _frame(around: Around, order: str) -> Frame | None:
    """None if it is no date in that order."""
    before, after = (unicodedata.normalize("NFKC", text[:80]) for text in around)
    before, after = before.replace(":", " ").rstrip("T_ "), after.replace("\u2212", "-")
    has_words = re.search(r"[^\W\dZ]", before + after)
    (words, halves), half = _vocabulary(_LANGUAGES if has_words else "en"), ""
    text = f"{before} 0:00 {after}"
    for name, spelled in halves.items():
        beside = rf"(?i)(?<![a-z])({spelled})\.?\s*(?= 0:00 )|(?<= 0:00 )\s*({spelled})\.?(?![a-z])"
        text, count = re.subn(beside, "", text)
        half = name if count else half
    named = _ZONE_NAME.search(text)
    text = _NOISE.sub("", _ZONE_NAME.sub("", text).strip())
    numbers = re.findall(r"\d+", re.sub(r"0:00\s*([+-][\d:]+)?", "", text, count=1))
    if numbers and len(numbers[0]) >= 4:
        order = "year-first"
    elif len(numbers) == 2:  # beside the month's name
        order = "day-first" if order != "year-first" else order
    dayfirst, yearfirst = order == "day-first", order == "year-first"
    try:
        moment = parser.parse(
            text, words, default=_NO_DATE, tzinfos=_zone, dayfirst=dayfirst, yearfirst=yearfirst
        )
    except (ValueError, OverflowError):
        return None
    day, month, year = moment.day, moment.month, moment.year % 100
    places = {"day-first": [day, month, year], "month-first": [month, day, year]}
    # dateutil turns to another order where a date does not exist in the one that was asked for.
    is_turned = [int(number) % 100 for number in numbers] != places.get(order, [year, month, day])
    if numbers and (moment.year == _NO_DATE.year or (len(numbers) == 3 and is_turned)):
        return None
    offset = moment.utcoffset()
    zone = named[1] if named else moment.tzname() or ("" if offset is None else offset // _SECOND)
    is_utc = zone == 0 and re.search(r"Z\b|UTC|GMT", after)  # "+00:00" may be a local time
    return Frame(moment.toordinal() if numbers else 0, half, "UTC" if is_utc else zone)


def _zone(name: str | None, ahead: int | None) -> tzinfo | None:
    """An abbreviation can mean several zones, so it is kept as a name."""
    if ahead is None:
        return tz.tzoffset(name, 0) if name else None
    return tz.tzoffset(None, ahead)


def frames_of(arounds: list[Around], order: str | None) -> list[Frame]:
    """In the order that is given, or in the only one in which all the dates exist."""
    is_plain = all(re.match(r"\d{4}|$", before) and len(after) < 8 for before, after in arounds)
    orders = [order] if order in DATE_ORDERS else DATE_ORDERS[: 1 if is_plain else None]
    if any(
        re.search(r"\d[-/. ]*[^\W\d]{3}.*\d|[^\W\d]{3}\W+\d+\W+\d", text) for text in arounds[0]
    ):
        orders = orders[:1]  # the month has a name
    readings = {each: [_frame(around, str(each)) for around in arounds] for each in orders}
    whole = {tuple(frames): each for each, frames in readings.items() if all(frames)}
    if not whole:
        closest = min(readings.values(), key=lambda frames: frames.count(None))
        wrong = " ".join(" ".join(arounds[closest.index(None)]).split())
        raise InputError(f"{show(wrong)} is no known date or zone, or does not fit the other dates")
    if len(whole) > 1:
        flags = listing(f"--log-dates {each}" for each in whole.values())
        raise InputError(f"the dates can be read in several orders; give one of {flags}")
    return [frame for frame in next(iter(whole)) if frame]
