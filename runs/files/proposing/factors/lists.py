"""A plain list of factors, as a table of one column."""

import re
from itertools import pairwise

from designs.planning.problem import MIN_FACTORS
from runs.files.errors import refusal
from runs.files.proposing.factors.bullets import bulleted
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
_KINDS = keys(
    "excipient, addition, element, treatment, variable, action, task, operation, location, mix, mixture, formulation, "
    "raw material, order, order of addition, sequence, recipe, protocol, products, samples, solutions, solvents, "
    "salts, buffers, enzymes, monomers, polymers, surfactants, faktoren, reagenzien, komponenten, stoffe, zutat, "
    "zutaten, rohstoff, rohstoffe, ingrédient, composant, nom, ingrediente, componente, nombre, 成分, 原料, 组分"
)
"""Above a list, these are more likely its heading than a factor."""
LAYOUTS = ("header", "list", "table", "across")
"""A list under a heading, a list without one, a table with a row for each factor, or one with a column for each."""
_TITLE_LINES = 3
_UNDERLINE = re.compile(r"[-=_~*]{3,}")
_QUOTED = r"""'[^']*'|"[^"]*\""""
_PRINTED = re.compile(rf"(?:\[1\] |\[|c?\()((?:(?:{_QUOTED})[, ]*)+)[\])]?")
"""As Python, NumPy and R print a list."""
_ARROW = re.compile(r" (?:-?>|→) ")
_TITLE = re.compile(r"#+ .+|\*\*.+\*\*")
_SPELLINGS = {
    "code": r"[A-Z]|[A-Za-z]?\d+",
    "shouted": r"[A-ZÄÖÜÉ_ ]{6,}",
    "lower case": r"[a-zà-ÿ][a-zà-ÿ_. ]+",
    "capitalised": r"[A-ZÀ-Þ][a-zà-ÿ]{2}[\w ]*",
}
_WORDS = {"lower case", "capitalised"}
_NO_BULLETS = "The bullets or numbers before the names were left out."


def heads_names(text: str) -> bool:
    """Such as `Factors` or `Reagent name`."""
    heading = read_heading(text)
    words = set(words_of(heading.name)) - {"of", "the"}
    is_name_of = len(words) == 2 and words & {"name", "names"} and words <= NAME_HEADINGS | LIKELY_HEADINGS
    return heading.key in NAME_HEADINGS or bool(is_name_of)


def may_head_names(text: str) -> bool:
    """Such as `Drug`, `Steps`, `List of salts`, `Sample name` or `Zutaten:`."""
    words, key = words_of(text), heading_key(text[:MAX_HEADING])
    is_likely = key in LIKELY_HEADINGS | _KINDS or any(
        word.endswith("s") and (word in NAME_HEADINGS or word[:-1] in LIKELY_HEADINGS | _KINDS)
        for word in words
    )
    return is_likely or not {"list", "name", "names"}.isdisjoint(words) or text.endswith(":")


def stands_out(grid: Grid) -> bool:
    """Whether the first line of a list is set apart or spelt unlike all the others, as a heading in any language is."""
    first, *others = grid.rows
    if len(others) < MIN_FACTORS:
        return False
    gaps = [below.number - above.number for above, below in pairwise(grid.rows)]
    spellings = {_spelling(row[0].text) for row in others}
    return (
        grid.table.is_first_set_off()
        or gaps[0] > max(gaps[1:])
        or (_spelling(first[0].text) == "shouted" and "shouted" not in spellings)
        or (
            len(spellings) == 1
            and "other" not in spellings
            and _spelling(first[0].text) in _WORDS - spellings
        )
    )


def _spelling(text: str) -> str:
    return next((name for name, pattern in _SPELLINGS.items() if re.fullmatch(pattern, text)), "other")


def has_heading(table: Table) -> bool:
    return any(heads_names(row.filled[0].text) for row in table.head[: _TITLE_LINES + 1])


def is_bulleted(table: Table) -> bool:
    """Word puts a tab after each bullet, which makes no table."""
    names = bulleted([_whole_line(row, table).text for row in table.head])
    return bool(names) and all(
        len(row.filled) == 1 or row.filled[-1].text == name or (table.delimiter == "," and ", " in name)
        for row, name in zip(table.head, names, strict=True)
        if name
    )


