"""The names of factors: a plain list of them, and what any name must be like."""

import re

from designs.planning.names import name_key
from designs.planning.problem import MAX_FACTORS
from runs.files.cells import Cell, Row, Table
from runs.files.delimited import text_cell
from runs.files.errors import Ambiguous, FileProblem, quoted, refusal
from runs.files.headings import MAX_HEADING, heading_key, keys
from runs.files.marks import unguard
from runs.files.quantities import is_number
from runs.files.sources import Source

NAME_LENGTH = 100
NAME_HEADINGS = keys(
    "name, names, factor, factors, factor name, components, ingredients, reagents, compounds, drugs, cities"
)
LIKELY_HEADINGS = keys(
    "component, ingredient, reagent, compound, drug, city, item, step, material, substance, chemical, label"
)
"""These may as well be the name of a factor."""
LIST_LAYOUTS = ("header", "list")
"""Whether the first line is a heading or a name."""
_TITLE_LINES = 3

Named = tuple[int, Cell]
"""A row's number, and its cell with the name."""


def listed_names(source: Source, layout: str | None) -> list[Named]:
    """One name a line, or all on one line."""
    tables = source.find(lambda table: table if _has_heading(table) else None) if source.is_workbook else []
    tables = tables or source.find(lambda table: table if table.head else None)
    if not tables:
        raise refusal("No factor was found. Give one name a line.", field="name")
    table = next((each for each in tables if any(len(row.cells) > 1 for row in each.head)), tables[0])
    if len(table.head) == 1 and not _has_heading(table):
        return [(table.head[0].number, cell) for cell in _split_line(table)]
    for each in tables:
        # Commas alone make no table, since names such as "Salt, fine" hold them.
        has_numbers = all(any(map(is_number, row.filled[1:])) for row in each.head[1:])
        if each.usual_width > 1 and (each.delimiter != "," or has_numbers):
            detail = "A table needs a header: 'name' above the names, and a heading above each other column."
            raise refusal(detail, each.head[0].number, "header")
    rows = list(table.rows())
    return _without_heading([(row.number, _whole_line(row, table)) for row in rows], layout)


def name_in(cell: Cell) -> str:
    return re.sub("[\xa0\u2007\u202f]", " ", unguard(cell.text))


def check_names(names: list[Named]) -> list[FileProblem]:
    if not names:
        raise refusal("No factor was found under the header.", field="name")
    if len(names) > MAX_FACTORS:
        detail = f"An experiment has at most {MAX_FACTORS} factors, and here are {len(names):,}."
        raise refusal(detail, names[MAX_FACTORS][0], "name")
    problems = []
    seen: dict[str, int] = {}
    for row, cell in names:
        name = name_in(cell)
        key = name_key(name[:NAME_LENGTH])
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


def _key(cell: Cell) -> str:
    return heading_key(cell.text[:MAX_HEADING])


def _has_heading(table: Table) -> bool:
    return any(_key(row.filled[0]) in NAME_HEADINGS for row in table.head[: _TITLE_LINES + 1])


def _without_heading(names: list[Named], layout: str | None) -> list[Named]:
    if layout:
        return names[1:] if layout == "header" else names
    for place, (_, cell) in enumerate(names[: _TITLE_LINES + 1]):
        if _key(cell) in NAME_HEADINGS:
            return names[place + 1 :]
    row, first = names[0]
    if _key(first) in LIKELY_HEADINGS:
        choices = [("header", "A heading"), ("list", "One of the factors")]
        raise Ambiguous("layout", f"Is {quoted(first.text)} a heading or one of the factors?", choices, row)
    return names


def _split_line(table: Table) -> list[Cell]:
    """Where a comma and a space part the names, the comma of 1,4-dioxane does not."""
    [row] = table.head
    if table.delimiter == "," and ", " in (line := table.lines[row.number - 1]) and '"' not in line:
        return [cell for part in re.split(r"(?<!\d),|,(?!\d)", line) if (cell := text_cell(part)).text]
    return row.filled


def _whole_line(row: Row, table: Table) -> Cell:
    if len(row.filled) == 1:
        return row.filled[0]
    if table.sheet:
        return Cell(row.filled[0].text, flaw="The row has several cells, but the list has one name a row.")
    return text_cell(table.lines[row.number - 1])
