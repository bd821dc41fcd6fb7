"""Reading the numbers in cells. One number that shows the decimal mark settles it for the whole table."""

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
    """Return the unit of a cell such as `41.5 mg`, or an empty string."""
    match = _QUANTITY.fullmatch(cell.text)
    if not match or (match[3] and not is_symbol(match[3])):
        return ""
    return match[1] or match[2] or match[3]


def is_quantity(cell: Cell) -> bool:
    """Return whether the cell holds a number, with or without a unit or a spread."""
    return is_number(without_spread(cell)) or bool(unit_after(cell))


def without_unit(cell: Cell, unit: str) -> Cell:
    if unit and cell.text.endswith(unit) and (bare := cell.text.removesuffix(unit).strip()):
        return cell._replace(text=bare)
    return cell


def without_spread(cell: Cell) -> Cell:
    """Return the cell without its spread, as `91.5` for `91.5 ± 1.2`."""
    match = SPREAD.search(cell.text)
    return (
        cell._replace(text=cell.text[: match.start()])
        if match and readings(cell.text[match.end() - 1 :])
        else cell
    )


def number_in(cell: Cell, decimal: str | None) -> float:
    """Return the cell's number, read with this decimal mark. Raises `ValueError`."""
    if cell.flaw:
        raise ValueError(cell.flaw)
    # A workbook's 0.85, shown as 85%, is as doubtful as the text.
    if cell.number is not None and not cell.text.endswith("%"):
        return within_range(cell.number)
    return parse_number(cell.text, decimal if cell.number is None else ".")


def decimal_mark(cells: Iterable[tuple[int, Cell]], table: Table) -> str | None:
    """Return the decimal mark of these cells, each given with its row, or None if each is clear by itself.

    Raises `Ambiguous` if a number such as 1,250 could be read in two ways, and the other cells do not show which.
    """
    texts = [(row, cell.text, readings(cell.text)) for row, cell in cells if cell.number is None]
    meanings = _meanings_of_marks([(text, found) for _, text, found in texts], table)
    decimal = None
    for row, text, found in texts:
        if len(set(found.values())) < 2:
            continue
        held = min(found, key=lambda each: abs(found[each]))
        if held not in meanings or decimal not in (None, meanings[held]):
            raise _question(row, text, found)
        decimal = meanings[held]
    return decimal


def _meanings_of_marks(texts: list[tuple[str, dict[str, float]]], table: Table) -> dict[str, str]:
    """For a point or a comma in an ambiguous number, return the decimal mark that the unambiguous ones imply."""
    clear = [(text, *found) for text, found in texts if len(found) == 1]
    decimals = {mark for _, mark in clear}
    if not decimals:
        return {".": "."} if _is_point_usual([text for text, _ in texts], table) else {}
    if len(decimals) > 1:
        return {}
    [mark] = decimals
    groups_thousands = any(_OTHER[mark] in text for text, _ in clear)
    return {mark: mark, _OTHER[mark]: mark} if groups_thousands else {mark: mark}


def _is_point_usual(texts: list[str], table: Table) -> bool:
    # Where commas are decimal marks, spreadsheets save with semicolons, and 1.250 stands next to 980.
    if table.delimiter in (",", ";"):
        return table.delimiter == ","
    has_hundreds = any(re.fullmatch(r"-?\d{3}", text) for text in texts)
    has_commas = any(
        re.fullmatch(r"-?\d+,\d\d?", cell.text) for row in table.head for cell in row.filled[:60]
    )
    return table.typed or not (has_hundreds or has_commas)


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
