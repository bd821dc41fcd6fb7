"""Tables that do not have one row for each run. No roles can read them, so they are named for what they are."""

from runs.files.errors import refusal
from runs.files.numbers import whole_number
from runs.files.proposing.proposal import Proposal
from runs.files.proposing.results.clues import Clues
from runs.files.reading.quantities import is_number
from runs.files.roles import ORDERS
from runs.files.tables.cells import Cell, Row, Table
from runs.files.tables.headings import read_heading

_ADVICE = "which is not read. Give one row for each run, with its order or run number and its response."


def refuse_unread_shapes(proposal: Proposal, clues: Clues) -> None:
    """A table that can be read as it stands is never one of them."""
    grid, has_orders = proposal.grid, proposal.are_orders_readable
    has_bad_orders = not has_orders and grid.filled.intersection(proposal.with_role(*ORDERS))
    if not (proposal.doubts or proposal.question or has_bad_orders):
        return
    if not has_orders and (row := _plate_grid(grid.table)):
        raise refusal(f"This is a plate grid, with a cell for each well, {_ADVICE}", row)
    if row := _transposed(grid.table, clues):
        raise refusal(f"This table has one column for each run, {_ADVICE}", row)
    if not has_orders and len(proposal.with_role("step", "position")) < 2 and _is_long(proposal, clues):
        raise refusal(f"This is long format, with one row for each step, {_ADVICE}", grid.header_row or None)


def _plate_grid(table: Table) -> int | None:
    """The row that numbers the columns of wells."""
    for top, first, second in zip(table.head, table.head[1:], table.head[2:], strict=False):
        numbers = [whole_number(cell.text) for cell in top.filled if is_number(cell)]
        is_lettered = any(first[each].text == "A" and second[each].text == "B" for each in range(3))
        if is_lettered and len(numbers) >= 3 and numbers == list(range(1, len(numbers) + 1)):
            return top.number
    return None


def _transposed(table: Table, clues: Clues) -> int | None:
    """The row of the responses, if it starts with their heading and the orders stand above it."""
    for place, row in enumerate(table.head):
        heading, *values = row.filled
        if len(values) > 1 and all(map(is_number, values)):
            is_named = read_heading(heading.text).keys & clues.headings["response"][0]
            above = table.head[max(0, place - 3) : place]
            if (is_named and above) or any(_is_all_orders(each.filled[1:], clues) for each in above[-1:]):
                return row.number
    return None


def _is_all_orders(cells: list[Cell], clues: Clues) -> bool:
    return len(cells) > 1 and all(map(clues.is_order, cells[:5]))


def _is_long(proposal: Proposal, clues: Clues) -> bool:
    """A column goes through the factors, or counts the steps, while another stays on one run."""
    grid = proposal.grid
    for label in grid.used[:3]:
        runs = _stretches(grid.rows[: 4 * clues.size], label)
        is_as_long = label in proposal.with_role("run") or proposal.withheld
        is_as_long = is_as_long and len(runs) > 1 and len(runs[0]) == clues.size
        for column in grid.used if runs and len(runs[0]) > 1 else ():
            goes_through = all(len({row[column].text for row in run} - {""}) == len(run) for run in runs)
            if goes_through and grid.mostly(column, clues.is_factor if is_as_long else clues.is_named_factor):
                return True
    return False


def _stretches(rows: list[Row], column: int) -> list[list[Row]]:
    """Rows in which the column repeats the cell above, or is empty."""
    stretches: list[list[Row]] = []
    for row in rows:
        if not stretches or row[column].text not in ("", stretches[-1][0][column].text):
            stretches.append([])
        stretches[-1].append(row)
    return stretches
