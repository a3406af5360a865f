"""CSV, TSV and their kin."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from ..._base import InputError, limits
from ..table import IsHeader, Table, find_header

_DELIMITERS = ",;\t|"


def read_delimited(text: str, is_header: IsHeader) -> Table:
    """The header is the first row that `is_header` accepts, under any of the usual delimiters."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.FILE_BYTES))  # an outline can be long
    hint = re.match(r"sep=(.)\r?\n", text)  # Excel's way to name the delimiter
    delimiters = hint[1] if hint and hint[1] in _DELIMITERS else _DELIMITERS
    headers = {d: find_header(_rows(text, d, False), is_header) for d in delimiters}
    found = [(header[0], -len(header[1]), d) for d, header in headers.items() if header]
    if not found:
        first = max((next(_rows(text, d, False), (0, []))[1] for d in delimiters), key=len)
        return Table(first, [])
    line, _, delimiter = min(found)
    above = itertools.takewhile(lambda row: row[0] < line, _rows(text, delimiter, False))
    return Table.of_lines(
        itertools.chain(above, _rows(text, delimiter, True, line)), line, delimiter
    )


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
