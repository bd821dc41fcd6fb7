"""Reading the factors of a new experiment, from a list of names or from a table with a column of names.

Little is guessed here, because the page shows the factors and the roles before anything is stored.
"""

from dataclasses import dataclass, replace
from typing import Any

from designs.planning.problem import MAX_FACTORS
from runs.files.errors import quoted, refusal, showing
from runs.files.factors.lists import guess_list, has_list_heading, is_marked_list
from runs.files.factors.reading import read_rows
from runs.files.factors.tables import guess_table, has_columns, under_first_full_row, under_name_heading
from runs.files.mapping import ColumnMap, Doubt
from runs.files.options import Options
from runs.files.previews import TableView
from runs.files.reading.summary import unused_columns
from runs.files.roles import FACTOR_ROLES
from runs.files.sources import Source, open_source


@dataclass(frozen=True)
class FactorTable:
    factors: list[dict[str, Any]]
    """The name, description and properties of each factor."""
    notes: list[str]
    table: TableView


def read_factor_table(data: bytes | str, **options: object) -> list[dict[str, Any]]:
    """Return only the factors that `read_factors` finds."""
    return read_factors(data, **options).factors


def read_factors(data: bytes | str, **options: object) -> FactorTable:
    """Read the factors in a file, or in a `str` that was typed. `options` are as in `Options`. Raises `FileRefused`."""
    chosen = Options.of(options)
    source = open_source(data, chosen)
    if source.question:
        raise source.question
    mapping = _guess(source, chosen.header_row, is_a_file=isinstance(data, bytes))
    grid = mapping.grid
    mapping = mapping.with_doubts(*_doubt_struck_names(mapping))
    if chosen.columns is not None:
        with showing(source.view(grid, mapping.roles, {})):
            mapping = ColumnMap(grid, FACTOR_ROLES.checked(chosen.columns, grid))
    table = source.view(grid, mapping.roles, {})
    with showing(table):
        mapping.raise_if_in_doubt()
        factors = read_rows(grid, mapping.roles, chosen)
    return FactorTable(factors, [*unused_columns(grid, mapping.roles), *mapping.notes, *source.notes], table)


def _guess(source: Source, header_row: int | None, *, is_a_file: bool) -> ColumnMap:
    """Prefer a table with a heading for the names, then any other table of several columns, and then a list."""
    # Names hold spaces, so spaces never separate the columns.
    source = replace(source, tables=[each for each in source.tables if not each.is_spaced])
    if grids := source.find(under_name_heading):
        return guess_table(max(grids, key=lambda each: len(each.header[0].filled)), header_row)
    tables = source.find(lambda table: table if table.sheet and has_list_heading(table) else None)
    tables = tables or source.find(lambda table: table if table.head else None)
    if not tables:
        raise refusal("No factor was found. Give one name a line.", field="name")
    for table in tables:
        if has_columns(table) and not is_marked_list(table):
            return guess_table(under_first_full_row(table), header_row)
    return guess_list(tables, header_row, is_a_file=is_a_file)


def _doubt_struck_names(mapping: ColumnMap) -> list[Doubt]:
    """Doubt each name that a workbook strikes through, since the page cannot show that."""
    advice = "If it is no factor, delete its row. If it is one, confirm the columns."
    return [
        Doubt(f"{quoted(row[column].text)} is struck through. {advice}", row.number)
        for column in mapping.columns("name")
        for row in mapping.grid.rows[:MAX_FACTORS]
        if row[column].struck
    ]
