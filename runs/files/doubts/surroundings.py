"""Doubts about run numbers that come from orders outside the columns: in a title, between rows or on another sheet.

Such orders show whose the run numbers are. If our runs of those numbers have those orders, there is no doubt.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from designs import planning
from designs.planning.report import Steps
from designs.steps import grouped
from runs.files import vocabulary
from runs.files.clues import Clues, is_label
from runs.files.doubts.orders import foreign_run_numbers, rests_on_run_numbers
from runs.files.errors import quoted
from runs.files.mapping import ColumnMap, Doubt
from runs.files.marks import export_column
from runs.files.reading.orders import layouts_of
from runs.files.roles import ORDERS
from runs.files.tables.cells import HEAD_ROWS, Cell, Row
from runs.files.tables.headings import words_of
from runs.queries import runs_of

_BETWEEN_NAMES = r"(?:[\W\d_]|then|first|followed by){1,20}"


def doubt_surroundings(mapping: ColumnMap, other_sheets: Iterable[ColumnMap], clues: Clues) -> list[Doubt]:
    """Doubt that the run numbers are ours, if the file gives those runs other orders outside the table's columns."""
    if not rests_on_run_numbers(mapping) or export_column(mapping.grid, "oofa_key") is not None:
        return []
    surroundings = _Surroundings(mapping, clues)
    advice = "Put each run's order in a column beside its response"
    if row := surroundings.dissenting_row():
        return [foreign_run_numbers(mapping, f"in row {row.number}", advice, row.number)]
    for sheet in other_sheets:
        if surroundings.is_contradicted_by(sheet):
            return [foreign_run_numbers(mapping, f"on the sheet {quoted(sheet.grid.table.sheet)}", advice)]
    return []


class _Surroundings:
    def __init__(self, mapping: ColumnMap, clues: Clues) -> None:
        self.grid, self.clues = mapping.grid, clues
        [self.run] = mapping.columns("run")
        self.numbers = {row.number: _number(row[self.run]) for row in mapping.measured_rows()}
        """The number of the run that each row would answer, by row."""

    def dissenting_row(self) -> Row | None:
        """Return the first row outside the data that gives runs an order which is not ours.

        An order holds for the runs below it, up to the next order. In a footer it holds for all.
        """
        between = list(filter(self._is_aside, self.grid.rows))
        asides = [*self.grid.title_rows(), *between[:HEAD_ROWS]]
        told = [(row, order) for row in asides if (order := self._order_told(row)) is not None]
        last = between[HEAD_ROWS].number if len(between) > HEAD_ROWS else self.grid.rows[-1].number + 1
        for place, (row, order) in enumerate(told, start=1):
            end = told[place][0].number if place < len(told) else last
            if not all(self._is_ours(run, order) for run in self._runs_between(row.number, end)):
                return row
        return None

    def _is_aside(self, row: Row) -> bool:
        return row.number not in self.numbers and not re.fullmatch(
            r"\w{0,3}\W{0,3}[\d.]+", row[self.run].text
        )

    def _runs_between(self, start: int, end: int) -> Iterable[int | None]:
        """Return the runs between these two rows, or all runs if there are none."""
        return [run for number, run in self.numbers.items() if start < number < end] or self.numbers.values()

    def is_contradicted_by(self, sheet: ColumnMap) -> bool:
        """Return whether another sheet gives one of the table's runs an order which is not ours."""
        runs = set(self.numbers.values()) - {None}
        return any(run in runs and not self._is_ours(run, order) for run, order in self._design(sheet))

    def _design(self, sheet: ColumnMap) -> Iterator[tuple[int | None, planning.Order]]:
        """Yield the run number and order of a sheet's first rows, if it has both. An unreadable order is empty."""
        grid = sheet.grid
        numbering = sheet.columns("run") or [each for each in sheet.free()[:1] if is_label(grid, each)]
        if not numbering or not sheet.columns(*ORDERS):
            return
        layout = layouts_of(grid, sheet.roles, self.clues.orders)[0].fit_to(grid.rows)
        for row in grid.rows:
            try:
                if order := layout.read(row, self.clues.orders):
                    yield _number(row[numbering[0]]), order
            except ValueError:
                # Under "Sequence" or "Path" may stand an instrument's files.
                if layout.name != "order" or self.clues.is_like_an_order(row[layout.columns[0]]):
                    yield _number(row[numbering[0]]), ()

    def _order_told(self, row: Row) -> planning.Order | None:
        """Return the order that a row tells: None if it tells none, and an empty one if it cannot be read."""
        line = " ".join(cell.text for cell in row.filled[:60])[:2000]
        words = words_of(line)
        if not vocabulary.FOR_COMPARISON.isdisjoint(words[:2]):
            return None
        is_announced = not vocabulary.ORDERS.isdisjoint(words)
        is_meant_as_order = is_announced or _has_arrows(line) or row.number > self.grid.header_row
        pieces = _pieces(row)
        for order in filter(None, (*self._chains(line), *map(self.clues.order_in, pieces))):
            # A title may just list the factors.
            is_a_list = len(self.clues.orders.used(order)) < self.clues.size or list(order) == sorted(order)
            if is_meant_as_order or not is_a_list:
                return order
        return () if self._has_coded_order(pieces, is_announced=is_announced) else None

    def _has_coded_order(self, pieces: Sequence[Cell], *, is_announced: bool) -> bool:
        coded = [
            each.text
            for each in pieces
            if not self.clues.is_order(each) and self.clues.is_like_an_order(each)
        ]
        return any(is_announced or _has_arrows(text) or text.isalpha() for text in coded)

    def _chains(self, line: str) -> Iterator[planning.Order]:
        """Yield each order that the line spells by naming all the factors, one straight after the other."""
        names = sorted(
            (name for name in self.clues.orders.names if not name.isdecimal()), key=len, reverse=True
        )
        if not names:
            return
        name = re.compile(rf"(?<![^\W_])(?:{'|'.join(map(re.escape, names))})(?![^\W_])", re.IGNORECASE)
        chain: list[int] = []
        end = 0
        for match in name.finditer(line):
            factor = self.clues.orders.factor(match[0])
            if factor in chain or not re.fullmatch(_BETWEEN_NAMES, line[end : match.start()], re.IGNORECASE):
                chain = []
            if factor is not None:
                chain.append(factor)
            end = match.end()
            if len(chain) == self.clues.size:
                yield tuple(chain)

    def _is_ours(self, run: int | None, order: planning.Order) -> bool:
        if not order or run not in self._our_orders:
            return False
        canonical = self.clues.orders.problem.canonical
        return canonical(self.clues.experiment.indices(self._our_orders[run])) == canonical(order)

    @cached_property
    def _our_orders(self) -> dict[int, Steps]:
        runs = runs_of(self.clues.experiment).values_list("number", "order", "step_sizes")
        return {number: grouped(order, sizes) for number, order, sizes in runs}


def _number(cell: Cell) -> int | None:
    match = re.search(r"\d{1,9}", cell.text)
    return int(match[0]) if match else None


def _pieces(row: Row) -> list[Cell]:
    return [Cell(each.strip()) for cell in row.filled[:20] for each in cell.text[:2000].split(":")]


def _has_arrows(text: str) -> bool:
    return ">" in text or "→" in text
