"""Rows of text from CSV, TSV or GeoJSON, before any meaning is given to the columns."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from .._base import InputError, is_degrees, listing, show

_DELIMITERS = ",;\t|"
_ROWS_ABOVE_HEADER = 50
GEOMETRY = "geometry"  # the column that holds a GeoJSON feature's point


def simplified(name: str) -> str:
    """A column's name without case, accents, punctuation or a unit in brackets."""
    letters = unicodedata.normalize("NFKD", re.sub(r"[(\[][^()\[\]]*[)\]]", "", name) or name)
    return "".join(letter for letter in letters.casefold() if letter.isalnum())


@dataclass
class Table:
    columns: list[str]
    rows: list[tuple[str, dict[int, str]]]  # what to call the row, and its cells that hold text
    delimiter: str = ""

    def column(self, name: str) -> int:
        for same in (str.strip, str.casefold, simplified):
            found = [k for k, column in enumerate(self.columns) if same(column) == same(name)]
            if len(found) > 1:
                raise InputError(f"{len(found)} columns are called {show(name)}")
            if found:
                return found[0]
        raise InputError(f"there is no column {show(name)}; {self.describe_columns()}")

    def describe_columns(self) -> str:
        return f"the columns are {listing(map(show, self.columns), most=30)}"


def read_delimited(text: str, is_header: Callable[[list[str]], bool]) -> Table:
    """The header is the first row that `is_header` accepts, under any of the usual delimiters."""
    hint = re.match(r"sep=(.)\r?\n", text)  # Excel's way to name the delimiter
    delimiters = hint[1] if hint and hint[1] in _DELIMITERS else _DELIMITERS
    found = []
    for delimiter in delimiters:
        for _, (line, cells) in zip(
            range(_ROWS_ABOVE_HEADER), _rows(text, delimiter, False), strict=False
        ):
            if is_header(cells):
                found.append((line, -len(cells), delimiter, cells))
                break
    if not found:
        first = max((next(_rows(text, d, False), (0, []))[1] for d in delimiters), key=len)
        return Table(first, [])
    header_line, _, delimiter, columns = min(found)

    table = Table(columns, [], delimiter)
    for line, cells in _rows(text, delimiter, True, after=header_line):
        if any(cells[len(columns) :]):
            raise InputError(
                f"row {line} has {len(cells)} fields but the header has {len(columns)}; "
                f"put quotes around any value that holds {delimiter!r}"
            )
        if cells != columns:  # a header may be repeated where files were joined
            table.rows.append((f"row {line}", {k: cell for k, cell in enumerate(cells) if cell}))
    return table


def _rows(
    text: str, delimiter: str, strict: bool, after: int = 0
) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with the line on which it begins."""
    record: list[str] = []

    def lines() -> Iterator[str]:
        for text_line in io.StringIO(text, newline=""):
            record.append(text_line)
            yield text_line

    reader, line = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for raw in reader:
            if strict and len(record) > 1:  # a stray quote would swallow rows without a word
                next(csv.reader(record, reader.dialect, strict=True))
            if line > after and any(cells := [cell.strip() for cell in raw]):
                yield line, cells
            line += len(record)
            record.clear()
    except csv.Error as error:
        if strict:
            raise InputError(f"row {line} cannot be read; check its quotes: {error}") from None


def read_geojson(document: Any) -> Table:
    if not isinstance(document, dict):
        raise InputError("GeoJSON must be an object, such as a FeatureCollection")
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError("the GeoJSON has no list of 'features'")
    columns = {GEOMETRY: 0}
    rows = []
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict):
            raise InputError(f"feature {number} is not an object: {show(feature)}")
        properties = feature.get("properties")
        values = {"id": feature.get("id"), **(properties if isinstance(properties, dict) else {})}
        values[GEOMETRY] = _point(feature.get("geometry"))
        cells = {}
        for name, value in values.items():
            if value is not None and (cell := str(value).strip()):
                cells[columns.setdefault(name, len(columns))] = cell
        rows.append((f"feature {number}", cells))
    return Table(list(columns), rows)


def geojson_is_in_degrees(document: dict[str, Any]) -> bool:
    """Old GeoJSON may name a projected system."""
    try:
        return is_degrees(document["crs"]["properties"]["name"])
    except (KeyError, TypeError):
        return True


def _point(geometry: Any) -> str | None:
    if not isinstance(geometry, dict):
        return None
    kind, coordinates = geometry.get("type"), geometry.get("coordinates")
    if kind == "MultiPoint" and isinstance(coordinates, list) and len(coordinates) == 1:
        kind, coordinates = "Point", coordinates[0]
    if kind != "Point" or not isinstance(coordinates, list):
        return str(kind)  # an error only if this row is picked
    return f"POINT ({' '.join(map(str, coordinates))})"
