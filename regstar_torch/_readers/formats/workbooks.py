"""Excel workbooks, read as they are shown."""

import functools
import io
import re
import warnings
from datetime import timedelta
from typing import TYPE_CHECKING

from ..._base import InputError, show, warn
from ..numbers import is_number
from ..table import Cells, IsHeader, Table, find_header
from .archives import one_layer

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_UNCALCULATED = "=formula never calculated"  # an error only where the cell is used
_IS_STALE = re.compile(rb'fullCalcOnLoad="[1t]|calcCompleted="[0f]')  # openpyxl assumes the first
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')  # or spacing, or a colour


def read_workbook(data: bytes, settings: bytes, is_header: IsHeader, layer: str | None) -> Table:
    import openpyxl  # slow to import

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data))
            results = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            is_stale = bool(_IS_STALE.search(settings))
            sheets = {s.title: _lines(s, results[s.title], is_stale) for s in book.worksheets}
    except Exception as error:  # a damaged part can raise anything
        raise InputError(f"the workbook cannot be read: {error!r}") from None
    headers = {name: find_header(lines, is_header) for name, lines in sheets.items()}
    usable = [name for name, header in headers.items() if header]
    name = one_layer(list(sheets) if layer else usable or list(sheets)[:1], layer, "sheet")
    if (header := headers[name]) is None:
        return Table(max((cells for _, cells in sheets[name][:5]), key=len, default=[]), [])
    if book[name].sheet_state != "visible" and not layer:
        warn(f"the sheet that was read, {show(name)}, is hidden; name another with --layer")
    if hidden := sum(row.hidden for row in book[name].row_dimensions.values()):
        warn(f"{hidden:,} rows of {show(name)} are hidden or filtered, but are read")
    table = Table.of_lines(sheets[name], header[0], "")
    table.title += name
    return table


def _lines(sheet: "Worksheet", results: "Worksheet", is_stale: bool) -> list[tuple[int, Cells]]:
    calculated = functools.cache(
        lambda: list(results.iter_rows(1, sheet.max_row, 1, sheet.max_column))
    )
    rows: dict[int, dict[int, str]] = {}
    for (line, column), cell in sorted(sheet._cells.items()):  # iterating would make every blank
        result = calculated()[line - 1][column - 1] if cell.data_type == "f" else cell
        value = result.value
        # Some programs store nothing or 0 for a formula, and leave it to Excel to calculate.
        is_missing = value == 0 if is_stale and value is not None else value is None
        if cell.data_type == "f" and is_missing and result.data_type != "str":
            value = _UNCALCULATED
        if text := _text(value, cell.number_format):
            rows.setdefault(line, {})[column] = text
    for span in sheet.merged_cells.ranges:
        # A cell holds for all its rows. Across columns it is a title, unless it is a number.
        text = rows.get(span.min_row, {}).get(span.min_col, "")
        last = span.max_col if is_number(text.rstrip("%")) else span.min_col
        for line in rows.keys() & range(span.min_row, span.max_row + 1):
            rows[line] |= dict.fromkeys(range(span.min_col, last + 1), text)
    width = max(map(max, rows.values()), default=0)
    return [(line, [row.get(k + 1, "") for k in range(width)]) for line, row in rows.items()]


def _text(value: object, number_format: str) -> str:
    """A number keeps the unit that it is shown with."""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, int | float) and number_format != "General":
        positive = re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)', number_format)[0]
        unit = "".join(map("".join, _LITERAL.findall(positive))).strip(" .()-")
        if "%" in _LITERAL.sub("", positive):
            return f"{value * 100:.15g}%"
        if unit and value:
            return f"{value:.15g} {unit}"
    return "" if value is None else str(value).strip()
