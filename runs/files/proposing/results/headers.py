"""Which row of a table of results is its header."""

from itertools import pairwise
from typing import NamedTuple

from runs.files.numbers import split_limit, verdict, whole_number
from runs.files.proposing.results.clues import Clues
from runs.files.reading.quantities import is_number, is_quantity
from runs.files.tables.cells import HEAD_ROWS, Row, Table
from runs.files.tables.grids import MAX_USED_COLUMNS, Grid, grid_under
from runs.files.tables.headings import bare_unit, in_sequence, numbered


class _Likeness(NamedTuple):
    """How much a row is like a header, with what counts most first."""

    is_complete: bool = False
    """It has known headings both for which run is meant and for its response."""
    is_no_data: bool = False
    leads_to: int = 0
    """Under it stands 2: an order. 1: numbers. 0: neither."""
    has_known_heading: bool = False
    headed_columns: int = 0
    is_one_row: bool = False


class HeaderFinder:
    def __init__(self, table: Table, clues: Clues) -> None:
        self.table, self.clues = table, clues
        self._next = {row.number: following for row, following in pairwise(table.head)}

    def grid_at(self, header_row: int) -> Grid:
        return grid_under(self.table, header_row, self._holds_more_headings)

    def find(self) -> Grid:
        """Under the row that is most like a header, or with none. Rows above it are titles."""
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
        named = {
            role
            for role in ("run", "order", "response")
            if any(each.keys & tier for each in grid.headings for tier in self.clues.headings[role])
        }
        if not is_data and self._heads_steps_or_factors(grid):
            named.add("order")
        if any(each.key in self.clues.other_keys for each in grid.headings):
            named.add("response")
        first = grid.rows[:1]
        leads_to = max((2 if self._holds_a_run(row) else self._is_data(row) for row in first), default=0)
        headed = sum(bool(grid.heading(column).text) for column in grid.filled)
        is_unlike_the_rest = leads_to == 2 and not self._holds_a_run(grid.header[0])
        is_too_narrow = sum(bool(each.text) for each in grid.headings) < min(2, len(grid.filled) - 1)
        if is_too_narrow or (is_data and not named and not is_unlike_the_rest):
            return _Likeness()
        is_complete = "response" in named and len(named) > 1
        return _Likeness(is_complete, not is_data, leads_to, bool(named), headed, len(grid.header) == 1)

    def _has_headings(self, row: Row) -> bool:
        """pandas numbers the columns that have no name, and leaves the index without one."""
        if not row[0].text and [cell.text for cell in row.filled] == list(map(str, range(len(row.filled)))):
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
        """Numbers can be headings too, if they count up."""
        numbers = [whole_number(cell.text) for cell in row.filled if is_number(cell)]
        counts_up = len(numbers) > 1 and all(
            number in (0, 1) or (before is not None and number == before + 1)
            for before, number in pairwise([None, *numbers])
        )
        return bool(numbers and not counts_up) or self._holds_a_run(row)

    def _holds_more_headings(self, header: Row, row: Row) -> bool:
        """Units, or the headings under one that spans several columns."""
        numbers = [column for column, cell in enumerate(row.cells) if is_number(cell)]
        if numbers and 2 * sum(bool(header[column].text) for column in numbers) > len(numbers):
            return False
        return not self._is_data(row) and not any(
            cell.flaw
            or len(cell.text) > 40
            or split_limit(cell.text)[0]
            or (len(cell.text) > 1 and verdict(cell.text) is not None)
            or (is_quantity(cell) and not is_number(cell) and cell.text[-2:] != "nm")
            for cell in row.filled
        )
