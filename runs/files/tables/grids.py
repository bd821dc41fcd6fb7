"""A table under its header: a heading for each column, and the rows of data."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, islice

from django.utils.functional import cached_property
from openpyxl.utils import get_column_letter

from runs.files.errors import listed, quoted, refusal
from runs.files.tables.cells import BLANK, HEAD_ROWS, Cell, Row, Table
from runs.files.tables.headings import NO_HEADING, Heading, bare_unit, joined, read_heading, words_of
from runs.files.vocabulary import heading_key

MAX_USED_COLUMNS = 500


def letters(column: int) -> str:
    """Return the letters by which a spreadsheet knows a column: A for 0."""
    return get_column_letter(column + 1)


@dataclass(frozen=True)
class Grid:
    table: Table
    header: Sequence[Row]
    """The header has no row, one row, or two. A second row holds units or headings of its own."""
    rows: list[Row]
    has_row_names: bool = False
    """Whether the header lacks a cell for the first column, as R writes it. `header` has that cell."""
    _samples: dict[int, list[Cell]] = field(default_factory=dict, init=False)

    @property
    def header_row(self) -> int:
        return self.header[0].number if self.header else 0

    @cached_property
    def headings(self) -> list[Heading]:
        if len(self.header) == 2:
            return _two_rows(*self.header)
        return [read_heading(cell.text) for row in self.header for cell in row.cells]

    def heading(self, column: int) -> Heading:
        return self.headings[column] if column < len(self.headings) else NO_HEADING

    @cached_property
    def filled(self) -> frozenset[int]:
        """The columns that hold anything under the header."""
        found: set[int] = set()
        whole = 0
        for row in self.rows:
            if len(row.cells) > whole:
                found.update(column for column, cell in enumerate(row.cells) if cell.text)
                while whole in found:
                    whole += 1
        return frozenset(found)

    @cached_property
    def used(self) -> list[int]:
        """The columns with a heading or a cell."""
        used = sorted(self.filled | {column for column, each in enumerate(self.headings) if each.text})
        if len(used) > MAX_USED_COLUMNS:
            raise refusal(
                f"The table has more than {MAX_USED_COLUMNS} columns. Delete those that are not needed."
            )
        return used

    @property
    def width(self) -> int:
        return self.used[-1] + 1 if self.used else 0

    def sample(self, column: int) -> list[Cell]:
        """Return the first cells of a column that hold a value."""
        if column not in self._samples:
            cells = (row[column] for row in self.rows) if column in self.filled else ()
            self._samples[column] = list(islice((cell for cell in cells if not cell.is_missing), HEAD_ROWS))
        return self._samples[column]

    def mostly(self, column: int, test: Callable[[Cell], object]) -> bool:
        """Return whether more than half of the column's first 20 values pass the test."""
        cells = self.sample(column)[:20]
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    def holds_data(self, column: int) -> bool:
        """Return whether the column has any value. `NA` in every row is none, but `*` in some rows may mark them."""
        if column not in self.filled:
            return False
        return bool(self.sample(column)) or len({row[column].text for row in self.rows}) > 1

    def is_constant(self, column: int) -> bool:
        """Return whether the column's sample has a value in several rows, and always the same one."""
        cells = self.sample(column)
        return len(cells) > 1 and len({cell.text for cell in cells}) == 1

    def name(self, column: int) -> str:
        """Return the column's name for a message."""
        text = self.heading(column).text
        return quoted(text) if text else f"column {letters(column)} (no heading)"

    def names(self, columns: Iterable[int], most: int = 20) -> str:
        return listed([self.name(column) for column in columns], most)

    def found(self) -> str:
        """Return a sentence that lists the headings, for a message about one that is missing."""
        return f"Found: {self.names((each for each in self.used if self.heading(each).text), 12)}."

    def words(self, column: int) -> list[str]:
        """Return the words of a column's heading, in lower case."""
        return words_of(self.heading(column).text)

    def texts(self, column: int) -> list[str]:
        """Return the texts of a column's sample."""
        return [cell.text for cell in self.sample(column)]

    def title_rows(self) -> list[Row]:
        """Return the rows above the header."""
        return [row for row in self.table.head if row.number < self.header_row]

    def whole(self) -> "Grid":
        """Return this grid with all the table's rows, and not only the first ones."""
        return replace(self, rows=_below(self.header, self.table.rows(), self.has_row_names))


