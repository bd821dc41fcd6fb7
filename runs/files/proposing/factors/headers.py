"""Which table holds the factors, and which of its rows is the header."""

import re
from dataclasses import replace

from runs.files.errors import refusal
from runs.files.numbers import whole_number
from runs.files.options import Options
from runs.files.proposing.factors.lists import (
    LIKELY_HEADINGS,
    NAME_HEADINGS,
    as_list,
    has_heading,
    heads_names,
    is_bulleted,
)
from runs.files.reading.factors import COORDINATES
from runs.files.reading.quantities import is_number, is_quantity
from runs.files.reading.units import is_symbol
from runs.files.tables.cells import Cell, Row, Table
from runs.files.tables.grids import Grid, grid_under
from runs.files.tables.headings import bare_unit, read_heading
from runs.files.tables.sources import Source

_TABLES = ("table", "across")


def choose_grid(source: Source, options: Options) -> Grid:
    """A table with a header that is known as one; or else any table of several columns; or else a list."""
    source = replace(
        source, tables=[each for each in source.tables if not each.is_spaced or _is_set_out(each)]
    )
    is_list = options.layout in ("header", "list")
    found = [] if is_list else source.find(_under_named_header) or source.find(_under_header_above_numbers)
    # R's row names are no bullets.
    is_quoted = any(each.is_spaced and each.text.startswith('"') for each in source.tables)
    bulleted = [] if found or is_quoted or options.layout in _TABLES else source.find(_if_bulleted)
    if bulleted:
        return as_list(bulleted[0], options.layout, options.header_row)
    if found:
        grid = max(found, key=lambda each: len(each.header[0].filled))
    else:
        tables = source.find(lambda table: table if table.sheet and has_heading(table) else None)
        if not (tables := tables or source.find(lambda table: table if table.head else None)):
            raise refusal("No factor was found. Give one name a line.", field="name")
        wide = next((each for each in tables if not is_list and _has_columns(each, options.layout)), None)
        if wide is None:
            table = next((each for each in tables if any(row.width > 1 for row in each.head)), tables[0])
            return as_list(table, options.layout, options.header_row)
        grid = _grid(wide, _first_row_of_headings(wide))
    return (grid if options.header_row is None else _grid(grid.table, options.header_row)).whole()


def _if_bulleted(table: Table) -> Table | None:
    return table if table.delimiter and is_bulleted(table) else None


def _grid(table: Table, header_row: int) -> Grid:
    return grid_under(table, header_row, _holds_units)


def _holds_units(header: Row, row: Row) -> bool:
    """Or headings under one that spans several columns. Either way it names no factor."""
    names = [column for column, cell in enumerate(header.cells) if _heads_names(cell)] or [0]
    is_unnamed = all(row[each].merged or not bare_unit(row[each].text) for each in names)
    are_units = all(bare_unit(cell.text) != cell.text or is_symbol(cell.text) for cell in row.filled)
    return is_unnamed and not any(map(is_quantity, row.filled)) and (are_units or len(row.filled) > 1)


def _heads_names(cell: Cell) -> bool:
    return heads_names(cell.text) or read_heading(cell.text).key in LIKELY_HEADINGS


def _is_named_header(row: Row) -> bool:
    return (
        len(row.filled) > 1 and any(map(_heads_names, row.filled)) and not any(map(is_quantity, row.filled))
    )


def _is_set_out(table: Table) -> bool:
    """Most names with a space are just names. R quotes them, and a printout has numbers beside them."""
    if len(table.head) < 2 or len({row.width for row in table.head[1:]}) > 1 or table.head[1].width < 2:
        return False
    top, *rows = table.head
    if re.fullmatch(r'"[^"]*"( "[^"]*"| [-\d.]+)*', table.lines[top.number - 1]):
        return table.lines[rows[0].number - 1].startswith('"') and not re.search('"[,;\t]"', table.text)
    if table.delimiter == "  " and all(any(map(is_number, row.cells[1:])) for row in rows):
        return True
    has_numbers = all(is_number(row.cells[-1]) for row in rows if row.cells)
    is_headed = any(read_heading(cell.text).key == "name" for cell in top.cells[:-1])
    return is_headed and has_numbers and rows[0].width - top.width in (0, 1)


def _full_row(table: Table) -> Row | None:
    """The first row that is as wide as the table, or lacks only a heading for its index. Those above are titles."""
    width = table.usual_width
    has_numbers = any(is_number(cell) for row in table.head[-1:] for cell in row.filled)
    for row, below in zip(table.head, [*table.head[1:], None], strict=False):
        has_index = below and below[0].text and (not row[0].text or below.width == row.width + 1)
        # A row that names groups of columns may be as wide.
        if below and has_numbers and _is_named_header(below) and not _is_named_header(row):
            continue
        if 1 < width <= len(row.filled) or (
            has_index and len(row.filled) == width - 1 and _is_indexed(table, row)
        ):
            return row
    return None


def _is_indexed(table: Table, header: Row) -> bool:
    return not header[0].text or _grid(table, header.number).has_row_names


def _under_named_header(table: Table) -> Grid | None:
    """A row of several headings, one of which stands for the names."""
    full = _full_row(table)

    def is_named(row: Row) -> bool:
        # Anywhere but at the top of a table, "Drug" is a factor.
        if row is full and len(table.head) > 1:
            return any(map(_heads_names, row.filled))
        return len(row.filled) > 1 and any(
            read_heading(cell.text).key in NAME_HEADINGS for cell in row.filled
        )

    found = [row for row in table.head if is_named(row) and not any(map(is_number, row.filled))]
    # A line such as "Name: | Alice" may stand above the header, and is narrower.
    wide = [row for row in found if len(row.filled) >= table.usual_width or row is full]
    row = next(iter(wide or ([] if _under_header_above_numbers(table) else found)), None)
    return _grid(table, row.number) if row else None


def _under_header_above_numbers(table: Table) -> Grid | None:
    """A row of words, with names in one column and numbers in a later one."""
    row = _full_row(table)
    if row is None or any(map(is_number, row.filled)) or any(map(is_quantity, row.filled[1:])):
        return None
    grid = _grid(table, row.number)
    numeric = [
        column for column in grid.used if grid.heading(column).text and grid.mostly(column, is_quantity)
    ]
    names = next((column for column in grid.used if column not in numeric), grid.used[0])
    return grid if numeric and numeric[-1] > names and grid.heading(names).key not in COORDINATES else None


def _has_columns(table: Table, layout: str | None) -> bool:
    """Commas alone make no table, since names such as "Salt, fine" hold them."""
    if table.usual_width < 2 or len(table.head) < 2:
        return False
    below = table.head[1:]
    has_numbers = all(any(map(is_number, row.filled[1:])) for row in below)
    counts = [whole_number(row[0].text) for row in below]
    is_counted = any(counts == list(range(start, start + len(below))) for start in (0, 1, 2))
    is_indexed = is_counted and not any(re.match(r"\d", row[1].text) for row in below)
    return table.delimiter != "," or layout in _TABLES or has_numbers or is_indexed


def _first_row_of_headings(table: Table) -> int:
    """0 if the table starts with a factor. pandas heads a column that has no name with 0."""
    row = _full_row(table) or table.head[0]
    return row.number if not row[0].text or not any(map(is_quantity, row.filled)) else 0
