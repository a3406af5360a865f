"""Named sites with positions and stakes, from a table."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base import (
    InputError,
    PathLike,
    Position,
    limits,
    listing,
    parse_json,
    positive,
    probability,
    read_text,
    show,
    warn,
)
from . import columns
from .table import GEOMETRY, Table, geojson_is_in_degrees, read_delimited, read_geojson

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_POINT = re.compile(r"(?:SRID=(\d+);)?\s*POINT\s*(?:Z\s*)?\(([^()]*)\)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+")
_STAKES = {"cost": positive, "attack_time": positive, "detection": probability}


@dataclass
class Site:
    row: str
    name: str
    position: Position
    stakes: dict[str, float]


@dataclass
class Sites:
    sites: list[Site]
    in_degrees: bool


def read_sites(
    path: PathLike,
    chosen: Mapping[str, str] | None,
    where: Mapping[str, Any] | None,
    encoding: str | None,
) -> Sites:
    text, chosen = read_text(path, encoding), columns.checked_choices(chosen)
    point_in_degrees = True
    if Path(path).suffix.lower() in (".json", ".geojson") or text.lstrip().startswith("{"):
        document = parse_json(text)
        table, point_in_degrees = read_geojson(document), geojson_is_in_degrees(document)
        if chosen.keys().isdisjoint(("lat", "lon", "x", "y")):
            chosen.setdefault("point", GEOMETRY)
    else:
        table = read_delimited(text, lambda cells: columns.is_header(cells, chosen))
    roles = columns.find(table, chosen)
    reader = _RowReader(table, roles, in_degrees="x" not in roles and point_in_degrees)
    rows = _picked(table, where or {})
    if not rows:
        raise InputError("the file lists no sites")
    if len(rows) > limits.SITES:
        raise InputError(
            f"there are {len(rows):,} sites, above the limit of {limits.SITES:,}; "
            "pick some with --where COLUMN=VALUE"
        )
    sites, faults = [], []
    for row, cells in rows:
        try:
            sites.append(reader.site(row, cells))
        except InputError as error:
            faults.append(f"{row}: {error}")
    if faults:
        more = f"; and {len(faults) - 5} more rows" if len(faults) > 5 else ""
        raise InputError("; ".join(faults[:5]) + more)
    _name_uniquely(
        sites, [cells.get(roles.get("id", -1), "") for _, cells in rows], "name" in roles
    )
    return Sites(sites, reader.in_degrees)


def _picked(table: Table, where: Mapping[str, Any]) -> list[tuple[str, dict[int, str]]]:
    rows = table.rows
    for name, wanted in where.items():
        column, before = table.column(name), rows
        values = wanted if isinstance(wanted, list | tuple | set) else [wanted]
        accepted = {str(value).strip().casefold() for value in values}
        rows = [row for row in rows if row[1].get(column, "").casefold() in accepted]
        if not rows:
            common = Counter(cells.get(column, "") for _, cells in before).most_common()
            has = listing(show(value) for value, _ in common)
            raise InputError(
                f"no row has {show(wanted)} in the column {show(name)}, which has {has}"
            )
    return rows


class _RowReader:
    def __init__(self, table: Table, roles: dict[str, int], in_degrees: bool) -> None:
        self._roles, self.in_degrees = roles, in_degrees
        self._is_json = not table.delimiter
        # The decimal mark shows in any number that cannot be a whole one in groups of three.
        numeric = [k for role, k in roles.items() if role not in ("name", "id", "point")]
        texts = (cells.get(k, "") for _, cells in table.rows for k in numeric)
        self._marks = {
            mark
            for text in texts
            if not _THOUSANDS.fullmatch(text)
            for mark in re.findall(r"\d([.,])\d+$", text[-40:])
        } or ({"."} if table.delimiter == "," else set())

    def site(self, row: str, cells: dict[int, str]) -> Site:
        texts = {role: cells[column] for role, column in self._roles.items() if column in cells}
        stakes = {
            role: check(self._number(texts[role], role), f"the {role}")
            for role, check in _STAKES.items()
            if role in texts
        }
        return Site(row, texts.get("name", ""), self._position(texts), stakes)

    def _position(self, texts: dict[str, str]) -> Position:
        axes = [role for role in ("lon", "lat", "x", "y", "point") if role in self._roles]
        if blank := [role for role in axes if role not in texts]:
            raise InputError(f"the location is blank (no {' or '.join(blank)})")
        if axes == ["point"]:
            x, y = _parse_point(texts["point"])
        else:
            x, y = (self._number(texts[role], role) for role in axes)
        for name, value, most in (("latitude", y, 90), ("longitude", x, 180)):
            if self.in_degrees and abs(value) > most:
                raise InputError(f"the {name} {value:g} is outside -{most} to {most}")
        return x, y

    def _number(self, text: str, role: str) -> float:
        digits = re.sub(r"(?<=\d)[ \u00a0\u202f'](?=\d{3})", "", text.replace("\u2212", "-"))
        percent = role == "detection" and digits.endswith("%")
        digits = digits.rstrip("% \u00a0" if percent else "°" if role in ("lat", "lon") else "")
        if not self._is_json:
            digits = self._with_decimal_point(digits, role)
        if not _NUMBER.fullmatch(digits) or not math.isfinite(float(digits)):
            raise InputError(f"the {role} {show(text)} is not a number")
        return float(digits) / 100 if percent else float(digits)

    def _with_decimal_point(self, digits: str, role: str) -> str:
        marks = re.findall("[.,]", digits)
        if len(set(marks)) == 2:  # 1.234,5 or 1,234.5
            whole, _, fraction = digits.rpartition(marks[-1])
            return (
                f"{whole.replace(marks[0], '')}.{fraction}" if _THOUSANDS.fullmatch(whole) else ""
            )
        if role in ("lat", "lon", "detection") or not _THOUSANDS.fullmatch(digits):
            return digits.replace(",", ".")
        if len(marks) > 1:
            return digits.replace(marks[0], "")
        if self._marks == {marks[0]}:
            return digits.replace(",", ".")
        raise InputError(
            f"the {role} {show(digits)} is ambiguous, as {marks[0]!r} may mark thousands or "
            "decimals; write it without separators"
        )


def _parse_point(text: str) -> Position:
    match = _POINT.fullmatch(text)
    numbers = match[2].split() if match else []
    if match and match[1] not in (None, "4326"):
        raise InputError(f"the point is in the system {show(match[1])}, not longitude and latitude")
    if len(numbers) not in (2, 3) or not all(map(_NUMBER.fullmatch, numbers)):
        raise InputError(f"the location {show(text)} is not a point, as in POINT (lon lat)")
    if not math.isfinite(float(numbers[0]) + float(numbers[1])):
        raise InputError(f"the location {show(text)} is not finite")
    return float(numbers[0]), float(numbers[1])


def _name_uniquely(sites: list[Site], ids: list[str], has_names: bool) -> None:
    """A site without a name takes its id or its place in the list, and repeats are numbered."""
    unnamed = sum(not site.name for site in sites)
    for number, (site, own_id) in enumerate(zip(sites, ids, strict=True), 1):
        site.name = site.name or own_id or f"site {number}"
    if unnamed and has_names:
        warn(f"sites without a name ({unnamed}) go by their id or their place in the list")
    taken, seen = {site.name for site in sites}, Counter[str]()
    for site in sites:
        name = site.name
        seen[name] += 1
        number = seen[name]
        while seen[name] > 1 and site.name in taken:
            site.name, number = f"{name} ({number})", number + 1
        taken.add(site.name)
    if repeated := [show(name) for name, count in seen.items() if count > 1]:
        warn(f"repeated names get a number, as in 'Bank (2)': {listing(repeated)}")
