"""Finds which column of a table holds what, by its header or by a flag."""

import re
from collections.abc import Iterable, Mapping

from .._base import ADDRESS, NOTES, ROLES, SECONDS, InputError, show, warn
from .places import is_place, names_itself
from .table import GEOMETRY, Cells, Table, bare_words, simplified, words_of
from .units import DEGREE_WORDS, METRES

# Compared after `simplified`, and without a unit at the end. Earlier names are preferred.
_NAMES = {
    "lat": "latitude lat latitud breitengrad",
    "lon": "longitude lon lng long longitud langengrad",
    "lat_lon": "latlon latlng latlong latitudelongitude",
    "lon_lat": "lonlat lnglat longlat longitudelatitude",
    "point": "geometry wkt thegeom geom geopoint2d geopoint point location geolocation "
    "georeference geoshape coordinates coords coordonnees koordinaten coordenadas position gps "
    "standort ubicacion localisation where",
    "x": "x easting east xcoord xcoordinate coordx pointx",
    "y": "y northing north ycoord ycoordinate coordy pointy",
    "name": "name sitename site nom nombre nome naam название 名称 label title names",
    "id": "id siteid osmid objectid fid code",
    "cost": "cost",
    "attack_time": "attacktime attacktimes attacktim shortestattacktime",
    "longest_attack_time": "longestattacktime longestat",  # a shapefile cuts names at ten letters
    "detection": "detection detectionprobability",
    "stop_time": "stoptime stoptimes",
    "sight": "sight sightrange",
    "can_visit": "canvisit visitable",
    "threat": "threat",
    "visit_every": "visitevery visitever",
    "visits": "visits",
    "address": "address fulladdress streetaddress siteaddress addr addrfull adresse direccion",
    "notes": "notes note instructions comments comment remarks remark accessnotes sitenotes",
    "from": "from source origin fromid originid sourceid fromsite fromname startid u start",
    "to": "to target destination dest toid destinationid targetid tosite toname endid v end",
    "time": "time traveltime duration seconds minutes hours secs mins weight",
}
_LOCATIONS = (("lon", "lat"), ("lat_lon",), ("lon_lat",), ("point",), ("x", "y"))
LOCATION_ROLES = tuple(role for roles in _LOCATIONS for role in roles)
_STAKES = ("cost", "attack_time", "detection", "stop_time", "visit_every", "visits", "sight")
_LENGTHS = set(
    """length len leng distance distances dist lange distanz entfernung longueur distancia metros
    lunghezza distanza afstand""".split()
)
_TIME_WORDS = "time|dur[aeé]|zeit|dauer|temp[os]|tiempo"
PERIODS = {"hour": 3600, "day": 86400, "week": 604800, "night": 0, "shift": 0}  # 0 if not fixed
_UNIT_WORDS = {*SECONDS, *METRES, *DEGREE_WORDS, *PERIODS}
_UNIT_WORDS |= set("in wgs 84 per a month year pct percent".split())
_GLUED = re.compile(
    "(lat|long?|latitude|longitude|attacktime|stoptime|visitevery)"
    "(?:deg|dd|wgs84|e[67]|seconds|sec|minutes|min|hours)"
)
# A short name counts only after a word for a position: "from lat" belongs to an edge.
_PREFIXED = re.compile(
    r"(?: (?=\w+itude)|\b(?:gps|pos|loc|geo|coord|fix)\w* )(\w+itude|lat|long?|lng)$"
)


def _spellings(header: str) -> list[str]:
    """The name as it is, and then with less and less of a unit."""
    words = bare_words(header)
    spellings = ["".join(words)]
    while len(words) > 1 and words.pop() in _UNIT_WORDS:
        spellings.append("".join(words))
    bare = _GLUED.fullmatch(spellings[0]) or _PREFIXED.search(" ".join(words_of(header)))
    return [*spellings, bare[1]] if bare else spellings


def matching_columns(header: Cells, role: str) -> list[int]:
    """Those with the first of the role's names that any has. A name with no unit comes first."""
    spelled = list(map(_spellings, header))
    for count in (1, None):
        for name in _NAMES[role].split():
            if columns := [k for k, forms in enumerate(spelled) if name in forms[:count]]:
                return columns
    return []


def has_roles(cells: Cells, roles: Iterable[str], chosen: Mapping[str, str]) -> bool:
    names = {simplified(cell) for cell in cells}
    return all(
        simplified(chosen[r]) in names if r in chosen else matching_columns(cells, r) for r in roles
    )


def has_location(cells: Cells, below: Cells, chosen: Mapping[str, str]) -> bool:
    """Whether a row is a header with some kind of location."""
    if any(map(names_itself, cells)):
        return False
    kinds = [roles for roles in _LOCATIONS if has_roles(cells, roles, chosen)]
    under = [text for cell, text in zip(cells, below, strict=False) if cell]
    if kinds == [("point",)] and sum(map(bool, cells)) == 1:  # a title may well be "Location"
        return len(below) <= len(cells) and any(map(is_place, under))
    return bool(kinds) or any(map(names_itself, under))


