"""Guessing which sheet of a workbook, or which way to split a text, is the table of results."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from runs.files.clues import Clues
from runs.files.errors import FileRefused, refusal
from runs.files.guessing.headers import HeaderFinder
from runs.files.guessing.roles import guess_roles
from runs.files.mapping import ColumnMap
from runs.files.options import Options
from runs.files.roles import ANY_RESPONSE
from runs.files.sources import Source
from runs.files.tables.cells import HEAD_ROWS, Table
from runs.files.tables.grids import Grid

_MOST_SHEETS = 10


class _Merit(NamedTuple):
    """How much a table is like one of results, with what counts most first."""

    has_header: bool = False
    """Split at its decimal commas, a table may still show an order and a number, but has no header over them."""
    understood: int = -1
    """0 if nothing is understood, 1 for the runs, 2 for their responses too, and 3 for a sheet beyond doubt."""
    is_regular: bool = False
    is_delimited: bool = False
    """Any text with spaces can be split at them, so that comes last."""
    roles: int = 0


def choose_grid(source: Source, clues: Clues, header_row: int | None) -> Grid:
    """Return the table of which most is understood. Raises `Ambiguous` if several sheets are equally good."""

    def first_rows(table: Table) -> Grid | None:
        if not table.head:
            return None
        finder = HeaderFinder(table, clues)
        return finder.find() if header_row is None else finder.grid_at(header_row)

    def merit(table: Table) -> _Merit:
        try:
            return _merit(grid, clues) if (grid := first_rows(table)) else _Merit()
        except FileRefused:
            return _Merit(understood=0, is_delimited=not table.is_spaced)

    if len(source.tables) > 1:
        # Sheets are compared by their header and what is understood only, so that a near tie is asked about.
        merits = [merit(table)[:2] if table.sheet else merit(table) for table in source.tables]
        best = [table for table, each in zip(source.tables, merits, strict=True) if each == max(merits)]
        source = replace(source, tables=best)
    if grids := source.find(first_rows):
        return grids[0].whole()
    raise refusal("The sheet is empty." if source.all_sheets else "The file is empty.")


def other_grids(table: Table, clues: Clues) -> Iterator[Grid]:
    """Yield the table with each of its first rows as the header."""
    finder = HeaderFinder(table, clues)
    return (finder.grid_at(row.number) for row in table.head[:HEAD_ROWS])


def guess_other_sheets(source: Source, grid: Grid, clues: Clues) -> Iterator[ColumnMap]:
    """Yield the guessed roles of the workbook's other sheets, for their first rows only."""
    for table in [each for each in source.all_sheets if each is not grid.table][:_MOST_SHEETS]:
        with suppress(FileRefused):
            # The sheets of our own export name orders for other reasons.
            if any(row[0].text == "oofa_format" for row in table.head[:3]):
                return
            if table.head:
                yield guess_roles(HeaderFinder(table, clues).find(), clues, Options())


def _merit(grid: Grid, clues: Clues) -> _Merit:
    mapping, is_spaced = guess_roles(grid, clues, Options()), grid.table.is_spaced
    widths = [row.width for row in (*grid.header[:1], *grid.rows)]
    is_regular = len(widths) > 1 and widths[0] > 1 and 2 * widths.count(widths[0]) > len(widths)
    understood = 0 if is_spaced and not is_regular else _understood(mapping)
    has_header = understood > 0 and bool(grid.header) and widths[0] > 1
    return _Merit(has_header, understood, is_regular, not is_spaced, len(grid.used) - len(mapping.free()))


def _understood(mapping: ColumnMap) -> int:
    if not mapping.identifies_runs:
        return 0
    if not mapping.columns(*ANY_RESPONSE):
        return 1
    return 3 if mapping.grid.table.sheet and mapping.grid.header and mapping.is_sure_of_response else 2
