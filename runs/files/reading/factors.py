"""From a table and its roles to checked factors."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from designs.planning.names import name_key
from designs.planning.problem import MAX_FACTORS
from runs.files.errors import FileProblem, FileRefused, quoted, refusal
from runs.files.marks import unguard
from runs.files.options import Options
from runs.files.reading.alignment import Alignment, check_quotes
from runs.files.reading.quantities import decimal_mark, number_in, unit_after, without_unit
from runs.files.roles import columns_with
from runs.files.tables.cells import Cell
from runs.files.tables.grids import Grid, letters
from runs.files.tables.headings import keys, read_heading

NAME_LENGTH = 100
DESCRIPTION_LENGTH = 1000
MAX_PROPERTIES = 20
COORDINATES = {
    **dict.fromkeys(keys("lat, latitude"), "latitude"),
    **dict.fromkeys(keys("lon, lng, long, longitude"), "longitude"),
}
_TOTALS = keys("total, totals, grand total, sum, mean, average")


def read_rows(grid: Grid, roles: Sequence[str], options: Options) -> list[dict[str, Any]]:
    if not grid.rows:
        raise refusal("No factor was found under the header.", field="name")
    if "name" not in roles:
        raise refusal("Give one column the role of the name.", field="columns")
    names, described = roles.index("name"), next(iter(columns_with(roles, "description")), None)
    problems = list(_name_problems(grid, names))
    properties = _properties(grid, columns_with(roles, "property"))
    cells = {name: _without_shared_unit(grid, name, column) for name, column in properties.items()}
    decimal = options.decimal or decimal_mark(
        (each for it in cells.values() for each in it.items()), grid.table
    )
    if properties and read_heading(last := grid.rows[-1][names].text).key in _TOTALS:
        problems.append(
            FileProblem(grid.rows[-1].number, "name", f"{quoted(last)} is no factor. Delete the row.")
        )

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
        numbers = {}
        for name, column in cells.items():
            try:
                numbers[name] = number_in(column[row.number], decimal)
            except ValueError as error:
                problems.append(
                    FileProblem(row.number, name, _why_no_property(name, column[row.number], error))
                )
        factors.append({"name": _name_in(row[names]), "description": description, "properties": numbers})
    if problems:
        raise FileRefused(problems)
    return factors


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
    """Each is named by its heading, without a unit."""
    row = grid.header_row or None
    if len(columns) > MAX_PROPERTIES:
        raise refusal(f"Use at most {MAX_PROPERTIES} columns of numbers as properties.", row, "header")
    properties: dict[str, int] = {}
    for column in columns:
        heading = grid.heading(column)
        coordinate = COORDINATES.get(read_heading(heading.own).key)
        name = coordinate or unguard(heading.name)[:NAME_LENGTH] or f"column {letters(column)}"
        if name_key(name) in map(name_key, properties):
            raise refusal(f"Two columns are headed {quoted(name)}.", row, "header")
        properties[name] = column
    return properties


def _without_shared_unit(grid: Grid, name: str, column: int) -> dict[int, Cell]:
    """A column's cells by row. A unit that all share changes no comparison, but the S or W of a coordinate does."""
    units = {unit_after(row[column]) for row in grid.rows}
    unit = "°" if name in COORDINATES.values() else units.pop() if len(units) == 1 else ""
    return {row.number: without_unit(row[column], unit) for row in grid.rows}


def _why_no_property(name: str, cell: Cell, error: ValueError) -> str:
    if cell.is_missing:
        return f"Give the {name}, which other factors have, or do not use that column."
    if cell.flaw or name in COORDINATES.values() or "not a number." not in str(error):
        return str(error)
    mixed = "units" if unit_after(cell) else "words and numbers"
    return f"{error} The column {quoted(name)} mixes {mixed}: change it, or do not use it."
