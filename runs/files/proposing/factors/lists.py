"""A plain list of factors, as a table of one column."""

import re

from runs.files.errors import refusal
from runs.files.tables.cells import Cell, Row, Table
from runs.files.tables.delimited import text_cell
from runs.files.tables.grids import Grid
from runs.files.tables.headings import MAX_HEADING, heading_key, keys, read_heading, words_of

NAME_HEADINGS = keys(
    "name, names, factor, factors, factor name, components, ingredients, reagents, compounds, drugs, cities"
)
LIKELY_HEADINGS = keys(
    "component, ingredient, reagent, compound, drug, city, item, step, material, substance, chemical, label, additive, "
    "faktor, reagenz, komponente, stoff, réactif, facteur, reactivo, 名称, 试剂, 因子"
)
"""These may as well be the name of a factor."""
LAYOUTS = ("header", "list", "table")
"""A list under a heading, a list without one, or a table whose cells are parted by commas."""
_TITLE_LINES = 3


def heads_names(text: str) -> bool:
    """Such as `Factors` or `Reagent name`."""
    heading = read_heading(text)
    words = set(words_of(heading.name)) - {"of", "the"}
    is_name_of = len(words) == 2 and words & {"name", "names"} and words <= NAME_HEADINGS | LIKELY_HEADINGS
    return heading.key in NAME_HEADINGS or bool(is_name_of)


def may_head_names(text: str) -> bool:
    """Such as `Drug`, `Steps`, `List of salts`, `Sample name` or `Zutaten:`."""
    words, key = words_of(text), heading_key(text[:MAX_HEADING])
    is_likely = key in LIKELY_HEADINGS or key.removesuffix("s") in LIKELY_HEADINGS
    return is_likely or not {"list", "name", "names"}.isdisjoint(words) or text.endswith(":")


def has_heading(table: Table) -> bool:
    return any(heads_names(row.filled[0].text) for row in table.head[: _TITLE_LINES + 1])


def as_list(table: Table, layout: str | None, header_row: int | None) -> Grid:
    """One name a line, or all on one line."""
    if len(table.head) == 1 and not has_heading(table):
        rows = [Row(table.head[0].number, [cell], 1) for cell in _split_line(table)]
        return Grid(Table(lambda: iter(()), sheet=table.sheet), [], rows)
    rows = [Row(row.number, [_whole_line(row, table)], 1) for row in table.rows()]
    if header_row is None:
        headings = (row.number for row in rows[: _TITLE_LINES + 1] if _is_heading(row, rows))
        header_row = {"header": rows[0].number, "list": 0}.get(layout or "", next(headings, 0))
    header = [row for row in rows if row.number == header_row]
    if header_row and not header:
        raise refusal(f"Row {header_row} is empty, so it cannot be the header.", field="header_row")
    column = Table(lambda: iter(rows), sheet=table.sheet)
    return Grid(column, header, [row for row in rows if row.number > header_row])


def _is_heading(row: Row, rows: list[Row]) -> bool:
    """`Factors (first)` may be a factor."""
    text = row[0].text[:MAX_HEADING]
    if heading_key(text) in NAME_HEADINGS:
        return True
    return row is rows[0] and heads_names(text) and not any(heads_names(each[0].text) for each in rows[1:60])


def _split_line(table: Table) -> list[Cell]:
    """Where a comma and a space part the names, the comma of 1,4-dioxane does not."""
    [row] = table.head
    if table.delimiter == "," and ", " in (line := table.lines[row.number - 1]) and '"' not in line:
        return [cell for part in re.split(r"(?<!\d),|,(?!\d)", line) if (cell := text_cell(part)).text]
    return row.filled


def _whole_line(row: Row, table: Table) -> Cell:
    if len(row.filled) == 1:
        return row.filled[0]
    if not table.delimiter:
        return Cell(row.filled[0].text, flaw="The row has several cells, but the list has one name a row.")
    return text_cell(table.lines[row.number - 1])
