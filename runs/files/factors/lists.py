"""Reading a list of factors, with or without bullets or numbers, as a table of one column."""

import re
from collections.abc import Sequence
from dataclasses import replace
from string import ascii_lowercase

from runs.files.columns import FactorName
from runs.files.errors import quoted
from runs.files.factors.tables import heads_names
from runs.files.mapping import ColumnMap
from runs.files.tables.cells import HEAD_ROWS, Cell, Row, Table
from runs.files.tables.delimited import text_cell
from runs.files.tables.grids import Grid, grid_under
from runs.files.tables.headings import MAX_HEADING
from runs.files.vocabulary import heading_key

_TOP_LINES = 4
"""How far down a list's heading is looked for."""
_BULLET = re.compile(r"(?:[-–—*+>o]\s+(?:\[[ xX]?\]\s*)?|[•·‣◦▪■●○☐✓\uf0b7]\s*)(?P<name>\S.*)")
_TIGHT_BULLET = re.compile(r"[-*](?P<name>[^\W\d].*)")
# These match neither 1-butanol, 1,4-dioxane, 2.5% agar nor A. niger.
_NUMBER = re.compile(r"(?:[Ss]tep )?\(?\d\d?(?:\.\)|[.):、]| [-–])(?:\s+|(?!\d))(?P<name>\S.*)")
_LETTER = re.compile(
    r"(?:[Ss]tep )?\(?(?P<letter>[A-Za-z])(?!\. ?[a-z])(?:\.\)|[.):]| [-–])\s*(?P<name>\S.*)"
)
_UNMARKED = "This line has no bullet or number, unlike the others. Give it one, or delete it."


def has_list_heading(table: Table) -> bool:
    """Return whether one of the table's first rows starts with a heading such as `Factors`."""
    return any(heads_names(row.filled[0].text) for row in table.head[:_TOP_LINES])


def is_marked_list(table: Table) -> bool:
    """Return whether a text's lines have bullets or numbers. The tab that Word puts after each makes no table."""
    return bool(table.delimiter) and _mark_of([_whole_line(row, table) for row in table.head]) is not None


def guess_list(tables: Sequence[Table], header_row: int | None, *, is_a_file: bool) -> ColumnMap:
    """Read one name from each line, or all names from a single line. `tables` holds the ways to split the text."""
    table = next((each for each in tables if any(row.width > 1 for row in each.head)), tables[0])
    if len(table.head) == 1 and not has_list_heading(table):
        rows = [Row(table.head[0].number, [cell], 1) for cell in _split_line(table)]
        return _with_names(Grid(Table(lambda: iter(()), sheet=table.sheet), [], rows))
    lines = [_whole_line(row, table) for row in table.rows()]
    column = Table(lambda: iter(lines), sheet=table.sheet)
    number = _heading_row(lines) if header_row is None else header_row
    mapping = _with_names(grid_under(column, number, lambda header, row: False).whole())
    if is_a_file and header_row is None and not (number or mapping.notes):
        first = quoted(lines[0][0].text)
        return mapping.with_note(
            f"The first line, {first}, was taken for a factor. If it is a heading, delete it."
        )
    return mapping


def _heading_row(lines: Sequence[Row]) -> int:
    """Return the number of the line that heads the list, or 0 if none does."""
    for line in lines[:_TOP_LINES]:
        if heading_key(line[0].text[:MAX_HEADING]) in FactorName.headings:
            return line.number
    first = lines[0][0].text
    # If other lines look the same, as in "Factors (1)" and "Factors (2)", they are all factors.
    is_heading = heads_names(first) and not any(heads_names(line[0].text) for line in lines[1:HEAD_ROWS])
    return lines[0].number if is_heading or first.endswith(":") else 0


def _with_names(grid: Grid) -> ColumnMap:
    """Take a list's only column for the names, without its bullets or numbers and titles such as `Phase B:`."""
    mark = _mark_of(grid.rows)
    if mark is None:
        return ColumnMap(grid, ["name"])
    rows = []
    for row in grid.rows:
        cell = row[0]
        if match := mark.fullmatch(cell.text[:1000]):
            rows.append(replace(row, cells=[Cell(match["name"], struck=cell.struck)]))
        elif not cell.text.endswith(":"):
            rows.append(replace(row, cells=[Cell(cell.text, flaw=_UNMARKED)]))
    note = "The bullets or numbers before the names were left out."
    return ColumnMap(replace(grid, rows=rows), ["name"], notes=[note])


def _mark_of(lines: Sequence[Row]) -> re.Pattern[str] | None:
    """Return the pattern of the bullets, numbers or letters with which most lines start, if there is one."""
    texts = [line[0].text[:1000] for line in lines]
    for pattern in (_BULLET, _NUMBER, _LETTER, _TIGHT_BULLET):
        marked = list(filter(None, map(pattern.fullmatch, texts)))
        if len(marked) > 1 and 2 * len(marked) > len(texts) and _are_marks(marked):
            return pattern
    return None


def _are_marks(marked: Sequence[re.Match[str]]) -> bool:
    """Return False if what was matched belongs to the names, as in E. Coli and S. Aureus, or in -OH and -NH2."""
    if marked[0].re is _LETTER:
        return ascii_lowercase.startswith("".join(match["letter"] for match in marked).lower())
    return marked[0].re is not _TIGHT_BULLET or any(re.search("[a-z]{3}", match["name"]) for match in marked)


def _split_line(table: Table) -> list[Cell]:
    """Split a single line into names. Where a comma and a space part them, the comma of 1,4-dioxane does not."""
    [row] = table.head
    line = table.lines[row.number - 1].strip() if table.delimiter == "," else ""
    if '"' in line or ", " not in line:
        return row.filled
    *parts, last = re.split(r"(?<!\d),|,(?!\d)", line)
    return [cell for part in (*parts, *last.rsplit(" and ", 1)) if (cell := text_cell(part)).text]


def _whole_line(row: Row, table: Table) -> Row:
    """Return the row as a single cell, so that a name may hold a comma."""
    if len(row.filled) == 1:
        cell = row.filled[0]
    elif table.delimiter:
        cell = text_cell(table.lines[row.number - 1])
    else:
        cell = Cell(row.filled[0].text, flaw="The row has several cells, but the list has one name a row.")
    return Row(row.number, [cell], 1)
