"""Finds which column of a table holds what."""

from collections.abc import Mapping

from .._base import ROLES, InputError, listing, one_of, show, warn
from .table import Table, simplified

# Names are compared after `simplified`. Earlier ones are preferred.
_NAMES = {
    "lat": ("latitude", "lat", "latdeg", "latdd", "latwgs84", "latitud", "breitengrad"),
    "lon": (
        *("longitude", "lon", "lng", "long", "londeg", "londd", "lonwgs84", "longwgs84"),
        *("longitud", "langengrad"),
    ),
    "point": ("geometry", "wkt", "thegeom", "geom", "point", "location", "shape", "coordinates"),
    "x": ("x", "easting", "xcoord", "xcoordinate", "coordx"),
    "y": ("y", "northing", "ycoord", "ycoordinate", "coordy"),
    "name": ("name", "sitename", "site", "nom", "nombre", "label", "title"),
    "id": ("id", "siteid", "osmid", "objectid", "fid", "code"),
    "cost": ("cost",),
    "attack_time": ("attacktime", "attacktimes", "attacktimeseconds"),
    "detection": ("detection", "detectionprobability"),
}
_LOCATIONS = (("lon", "lat"), ("point",), ("x", "y"))
_LOCATION_ROLES = {role for roles in _LOCATIONS for role in roles}


def checked_choices(chosen: Mapping[str, str] | None) -> dict[str, str]:
    return {
        one_of(role, ROLES, "a column's role"): str(name) for role, name in (chosen or {}).items()
    }


def is_header(cells: list[str], chosen: Mapping[str, str]) -> bool:
    names = {simplified(cell) for cell in cells}

    def has(role: str) -> bool:
        return (
            simplified(chosen[role]) in names
            if role in chosen
            else not names.isdisjoint(_NAMES[role])
        )

    # A title may well be "Location", but would stand alone in its row.
    titled = sum(map(bool, cells)) == 1 and names & {"location", "shape", "point", "coordinates"}
    return any(all(map(has, roles)) for roles in _LOCATIONS) and not (
        titled and "point" not in chosen
    )


def find(table: Table, chosen: Mapping[str, str]) -> dict[str, int]:
    """The column of each role that has one. Of the kinds of location, only one is returned."""
    found = {role: table.column(name) for role, name in chosen.items()}
    simple = [simplified(column) for column in table.columns]
    for role in [role for role in ROLES if role not in found]:
        matches = [k for name in _NAMES[role] for k, own in enumerate(simple) if own == name]
        if role == "point":
            matches = [k for k in matches or range(len(simple)) if _holds_points(table, k)]
        if len(matches) > 1 and simple[matches[0]] == simple[matches[1]]:
            names = listing(show(table.columns[k]) for k in matches)
            raise InputError(
                f"several columns could hold {role}: {names}; use --column {role}=NAME"
            )
        if matches:
            found[role] = matches[0]

    asked = [roles for roles in _LOCATIONS if any(role in chosen for role in roles)]
    for roles in asked or _LOCATIONS:
        if all(role in found for role in roles):
            _warn_of_near_misses(table, simple, found)
            return {r: k for r, k in found.items() if r in roles or r not in _LOCATION_ROLES}
    raise InputError(
        f"no columns of latitude and longitude, POINT, or x and y were found; "
        f"{table.describe_columns()}. Name them, as in --column lat=NAME --column lon=NAME"
    )


def _holds_points(table: Table, column: int) -> bool:
    cells = (cells.get(column, "").upper() for _, cells in table.rows[:100])
    return any(cell.startswith(("POINT (", "POINT(", "POINT Z", "SRID=")) for cell in cells)


def _warn_of_near_misses(table: Table, simple: list[str], found: dict[str, int]) -> None:
    for role in ("cost", "attack_time", "detection"):
        near = [table.columns[k] for k, name in enumerate(simple) if _NAMES[role][0] in name]
        if near and role not in found:
            warn(f"the column {show(near[0])} is not used; to use it, give --column {role}=NAME")
