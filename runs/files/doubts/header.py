"""Doubts about the header, and about whether the cells stand under their headings."""

from runs.files import vocabulary
from runs.files.clues import Clues
from runs.files.columns import WholeOrder
from runs.files.mapping import ColumnMap, Doubt
from runs.files.reading.alignment import may_be_one_number
from runs.files.reading.quantities import is_number
from runs.files.roles import MEASURED, ORDERS
from runs.files.tables.grids import Grid
from runs.files.tables.headings import numbered

_ONE_MORE = Doubt(
    "Each row has one cell more than the header. Does the first column hold row names, as R writes them?"
)


def doubt_unidentified_runs(mapping: ColumnMap) -> list[Doubt]:
    """Doubt a table in which no column holds run numbers or orders."""
    if mapping.identifies_runs:
        return []
    return [Doubt(f"No column says which run is meant: none is a 'run' or 'order'. {mapping.grid.found()}")]


def doubt_runs_above_header(mapping: ColumnMap, clues: Clues) -> list[Doubt]:
    """Doubt a header that has a row with an order and a response above it."""
    orders, measured = mapping.columns("order", "step"), mapping.columns(*MEASURED)
    for row in mapping.grid.title_rows():
        has_order = orders and all(clues.names_factors(row[each]) for each in orders)
        if has_order and any(is_number(row[each]) for each in measured):
            detail = f"This looks like a run, but stands above the header in row {mapping.grid.header_row}."
            return [Doubt(detail, row.number)]
    return []


def doubt_row_names(mapping: ColumnMap, clues: Clues) -> list[Doubt]:
    """Doubt that the header lacks its first cell. If it lacks its last, each heading stands over the wrong column."""
    grid = mapping.grid
    if not grid.has_row_names or len(grid.used) == 2:
        return []
    first = grid.rows[0]
    line = grid.table.lines[first.number - 1]
    is_from_r = line.startswith('"') and line.count('"') < 2 * first.width
    numbers_fit = mapping.columns("run") == [1] and all(row[0] == row[1] for row in grid.rows)
    return [] if is_from_r or numbers_fit or _orders_fit_their_headings(mapping, clues) else [_ONE_MORE]


def _orders_fit_their_headings(mapping: ColumnMap, clues: Clues) -> bool:
    return mapping.are_orders_readable and all(
        clues.suggests(heading, WholeOrder) or numbered(heading) or clues.factor_heading(heading) is not None
        for heading in map(mapping.grid.heading, mapping.columns(*ORDERS))
    )


def doubt_shifted_cells(mapping: ColumnMap, decimal: str | None) -> list[Doubt]:
    """Doubt numbers in a column of words after the response. They may be its decimals, or the response itself."""
    grid, measured = mapping.grid, mapping.columns(*MEASURED)
    if not (measured and grid.table.delimiter and grid.header):
        return []
    last, following = measured[-1], measured[-1] + 1
    has_wordy_role = following in mapping.columns("note", "status", "unit", "measured_at")
    if not has_wordy_role and vocabulary.FREE_TEXT.isdisjoint(grid.words(following)):
        return []
    if doubts := _doubt_decimal_commas(grid, last, decimal):
        return doubts
    are_too_wide = all(row.width > grid.header[0].width for row in grid.rows)
    return [_ONE_MORE] if are_too_wide and grid.mostly(following, is_number) else []


def _doubt_decimal_commas(grid: Grid, column: int, decimal: str | None) -> list[Doubt]:
    if decimal == "." or grid.table.delimiter != "," or any("." in row[column].text for row in grid.rows):
        return []
    advice = "If the comma is a decimal mark, save the file with semicolons or as XLSX."
    for row in grid.rows:
        if number := may_be_one_number(row, column):
            return [Doubt(f"{number} may be one number or two cells. {advice}", row.number)]
    return []
