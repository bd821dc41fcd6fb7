"""A reader's file as sheets of cells, and the blocks of wells that are found on them."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from runs.files.errors import FileRefused, refusal
from runs.files.numbers import readings, whole_number
from runs.files.tables.cells import BLANK, Cell, Table
from runs.plates.wells import SHAPES

MOST_ROWS, MOST_COLUMNS = SHAPES[384]
LARGEST_SHAPE = (32, 48)
"""The shape of a plate of 1536 wells, which is recognised only to be refused."""
ROWS_BY_COLUMNS = {columns: rows for rows, columns in (*SHAPES.values(), LARGEST_SHAPE)}
_LETTERS = re.compile(r"(?:row )?([a-z]|a[a-f]):?", re.IGNORECASE | re.ASCII)
_WELL = re.compile(r"([a-z]|a[a-f])[ :_-]?0{0,2}([1-9][0-9]?):?", re.IGNORECASE | re.ASCII)

Place = tuple[int, int]
"""A row and a column of a plate, both counted from 0."""


class Entry(NamedTuple):
    place: Place
    cell: Cell
    line: int


@dataclass
class Sheet:
    """The filled cells of a sheet by line and column. A table claims its cells, so that none is read twice."""

    table: Table
    lines: dict[int, dict[int, Cell]]
    widths: dict[int, int]
    """The number of cells on each line, counting the empty ones at its end."""
    claimed: dict[int, set[int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.numbers = sorted(self.lines)

    def cells(self, line: int) -> dict[int, Cell]:
        return self.lines.get(line, {})

    def cell(self, line: int, column: int) -> Cell:
        return self.cells(line).get(column, BLANK)

    def text(self, line: int, column: int) -> str:
        return self.cell(line, column).text

    def under(self, line: int, columns: Iterable[int]) -> dict[int, Cell]:
        """Return the line's filled cells in these columns."""
        cells = self.cells(line)
        return {column: cells[column] for column in columns if column in cells}

    def below(self, line: int) -> Iterator[int]:
        """Yield the lines under this one that are not empty."""
        return map(self.numbers.__getitem__, range(bisect_right(self.numbers, line), len(self.numbers)))

    def above(self, line: int) -> Iterator[int]:
        """Yield the lines over this one that are not empty, the nearest first."""
        return map(self.numbers.__getitem__, reversed(range(bisect_left(self.numbers, line))))

    def is_free(self, line: int, column: int) -> bool:
        return column not in self.claimed.get(line, ())

    def claim(self, lines: Iterable[int], columns: Iterable[int]) -> None:
        taken = set(columns)
        for line in lines:
            self.claimed.setdefault(line, set()).update(taken.intersection(self.cells(line)))

    def transposed(self) -> "Sheet":
        lines: dict[int, dict[int, Cell]] = {}
        for line, cells in self.lines.items():
            for column, cell in cells.items():
                lines.setdefault(column + 1, {})[line - 1] = cell
        return Sheet(self.table, lines, {})

    def check_no_gaps(self, line: int, columns: Iterable[int]) -> None:
        """Refuse a line with an empty cell if only spaces separate the cells, since its place is then unknown."""
        if self.table.is_spaced and not all(self.text(line, column) for column in columns):
            raise misaligned(line)


@dataclass
class Block:
    """One value for each of some wells, before the numbers are parsed and the table is named."""

    sheet: Sheet
    top: int
    """The first line, which holds the headings if there are any."""
    left: int
    entries: list[Entry]
    shape: tuple[int, int]
    label: str = ""
    """What the table itself calls these values, such as a column's heading."""


def read_sheet(table: Table) -> Sheet:
    lines, widths = {}, {}
    for row in table.rows():
        if cells := {column: _unwrapped(cell) for column, cell in enumerate(row.cells) if cell.text}:
            lines[row.number], widths[row.number] = cells, row.width
    return Sheet(table, lines, widths)


def _unwrapped(cell: Cell) -> Cell:
    """Return the cell without the `="…"` by which a program keeps a spreadsheet from changing it."""
    is_wrapped = cell.text.startswith('="') and cell.text.endswith('"') and len(cell.text) > 3
    return Cell(cell.text[2:-1]) if is_wrapped else cell


@lru_cache(maxsize=4096)
def _spells_number(text: str) -> bool:
    return bool(readings(text))


def is_number(cell: Cell) -> bool:
    return cell.number is not None or (0 < len(cell.text) < 200 and _spells_number(cell.text))


def row_of(text: str) -> int | None:
    """Return the row, counted from 0, that a label such as `c` or `AB` names."""
    if not (match := _LETTERS.fullmatch(text)):
        return None
    return 26 * (len(match[1]) - 1) + ord(match[1][-1].upper()) - ord("A")


def column_of(text: str) -> int | None:
    """Return the column, counted from 0, that a heading such as `7` or `07` names."""
    number = whole_number(text) if text[:1].isdecimal() else None
    return number - 1 if number and number <= LARGEST_SHAPE[1] else None


def place_of(text: str) -> Place | None:
    """Return the place of a well such as `B7` or `b07`, on a plate of up to 1536 wells."""
    if not (match := _WELL.fullmatch(text)) or int(match[2]) > LARGEST_SHAPE[1]:
        return None
    return row_of(match[1]) or 0, int(match[2]) - 1


def shape_of(places: Iterable[Place]) -> tuple[int, int]:
    rows, columns = zip(*places, strict=True)
    return max(rows) + 1, max(columns) + 1


def misaligned(line: int) -> FileRefused:
    return refusal(
        "The values do not line up with the headings, so their wells are not certain. Give the reader's own "
        "file, or a grid with a letter before each row, a number over each column and tabs between the cells.",
        line,
    )
