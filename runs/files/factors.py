"""The factors of a new experiment, from a list of names or from a table."""

import re
from dataclasses import dataclass
from typing import Any

from designs.planning.names import name_key
from runs.files.cells import Cell, Row, Table
from runs.files.delimited import check_alignment, check_quotes
from runs.files.errors import FileProblem, FileRefused, quoted, refusal
from runs.files.factor_names import (
    LIKELY_HEADINGS,
    LIST_LAYOUTS,
    NAME_HEADINGS,
    NAME_LENGTH,
    check_names,
    listed_names,
    name_in,
)
from runs.files.headings import Heading, keys, read_heading, unit_below
from runs.files.marks import unguard
from runs.files.quantities import decimal_mark, is_number, number_in, without_unit
from runs.files.sources import Options, open_source

DESCRIPTION_LENGTH = 1000
MAX_PROPERTIES = 20
_DESCRIPTIONS = keys("description, descriptions, note, notes, comment, comments, details")
_COUNTERS = keys("#, no, nr, number, id, index, row")
_TOTALS = keys("total, totals, grand total, sum, mean, average")
_COORDINATES = {
    **dict.fromkeys(keys("lat, latitude"), "latitude"),
    **dict.fromkeys(keys("lon, lng, long, longitude"), "longitude"),
}
_QUANTITY = re.compile(r"[<>~]?[-−+]?\d[\d.,]*+(?:\s*+([%°]\D{0,3})|\s++(\D{1,8}))")


@dataclass(frozen=True)
class _Header:
    table: Table
    row: Row
    names: int
    """The column that holds them."""


def read_factor_table(data: bytes | str, **options: str | None) -> list[dict[str, Any]]:
    """Each factor's name, description and properties. A `str` is text that was typed or pasted."""
    chosen = Options(**options)
    chosen.check(LIST_LAYOUTS)
    source = open_source(data, chosen)
    if headers := source.find(_named_header) or source.find(_header_above_numbers):
        return _from_table(max(headers, key=lambda header: len(header.row.filled)), chosen.decimal)
    names = listed_names(source, chosen.layout)
    if problems := check_names(names):
        raise FileRefused(problems)
    return [{"name": name_in(cell), "description": "", "properties": {}} for _, cell in names]


def _keys_of(row: Row) -> dict[int, str]:
    return {column: read_heading(cell.text).key for column, cell in enumerate(row.cells) if cell.text}


def _full_row(table: Table) -> Row | None:
    """The first row that is as wide as the table. Those above it are titles."""
    return next((row for row in table.head if 1 < table.usual_width <= len(row.filled)), None)


def _named_header(table: Table) -> _Header | None:
    """A row of several headings, one of which stands for the names."""
    full = _full_row(table)
    found = []
    for row in table.head:
        if len(row.filled) > 1 and not any(map(is_number, row.filled)):
            # Anywhere but at the top of a table, "Drug" is a factor.
            for words in (NAME_HEADINGS, LIKELY_HEADINGS if row is full and len(table.head) > 1 else ()):
                found += [
                    _Header(table, row, column) for column, key in _keys_of(row).items() if key in words
                ]
    # A line such as "Name: | Alice" may stand above the header, and is narrower.
    wide = [header for header in found if len(header.row.filled) >= table.usual_width]
    return next(iter(wide or ([] if _header_above_numbers(table) else found)), None)


def _header_above_numbers(table: Table) -> _Header | None:
    """A row of words, with names under one and numbers under a later one."""
    row = _full_row(table)
    if row is None or any(map(is_number, row.filled)):
        return None
    below = [each for each in table.head if each.number > row.number]
    headings = _keys_of(row)
    numeric = [
        column for column in headings if 2 * sum(_is_quantity(each[column]) for each in below) > len(below)
    ]
    names = next((column for column in headings if column not in numeric), min(headings))
    if headings[names] in _COORDINATES or not numeric or numeric[-1] <= names:
        return None
    return _Header(table, row, names)


def _is_quantity(cell: Cell) -> bool:
    return is_number(cell) or bool(_QUANTITY.fullmatch(cell.text))


def _from_table(header: _Header, decimal: str | None) -> list[dict[str, Any]]:
    rows = header.table.below(header.row)
    if (
        rows
        and all(unit_below(cell.text) is not None for cell in rows[0].filled)
        and not rows[0][header.names].text
    ):
        del rows[0]
    problems = check_names([(row.number, row[header.names]) for row in rows])
    described = next((column for column, key in _keys_of(header.row).items() if key in _DESCRIPTIONS), None)
    columns = _property_columns(header, rows)
    cells = {name: _without_shared_unit(name, rows, column) for name, column in columns.items()}
    decimal = decimal or decimal_mark(
        (each for column in cells.values() for each in column.items()), header.table
    )
    if columns and read_heading(last := rows[-1][header.names].text).key in _TOTALS:
        problems.append(FileProblem(rows[-1].number, "name", f"{quoted(last)} is no factor. Delete the row."))

    factors = []
    for row in rows:
        try:
            check_alignment(row, header.row, header.table, list(columns.values()))
            check_quotes(row)
        except ValueError as error:
            problems.append(FileProblem(row.number, "row", str(error)))
            continue
        description = unguard(row[described].text)
        if len(description) > DESCRIPTION_LENGTH:
            detail = f"A description holds at most {DESCRIPTION_LENGTH:,} characters."
            problems.append(FileProblem(row.number, "description", detail))
        properties = {}
        for name, column in cells.items():
            try:
                properties[name] = number_in(column[row.number], decimal)
            except ValueError as error:
                detail = (
                    str(error) if column[row.number].text else f"Give the {name}, which other factors have."
                )
                problems.append(FileProblem(row.number, name, detail))
        factors.append(
            {"name": name_in(row[header.names]), "description": description, "properties": properties}
        )
    if problems:
        raise FileRefused(problems)
    return factors


def _property_columns(header: _Header, rows: list[Row]) -> dict[str, int]:
    properties: dict[str, int] = {}
    for column, cell in enumerate(header.row.cells):
        if not cell.text or column == header.names:
            continue
        heading = read_heading(cell.text)
        if _is_property(heading, [row[column] for row in rows if row[column].text]):
            name = _COORDINATES.get(heading.key, unguard(heading.name)[:NAME_LENGTH])
            if name_key(name) in map(name_key, properties):
                raise refusal(f"Two columns are headed {quoted(name)}.", header.row.number, "header")
            properties[name] = column
            if len(properties) > MAX_PROPERTIES:
                raise refusal(
                    f"Give at most {MAX_PROPERTIES} columns of numbers.", header.row.number, "header"
                )
    return properties


def _is_property(heading: Heading, cells: list[Cell]) -> bool:
    """Whether the column is meant to hold numbers. Others, such as a supplier, are passed over."""
    if not cells or heading.key in _DESCRIPTIONS | _COUNTERS:
        return False
    return (
        heading.key in _COORDINATES
        or any(is_number(cell) or (cell.flaw and cell.text.startswith(("=", "#"))) for cell in cells)
        or all(_QUANTITY.fullmatch(cell.text) for cell in cells)
    )


def _without_shared_unit(name: str, rows: list[Row], column: int) -> dict[int, Cell]:
    """A column's cells by row. A unit that all share changes no comparison, but the S or W of a coordinate does."""
    matches = [_QUANTITY.fullmatch(row[column].text) for row in rows]
    units = {(match[1] or match[2]) if match else "" for match in matches}
    unit = "°" if name in _COORDINATES.values() else units.pop() if len(units) == 1 else ""
    return {row.number: without_unit(row[column], unit) for row in rows}
