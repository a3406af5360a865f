"""Rows of text from any format, before any meaning is given to the columns."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from .._base import InputError, Position, listing, show

GEOMETRY = "geometry"  # the column that holds a feature's place
UNSTATED = ""  # the coordinate system of a format that has no default one

Cells = list[str]
Row = tuple[str, Cells]  # with what to call it
IsHeader = Callable[[Cells, Cells], bool]  # is shown a row and the next

_ROWS_ABOVE_HEADER = 50
_LONGEST_NAME = 200  # under a wrong delimiter, a whole row is one cell


def simplified(name: str) -> str:
    """A column's name without case, accents, punctuation or a unit in brackets."""
    return "".join(bare_words(name))


def bare_words(name: str) -> list[str]:
    return words_of(re.sub(r"[(\[（][^()\[\]]*[)\]）]", "", name) or name)


def words_of(name: str) -> list[str]:
    letters = unicodedata.normalize(
        "NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:_LONGEST_NAME])
    )
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", bare.casefold())


@dataclass
class Table:
    columns: list[str]
    rows: list[Row]  # each with a cell for every column
    delimiter: str = ""  # if the numbers were typed as text, and so may have a decimal comma
    crs: str | None = None  # of the column GEOMETRY, if the format has one
    decimal: str | None = None  # the mark, if the user states it
    title: str = ""  # what stood above the header
    request: list[Position] | None = None  # of a router's answer: its places, if it gives them

    @classmethod
    def of_records(
        cls, noun: str, records: Iterable[Mapping[str, object]], crs: str | None
    ) -> "Table":
        texts = [{k: "" if v is None else str(v).strip() for k, v in r.items()} for r in records]
        names = dict.fromkeys(name for record in texts for name in record)
        columns = sorted(names, key=lambda name: name != GEOMETRY)
        cells = ([record.get(name, "") for name in columns] for record in texts)
        rows = [(f"{noun} {number}", row) for number, row in enumerate(cells, 1)]
        return cls(columns, rows, crs=crs)

    @classmethod
    def of_lines(cls, lines: Iterable[tuple[int, Cells]], header: int, delimiter: str) -> "Table":
        """From numbered rows that are not empty, of which one is the header."""
        table = cls([], [], delimiter)
        for line, cells in lines:
            if line < header:
                table.title += " ".join(cells) + " "
            elif line == header:
                table.columns = cells
            elif any(cells[len(table.columns) :]):
                # R writes a matrix whose header has no corner cell.
                is_one_wider = not table.rows and len(cells) == len(table.columns) + 1
                if not (is_one_wider and cells[0] == table.columns[0]):
                    advice = f"; put quotes around any value that holds {delimiter!r}"
                    raise InputError(
                        f"row {line} has {len(cells)} fields but the header has "
                        f"{len(table.columns)}{advice if delimiter else ''}"
                    )
                table.columns.insert(0, "")
                table.rows.append((f"row {line}", cells))
            elif cells != table.columns:  # a header may be repeated where files were joined
                width = len(table.columns)
                table.rows.append((f"row {line}", (cells + [""] * (width - len(cells)))[:width]))
        return table

    def cells(self, column: int) -> list[str]:
        return [cells[column] for _, cells in self.rows]

    def sample(self, column: int) -> list[str]:
        """The first cells that are not blank, which may confirm what a header says."""
        return list(itertools.islice(filter(None, (cells[column] for _, cells in self.rows)), 200))

    def only(self, columns: list[int], role: str, flag: str) -> int | None:
        """The column that has a role, if no other with different cells could have it."""
        if len(columns) > 1 and len({tuple(self.cells(k)) for k in columns}) > 1:
            names = listing(show(self.columns[k]) for k in columns)
            raise InputError(f"several columns could hold {role}: {names}; use {flag} {role}=NAME")
        return columns[0] if columns else None

    def column(self, name: str) -> int:
        for same in (str.strip, str.casefold, simplified):
            matches = [k for k, column in enumerate(self.columns) if same(column) == same(name)]
            if len(matches) > 1:
                raise InputError(f"{len(matches)} columns are called {show(name)}")
            if matches:
                return matches[0]
        raise InputError(f"there is no column {show(name)}; {self.describe_columns()}")

    def describe_columns(self) -> str:
        return f"the columns are {listing(map(show, self.columns), most=30)}"


def find_header(
    lines: Iterable[tuple[int, Cells]], is_header: IsHeader
) -> tuple[int, Cells] | None:
    first = [*itertools.islice(lines, _ROWS_ABOVE_HEADER), (0, [])]
    headers = (line for line, (_, below) in itertools.pairwise(first) if is_header(line[1], below))
    return next(headers, None)
