"""The units that a header states."""

import re
import unicodedata
from collections.abc import Mapping

from .._base import InputError, show
from .table import words_of

METRES = {
    name: metres
    for names, metres in {
        "mm": 1e-3,
        "cm": 0.01,
        "m metre metres meter meters": 1,
        "km kms kilometre kilometres kilometer kilometers": 1000,
        "ft foot feet": 0.3048,
        "ftus usft": 1200 / 3937,
        "yd yds yard yards": 0.9144,
        "mi mile miles": 1609.344,
    }.items()
    for name in names.split()
}
DEGREE_WORDS = {"deg", "degree", "degrees", "dd", "wgs84"}
_HARMLESS = {*"in optional required steps hh mm ss utm local unix epoch".split(), *DEGREE_WORDS}


def bracketed(header: str) -> str:
    return " ".join(re.findall(r"[(\[]([^()\[\]]*)[)\]]", unicodedata.normalize("NFKC", header)))


def unit_in(header: str, units: Mapping[str, float]) -> float | None:
    """The unit in a header's brackets, or else at its end. Any other words there are refused."""
    words = words_of(bracketed(header))
    inside = {"".join(words)} & units.keys() or set(words)
    sizes = {units[word] for word in inside & units.keys()}
    if len(sizes) > 1 or inside - units.keys() - _HARMLESS:
        known = "m, km, ft or mi" if units is METRES else "s, min or h"
        raise InputError(f"the unit in {show(header)} is unknown; use {known}")
    return sizes.pop() if sizes else units.get("".join(words_of(header)[-1:]))
