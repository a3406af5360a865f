"""Excel workbooks."""

import io
import warnings
from datetime import timedelta
from typing import Any

from ..._base import InputError
from ..table import Cells, IsHeader, Table, find_header
from .archives import one_layer


def read_workbook(data: bytes, is_header: IsHeader, layer: str | None) -> Table:
    sheets = _sheets(data)
    headers = {name: find_header(lines, is_header) for name, lines in sheets.items()}
    usable = [name for name, header in headers.items() if header]
    name = one_layer(list(sheets) if layer else usable or list(sheets)[:1], layer, "sheet")
    if (header := headers[name]) is None:
        return Table(max((cells for _, cells in sheets[name][:5]), key=len, default=[]), [])
    return Table.of_lines(sheets[name], header[0], "")


def _sheets(data: bytes) -> dict[str, list[tuple[int, Cells]]]:
    import openpyxl  # slow to import

    sheets = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = enumerate(([_text(cell) for cell in row] for row in sheet.iter_rows()), 1)
                sheets[sheet.title] = [(line, cells) for line, cells in rows if any(cells)]
    except Exception as error:  # a damaged part can raise anything
        raise InputError(f"the workbook cannot be read: {error!r}") from None
    return sheets


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    return "" if value is None else str(value).strip()
