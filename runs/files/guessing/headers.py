"""Guessing which row of a table of results is its header."""

from itertools import pairwise
from typing import NamedTuple

from runs.files.clues import Clues
from runs.files.columns import MainResponse, Role, RunNumber, WholeOrder
from runs.files.numbers import split_limit, verdict, whole_number
from runs.files.reading.quantities import is_number, is_quantity
from runs.files.tables.cells import HEAD_ROWS, Cell, Row, Table
from runs.files.tables.grids import MAX_USED_COLUMNS, Grid, grid_under
from runs.files.tables.headings import bare_unit, in_sequence, numbered


class _Likeness(NamedTuple):
    """How much a row is like a header, with what counts most first."""

    is_complete: bool = False
    """Whether the row has known headings both for the run or its order, and for the response."""
    is_no_data: bool = False
    leads_to: int = 0
    """What stands under the row: 2 for an order, 1 for numbers, and 0 for neither."""
    has_known_heading: bool = False
    headed_columns: int = 0
    is_one_row: bool = False


class HeaderFinder:
    def __init__(self, table: Table, clues: Clues) -> None:
        self.table, self.clues = table, clues
        self._next = {row.number: following for row, following in pairwise(table.head)}

    def grid_at(self, header_row: int) -> Grid:
        """Return the table's first rows under the given header."""
        return grid_under(self.table, header_row, self._holds_more_headings)

    def find(self) -> Grid:
        """Return the table's first rows under the row that is most like a header, if any. Rows above it are titles."""
        best, likeness = self.grid_at(0), _Likeness()
        for row in self.table.head[:HEAD_ROWS]:
            if len(row.filled) <= MAX_USED_COLUMNS and self._has_headings(row):
                grid = self.grid_at(row.number)
                if (score := self._likeness(grid)) > likeness and (score.leads_to or score.has_known_heading):
                    best, likeness = grid, score
                if likeness.is_complete:
                    break
        return best

    def _likeness(self, grid: Grid) -> _Likeness:
        is_data = self._is_data(grid.header[0])
        named = self._roles_named(grid, is_data=is_data)
        leads_to = self._leads_to(grid)
        headed = [column for column, heading in enumerate(grid.headings) if heading.text]
        is_unlike_the_rest = leads_to == 2 and not self._holds_a_run(grid.header[0])
        is_too_narrow = len(headed) < min(2, len(grid.filled) - 1)
        if is_too_narrow or (is_data and not named and not is_unlike_the_rest):
            return _Likeness()
        return _Likeness(
            is_complete=MainResponse in named and len(named) > 1,
            is_no_data=not is_data,
            leads_to=leads_to,
            has_known_heading=bool(named),
            headed_columns=len(grid.filled.intersection(headed)),
            is_one_row=len(grid.header) == 1,
        )

    def _roles_named(self, grid: Grid, *, is_data: bool) -> set[type[Role]]:
        """Return which of the run, the order and the response the header has headings for."""
        roles = (RunNumber, WholeOrder, MainResponse)
        named: set[type[Role]] = {
            role for role in roles for each in grid.headings if self.clues.suggests(each, role)
        }
        if not is_data and self._heads_steps_or_factors(grid):
            named.add(WholeOrder)
        if any(each.key in self.clues.other_keys for each in grid.headings):
            named.add(MainResponse)
        return named

    def _leads_to(self, grid: Grid) -> int:
        if not grid.rows:
            return 0
        if self._holds_a_run(grid.rows[0]):
            return 2
        return 1 if self._is_data(grid.rows[0]) else 0

    def _has_headings(self, row: Row) -> bool:
        if _is_numbered_by_pandas(row):
            return True
        words = [cell for cell in row.filled if bare_unit(cell.text) == cell.text and not is_number(cell)]
        is_alone = len(row.filled) == 1 and row[0].text and self.table.usual_width != 2
        return bool(words) and not is_alone and not any(map(self.clues.is_order, words[:5]))

    def _heads_steps_or_factors(self, grid: Grid) -> bool:
        if len({self.clues.factor_heading(each) for each in grid.headings} - {None}) == self.clues.size:
            return True
        series = {column: each for column, each in enumerate(grid.headings) if numbered(each)}
        return len(series) > 1 and bool(in_sequence(series))

    def _holds_a_run(self, row: Row) -> bool:
        names = [column for column, cell in enumerate(row.cells[:60]) if self.clues.is_named_factor(cell)]
        if len(names) > 1 and (below := self._next.get(row.number)):
            # Factors with numbers under them are headings.
            return any(self.clues.is_named_factor(below[column]) for column in names)
        return len(names) > 1 or any(map(self.clues.is_like_an_order, row.filled[:20]))

    def _is_data(self, row: Row) -> bool:
        """Return whether the row holds a run or numbers. Numbers that count up can be headings."""
        numbers = [whole_number(cell.text) for cell in row.filled if is_number(cell)]
        counts_up = len(numbers) > 1 and all(
            number in (0, 1) or (before is not None and number == before + 1)
            for before, number in pairwise([None, *numbers])
        )
        return bool(numbers and not counts_up) or self._holds_a_run(row)

    def _holds_more_headings(self, header: Row, row: Row) -> bool:
        """Return whether the row holds units, or the headings under one that spans several columns."""
        numbers = [column for column, cell in enumerate(row.cells) if is_number(cell)]
        headed_numbers = [column for column in numbers if header[column].text]
        if 2 * len(headed_numbers) > len(numbers):
            return False
        return not self._is_data(row) and not any(map(_is_a_value, row.filled))


def _is_numbered_by_pandas(row: Row) -> bool:
    """Return whether the row is how pandas heads columns that have no name: 0, 1, 2, and nothing for the index."""
    return not row[0].text and [cell.text for cell in row.filled] == list(map(str, range(len(row.filled))))


def _is_a_value(cell: Cell) -> bool:
    """Return whether the cell holds something that no heading or unit would. A wavelength can be a heading."""
    is_verdict = len(cell.text) > 1 and verdict(cell.text) is not None
    has_unit = is_quantity(cell) and not is_number(cell) and not cell.text.endswith("nm")
    is_censored = bool(split_limit(cell.text)[0])
    return bool(cell.flaw) or len(cell.text) > 40 or is_censored or is_verdict or has_unit
