"""The numbers of a table, read together: one that shows the decimal mark settles it for the others."""

import re
from collections.abc import Iterable

from runs.files.errors import Ambiguous, quoted
from runs.files.numbers import parse_number, readings, within_range
from runs.files.reading.units import is_symbol
from runs.files.tables.cells import Cell, Table

_OTHER = {".": ",", ",": "."}
SPREAD = re.compile(r"(?<=\d) ?(?:±|\+/-) ?\d")
_QUANTITY = re.compile(r"[<>~]?[-−+]?\d[\d.,]*+(?:\s*+([%°]\D{0,3})|\s++(\D{1,8})|([a-zμµ]{1,4}))")


def is_number(cell: Cell) -> bool:
    return cell.number is not None or bool(readings(cell.text))


def unit_after(cell: Cell) -> str:
    """That of a cell such as `41.5 mg`."""
    match = _QUANTITY.fullmatch(cell.text)
    if not match or (match[3] and not is_symbol(match[3])):
        return ""
    return match[1] or match[2] or match[3]


def is_quantity(cell: Cell) -> bool:
    return is_number(without_spread(cell)) or bool(unit_after(cell))


def without_unit(cell: Cell, unit: str) -> Cell:
    if unit and cell.text.endswith(unit) and (bare := cell.text.removesuffix(unit).strip()):
        return cell._replace(text=bare)
    return cell


def without_spread(cell: Cell) -> Cell:
    """`91.5` of `91.5 ± 1.2`."""
    match = SPREAD.search(cell.text)
    return (
        cell._replace(text=cell.text[: match.start()])
        if match and readings(cell.text[match.end() - 1 :])
        else cell
    )


def number_in(cell: Cell, decimal: str | None) -> float:
    if cell.flaw:
        raise ValueError(cell.flaw)
    # A workbook's 0.85, shown as 85%, is as doubtful as the text.
    if cell.number is not None and not cell.text.endswith("%"):
        return within_range(cell.number)
    return parse_number(cell.text, decimal if cell.number is None else ".")


def decimal_mark(cells: Iterable[tuple[int, Cell]], table: Table) -> str | None:
    """The decimal mark of these cells, each given with its row. None if each is clear by itself."""
    texts = [(row, cell.text, readings(cell.text)) for row, cell in cells if cell.number is None]
    clear = [(text, *found) for _, text, found in texts if len(found) == 1]
    decimals = {mark for _, mark in clear}
    separators = {_OTHER[mark] for text, mark in clear if _OTHER[mark] in text}
    # Where commas are decimal marks, spreadsheets save with semicolons, and 1.250 stands next to 980.
    has_hundreds = any(re.fullmatch(r"-?\d{3}", text) for _, text, _ in texts)
    has_commas = any(
        re.fullmatch(r"-?\d+,\d\d?", cell.text) for row in table.head for cell in row.filled[:60]
    )
    point_is_usual = table.delimiter == "," or (
        table.delimiter != ";" and (table.typed or not (has_hundreds or has_commas))
    )

    decimal = None
    for row, text, found in texts:
        if len(set(found.values())) < 2:
            continue
        mark = min(found, key=lambda each: abs(found[each]))  # the one that the text holds
        if _OTHER[mark] not in decimals and (mark in decimals or (mark == "." and point_is_usual)):
            choice = mark
        elif mark not in decimals and mark in separators:
            choice = _OTHER[mark]
        else:
            raise _question(row, text, found)
        if decimal not in (None, choice):
            raise _question(row, text, found)
        decimal = choice
    return decimal


def _question(row: int, text: str, found: dict[str, float]) -> Ambiguous:
    return Ambiguous(
        "decimal",
        f"Does {quoted(text)} mean {found[',']:g} or {found['.']:g}?",
        [
            (",", f"{found[',']:g}: the decimal mark is a comma"),
            (".", f"{found['.']:g}: the decimal mark is a point"),
        ],
        row,
    )
