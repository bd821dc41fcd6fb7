"""Proposing the roles of a table of factors."""

import re

from runs.files.errors import Ambiguous, quoted
from runs.files.options import Options
from runs.files.proposing.factors.lists import may_head_names, stands_out
from runs.files.proposing.factors.names import COUNTERS, DESCRIPTIONS, claim_names
from runs.files.proposing.factors.strays import doubt_strays
from runs.files.proposing.proposal import Proposal
from runs.files.reading.factors import COORDINATES
from runs.files.reading.quantities import is_number, is_quantity
from runs.files.reading.units import heads_units, same_unit
from runs.files.tables.grids import Grid
from runs.files.tables.headings import keys, words_of

_CATALOGUES = keys("cat, catalog, catalogue, cas, lot, batch, article, art, item, part, product")
_NUMBERS = ("no", "nr", "number", "#")


def propose(grid: Grid, options: Options, *, is_a_file: bool) -> Proposal:
    proposal = Proposal(grid)
    if grid.width == 1:
        proposal.give("name", 0)
        if not options.layout and options.header_row is None:
            proposal.question = _question_on_a_list(grid)
            if is_a_file and grid.table.head and not (grid.header or grid.notes):
                proposal.notes.append(
                    f"The first line, {quoted(grid.rows[0][0].text)}, was taken for a factor. If it is a heading, "
                    "delete it."
                )
    elif grid.width:
        numeric = [each for each in grid.used if _is_property(grid, each)]
        claim_names(proposal, numeric, is_header_given=bool(options.header_row))
        described = [each for each in proposal.free() if grid.heading(each).key in DESCRIPTIONS]
        proposal.give("description", *described[:1])
        for column in [each for each in proposal.free() if each in numeric]:
            if _has_mixed_units(grid, column):
                proposal.notes.append(f"The numbers under {grid.name(column)} differ in their units.")
            else:
                proposal.give("property", column)
    doubt_strays(proposal)
    return proposal


def _question_on_a_list(grid: Grid) -> Ambiguous | None:
    texts = [row[0].text for row in (*grid.header, *grid.rows)]
    if len({row.number for row in grid.rows}) < 2:
        return None
    commas = {len(re.findall(r",(?! )(?<!\d,)|,(?![ \d])", text)) for text in texts}
    if len(commas) == 1 and 0 not in commas and '"' not in "".join(texts):
        choices = [("table", "A row of a table"), ("list", "The name of one factor")]
        return Ambiguous("layout", f"What is {quoted(texts[-1])}?", choices, grid.rows[-1].number)
    # What R and pandas head a column with that has no name.
    is_nameless = texts[0] in ("x", "V1", "0") and all(len(text) > 2 for text in texts[1:])
    is_worded_so = (is_nameless or may_head_names(texts[0])) and not all(map(may_head_names, texts[1:]))
    may_be_heading = grid.table.is_first_set_off() if grid.notes else is_worded_so or stands_out(grid)
    if may_be_heading and not grid.header:
        choices = [("header", "A heading"), ("list", "One of the factors")]
        question = f"Is {quoted(texts[0])} a heading or one of the factors?"
        return Ambiguous("layout", question, choices, grid.rows[0].number)
    return None


def _has_mixed_units(grid: Grid, column: int) -> bool:
    """By the column after it. Such numbers say nothing about how alike the factors are."""
    units = grid.sample(column + 1) if heads_units(grid.heading(column + 1)) else []
    return not all(same_unit(cell.text, units[0].text) for cell in units)


def _is_property(grid: Grid, column: int) -> bool:
    """Whether the column is meant to hold numbers. Others, such as a supplier or a catalogue number, are not used."""
    heading, cells = grid.heading(column), grid.sample(column)
    if not cells or not heading.text or heading.key in DESCRIPTIONS | COUNTERS:
        return False
    if not _CATALOGUES.isdisjoint(words_of(heading.text)[:1]) and heading.key.endswith(_NUMBERS):
        return False
    numbers = [
        cell for cell in cells if is_quantity(cell) or (cell.flaw and cell.text.startswith(("=", "#")))
    ]
    codes = [cell for cell in cells if cell not in numbers and re.search(r"[^\W\d]\d|\d-\d", cell.text)]
    has_bare = any(cell.flaw or is_number(cell) for cell in numbers)
    return (
        heading.key in COORDINATES or len(numbers) == len(cells) or (has_bare and len(numbers) > len(codes))
    )
