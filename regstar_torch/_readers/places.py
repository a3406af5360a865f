"""A position in one cell: a pair of angles, or a link to a map."""

import re
from urllib.parse import unquote

from .numbers import ANGLE
from .shapes import is_wkt

_LAT, _LON = r"(?P<lat>-?\d+(\.\d+)?)", r"(?P<lon>-?\d+(\.\d+)?)"
_LABELLED = re.compile(r"(?i)[a-z]+://|geo:|.*\b(lat(itude)?|coordinates)\W*[:=]").match
# Only forms that name a place. The middle of a map's view, as in "/@56.1,10.2", is none.
_FORMS = (
    re.compile(rf".*!3d{_LAT}!4d{_LON}"),  # the last, since those before are earlier searches
    re.compile(rf".*[?&]mlat={_LAT}&mlon={_LON}"),
    re.compile(rf".*([?&](q|query|destination|coordinate)=(loc:)?|/place/){_LAT},[ +]*{_LON}"),
    re.compile(rf"(geo:(?!0(\.0*)?,0\b)|.*[?&]ll=){_LAT},{_LON}"),
    re.compile(rf'.*"Point",\s*"coordinates":\s*\[{_LON},\s*{_LAT}'),
    re.compile(
        rf"(?i)(?!.*\blat.*\blat)(?=.*\blat(itude)?\W*[:=][\s'\"]*{_LAT})"
        rf"(?=.*\b(lng|lon|longitude)\W*[:=][\s'\"]*{_LON})"
    ),
)
_WITH_HEIGHT = re.compile(r"^(-?\d+\.\d+[, ]+-?\d+\.\d+)([, ]+-?[\d.]+){1,2}$")  # and an accuracy
_SEPARATORS = r"\s*[;/|]\s*", r",\s+", r"\s*,\s*", r"(?<=[NSEWnsew])\s+", r" (?=[EW])", r"\s+"


def names_itself(text: str) -> bool:
    """Whether a cell says that it is a place, as WKT and a link to a map do."""
    return is_wkt(text) or bool(_LABELLED(text[:300]) and pair_in(text))


def is_place(text: str) -> bool:
    """Also a pair with the decimals or the letters of a position."""
    return is_wkt(text) or all(map(re.compile(r"\d[.,]\d|[°NSEW]").search, pair_in(text) or [""]))


def pair_in(text: str) -> tuple[str, str] | None:
    """The two angles of a cell such as "(40.7, -73.9)". Those of a link get their hemispheres."""
    if _LABELLED(text[:300]):
        forms = (form.match(unquote(text[:2000])) for form in _FORMS)
        if not (found := next(filter(None, forms), None)):
            return None
        lat, lon = found["lat"], found["lon"]
        return lat.lstrip("-") + "NS"[lat[0] == "-"], lon.lstrip("-") + "EW"[lon[0] == "-"]
    text = _WITH_HEIGHT.sub(r"\1", text)
    bracketed = re.search(r"[(\[{]([^()\[\]{}]*)[)\]}]$", text[-200:])  # after an address
    inside = (bracketed[1] if bracketed else text).strip()
    is_one_number = re.fullmatch(r"-?\d+[,/|\s]+\d+", text)
    for separator in _SEPARATORS if len(inside) < 120 and not is_one_number else ():
        if len(halves := re.split(separator, inside)) == 2 and all(map(ANGLE.fullmatch, halves)):
            return halves[0], halves[1]
    return None
