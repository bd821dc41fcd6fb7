"""The numbers of a table, read together: one that shows the decimal mark settles it for the others."""

from collections.abc import Iterable

from runs.files.cells import Cell, Table
from runs.files.errors import Ambiguous, quoted
from runs.files.numbers import parse_number, readings, within_range


def without_unit(cell: Cell, unit: str) -> Cell:
    if unit and cell.text.endswith(unit) and (bare := cell.text.removesuffix(unit).strip()):
        return cell._replace(text=bare)
    return cell


def number_in(cell: Cell, decimal: str | None) -> float:
    if cell.flaw:
        raise ValueError(cell.flaw)
    # A workbook's 0.85, shown as 85%, is as doubtful as the text.
    if cell.number is not None and not cell.text.endswith("%"):
        return within_range(cell.number)
    return parse_number(cell.text, decimal if cell.number is None else ".")


def decimal_mark(cells: Iterable[tuple[int, Cell]], table: Table) -> str | None:
    """The decimal mark of these cells, each given with its row. None if no cell needs one to be read."""
    shown: set[str] = set()
    doubtful = []
    for row, cell in cells:
        found = readings(cell.text) if cell.number is None else {}
        if len(set(found.values())) > 1:
            doubtful.append((row, cell.text, found))
        elif len(found) == 1:
            [mark] = found
            shown |= {mark, *(f"groups by {other}" for other in ".," if other != mark and other in cell.text)}

    decimal = None
    for row, text, found in doubtful:
        mark, other = (".", ",") if abs(found["."]) < abs(found[","]) else (",", ".")
        # Where commas are decimal marks, spreadsheets save with semicolons.
        usual = mark == "." and table.delimiter != ";"
        if other not in shown and (mark in shown or usual):
            choice = mark
        elif mark not in shown and f"groups by {mark}" in shown:
            choice = other
        else:
            choice = None
        if choice is None or decimal not in (None, choice):
            names = {".": "point", ",": "comma"}
            raise Ambiguous(
                "decimal",
                f"Does {quoted(text)} mean {found[mark]:g} or {found[other]:g}?",
                [(each, f"{found[each]:g}: the decimal mark is a {names[each]}") for each in (mark, other)],
                row,
            )
        decimal = choice
    return decimal