def grid_under(table: Table, header_row: int, holds_headings: Callable[[Row, Row], bool]) -> Grid:
    """Return the table's first rows under the given header, or under none if `header_row` is 0.

    `holds_headings` says whether the row under the header could be a second row of it.
    """
    if not header_row:
        return Grid(table, [], table.head)
    rows = _rows_from(table, header_row)
    if not rows or rows[0].number != header_row:
        raise refusal(f"Row {header_row} is empty, so it cannot be the header.", field="header_row")
    header = rows[:1]
    if has_row_names := _has_row_names(table, rows[0], rows[1:]):
        header = [Row(header_row, [BLANK, *rows[0].cells], rows[0].width + 1)]
    elif len(rows) > 1 and _continues(*rows[:2]) and holds_headings(*rows[:2]):
        header = rows[:2]
    return Grid(table, header, _below(header, rows, has_row_names), has_row_names)


def _rows_from(table: Table, first: int) -> list[Row]:
    is_in_head = any(row.number >= first for row in table.head[:HEAD_ROWS])
    rows = table.head if is_in_head else table.rows()
    return list(islice((row for row in rows if row.number >= first), HEAD_ROWS))


def _below(header: Sequence[Row], rows: Iterable[Row], has_row_names: bool) -> list[Row]:
    """Return the rows under the header, without the repeats of it that files get when they are joined."""
    repeats = [row.cells[1:] if has_row_names else row.cells for row in header]
    last = header[-1].number if header else 0
    return [row for row in rows if row.number > last and row.cells not in repeats]


def _has_row_names(table: Table, header: Row, below: list[Row]) -> bool:
    """Return whether each row starts with a name that has no heading, as R writes it.

    One cell too many is also what a decimal comma or a closing delimiter gives, so more evidence is needed.
    """
    below = [row for row in below if row.cells != header.cells]
    if not table.delimiter or not _has_one_more_column(header, below):
        return False
    top, *lines = table.lines[header.number - 1 : header.number + len(below)]
    lines = list(filter(None, lines))
    if all(line.startswith('"') for line in filter(None, (top, *lines))):
        return not all(line.endswith(table.delimiter) for line in lines)
    return _has_unquoted_row_names(table, header, below)


def _has_one_more_column(header: Row, below: list[Row]) -> bool:
    """Return whether every row has one cell more than the header, and a first cell that no other row has."""
    if not below or not header[0].text:
        return False
    are_distinct = len({row[0].text for row in below}) == len(below)
    return are_distinct and all(row.width == header.width + 1 for row in below)


def _has_unquoted_row_names(table: Table, header: Row, below: list[Row]) -> bool:
    names = [row[0].text for row in below]
    if table.delimiter == "," or not all(map(str.isdecimal, names)):
        return table.is_spaced and not re.search(r"\s", "".join(names)) and len(header.cells) > 1
    has_last_cell = any(row[header.width].text for row in below)
    return has_last_cell or all(row[2].text and row[0] == row[1] for row in below)


def _continues(header: Row, row: Row) -> bool:
    """Return whether the row may continue the header: under some heading it has a unit, a merged cell or nothing."""
    under = [row[column] for column, cell in enumerate(header.cells) if cell.text]
    return any(
        cell.merged
        or bare_unit(cell.text) != cell.text
        or heading_key(cell.text[:9]) in ("", "unit", "units")
        for cell in under
    )


def _two_rows(top: Row, bottom: Row) -> list[Heading]:
    """Return the headings of a header with two rows.

    A heading that spans several columns is put before each one's own. Under any other heading stands its unit.
    """
    width = max(len(top.cells), len(bottom.cells))
    cells = [bottom[column] for column in range(width)]
    below = ["" if cell.merged or cell.is_missing else cell.text for cell in cells]
    headings: list[Heading] = []
    for text, span in groupby(range(width), _spanning_texts(top, below).__getitem__):
        own = [below[column] for column in span]
        if not text:
            headings += map(read_heading, own)
        elif len(set(own)) > 1:
            headings += (joined(text, each) for each in own)
        else:
            headings += [read_heading(text).with_unit(bare_unit(own[0]))] * len(own)
    return headings


def _spanning_texts(top: Row, below: Sequence[str]) -> list[str]:
    """Return the top row's text for each column, repeated over the empty cells that it spans."""
    above: list[str] = []
    for column in range(len(below)):
        is_spanned = column > 0 and not top[column].text and below[column] and below[column - 1]
        above.append(above[-1] if is_spanned else top[column].text)
    return above
