"""Reading and checking the rows of a table of factors, once its columns have their roles."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from designs.planning.names import name_key
from designs.planning.problem import MAX_FACTORS
from runs.files import vocabulary
from runs.files.errors import FileProblem, FileRefused, quoted, refusal
from runs.files.marks import unguard
from runs.files.options import Options
from runs.files.reading.alignment import Alignment, check_quotes
from runs.files.reading.quantities import decimal_mark, number_in, unit_after, without_unit
from runs.files.roles import columns_with
from runs.files.tables.cells import Cell
from runs.files.tables.grids import Grid, letters
from runs.files.tables.headings import read_heading

NAME_LENGTH = 100
DESCRIPTION_LENGTH = 1000
MAX_PROPERTIES = 20


def read_rows(grid: Grid, roles: Sequence[str], options: Options) -> list[dict[str, Any]]:
    """Return each factor's name, description and properties. Raises `FileRefused` with every problem found."""
    if not grid.rows:
        raise refusal("No factor was found under the header.", field="name")
    if "name" not in roles:
        raise refusal("Give one column the role of the name.", field="columns")
    names, described = roles.index("name"), next(iter(columns_with(roles, "description")), None)
    problems = list(_name_problems(grid, names))
    properties = _properties(grid, columns_with(roles, "property"))
    cells = {name: _without_shared_unit(grid, name, column) for name, column in properties.items()}
    numbered_cells = (each for column in cells.values() for each in column.items())
    decimal = options.decimal or decimal_mark(numbered_cells, grid.table)
    last = grid.rows[-1]
    if properties and read_heading(last[names].text).key in vocabulary.TOTALS:
        detail = f"{quoted(last[names].text)} is no factor. Delete the row."
        problems.append(FileProblem(last.number, "name", detail))

    alignment = Alignment(grid, roles, list(properties.values()), is_chosen=options.columns is not None)
    factors = []
    for row in grid.rows:
        try:
            alignment.check(row)
            check_quotes(row)
        except ValueError as error:
            problems.append(FileProblem(row.number, "row", str(error)))
            continue
        description = "" if row[described].text in ("NA", "NaN") else unguard(row[described].text)
        if len(description) > DESCRIPTION_LENGTH:
            detail = f"A description holds at most {DESCRIPTION_LENGTH:,} characters."
            problems.append(FileProblem(row.number, "description", detail))
        numbers, unreadable = _read_properties(row.number, cells, decimal)
        problems += unreadable
        factors.append({"name": _name_in(row[names]), "description": description, "properties": numbers})
    if problems:
        raise FileRefused(problems)
    return factors


def _read_properties(
    row: int, cells: Mapping[str, Mapping[int, Cell]], decimal: str | None
) -> tuple[dict[str, float], list[FileProblem]]:
    numbers, problems = {}, []
    for name, column in cells.items():
        try:
            numbers[name] = number_in(column[row], decimal)
        except ValueError as error:
            problems.append(FileProblem(row, name, _why_no_property(name, column[row], error)))
    return numbers, problems


def _name_in(cell: Cell) -> str:
    return re.sub("[\xa0\u2007\u202f]", " ", unguard(cell.text))


def _name_problems(grid: Grid, column: int) -> Iterator[FileProblem]:
    if len(grid.rows) > MAX_FACTORS:
        detail = f"An experiment has at most {MAX_FACTORS} factors, and here are {len(grid.rows):,}."
        raise refusal(detail, grid.rows[MAX_FACTORS].number, "name")
    seen: dict[str, int] = {}
    for row in grid.rows:
        name = _name_in(row[column])
        key = name_key(name[:NAME_LENGTH])
        if row[column].flaw or not key:
            detail = row[column].flaw or "The factor has no name."
        elif len(name) > NAME_LENGTH:
            detail = f"{quoted(name)} is longer than {NAME_LENGTH} characters."
        elif re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]", name):
            detail = f"{quoted(name)} holds a line break, a tab or another control character."
        elif key in seen:
            detail = f"{quoted(name)} is in row {seen[key]} already. Names must differ by more than case or spacing."
        else:
            seen[key] = row.number
            continue
        yield FileProblem(row.number, "name", detail)


def _properties(grid: Grid, columns: list[int]) -> dict[str, int]:
    """Return the column of each property, by its name, which is the heading without its unit."""
    row = grid.header_row or None
    if len(columns) > MAX_PROPERTIES:
        raise refusal(f"Use at most {MAX_PROPERTIES} columns of numbers as properties.", row, "header")
    properties: dict[str, int] = {}
    for column in columns:
        heading = grid.heading(column)
        coordinate = vocabulary.COORDINATES.get(read_heading(heading.own).key)
        name = coordinate or unguard(heading.name)[:NAME_LENGTH] or f"column {letters(column)}"
        if name_key(name) in map(name_key, properties):
            raise refusal(f"Two columns are headed {quoted(name)}.", row, "header")
        properties[name] = column
    return properties


def _without_shared_unit(grid: Grid, name: str, column: int) -> dict[int, Cell]:
    """Return a column's cells by row, without a unit that all of them share, since that changes no comparison."""
    # A coordinate loses only its degree sign: an S or a W would change its meaning.
    units = (
        {"°"} if name in vocabulary.COORDINATES.values() else {unit_after(row[column]) for row in grid.rows}
    )
    unit = units.pop() if len(units) == 1 else ""
    return {row.number: without_unit(row[column], unit) for row in grid.rows}


def _why_no_property(name: str, cell: Cell, error: ValueError) -> str:
    if cell.is_missing:
        return f"Give the {name}, which other factors have, or do not use that column."
    if cell.flaw or name in vocabulary.COORDINATES.values() or "not a number." not in str(error):
        return str(error)
    mixed = "units" if unit_after(cell) else "words and numbers"
    return f"{error} The column {quoted(name)} mixes {mixed}: change it, or do not use it."
