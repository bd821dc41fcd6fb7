"""Finding the header of a table of factors, and guessing the roles of its columns."""

import re
from collections.abc import Sequence

from runs.files import vocabulary
from runs.files.columns import FactorDescription, FactorName
from runs.files.mapping import ColumnMap, Doubt
from runs.files.reading.quantities import is_number, is_quantity
from runs.files.reading.units import heads_units, is_symbol, same_unit
from runs.files.tables.cells import Cell, Row, Table
from runs.files.tables.grids import Grid, grid_under
from runs.files.tables.headings import Heading, bare_unit, read_heading, words_of

# This is neither the comma of "Salt, fine" nor that of 1,4-dioxane.
_SEPARATING_COMMA = re.compile(r"(?<!\d),(?! )|,(?![ \d])")


def heads_names(text: str) -> bool:
    """Return whether the text is a heading for the factors' names, such as `Factors` or `Reagent name`."""
    heading = read_heading(text)
    words = set(words_of(heading.name)) - {"of", "the"}
    are_known = words <= FactorName.headings | FactorName.vague_headings
    is_name_of = len(words) == 2 and are_known and not words.isdisjoint({"name", "names"})
    return heading.key in FactorName.headings or is_name_of


def under_name_heading(table: Table) -> Grid | None:
    """Return the table under a row of several headings of which one stands for the names, if it has such a row."""
    found = [row for row in table.head if _is_header(row, table)]
    # A line such as "Name: | Alice" may stand above the header, and is narrower.
    wide = [row for row in found if len(row.cells) >= table.usual_width]
    return _grid(table, (wide or found)[0].number) if found else None


def _is_header(row: Row, table: Table) -> bool:
    if len(row.cells) < 2 or any(map(is_number, row.filled)):
        return False
    headings = {read_heading(cell.text).key for cell in row.filled}
    if len(table.head) == 1 or row is not _first_full_row(table):
        # Anywhere but at the top of a table, "Drug" is a factor.
        return bool(headings & FactorName.headings)
    return bool(headings & FactorName.vague_headings) or any(heads_names(cell.text) for cell in row.filled)


def _first_full_row(table: Table) -> Row:
    """Return the first row that is as wide as the table. The rows above it are titles."""
    return next((row for row in table.head if len(row.cells) >= max(table.usual_width, 2)), table.head[0])


def has_columns(table: Table) -> bool:
    """Return whether this is a table and not a list. Commas alone make no table, since names may hold them."""
    if table.usual_width < 2 or len(table.head) < 2:
        return False
    return (
        table.delimiter != ","
        or all(any(map(is_number, row.filled[1:])) for row in table.head[1:])
        or all(_SEPARATING_COMMA.search(table.lines[row.number - 1]) for row in table.head)
    )


def under_first_full_row(table: Table) -> Grid:
    """Return the table with its first full row as the header, or with no header if that row holds a number."""
    row = _first_full_row(table)
    has_header = not row[0].text or not any(map(is_quantity, row.filled))
    return _grid(table, row.number if has_header else 0)


def _grid(table: Table, header_row: int) -> Grid:
    return grid_under(table, header_row, _holds_units)


def _holds_units(header: Row, row: Row) -> bool:
    """Return whether the row under the header holds units: it has neither a name nor a number."""
    names = [column for column, cell in enumerate(header.cells) if heads_names(cell.text)] or [0]
    is_unnamed = all(row[each].merged or not bare_unit(row[each].text) for each in names)
    first = row.filled[0].text
    may_be_units = len(row.filled) > 1 or is_symbol(first) or bare_unit(first) != first
    return is_unnamed and may_be_units and not any(map(is_quantity, row.filled))


def guess_table(found: Grid, header_row: int | None) -> ColumnMap:
    """Guess the roles of a table of factors. A `header_row` that the user gave replaces the one that was found."""
    grid = (found if header_row is None else _grid(found.table, header_row)).whole()
    mapping = _claim_names(ColumnMap.without_roles(grid))
    described = [each for each in mapping.free() if grid.heading(each).key in FactorDescription.headings]
    mapping = mapping.assign("description", *described[:1])
    for column in [each for each in mapping.free() if _is_property(grid, each)]:
        if _has_mixed_units(grid, column):
            mapping = mapping.with_note(f"The numbers under {grid.name(column)} differ in their units.")
        else:
            mapping = mapping.assign("property", column)
    return mapping


def _claim_names(mapping: ColumnMap) -> ColumnMap:
    """Take the one column whose heading stands for the names. If there is none or several, ask."""
    grid = mapping.grid
    worded = [each for each in grid.used if grid.sample(each) and not grid.mostly(each, is_quantity)]
    headed = _headed_as_names(grid, worded)
    mapping = mapping.assign("name", *(headed or worded or grid.used)[:1])
    if not grid.header:
        detail = "A table needs a header, with 'name' above the names. Or say what each column holds."
        return mapping.with_doubts(Doubt(detail, grid.table.head[0].number))
    if len(headed) != 1:
        return mapping.with_doubts(Doubt("No column is headed 'name'. Which column holds the names?"))
    return mapping


def _headed_as_names(grid: Grid, worded: Sequence[int]) -> list[int]:
    """Return the columns with the clearest heading for names. A `Step` of numbers only counts the rows."""
    return (
        [each for each in grid.used if grid.heading(each).key == "name"]
        or [each for each in grid.used if heads_names(grid.heading(each).own)]
        or [each for each in worded if grid.heading(each).key in FactorName.vague_headings]
    )


def _is_property(grid: Grid, column: int) -> bool:
    """Return whether the column is meant to hold numbers that describe the factors, even if some cells do not."""
    heading, cells = grid.heading(column), grid.sample(column)
    if not cells or not _may_head_a_property(heading):
        return False
    numbers = list(filter(_is_meant_as_number, cells))
    codes = [cell for cell in cells if cell not in numbers and re.search(r"[^\W\d]\d|\d-\d", cell.text)]
    if heading.key in vocabulary.COORDINATES or len(numbers) == len(cells):
        return True
    return len(numbers) > len(codes) and any(cell.flaw or is_number(cell) for cell in numbers)


def _may_head_a_property(heading: Heading) -> bool:
    """Return False for counters and catalogue numbers, which say nothing about how alike the factors are."""
    if not heading.text or heading.key in FactorDescription.headings | vocabulary.COUNTERS:
        return False
    names_a_catalogue = not vocabulary.CATALOGUES.isdisjoint(words_of(heading.text)[:1])
    return not (names_a_catalogue and heading.key.endswith(("no", "nr", "number", "#")))


def _is_meant_as_number(cell: Cell) -> bool:
    is_broken_formula = bool(cell.flaw) and cell.text.startswith(("=", "#"))
    return is_quantity(cell) or is_broken_formula


def _has_mixed_units(grid: Grid, column: int) -> bool:
    """Return whether the next column gives these numbers different units, so that they cannot be compared."""
    units = grid.sample(column + 1) if heads_units(grid.heading(column + 1)) else []
    return not all(same_unit(cell.text, units[0].text) for cell in units)
