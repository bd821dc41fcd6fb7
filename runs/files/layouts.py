"""Reading each row's order, in whichever layout fits the table."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from designs import planning
from runs.files.cells import Cell, Row
from runs.files.columns import Columns
from runs.files.errors import MAX_PROBLEMS, Ambiguous, FileProblem, quoted, refusal
from runs.files.orders import OrderReader, write_order
from runs.files.sources import LAYOUTS


@dataclass
class Reading:
    layout: str
    orders: dict[int, planning.Order] = field(default_factory=dict)
    """By row. A row whose order is left blank has none."""
    problems: list[FileProblem] = field(default_factory=list)


def read_orders(columns: Columns, rows: list[Row], reader: OrderReader, asked: str | None) -> Reading:
    """Try each layout that the header allows, and ask if two fit but disagree."""
    if asked and asked not in columns.layouts:
        raise refusal(
            f"The header does not fit a layout with {LAYOUTS[asked]}.", columns.header.number, "layout"
        )
    filled = [
        name for name, group in columns.layouts.items() if any(row[c].text for row in rows for c in group)
    ]
    layouts = [asked] if asked else filled or list(columns.layouts)[-1:]
    readings = [_read(layout, columns.layouts[layout], rows, reader) for layout in layouts]
    sound = [reading for reading in readings if not reading.problems]
    if not sound:
        return min(readings, key=lambda reading: len(reading.problems))
    for row in rows:
        if len({reading.orders.get(row.number) for reading in sound}) > 1:
            raise Ambiguous(
                "layout",
                f"The orders can be read in more than one way. Which is right for row {row.number}?",
                [(reading.layout, _label(reading, row, reader)) for reading in sound],
                columns.header.number,
            )
    return sound[0]


def _label(reading: Reading, row: Row, reader: OrderReader) -> str:
    order = write_order(reader.problem.names(reading.orders.get(row.number, ()))) or "No order"
    return f"{order}: the file has {LAYOUTS[reading.layout]}"


def _read(layout: str, group: list[int], rows: list[Row], reader: OrderReader) -> Reading:
    read: Callable[[list[Cell], OrderReader], planning.Order] = _from_steps
    if layout == "order":
        read = _from_one_cell
    elif layout == "positions":
        # Counting from zero is believed only of full orders: a lone 0 may mean "left out".
        from_zero = set(map(str, range(len(group))))
        is_from_zero = all({row[column].text for column in group} == from_zero for row in rows)
        read = partial(_from_positions, first=0 if is_from_zero else 1)

    reading = Reading(layout)
    for row in rows:
        cells = [row[column] for column in group]
        try:
            if flaw := next((cell.flaw for cell in cells if cell.flaw), None):
                raise ValueError(flaw)
            if any(cell.text for cell in cells):
                reading.orders[row.number] = read(cells, reader)
        except ValueError as error:
            reading.problems.append(FileProblem(row.number, "order", str(error)))
            if len(reading.problems) >= MAX_PROBLEMS:
                break
    return reading


def _from_one_cell(cells: list[Cell], reader: OrderReader) -> planning.Order:
    return reader.read(cells[0].text)


def _from_steps(cells: list[Cell], reader: OrderReader) -> planning.Order:
    names = [cell.text for cell in cells]
    while not names[-1]:
        names.pop()
    if "" in names:
        raise ValueError(f"Step {names.index('') + 1} is empty, but a later one is not.")
    # Programs that keep a column as decimals write the factor 3 as 3.0.
    return reader.from_names(
        [
            name if reader.factor(name) is not None or (n := whole_number(name)) is None else str(n)
            for name in names
        ]
    )


def _from_positions(cells: list[Cell], reader: OrderReader, first: int) -> planning.Order:
    placed = []
    for factor, cell in enumerate(cells):
        if cell.text:
            if (position := whole_number(cell.text)) is None:
                raise ValueError(
                    f"The position of {reader.names[factor]}, {quoted(cell.text)}, is no whole number."
                )
            placed.append((position, factor))
    placed.sort()
    if [position for position, _ in placed] != list(range(first, first + len(placed))):
        found = ", ".join(str(position) for position, _ in placed)
        raise ValueError(f"The positions must be 1 to {len(placed)}, each once, but they are {found}.")
    return reader.checked(tuple(factor for _, factor in placed))


def whole_number(text: str) -> int | None:
    # Not 1.000 or 1,000, which may be a thousand.
    match = re.fullmatch(r"'?(\d{1,9})(?:[.,]0{0,2})?", text)
    return int(match[1]) if match else None