def _column(table: Table, role: str, chosen: Mapping[str, str]) -> int | None:
    if role in chosen:
        return table.column(chosen[role])
    header = table.columns
    if role == "point":  # "Location" may hold addresses
        spelled = [{*_spellings(name), *words_of(name)} for name in header]
        named = (k for name in _NAMES[role].split() for k, s in enumerate(spelled) if name in s)
        return next((k for k in named if any(map(is_place, table.sample(k)))), None)
    matches = matching_columns(header, role)
    if role == "name" and not matches:
        matches = [k for k, name in enumerate(header) if simplified(name).endswith("name")]
    return table.only(matches[:1] if role in ("id", ADDRESS, NOTES) else matches, role, "--column")


def location_columns(table: Table, chosen: Mapping[str, str]) -> dict[str, int]:
    """Of the first kind that is asked for, or else of the first that the table has."""
    asked = [roles for roles in _LOCATIONS if any(role in chosen for role in roles)]
    if not asked and table.columns[:1] == [GEOMETRY] and not table.delimiter and table.sample(0):
        return {"point": 0}  # a feature's own
    for roles in asked or _LOCATIONS:
        columns = {role: k for role in roles if (k := _column(table, role, chosen)) is not None}
        if len(columns) == len(roles):
            return columns
    others = [k for k in range(len(table.columns)) if any(map(names_itself, table.sample(k)))]
    return {} if (only := table.only(others, "point", "--column")) is None else {"point": only}


def find_site_columns(
    table: Table, chosen: Mapping[str, str], needs_location: bool
) -> dict[str, int]:
    """The column of each role that has one."""
    others = (role for role in ROLES if role not in (*LOCATION_ROLES, "from", "to", "time"))
    found = {role: k for role in others if (k := _column(table, role, chosen)) is not None}
    named = {found[role] for role in chosen.keys() & found.keys()}
    roles = {role: k for role, k in found.items() if role in chosen or k not in named}
    for header in (name for k, name in enumerate(table.columns) if k not in roles.values()):
        for role in (role for role in _STAKES if _NAMES[role].split()[0] in simplified(header)):
            if role == "attack_time" and "max" in words_of(header) and role in roles:
                raise InputError(
                    f"{show(header)} may end a range, beside which 'min' may mean minutes or the "
                    "minimum; rename the two to attack_time and longest_attack_time"
                )
            if role not in roles or role == "attack_time":
                warn(f"the column {show(header)} is not used; to use it, give --column {role}=NAME")
    if (location := location_columns(table, chosen)) or not needs_location:
        return location | roles
    if len(table.columns) == 1 and not table.rows:
        raise InputError(
            "no columns were found. They need commas, semicolons or tabs between them; "
            "those lined up with spaces, as in Solomon's files, are not read"
        )
    raise InputError(
        f"no columns of latitude and longitude, places, or x and y were found; "
        f"{table.describe_columns()}. Give --column lat=NAME --column lon=NAME, --column "
        "point=NAME for pairs or links, or --column from=NAME --column to=NAME for edges"
    )


def is_length(header: str) -> bool:
    """A bare "m" is metres, unless the header speaks of time."""
    words = set(words_of(header))
    if words & {*SECONDS} - {"m"}:
        return False
    return bool(words & {*_LENGTHS, *METRES} - {"m", "mm"}) or may_be_minutes(header)


def may_be_minutes(header: str) -> bool:
    """Whether only its unit "m" makes it a length."""
    is_telling = set(words_of(header)) & _LENGTHS or re.search(_TIME_WORDS, header, re.I)
    return bool(re.search(r"[(\[]m[)\]]|(^|_)m$", header.strip())) and not is_telling


def find_edge_columns(table: Table, chosen: Mapping[str, str], has_speed: bool) -> list[int]:
    """Their two ends, and their times or else their lengths. With a speed, lengths come first."""
    columns = [_column(table, role, chosen) for role in ("from", "to", "time")]
    has_unit = re.compile(r"[(\[](s|sec|min|h|seconds|minutes)[)\]]").search
    timed = [k for k, header in enumerate(table.columns) if has_unit(header)]
    lengths = [k for k, header in enumerate(table.columns) if is_length(header)]
    if "time" not in chosen and ((has_speed and lengths) or columns[2] is None):
        columns[2] = table.only(
            (lengths if has_speed else []) or timed or lengths, "time", "--column"
        )
    for role, column in zip(("from", "to", "time"), columns, strict=True):
        if column is None:
            raise InputError(
                f"it is no matrix, and as a list of edges it has no {role!r}; "
                f"{table.describe_columns()}. Name it with --column {role}=NAME"
            )
    return [column for column in columns if column is not None]
