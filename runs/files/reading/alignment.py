"""Checking that the cells of a text file's row stand under their headings."""

import re
from collections.abc import Sequence

from runs.files.roles import IGNORE
from runs.files.tables.cells import Row
from runs.files.tables.delimited import JOINS_ROWS
from runs.files.tables.grids import Grid


def may_be_one_number(row: Row, column: int) -> str:
    """Return the number, such as `41,5`, that this cell and the next would spell together, or an empty string."""
    joined = f"{row[column].text},{row[column + 1].text}"
    return joined if re.fullmatch(r"[<>]?[+-]?\d+,\d+(\.\d+)?", joined) else ""


class Alignment:
    def __init__(self, grid: Grid, roles: Sequence[str], numeric: Sequence[int], *, is_chosen: bool) -> None:
        """`numeric` lists the columns in which a comma could be a decimal mark."""
        self.grid, self.roles = grid, roles
        self.numeric = numeric if grid.table.delimiter == "," and grid.header else []
        self.width = max((row.width for row in grid.header or grid.rows), default=0)
        self.strays = [column for column in grid.used if self._is_stray(column, is_chosen=is_chosen)]
        self.room = max([self.width, *(column + 1 for column, role in enumerate(roles) if role != IGNORE)])

    def _is_stray(self, column: int, *, is_chosen: bool) -> bool:
        """Return whether the column lies past the header, and nobody has seen it and said what it is."""
        if column < self.width or self.roles[column] != IGNORE:
            return False
        return not (is_chosen and all(row[column].text for row in self.grid.rows))

    def check(self, row: Row) -> None:
        """Raise `ValueError` if a stray delimiter has moved the row's cells."""
        table = self.grid.table
        if table.is_spaced and row.width != self.width:
            raise ValueError(
                f"Spaces separate the cells, and the row has {row.width} of them, not {self.width}. "
                "Write NA for an empty cell, and put quotation marks around one that holds a space."
            )
        if not table.delimiter:
            return
        advice = f"Put quotation marks around a cell that holds {table.delimiter!r}."
        if any(row[column].text for column in self.strays):
            raise ValueError(f"The row has more cells than the header. {advice}")
        for column in self.numeric:
            if (row.width > self.room or self._is_spare(column + 1)) and (
                text := may_be_one_number(row, column)
            ):
                raise ValueError(f"{text} may be one number or two cells. {advice}")

    def _is_spare(self, column: int) -> bool:
        return (
            column < len(self.roles) and self.roles[column] == IGNORE and not self.grid.heading(column).text
        )


def check_quotes(row: Row) -> None:
    """Raise `ValueError` if two stray quotation marks, such as ditto marks, have made one cell of several rows."""
    if any(cell.flaw == JOINS_ROWS for cell in row.cells):
        raise ValueError(JOINS_ROWS)
