"""Numbered rows of cells, which is the form that both text files and workbooks are turned into."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from statistics import median_high
from typing import NamedTuple

from django.utils.functional import cached_property

from designs.planning.problem import MAX_RUNS
from runs.files import vocabulary
from runs.files.errors import refusal

HEAD_ROWS = 60
"""How far down a header is looked for."""
MAX_ROWS = 10_000
"""This is well above MAX_RUNS, since an export lists failed and withdrawn runs too."""
MAX_COLUMNS = 16_384
MAX_CELLS = 500_000
MAX_EXTENT = 3_000_000
"""The most cells and rows that are walked through, counting the empty ones between them."""
TOO_LARGE = f"The table is too large: an experiment holds at most {MAX_RUNS:,} runs."


class Cell(NamedTuple):
    text: str = ""
    number: float | None = None
    """The value, if a workbook holds it as a number. Then no decimal mark needs to be guessed."""
    flaw: str = ""
    """Why the cell can serve neither as a number nor as a name, if that is so."""
    merged: bool = False
    """Whether it repeats the cell above, with which it is merged."""
    struck: bool = False
    """Whether a workbook shows it struck through."""
    suffix: str = ""
    """What a workbook's format shows after the number, such as `mg`."""

    @property
    def is_missing(self) -> bool:
        return self.text in vocabulary.MISSING


BLANK = Cell()


@dataclass(frozen=True)
class Row:
    number: int
    cells: list[Cell]
    """The cells up to the last one that is filled."""
    width: int = 0
    """The number of cells, counting the empty ones at the row's end."""

    def __getitem__(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else BLANK

    @cached_property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.text]


@dataclass(frozen=True)
class Table:
    """A sheet of a workbook, or a text file split at one delimiter. Only what is asked for is read."""

    rows: Callable[[], Iterator[Row]]
    """A function that yields the rows that are not empty."""
    sheet: str = ""
    delimiter: str = ""
    """What separates the cells of a text. Two spaces stand for two or more."""
    text: str = ""
    typed: bool = False
    """Whether it comes from a page's text field, which shows numbers with a decimal point."""

    @cached_property
    def head(self) -> list[Row]:
        """The first rows: those that may be the header, and some under them."""
        return list(islice(self.rows(), HEAD_ROWS + 20))

    @property
    def is_spaced(self) -> bool:
        return self.delimiter.startswith(" ")

    @cached_property
    def usual_width(self) -> int:
        """The median number of filled cells in the first rows."""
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
