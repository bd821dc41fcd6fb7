"""Deciding whether a row counts: by its status, a comment mark, a line through it, or a label such as `mean`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from designs.planning.names import name_key
from runs.files import vocabulary
from runs.files.orders import OrderReader
from runs.files.reading.quantities import is_quantity
from runs.files.reading.statuses import is_bad_status, is_failure, objections
from runs.files.reading.words import COUNTS, Words
from runs.files.roles import ANY_RESPONSE, IGNORE, ORDERS, columns_with
from runs.files.tables.cells import Row, Table
from runs.files.tables.comments import comment_mark
from runs.files.tables.grids import Grid

STRUCK = "(struck through)"


def is_remark(row: Row, table: Table, orders: OrderReader) -> bool:
    """Return whether the row is a comment in words, which a comma or a space may have split into cells."""
    if not comment_mark(row, table) or any(map(is_quantity, row.filled)):
        return False
    line = name_key(" ".join(cell.text for cell in row.filled))
    is_numbered = re.fullmatch(r"[#/ ]*\S*\d", row[0].text)
    return not is_numbered and not all(name_key(name) in line for name in orders.names[:2])


class Exclusions:
    """What a table says against its rows, and what the user has answered to that."""

    def __init__(
        self,
        grid: Grid,
        roles: Sequence[str],
        words: Words,
        measured: Sequence[Row],
        orders: OrderReader,
        *,
        is_export: bool,
    ) -> None:
        self.words = words
        self._objections = {
            each: objections(grid.heading(each), (row[each].text for row in measured), is_status=True)
            for each in columns_with(roles, "status")
        }
        self._notes = [] if is_export else columns_with(roles, "note")
        self._comments = _commented(grid, measured, orders)
        self._marks = {**_labelled(grid, roles, measured), **self._comments}
        vital = columns_with(roles, "run", *ORDERS, *ANY_RESPONSE, "variable")
        if grid.table.sheet:
            self._marks |= {row.number: STRUCK for row in measured if any(row[each].struck for each in vital)}

    def is_left_out(self, row: Row) -> bool:
        """Return whether the user has said that a word of this row means to leave it out."""
        return any(self.words.meaning("status", word) is None for word, _ in self._said(row))

    def has_failed(self, row: Row) -> bool:
        return any(is_bad_status(word) for word, _ in self._said(row))

    def objection(self, row: Row) -> str:
        """Return the word that speaks against the row, or an empty string. The user is asked what the word means."""
        for word, is_against in self._said(row):
            if is_against and name_key(self.words.meaning("status", word) or "") != COUNTS:
                self.words.ask("status", word, [COUNTS])
                return word
        return ""

    def unmarked(self, row: Row) -> Row:
        """Return the row without its comment mark."""
        if not (mark := self._comments.get(row.number)):
            return row
        first = row[0]._replace(text=row[0].text.removeprefix(mark).strip())
        return replace(row, cells=[first, *row.cells[1:]])

    def _said(self, row: Row) -> Iterator[tuple[str, bool]]:
        """Yield each word that says how the run went, and whether it speaks against the row."""
        if row.number in self._marks:
            yield self._marks[row.number], True
        for column, against in self._objections.items():
            if (text := row[column].text) in against or not row[column].is_missing:
                yield against.get(text, text), text in against
        for column in self._notes:
            if is_failure(row[column].text):
                yield row[column].text, True


def _commented(grid: Grid, measured: Sequence[Row], orders: OrderReader) -> dict[int, str]:
    """Return the mark of each row that is commented out, by row. A mark can also start a label or a factor's name."""
    marks = {row.number: mark for row in measured if (mark := comment_mark(row, grid.table))}
    if not marks or any(name.startswith(("#", "//")) for name in orders.names):
        return {}
    label = _shared_mark(grid, measured)
    bare = {row.number for row in measured if row[0].text == label}
    return {number: mark for number, mark in marks.items() if mark != label or number in bare}


def _shared_mark(grid: Grid, measured: Sequence[Row]) -> str:
    """Return the mark that starts every run's row, and so is a part of their labels, as in `#5`."""
    waiting = [row for row in grid.rows if re.search(r"^\W*\d+$", row[0].text)]
    return min({comment_mark(row, grid.table) for row in (*measured, *waiting) if row[0].text}, key=len)


def _labelled(grid: Grid, roles: Sequence[str], measured: Sequence[Row]) -> dict[int, str]:
    """Return each word such as `mean` or `example` in a column that otherwise numbers the rows, by row.

    Under a merged cell, the rows are one order's replicates, however they are labelled.
    """
    found: dict[int, str] = {}
    for column in grid.filled.intersection(columns_with(roles, IGNORE, "run", "external_id", "note")):
        texts = {row[column].text for row in measured} - {""}
        labels = set(filter(vocabulary.NOT_A_RUN.fullmatch, texts))
        if not labels:
            continue
        is_numbering = labels != texts and all(re.search(r"\d|^.$", text) for text in texts - labels)
        for row in measured:
            if row[column].text in labels and (is_numbering or any(cell.merged for cell in row.cells)):
                found[row.number] = row[column].text
    return found
