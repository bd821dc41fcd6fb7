"""Proposing the roles of a table of factors."""

import re

from runs.files.errors import Ambiguous, quoted
from runs.files.options import Options
from runs.files.proposing.factors.lists import (
    LIKELY_HEADINGS,
    heads_names,
    may_head_names,
    stands_out,
)
from runs.files.proposing.proposal import Proposal
from runs.files.reading.factors import COORDINATES
from runs.files.reading.quantities import is_number, is_quantity
from runs.files.tables.grids import Grid
from runs.files.tables.headings import keys

_DESCRIPTIONS = keys("description, descriptions, note, notes, comment, comments, details")
_COUNTERS = keys("#, no, nr, number, id, index, row, step, item, unnamed: 0")
_WEAK_HEADINGS = keys("step, item, label")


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
        _claim_names(proposal, options)
        described = [each for each in proposal.free() if grid.heading(each).key in _DESCRIPTIONS]
        proposal.give("description", *described[:1])
        proposal.give("property", *(each for each in proposal.free() if _is_property(grid, each)))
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


def _claim_names(proposal: Proposal, options: Options) -> None:
    grid = proposal.grid
    worded = [each for each in grid.used if grid.sample(each) and not grid.mostly(each, is_quantity)]
    named = [each for each in grid.used if heads_names(grid.heading(each).own)]
    likely = [each for each in grid.used if grid.heading(each).key in LIKELY_HEADINGS]
    # "Step" may just count the rows, with the names beside it.
    uncounted = [each for each in worded if grid.heading(each).key not in _COUNTERS | _DESCRIPTIONS]
    candidates = (
        named
        or [each for each in likely if not grid.mostly(each, is_quantity)]
        or uncounted
        or worded
        or likely
        or grid.used
    )
    names = candidates[0]
    proposal.give("name", names)
    is_weak = not named and grid.heading(names).key in _WEAK_HEADINGS | _DESCRIPTIONS
    has_properties = any(_is_property(grid, each) for each in proposal.free())
    if not grid.header or grid.heading(names).key in COORDINATES:
        detail = "A table needs a header, with 'name' above the names. Or say what each column holds."
        proposal.doubt(detail, grid.table.head[0].number)
    elif is_weak and (len(candidates) > 1 or (likely and names not in likely)):
        proposal.doubt(f"Which of {grid.names(sorted({*candidates, *likely}))} holds the names?")
    elif not (named or likely) and names != min(worded, default=names):
        proposal.doubt(f"Which of {grid.names(worded)} holds the names?")
    elif not (named or likely or has_properties or options.header_row or not grid.heading(0).text):
        proposal.doubt(
            f"No column is headed 'name'. Is this row the header, with the names under {grid.name(names)}?"
        )


def _is_property(grid: Grid, column: int) -> bool:
    """Whether the column is meant to hold numbers. Others, such as a supplier or a catalogue number, are not used."""
    heading, cells = grid.heading(column), grid.sample(column)
    if not cells or not heading.text or heading.key in _DESCRIPTIONS | _COUNTERS:
        return False
    numbers = [
        cell for cell in cells if is_quantity(cell) or (cell.flaw and cell.text.startswith(("=", "#")))
    ]
    codes = [cell for cell in cells if cell not in numbers and re.search(r"[^\W\d]\d|\d-\d", cell.text)]
    has_bare = any(cell.flaw or is_number(cell) for cell in numbers)
    return (
        heading.key in COORDINATES or len(numbers) == len(cells) or (has_bare and len(numbers) > len(codes))
    )
