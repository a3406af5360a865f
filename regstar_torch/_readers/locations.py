"""Where a table's rows are, from two columns of axes or from one of places."""

import re
from collections.abc import Collection

from .._base import LONGITUDE_LATITUDE, Floats, InputError, is_degrees, listing, show
from .columns import LOCATION_ROLES
from .coordinates import Placed, as_metres, placed
from .numbers import Numbers
from .places import pair_in
from .shapes import Shape, is_wkt, shape_of
from .table import GEOMETRY, Cells, Table, words_of
from .units import DEGREE_WORDS, METRES, unit_in


class LocationReader:
    """`chosen` has the roles that the user named by a flag."""

    def __init__(
        self, table: Table, roles: dict[str, int], crs: str | None, chosen: Collection[str]
    ) -> None:
        self.axes = {role: roles[role] for role in LOCATION_ROLES if role in roles}
        self._headers = [table.columns[k] for k in self.axes.values()]
        self._numbers = Numbers(table, [t for k in self.axes.values() for t in table.sample(k)])
        self._crs, self._is_chosen = crs, not self.axes.keys().isdisjoint(chosen)
        self._stated = {table.crs} - {None} if self._headers == [GEOMETRY] else set()
        self._units = [unit_in(name, METRES) for name in self._headers] if "x" in roles else []
        self._lat_first = {"lat_lon": True, "lon_lat": False}.get(next(iter(self.axes), ""))

    def shape(self, cells: Cells) -> Shape:
        texts = [cells[k] for k in self.axes.values()]
        if blank := [role for role, text in zip(self.axes, texts, strict=True) if not text]:
            raise InputError(f"the location is blank (no {' or '.join(blank)})")
        if len(texts) == 1 and (is_wkt(texts[0]) or not pair_in(texts[0])):
            if self._lat_first and not self._is_chosen:  # WKT has the longitude first
                raise self._either_order()
            shape = shape_of(texts[0], bool(self._lat_first))
            self._stated |= {shape.crs} - {None}
        else:
            halves = self._in_order(texts[0]) if len(texts) == 1 else texts
            x, y = (self._coordinate(text, axis) for axis, text in enumerate(halves))
            shape = Shape([(x, y)], [], None)
        for point in () if self._is_projected else shape.points:
            check_degrees(*point)
        return shape

    def placed(self, positions: Floats) -> Placed:
        if len(self._stated) > 1:
            systems = listing(sorted(map(str, self._stated)))
            raise InputError(f"the rows are in several coordinate systems: {systems}")
        crs, words = self._system, set(words_of(" ".join(self._headers)))
        if "x" not in self.axes:
            return placed(positions, crs) if crs else as_metres(positions)
        may_turn = not (self._is_chosen or words & {"easting", "northing", "east", "north"})
        if unit := self._units[0] or self._units[1]:
            metres = positions * (unit, self._units[1] or unit)
            note = f"units of {unit:g} m, as the header says"
            return placed(metres, crs, True, may_turn) if self._crs else Placed(metres, False, note)
        is_stated = self._crs or words & DEGREE_WORDS
        return placed(positions, crs, False, may_turn) if is_stated else as_metres(positions)

    @property
    def _system(self) -> str:
        return self._crs or next(iter(self._stated), LONGITUDE_LATITUDE) or ""

    @property
    def _is_projected(self) -> bool:
        return "x" in self.axes or not is_degrees(self._system)

    def _coordinate(self, text: str, axis: int) -> float:
        if not self._is_projected:
            return self._numbers.angle(text, ("lon", "lat")[axis])
        return self._numbers.length(text, "xy"[axis], (self._units and self._units[axis]) or 1)

    def _in_order(self, text: str) -> tuple[str, str]:
        """East first. A pair has its latitude first, unless letters or its header say otherwise."""
        first, second = pair_in(text) or ("", "")
        named = re.search(r"\b(lat)|\b(lon|lng|x\b)", " ".join(words_of(self._headers[0])))
        if letter := re.search("[NSEW]", first):
            lat_first = letter[0] in "NS"
        elif self._lat_first is not None or named:
            lat_first = bool(named and named[1]) if self._lat_first is None else self._lat_first
        elif self._is_projected or text.endswith("]"):  # JSON has no one order
            raise self._either_order()
        else:
            lat_first = True
        return (second, first) if lat_first else (first, second)

    def _either_order(self) -> InputError:
        return InputError(
            f"the places in {show(self._headers[0])} may have either coordinate first; "
            "give --column lat_lon=NAME or --column lon_lat=NAME"
        )


def check_degrees(x: float, y: float) -> None:
    for name, value, most in (("latitude", y, 90), ("longitude", x, 180)):
        if abs(value) > most:
            hint = "--crs" if abs(value) > 360 else "the other order with --column"
            raise InputError(f"the {name} {value:g} is outside -{most} to {most}; give {hint}")
