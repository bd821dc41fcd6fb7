"""The factors of a new experiment, from a list of names or a table."""

import re
from dataclasses import dataclass
from typing import Any

from designs.planning.names import name_key
from designs.planning.problem import MAX_FACTORS
from runs.files.cells import Cell, Row, Table
from runs.files.delimited import check_alignment, check_quotes, text_cell
from runs.files.errors import FileProblem, FileRefused, quoted, refusal
from runs.files.headings import Heading, keys, read_heading
from runs.files.marks import unguard
from runs.files.numbers import readings
from runs.files.quantities import decimal_mark, number_in, without_unit
from runs.files.sources import Options, Source, open_source

NAME_LENGTH = 100
DESCRIPTION_LENGTH = 1000
MAX_PROPERTIES = 20
_NAMES = keys("name, names, factor, factors, factor name")
_KINDS = keys(
    "component, components, ingredient, ingredients, reagent, reagents, compound, compounds, drug, drugs, "
    "city, cities, item, items, step, steps, material, substance, chemical, label"
)
_DESCRIPTIONS = keys("description, descriptions, note, notes, comment, comments, details")
_COUNTERS = keys("#, no, nr, number, id, index, row")
_COORDINATES = dict.fromkeys(keys("lat, latitude"), "latitude") | dict.fromkeys(
    keys("lon, lng, long, longitude"), "longitude"
)
_NEEDS_HEADER = "A table needs a header: 'name' above the names, and a heading above each other column."


@dataclass(frozen=True)
class _Header:
    table: Table
    row: Row
    names: int
    """The column that holds them."""


def read_factor_table(data: bytes | str, **options: str | None) -> list[dict[str, Any]]:
    """Each factor's name, description and properties. A `str` is text that was typed or pasted."""
    chosen = Options(**options)
    source = open_source(data, chosen)
    if headers := source.find(_named_header) or source.find(_header_above_numbers):
        return _from_table(max(headers, key=lambda header: len(header.row.filled)), chosen)
    names = _listed_names(source)
    if problems := _check_names(names):
        raise FileRefused(problems)
    return [{"name": _name(cell), "description": "", "properties": {}} for _, cell in names]


