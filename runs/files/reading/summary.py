"""Sentences that tell the user how a table was read."""

from collections.abc import Iterator, Sequence

from runs.files.errors import FileRefused, listed, quoted, rows_named
from runs.files.marks import export_only_headings, has_export_mark
from runs.files.options import LAYOUTS
from runs.files.roles import ANY_RESPONSE, IGNORE, columns_with
from runs.files.sources import Source
from runs.files.tables.cells import Table
from runs.files.tables.grids import Grid

_LAYOUT_OF = {"order": "order", "step": "steps", "position": "positions"}


def layout_of(grid: Grid, roles: Sequence[str]) -> str:
    """Say in words where the orders, the responses and the header were found."""
    place = f"the sheet {quoted(grid.table.sheet)}" if grid.table.sheet else "the file"
    layout = next((name for role, name in _LAYOUT_OF.items() if columns_with(roles, role)), "runs")
    header = (
        f"Its header is {rows_named(row.number for row in grid.header)}."
        if grid.header
        else "It has no header."
    )
    return (
        f"Read {place} as a table with {LAYOUTS[layout]}, and the responses under "
        f"{grid.names(columns_with(roles, *ANY_RESPONSE))}. {header}"
    )


def unused_places(grid: Grid, roles: Sequence[str]) -> list[int]:
    """Return the columns that are ignored, apart from those that only an export has."""
    ours = export_only_headings(grid) if has_export_mark(grid) else ()
    return [each for each in grid.used if roles[each] == IGNORE and grid.heading(each).text not in ours]


def unused_columns(grid: Grid, roles: Sequence[str]) -> Iterator[str]:
    """Yield a note that names the ignored columns, if there are any."""
    if unused := unused_places(grid, roles):
        yield f"Columns not used: {grid.names(unused, len(unused))}."


def unread_sheets(source: Source, grid: Grid) -> Iterator[str]:
    """Yield a note that names the sheets that were not read. An export's other sheets hold no responses."""
    others = [table for table in source.all_sheets if table is not grid.table and _holds_anything(table)]
    if others and not has_export_mark(grid):
        yield f"Sheets not read: {listed([quoted(table.sheet) for table in others], 10)}."


def _holds_anything(table: Table) -> bool:
    try:
        return next(table.rows(), None) is not None
    except FileRefused:
        return True
