"""Opens a table in any format, which it tells by the content."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ..._base import DECIMAL_MARKS, InputError, PathLike, limits, one_of, read_bytes, text_of
from ..table import IsHeader, Table, find_header
from .archives import ZIP_SIGNATURE, members_of, one_layer
from .gis import GIS_SIGNATURES, SHAPEFILE_PARTS, kind_of_xml, read_gis, read_xml
from .json_tables import read_json
from .workbooks import read_workbook

_PACKED = (".shp", ".kml", ".gpkg", ".geojson", ".gpx", ".csv", ".tsv")
_DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Opening:
    """What the user says about how to open a file."""

    encoding: str | None = None
    layer: str | None = None
    decimal: str | None = None
    flag: str = "--layer"  # the one that names this file's layer


def read_table(path: PathLike, is_header: IsHeader, how: Opening, is_log: bool = False) -> Table:
    mark = how.decimal and DECIMAL_MARKS[one_of(how.decimal, DECIMAL_MARKS, "the decimal mark")]
    try:
        return replace(_read(path, is_header, how.encoding, how.layer, is_log), decimal=mark)
    except InputError as error:
        raise InputError(str(error).replace("--layer", how.flag)) from None


def _read(
    path: PathLike, is_header: IsHeader, encoding: str | None, layer: str | None, is_log: bool
) -> Table:
    file, data = Path(path), read_bytes(path)
    files: dict[Path, bytes] = {}
    if data.startswith(ZIP_SIGNATURE):
        members = members_of(data)
        if "xl/workbook.xml" in members:
            return read_workbook(data, members["xl/workbook.xml"], is_header, layer)
        files = {Path(name): content for name, content in members.items()}
        suffix = next((s for s in _PACKED if any(f.suffix.lower() == s for f in files)), None)
        fitting = [f for f in files if f.suffix.lower() == suffix]
        are_distinct = len({f.stem.casefold() for f in fitting}) == len(fitting)
        named = {f.stem if are_distinct else f.as_posix(): f for f in fitting}
        is_of_file = suffix != ".gpkg" or len(named) > 1
        file = named[one_layer(list(named), layer if is_of_file else None, "file")]
        data, layer = files[file], None if is_of_file else layer
    elif data.startswith(GIS_SIGNATURES[0]):
        beside = (f for f in file.parent.iterdir() if f.suffix.lower() in SHAPEFILE_PARTS)
        files = {other: read_bytes(other) for other in beside if other.stem == file.stem}
    if data.startswith(GIS_SIGNATURES[0]):
        parts = {f.suffix.lower(): files[f] for f in files if f == file.with_suffix(f.suffix)}
        return read_gis(parts | {".shp": data}, layer, encoding)
    if data.startswith(GIS_SIGNATURES):
        return read_gis({".gpkg": data}, layer, encoding)
    if layer is not None:
        raise InputError("--layer applies to workbooks, GeoPackages and archives")
    text = text_of(data, encoding)
    if kind_of_xml(text):
        return read_xml(text, is_log)
    if file.suffix.lower() in (".json", ".geojson") or text.lstrip().startswith("{"):
        return read_json(text, is_log)
    return read_delimited(tidied(text), is_header)


def tidied(text: str) -> str:
    """With accents and spaces in one form, whichever the program that saved it chose."""
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def read_delimited(text: str, is_header: IsHeader) -> Table:
    """The header is the first row that `is_header` accepts, under any of the usual delimiters."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.FILE_BYTES))  # an outline can be long
    text = re.sub(r"(?s)^\s*```\w*(.*)```\s*$", r"\1", text)  # as it was copied from a chat
    hint = re.match(r"sep=(.)\r?\n", text)  # Excel's way to name the delimiter
    delimiters = hint[1] if hint and hint[1] in _DELIMITERS else _DELIMITERS
    headers = {d: find_header(_rows(text, d, False), is_header) for d in delimiters}
    candidates = [(header[0], -len(header[1]), d) for d, header in headers.items() if header]
    if not candidates:
        first = max((next(_rows(text, d, False), (0, []))[1] for d in delimiters), key=len)
        return Table(first, [])
    line, _, delimiter = min(candidates)
    above = itertools.takewhile(lambda row: row[0] < line, _rows(text, delimiter, False))
    lines = itertools.chain(above, _rows(text, delimiter, True, line))
    return Table.of_lines(lines, line, delimiter)


def _rows(
    text: str, delimiter: str, strict: bool, first: int = 0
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
            # A stray quote would swallow rows without a word.
            if strict and line >= first and len(record) > 1:
                next(csv.reader(record, reader.dialect, strict=True))
            if line >= first and any(cells := [cell.strip() for cell in raw]):
                yield line, cells
            line += len(record)
            record.clear()
    except csv.Error as error:
        if strict:
            raise InputError(f"row {line} cannot be read; check its quotes: {error}") from None
