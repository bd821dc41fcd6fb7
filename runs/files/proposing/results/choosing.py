"""Which sheet of a workbook, or which way to split a text, is the table of results."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from runs.files.errors import FileRefused, refusal
from runs.files.options import Options
from runs.files.proposing.results.clues import Clues
from runs.files.proposing.results.headers import HeaderFinder
from runs.files.proposing.results.roles import propose
from runs.files.roles import ANY_RESPONSE, ORDERS
from runs.files.tables.cells import HEAD_ROWS, Table
from runs.files.tables.grids import Grid
from runs.files.tables.sources import Source


class _Merit(NamedTuple):
    has_header: bool = False
    """Split at its decimal commas, a table may still show an order and a number, but has no header over them."""
    understood: int = -1
    """0: nothing. 1: which runs are meant. 2: their responses too. 3: for a sheet, all that beyond doubt."""
    is_regular: bool = False
    is_delimited: bool = False
    """Any text with spaces can be split at them, so that comes last."""
    roles: int = 0


def choose_grid(source: Source, clues: Clues, header_row: int | None) -> Grid:
    """The one of which most is understood. Asks if that is several sheets."""

    def first_rows(table: Table) -> Grid | None:
        finder = HeaderFinder(table, clues)
        return (finder.find() if header_row is None else finder.grid_at(header_row)) if table.head else None

    def merit(table: Table) -> _Merit:
        try:
            return _merit(grid, clues) if (grid := first_rows(table)) else _Merit()
        except FileRefused:
            return _Merit(understood=0, is_delimited=not table.is_spaced)

    if len(source.tables) > 1:
        merits = [merit(table)[: 2 if table.sheet else None] for table in source.tables]
        best = [table for table, each in zip(source.tables, merits, strict=True) if each == max(merits)]
        source = replace(source, tables=best)
    if grids := source.find(first_rows):
        return grids[0].whole()
    raise refusal("The sheet is empty." if source.all_sheets else "The file is empty.")


def other_grids(table: Table, clues: Clues) -> Iterator[Grid]:
    """With each of its first rows as the header."""
    finder = HeaderFinder(table, clues)
    return (finder.grid_at(row.number) for row in table.head[:HEAD_ROWS])


def _merit(grid: Grid, clues: Clues) -> _Merit:
    proposal, table = propose(grid, clues, Options()), grid.table
    widths = [row.width for row in (*grid.header[:1], *grid.rows)]
    is_regular = len(widths) > 1 and widths[0] > 1 and 2 * widths.count(widths[0]) > len(widths)
    if not (proposal.with_role("run", *ORDERS) or proposal.withheld) or (table.is_spaced and not is_regular):
        understood = 0
    elif not proposal.with_role(*ANY_RESPONSE):
        understood = 1
    else:
        understood = 3 if table.sheet and grid.header and proposal.is_sure_of_response else 2
    has_header = understood > 0 and bool(grid.header) and widths[0] > 1
    return _Merit(
        has_header, understood, is_regular, not table.is_spaced, len(grid.used) - len(proposal.free())
    )
