"""Numbers, sums of money, durations and angles, as people type them."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
from babel import Locale
from babel.numbers import list_currencies, parse_decimal

from .._base import Floats, InputError, blaming, ends_of_range, seconds_in, show
from .table import Table
from .units import METRES

_LOCALES = {".": Locale("en"), ",": Locale("de")}  # by their decimal mark
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3})")
_AMOUNT = re.compile(r"(\D*?)\s*([+-]?[.,]?\d(?:.*\d)?)(?:[.,]-)?\s*(\D*)")
_CURRENCY_WORDS = set("kr zł kč ft lei fr sfr rs rp r rm euro euros dollars pounds".split())
_PART = r"(\d+(?:[.,]\d+)?)"
ANGLE = re.compile(
    rf"([NSEW])?\s*([+-])?{_PART}(?:\s*[°º˚d:\s]\s*(?:{_PART}(?:\s*['′’m:\s]\s*"
    rf"(?:{_PART}\s*(?:[\"″”]|''|′′)?)?)?)?)?\s*([NSEW])?",
    re.I,
)
_SAMPLE = 10_000  # cells that are searched for a decimal mark


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def is_currency(text: str) -> bool:
    """A sign such as "€" or "US$", a code or a short name. "k€" is none."""
    if text and unicodedata.category(text[-1]) == "Sc":
        return bool(re.fullmatch("(?![KM]$)[A-Z]{0,2}", text[:-1]))
    return text.lower().rstrip(".") in _CURRENCY_WORDS or text.upper() in list_currencies()


def amount_and_currency(text: str) -> tuple[str, str]:
    match = _AMOUNT.fullmatch(text[:100])
    return (match[2], sign) if match and is_currency(sign := match[1] + match[3]) else (text, "")


def _mark_of(digits: str) -> str:
    """The decimal mark of a number that has only one reading. A repeated mark groups thousands."""
    last = max(".,", key=digits.rfind)
    return last if digits.count(last) <= 1 else ".,".replace(last, "")


def _marks_among(texts: Iterable[str]) -> set[str]:
    telling = re.compile(r"[+-]?(\d*[.,]\d+|\d+([ .,]\d{3})+[.,]\d+)").fullmatch
    return {_mark_of(text) for text in texts if telling(text) and not _TWO_READINGS.fullmatch(text)}


def _settled_mark(table: Table, texts: Sequence[str]) -> str | None:
    """That of the column itself, or else one on which the separator and the other columns agree."""
    if table.decimal or not (table.delimiter or "," in "".join(texts)):
        return table.decimal or "."
    if len(own := _marks_among(texts)) == 1:
        return own.pop()
    marks = own | _marks_among(text for _, cells in table.rows[:100] for text in cells[:100])
    if table.delimiter != ",":  # coordinates with points are often pasted among local numbers
        return "," if marks == {","} else None
    # Whoever writes 1.500 for 1.5 does not also write 250.
    is_padded = any(re.fullmatch(r"\d+\.\d\d0", text) for text in texts)
    is_mixed = is_padded and any(text.isdecimal() and text.strip("0") for text in texts)
    return None if is_mixed or "," in marks else "."


class Numbers:
    """Reads the numbers of one column of a table, or of one matrix."""

    def __init__(self, table: Table, texts: Sequence[str]) -> None:
        self._mark = _settled_mark(table, texts[:_SAMPLE])

    def number(self, text: str, role: str, small: bool = False, is_money: bool = False) -> float:
        """A `small` number has no thousands, and money has no three decimals."""
        digits = _SPACED.sub("", unicodedata.normalize("NFKC", text[:400]).replace("\u2212", "-"))
        mark: str | None = _mark_of(digits)
        if _TWO_READINGS.fullmatch(digits) and not small:
            mark = self._mark or (".,".replace(digits[-4], "") if is_money else None)
        if mark is None:
            raise InputError(
                f"the {role} {show(text)} is ambiguous, as {digits[-4]!r} may mark thousands or "
                "decimals; give --decimal point or --decimal comma"
            )
        with contextlib.suppress(ValueError, ArithmeticError):
            if math.isfinite(number := float(parse_decimal(digits, _LOCALES[mark], strict=True))):
                return number
        raise InputError(f"the {role} {show(text)} is not a number")

    def plain(self, texts: list[str]) -> Floats | None:
        """All at once, if they have nothing but digits, a sign and the decimal mark."""
        joined = "\n".join(texts)
        if re.fullmatch(rf"[0-9\n{self._mark or ''}-]*", joined):
            with contextlib.suppress(ValueError):
                return np.array(joined.replace(",", ".").split("\n"), float).reshape(len(texts))
        return None

    def seconds(self, text: str, role: str, unit: float) -> float:
        """As "45", in the column's unit, or as "45 min", "1 h 30 min" or "1:30:00"."""
        if clock := re.fullmatch(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", text):
            if clock[3] is None:
                raise InputError(f"the {role} {show(text)} may be hours or minutes; write h:mm:ss")
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
        seconds = seconds_in(text, lambda digits: self.number(digits, role))
        return round(self.number(text, role) * unit, 9) if seconds is None else float(seconds)

    def length(self, text: str, role: str, unit: float) -> float:
        """In the column's unit of so many metres, from "45" or "1.2 km"."""
        match = re.fullmatch(r"(.*\d)\s*([a-z]+)\.?", text.lower())
        if match and match[2] in METRES:
            return self.number(match[1], role) * METRES[match[2]] / unit
        return self.number(text, role)

    def attack_seconds(self, text: str, role: str, unit: float) -> float | tuple[float, float]:
        """As `seconds`, or a range such as "300-600" or "5-10 min"."""
        try:
            if ends := ends_of_range(text):
                return self.seconds(ends[0], role, unit), self.seconds(ends[1], role, unit)
            return self.seconds(text, role, unit)
        except InputError as error:
            if "is not a number" not in str(error):
                raise
        raise InputError(
            f"the {role} {show(text)} is no time or range. If a spreadsheet has made a date of "
            "5-10, write '5 to 10', or give the column longest_attack_time"
        )

    def angle(self, text: str, role: str) -> float:
        """Degrees of "lat" or "lon", perhaps with minutes, seconds and a hemisphere."""
        if not (match := len(text) < 60 and ANGLE.fullmatch(text.replace("\u2212", "-"))):
            return self.number(text, role, small=True)
        before, sign, *parts, after = match.groups()
        letter = (before or after or "").upper()
        degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
        are_whole = "".join([part for part in parts if part][:-1] or "0").isdecimal()
        if minutes >= 60 or seconds > 60 or (before and after) or not are_whole:
            raise InputError(f"the {role} {show(text)} is not an angle")
        contradicts = sign == "-" and letter in ("N", "E")
        if contradicts or letter not in ("NS" if role == "lat" else "EW"):
            raise InputError(f"the {role} {show(text)} has the wrong hemisphere; are they swapped?")
        angle = degrees + minutes / 60 + seconds / 3600
        return -angle if sign == "-" or letter in ("S", "W") else angle


def numbers_of(table: Table, texts: list[str], role: str) -> Floats:
    """From a text for each row."""
    numbers = Numbers(table, texts)
    if (values := numbers.plain(texts)) is None:
        values = np.empty(len(texts))
        read = numbers.angle if role in ("lat", "lon") else numbers.number
        for k, text in enumerate(texts):
            with blaming(table.rows[k][0]):
                values[k] = read(text, role)
    return values
