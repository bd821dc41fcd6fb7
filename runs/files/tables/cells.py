"""What a text file and a workbook both come down to: numbered rows of cells."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from statistics import median_high
from typing import NamedTuple

from django.utils.functional import cached_property

from designs.planning.problem import MAX_RUNS
from runs.files.errors import refusal

HEAD_ROWS = 60
"""How far down a header is looked for."""
MAX_ROWS = 10_000
"""Well above MAX_RUNS, since an export lists failed and withdrawn runs too."""
MAX_COLUMNS = 16_384
MAX_CELLS = 500_000
MAX_EXTENT = 3_000_000
"""Cells and rows to walk through, the empty ones between them included."""
TOO_LARGE = f"The table is too large: an experiment holds at most {MAX_RUNS:,} runs."
MISSING = frozenset({"", "NA", "<NA>", "NaN", "nan", "NaT", "*", ".", "•"})
"""How R, pandas, NumPy, Minitab and JMP write a value that there is not."""


class Cell(NamedTuple):
    text: str = ""
    number: float | None = None
    """Set if a workbook holds it as a number, so that no decimal mark needs to be guessed."""
    flaw: str = ""
    """Why it can serve neither as a number nor as a name."""
    merged: bool = False
    """Whether it repeats the cell above, with which it is merged."""
    struck: bool = False
    """Whether a workbook shows it struck through."""
    suffix: str = ""
    """What a workbook's format shows after the number, such as `mg`."""

    @property
    def is_missing(self) -> bool:
        return self.text in MISSING


BLANK = Cell()


@dataclass(frozen=True)
class Row:
    number: int
    cells: list[Cell]
    """Up to the last that is filled."""
    width: int = 0
    """With the empty cells at its end."""

    def __getitem__(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else BLANK

    @cached_property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.text]


@dataclass(frozen=True)
class Table:
    """A sheet of a workbook, or a text file split at one delimiter. Only what is asked for is read."""

    rows: Callable[[], Iterator[Row]]
    """Those that are not empty."""
    sheet: str = ""
    delimiter: str = ""
    """Two spaces stand for two or more."""
    text: str = ""
    typed: bool = False
    """Whether it comes from a page's text field, which shows numbers with a decimal point."""
    is_first_set_off: Callable[[], bool] = bool
    """Whether its first cell has another style than those after it, or lacks their bullet."""

    @cached_property
    def head(self) -> list[Row]:
        """The rows that may be the header, and some under them."""
        return list(islice(self.rows(), HEAD_ROWS + 20))

    @property
    def is_spaced(self) -> bool:
        return self.delimiter.startswith(" ")

    @cached_property
    def usual_width(self) -> int:
        """How many cells a row in the middle of the range has filled."""
        return median_high([len(row.filled) for row in self.head] or [0])

    @cached_property
    def lines(self) -> list[str]:
        """The text as it was typed, for a list in which a comma is part of a name."""
        return re.split(r"\r\n?|\n", self.text)


def numbered_rows(lines: Iterable[list[Cell]]) -> Iterator[Row]:
    """Number the lines, drop the empty ones, and stop at a size that no experiment needs."""
    rows = cells = extent = 0
    for number, line in enumerate(lines, start=1):
        width = len(line)
        filled = width - line.count(BLANK)
        if filled < width:
            ends = (end for end, cell in enumerate(line, start=1) if cell != BLANK)
            line = line[: next(islice(ends, filled - 1, None))] if filled else []
        rows, cells, extent = rows + bool(filled), cells + filled, extent + len(line) + 2
        if rows > MAX_ROWS or cells > MAX_CELLS or extent > MAX_EXTENT:
            raise refusal(f"{TOO_LARGE} Delete the rows and columns that are not needed.")
        if filled:
            yield Row(number, line, width)
