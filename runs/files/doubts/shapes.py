"""Recognising tables that do not have one row for each run. No roles can read them, so they are refused."""

from runs.files.clues import Clues
from runs.files.errors import FileRefused, refusal
from runs.files.mapping import ColumnMap
from runs.files.numbers import whole_number
from runs.files.reading.quantities import is_number
from runs.files.tables.cells import Cell, Row, Table
from runs.files.tables.headings import read_heading

_ADVICE = "which is not read. Give one row for each run, with its order or run number and its response."


def unreadable_shape(mapping: ColumnMap, clues: Clues) -> FileRefused | None:
    """Return the refusal for a plate grid, a transposed table or one in long format, and None for any other."""
    grid, has_orders = mapping.grid, mapping.are_orders_readable
    if not has_orders and (row := _plate_grid(grid.table)):
        return refusal(f"This is a plate grid, with a cell for each well, {_ADVICE}", row)
    if row := _transposed(grid.table, clues):
        return refusal(f"This table has one column for each run, {_ADVICE}", row)
    if not has_orders and len(mapping.columns("step", "position")) < 2 and _is_long(mapping, clues):
        return refusal(f"This is long format, with one row for each step, {_ADVICE}", grid.header_row or None)
    return None


def _plate_grid(table: Table) -> int | None:
    """Return the row that numbers the columns of wells, if the table is a plate grid."""
    for top, first, second in zip(table.head, table.head[1:], table.head[2:], strict=False):
        numbers = [whole_number(cell.text) for cell in top.filled if is_number(cell)]
        is_lettered = any(first[each].text == "A" and second[each].text == "B" for each in range(3))
        if is_lettered and len(numbers) >= 3 and numbers == list(range(1, len(numbers) + 1)):
            return top.number
    return None


def _transposed(table: Table, clues: Clues) -> int | None:
    """Return the row of the responses, if it starts with their heading or the orders stand above it."""
    for place, row in enumerate(table.head):
        heading, *values = row.filled
        if len(values) > 1 and all(map(is_number, values)):
            is_named = read_heading(heading.text).keys & clues.headings["response"]
            above = table.head[max(0, place - 3) : place]
            if (is_named and above) or any(_is_all_orders(each.filled[1:], clues) for each in above[-1:]):
                return row.number
    return None


def _is_all_orders(cells: list[Cell], clues: Clues) -> bool:
    return len(cells) > 1 and all(map(clues.is_order, cells[:5]))


def _is_long(mapping: ColumnMap, clues: Clues) -> bool:
    """Return whether one column goes through the factors, or counts the steps, while another stays on one run."""
    grid = mapping.grid
    for label in grid.used[:3]:
        runs = _stretches(grid.rows[: 4 * clues.size], label)
        if not runs or len(runs[0]) < 2:
            continue
        holds_run_numbers = label in mapping.columns("run") or mapping.withholds_run_numbers
        # Numbers pass for factors only if each run has as many rows as there are factors.
        has_row_for_each = holds_run_numbers and len(runs) > 1 and len(runs[0]) == clues.size
        is_factor = clues.is_factor if has_row_for_each else clues.is_named_factor
        if any(_differs_within(runs, each) and grid.mostly(each, is_factor) for each in grid.used):
            return True
    return False


def _differs_within(runs: list[list[Row]], column: int) -> bool:
    return all(len({row[column].text for row in run} - {""}) == len(run) for run in runs)


def _stretches(rows: list[Row], column: int) -> list[list[Row]]:
    """Split the rows into stretches in which the column repeats the cell above, or is empty."""
    stretches: list[list[Row]] = []
    for row in rows:
        if not stretches or row[column].text not in ("", stretches[-1][0][column].text):
            stretches.append([])
        stretches[-1].append(row)
    return stretches