def _named_header(table: Table) -> _Header | None:
    for words in (_NAMES, _KINDS):
        found = []
        for row in table.head[:-1]:
            columns = [
                column for column, cell in enumerate(row.cells) if read_heading(cell.text).key in words
            ]
            # Further down a plain list, "Drug" is a factor.
            if columns and (words is _NAMES or row is table.head[0] or len(row.filled) > 1):
                found.append(_Header(table, row, columns[0]))
        # A title such as "Factors" stands alone above a wider header.
        widths = sorted(len(row.filled) for row in table.head)
        if found and (len(found[0].row.filled) > 1 or widths[len(widths) // 2] > 1):
            found = [header for header in found if len(header.row.filled) > 1]
            if found:
                return found[0]
    return None


def _header_above_numbers(table: Table) -> _Header | None:
    """A row of words, with names under the first and numbers under another."""
    for place, row in enumerate(table.head[:-1]):
        if len(row.filled) > 1:
            below = table.head[place + 1 :]
            columns = [column for column, cell in enumerate(row.cells) if cell.text]
            names = next((c for c in columns if read_heading(row[c].text).key not in _COUNTERS), columns[0])
            numeric = [
                c for c in columns if c > names and 2 * sum(_is_number(r[c]) for r in below) > len(below)
            ]
            if numeric and any(_is_number(row[column]) for column in numeric):
                return None
            if numeric:
                return _Header(table, row, names)
    return None


def _is_number(cell: Cell) -> bool:
    return cell.number is not None or bool(readings(cell.text))


def _listed_names(source: Source) -> list[tuple[int, Cell]]:
    """One name a line, or all on one line."""
    tables = source.find(lambda table: table if table.head else None)
    if not tables:
        raise refusal("No factor was found. Give one name a line.", field="name")
    table = next((each for each in tables if any(len(row.cells) > 1 for row in each.head)), tables[0])
    if len(table.head) == 1:
        return [(table.head[0].number, cell) for cell in _split_line(table)]

    for each in tables:
        has_columns = sum(len(row.filled) > 1 for row in each.head) > len(each.head) / 2
        has_numbers = all(any(map(_is_number, row.filled[1:])) for row in each.head[1:])
        if has_columns and (each.delimiter != "," or has_numbers):
            raise refusal(_NEEDS_HEADER, each.head[0].number, "header")
    names = [(row.number, _whole_line(row, table)) for row in table.rows()]
    for place, (_, cell) in enumerate(names[:4]):
        key = read_heading(cell.text).key
        if key in _NAMES or (place == 0 and key in _KINDS):
            return names[place + 1 :]
    return names


def _split_line(table: Table) -> list[Cell]:
    """Where commas with a space part the names, the comma of 1,4-dioxane does not."""
    [row] = table.head
    if (
        table.delimiter == ","
        and '"' not in (line := table.line(row))
        and ", " in line
        and re.search(r"\d,\d", line)
    ):
        return [cell for part in re.split(r"(?<!\d),|,(?!\d)", line) if (cell := text_cell(part)).text]
    return row.filled


def _whole_line(row: Row, table: Table) -> Cell:
    return row.filled[0] if len(row.filled) == 1 else text_cell(table.line(row))


def _name(cell: Cell) -> str:
    return unguard(cell.text)


def _check_names(names: list[tuple[int, Cell]]) -> list[FileProblem]:
    if not names:
        raise refusal("No factor was found under the header.", field="name")
    if len(names) > MAX_FACTORS:
        detail = f"An experiment has at most {MAX_FACTORS} factors, and here are {len(names):,}."
        raise refusal(detail, names[MAX_FACTORS][0], "name")
    problems = []
    seen: dict[str, int] = {}
    for row, cell in names:
        name = _name(cell)
        key = name_key(name[: NAME_LENGTH + 1])
        if cell.flaw or not key:
            detail = cell.flaw or "The factor has no name."
        elif len(name) > NAME_LENGTH:
            detail = f"{quoted(name)} is longer than {NAME_LENGTH} characters."
        elif re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]", name):
            detail = f"{quoted(name)} holds a line break, a tab or another control character."
        elif key in seen:
            detail = f"{quoted(name)} is in row {seen[key]} already. Names must differ by more than case or spacing."
        else:
            seen[key] = row
            continue
        problems.append(FileProblem(row, "name", detail))
    return problems


def _from_table(header: _Header, options: Options) -> list[dict[str, Any]]:
    table = header.table
    rows = table.below(header.row)
    problems = _check_names([(row.number, row[header.names]) for row in rows])
    headings = {
        column: read_heading(" ".join(cell.text.split()))
        for column, cell in enumerate(header.row.cells)
        if cell.text and column != header.names
    }
    described = next((column for column, heading in headings.items() if heading.key in _DESCRIPTIONS), None)
    properties = _property_columns(header, headings, rows)
    cells = {
        name: _without_shared_unit([row[column] for row in rows], name) for name, column in properties.items()
    }
    numbered = [
        (row.number, cell) for column in cells.values() for row, cell in zip(rows, column, strict=True)
    ]
    decimal = options.decimal or decimal_mark(numbered, table)

    factors = []
    for place, row in enumerate(rows):
        description = unguard(row[described].text)
        if len(description) > DESCRIPTION_LENGTH:
            detail = f"A description holds at most {DESCRIPTION_LENGTH:,} characters."
            problems.append(FileProblem(row.number, "description", detail))
        try:
            check_alignment(row, header.row, table, list(properties.values()))
            check_quotes(row, header.row, table)
        except ValueError as error:
            problems.append(FileProblem(row.number, "row", str(error)))
            continue
        values = {}
        for name, column in cells.items():
            try:
                values[name] = number_in(column[place], decimal)
            except ValueError as error:
                problems.append(FileProblem(row.number, name, f"{error} Every factor needs its {name}."))
        factors.append({"name": _name(row[header.names]), "description": description, "properties": values})
    if problems:
        raise FileRefused(problems)
    return factors


def _property_columns(header: _Header, headings: dict[int, Heading], rows: list[Row]) -> dict[str, int]:
    """The columns that are meant to hold numbers. Others, such as a supplier, are passed over."""
    properties: dict[str, int] = {}
    for column, heading in headings.items():
        cells = [row[column] for row in rows if row[column].text]
        if not cells or heading.key in _DESCRIPTIONS | _COUNTERS:
            continue
        is_numeric = any(map(_is_number, cells)) or all(_QUANTITY.fullmatch(cell.text) for cell in cells)
        if (
            is_numeric
            or heading.key in _COORDINATES
            or any(cell.text.startswith("=") and cell.flaw for cell in cells)
        ):
            name = _COORDINATES.get(heading.key, unguard(heading.name)[:NAME_LENGTH])
            if name_key(name) in map(name_key, properties):
                raise refusal(f"Two columns are headed {quoted(name)}.", header.row.number, "header")
            properties[name] = column
            if len(properties) > MAX_PROPERTIES:
                raise refusal(
                    f"Give at most {MAX_PROPERTIES} columns of numbers.", header.row.number, "header"
                )
    return properties


_QUANTITY = re.compile(r"[<>~]?[-−+]?\d[\d.,]*+(?:\s*([%°]\D{0,3})|\s+(\D{1,8}))")


def _without_shared_unit(cells: list[Cell], name: str) -> list[Cell]:
    """A unit that every cell has changes no comparison. The S or W after a coordinate does."""
    units = {(match[1] or match[2]) if (match := _QUANTITY.fullmatch(cell.text)) else "" for cell in cells}
    unit = units.pop() if len(units) == 1 else ""
    if name in _COORDINATES.values():
        unit = "°"
    return [without_unit(cell, unit) for cell in cells]