def as_list(table: Table, layout: str | None, header_row: int | None) -> Grid:
    """One name a line, or all on one line."""
    if is_one_line := len(table.head) == 1 and not has_heading(table):
        rows = [Row(table.head[0].number, [cell], 1) for cell in _split_line(table)]
    else:
        rows = [Row(row.number, [_whole_line(row, table)], 1) for row in table.rows()]
    titles = [above for above, row in pairwise(rows[: _TITLE_LINES + 2]) if _UNDERLINE.fullmatch(row[0].text)]
    titles += [row for row in rows[:1] if _TITLE.fullmatch(row[0].text) and not is_one_line]
    rows = [row for row in rows if not _UNDERLINE.fullmatch(row[0].text)]
    is_set_off = table.is_first_set_off
    if names := bulleted([row[0].text for row in rows]):
        first = next(place for place, name in enumerate(names) if name)
        # Copying a list often loses its first bullet, but a list that starts at 1 is whole.
        if re.match(r"\D{0,6}1\b", rows[first][0].text) or (first and rows[first - 1][0].text.endswith(":")):
            titles = rows[:first]
        rows, is_set_off = rows[:first] + _without_bullets(rows[first:], names[first:]), lambda: first > 0
    notes = [_NO_BULLETS] if names else []
    if is_one_line:
        return Grid(Table(lambda: iter(()), sheet=table.sheet), [], rows, notes=notes)
    if header_row is None:
        headings = [*titles[::-1], *(row for row in rows[: _TITLE_LINES + 1] if _is_heading(row, rows))]
        found = headings[0].number if headings else 0
        header_row = {"header": table.head[0].number, "list": 0}.get(layout or "", found)
    header = [row for row in rows if row.number == header_row]
    if header_row and not header:
        raise refusal(f"Row {header_row} is empty, so it cannot be the header.", field="header_row")
    column = Table(lambda: iter(rows), sheet=table.sheet, is_first_set_off=is_set_off)
    return Grid(column, header, [row for row in rows if row.number > header_row], notes=notes)


def _without_bullets(rows: list[Row], names: list[str]) -> list[Row]:
    """And without the titles of sections, such as `Phase B:`."""
    flaw = "This line has no bullet or number, unlike the others. Give it one, or delete it."
    return [
        Row(row.number, [Cell(name) if name else Cell(row[0].text, flaw=flaw)], 1)
        for row, name in zip(rows, names, strict=True)
        if name or not row[0].text.endswith(":")
    ]


def _is_heading(row: Row, rows: list[Row]) -> bool:
    """`Factors (first)` may be a factor."""
    text = row[0].text[:MAX_HEADING]
    if heading_key(text) in NAME_HEADINGS:
        return True
    return row is rows[0] and heads_names(text) and not any(heads_names(each[0].text) for each in rows[1:60])


def _split_line(table: Table) -> list[Cell]:
    """Where a comma and a space part the names, the comma of 1,4-dioxane does not."""
    [row] = table.head
    line = table.lines[row.number - 1].strip() if table.delimiter else ""
    if printed := _PRINTED.fullmatch(line):
        return [text_cell(name[1:-1]) for name in re.findall(_QUOTED, printed[1])]
    title, colon, rest = line.partition(": ")
    line = rest if colon and (heads_names(title) or may_head_names(title)) else line
    if table.delimiter == "," and '"' not in line and (", " in line or _ARROW.search(line)):
        parts = re.split(r"(?<!\d),|,(?!\d)", line) if ", " in line else _ARROW.split(line)
        parts[-1:] = f" {parts[-1]}".rsplit(" and ", 1)
        return [cell for part in parts if (cell := text_cell(part)).text]
    return row.filled


def _whole_line(row: Row, table: Table) -> Cell:
    if len(row.filled) == 1:
        return row.filled[0]
    if table.delimiter:
        return text_cell(table.lines[row.number - 1])
    return Cell(row.filled[0].text, flaw="The row has several cells, but the list has one name a row.")
