"""Rows of a table or list of factors that may name none."""

import re
from collections.abc import Iterator
from itertools import pairwise

from runs.files.errors import quoted
from runs.files.proposing.proposal import Proposal
from runs.files.reading.statuses import is_flag, objections
from runs.files.tables.cells import Row
from runs.files.tables.comments import comment_mark
from runs.files.tables.headings import words_of

_TOTAL = re.compile(
    r"(?:(?:sub)?total|final)(?: reaction)? (?:weight|mass|vol(?:ume|\.)?|amount)(?: \(.*\))?:?|subtotal"
    r"|summe|gesamt(?:volumen|menge)?|somme|suma|合计|总计",
    re.IGNORECASE,
)
_SECTION = re.compile(r"(?:phase|part|stage) \w|\w+ phase|.*:", re.IGNORECASE)
_NOTE = re.compile(r"(?:notes?|nb|n\.b\.|source):.*|.*\b(?:prepared|checked|approved) by\b.*", re.IGNORECASE)
_ADVICE = "If it is no factor, delete its row. If it is one, confirm the columns."


def doubt_strays(proposal: Proposal) -> None:
    for names in proposal.with_role("name") if len(proposal.grid.rows) > 1 else ():
        for row, why in {row.number: (row, why) for row, why in _strays(proposal, names)}.values():
            proposal.doubt(f"{quoted(row[names].text)} {why}. {_ADVICE}", row.number)


def _strays(proposal: Proposal, names: int) -> Iterator[tuple[Row, str]]:
    grid = proposal.grid
    rows = grid.rows[:100]
    label = min((comment_mark(row, grid.table) for row in rows), key=len)
    has_full_rows = any(len(row.filled) > 1 for row in rows)
    for row in rows:
        name = row[names].text[:200]
        # As in "#2 fuel oil".
        is_numbered = names == 0 and re.match(r"#\d+(?![\d.)])", name)
        if comment_mark(row, grid.table) != label and not is_numbered:
            yield row, "is commented out"
        elif row[names].struck:
            yield row, "is struck through"
        elif name.count(" > ") > 1:
            yield row, "looks like an order"
        elif _TOTAL.fullmatch(name):
            yield row, "looks like a total"
        elif len(row.filled) == 1 and (_NOTE.fullmatch(name) or (has_full_rows and _SECTION.fullmatch(name))):
            yield row, "looks like a title or a note"
    if _is_set_off(rows) and (has_full_rows or len(rows[-1][names].text.split()) > 3):
        yield rows[-1], "stands apart from the others"
    for column in proposal.free():
        # A reagent's status is such as "in stock".
        if is_flag(grid.heading(column)) and {"status", "qc"}.isdisjoint(words_of(grid.heading(column).text)):
            against = objections(grid.heading(column), (row[column].text for row in rows), is_status=False)
            for row in rows:
                if word := against.get(row[column].text):
                    yield row, f"is marked {quoted(word)} under {grid.name(column)}"


def _is_set_off(rows: list[Row]) -> bool:
    """Whether the last row is a lone cell under the only gap."""
    *gaps, last = [below.number - above.number for above, below in pairwise(rows)]
    return len(rows[-1].filled) == 1 and last > max(gaps, default=last)
