"""Orders that stand outside the columns: in a title, in a row between the runs, or on another sheet.

They show whose the run numbers are. If our runs of those numbers have those orders, there is no doubt.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

from designs import planning
from runs.files.errors import FileRefused, quoted
from runs.files.options import Options
from runs.files.proposing.proposal import Proposal
from runs.files.proposing.results.clues import Clues
from runs.files.proposing.results.doubts import rests_on_run_numbers, withhold_run_numbers
from runs.files.proposing.results.headers import HeaderFinder
from runs.files.proposing.results.lookalikes import ORDER_WORDS
from runs.files.proposing.results.responses import is_label
from runs.files.proposing.results.roles import propose
from runs.files.reading.orders import layouts_of
from runs.files.reading.results import export_column
from runs.files.roles import ORDERS
from runs.files.tables.cells import HEAD_ROWS, Cell, Row, Table
from runs.files.tables.headings import keys, words_of
from runs.queries import indices, runs_of

_FOR_COMPARISON = keys("best, baseline, previous, next")
_BETWEEN_NAMES = r"(?:[\W\d_]|then|first|followed by){1,20}"
_MOST_SHEETS = 10


def doubt_surroundings(proposal: Proposal, sheets: Sequence[Table], clues: Clues) -> None:
    if proposal.doubts or not rests_on_run_numbers(proposal):
        return
    if export_column(proposal.grid, "oofa_key") is not None:
        return
    surroundings = _Surroundings(proposal, clues)
    advice = "Put each run's order in a column beside its response"
    if row := surroundings.dissenting_row():
        withhold_run_numbers(proposal, f"in row {row.number}", advice, row.number)
    elif sheet := surroundings.dissenting_sheet(sheets):
        withhold_run_numbers(proposal, f"on the sheet {quoted(sheet)}", advice)


class _Surroundings:
    def __init__(self, proposal: Proposal, clues: Clues) -> None:
        self.grid, self.clues = proposal.grid, clues
        [self.run] = proposal.with_role("run")
        self.numbers = {row.number: _number(row[self.run]) for row in proposal.measured_rows()}
        """By row, the run that it would answer."""

    def dissenting_row(self) -> Row | None:
        """An order holds for the runs below it, up to the next one. In a footer it holds for all."""
        titles = [row for row in self.grid.table.head if row.number < self.grid.header_row]
        between = [
            row
            for row in self.grid.rows
            if row.number not in self.numbers
            and not re.fullmatch(r"\w{0,3}\W{0,3}[\d.]+", row[self.run].text)
        ]
        asides = [*titles, *between[:HEAD_ROWS]]
        told = [(row, order) for row in asides if (order := self._order_told(row)) is not None]
        last = between[HEAD_ROWS].number if len(between) > HEAD_ROWS else self.grid.rows[-1].number + 1
        for place, (row, order) in enumerate(told, start=1):
            end = told[place][0].number if place < len(told) else last
            below = [run for number, run in self.numbers.items() if row.number < number < end]
            if not all(self._is_ours(run, order) for run in below or self.numbers.values()):
                return row
        return None

    def dissenting_sheet(self, sheets: Sequence[Table]) -> str:
        """The sheets of our own export name orders for other reasons."""
        runs = set(self.numbers.values()) - {None}
        for table in [each for each in sheets if each is not self.grid.table][:_MOST_SHEETS]:
            with suppress(FileRefused):
                if any(row[0].text == "oofa_format" for row in table.head[:3]):
                    return ""
                if any(run in runs and not self._is_ours(run, order) for run, order in self._design(table)):
                    return table.sheet
        return ""

    def _design(self, table: Table) -> Iterator[tuple[int | None, planning.Order]]:
        """The number and order of its first rows, if it has both. An order that cannot be read is empty."""
        if not table.head:
            return
        grid = HeaderFinder(table, self.clues).find()
        proposal = propose(grid, self.clues, Options())
        numbering = proposal.with_role("run") or [
            each for each in proposal.free()[:1] if is_label(grid, each)
        ]
        if not numbering or not proposal.with_role(*ORDERS):
            return
        layout = layouts_of(grid, proposal.roles, self.clues.orders)[0].fit_to(grid.rows)
        for row in grid.rows:
            try:
                if order := layout.read(row, self.clues.orders):
                    yield _number(row[numbering[0]]), order
            except ValueError:
                # Under "Sequence" or "Path" may stand an instrument's files.
                if layout.name != "order" or self.clues.is_like_an_order(row[layout.columns[0]]):
                    yield _number(row[numbering[0]]), ()

    def _order_told(self, row: Row) -> planning.Order | None:
        """None if the row tells none, and empty if it tells one that cannot be read."""
        clues, line = self.clues, " ".join(cell.text for cell in row.filled[:60])[:2000]
        words = words_of(line)
        if not _FOR_COMPARISON.isdisjoint(words[:2]):
            return None
        is_announced = not ORDER_WORDS.isdisjoint(words)
        pieces = [Cell(each.strip()) for cell in row.filled[:20] for each in cell.text[:2000].split(":")]
        for order in (*self._chains(line), *map(clues.order_in, pieces)):
            has_arrows = bool(re.search("[>→]", line))
            # A title may just list the factors.
            is_a_list = len(order) < clues.size or list(order) == sorted(order)
            if order and (is_announced or has_arrows or not is_a_list or row.number > self.grid.header_row):
                return order
        coded = [each for each in pieces if not clues.is_order(each) and clues.is_like_an_order(each)]
        is_coded = any(is_announced or re.search("[>→]", each.text) or each.text.isalpha() for each in coded)
        return () if is_coded else None

    def _chains(self, line: str) -> Iterator[planning.Order]:
        """Every factor's name, one straight after the other."""
        names = [
            name for name in sorted(self.clues.orders.names, key=len, reverse=True) if not name.isdecimal()
        ]
        name = re.compile(rf"(?<![^\W_])(?:{'|'.join(map(re.escape, names))})(?![^\W_])", re.IGNORECASE)
        chain: list[int] = []
        end = 0
        for match in name.finditer(line) if names else ():
            factor = self.clues.orders.factor(match[0])
            if factor in chain or not re.fullmatch(_BETWEEN_NAMES, line[end : match.start()], re.IGNORECASE):
                chain = []
            chain, end = chain if factor is None else [*chain, factor], match.end()
            if len(chain) == self.clues.size:
                yield tuple(chain)

    def _is_ours(self, run: int | None, order: planning.Order) -> bool:
        if not order or run not in self._our_orders:
            return False
        canonical = self.clues.orders.problem.canonical
        return canonical(indices(self.clues.experiment, self._our_orders[run])) == canonical(order)

    @cached_property
    def _our_orders(self) -> dict[int, list[str]]:
        return dict(runs_of(self.clues.experiment).values_list("number", "order"))


def _number(cell: Cell) -> int | None:
    match = re.search(r"\d{1,9}", cell.text)
    return int(match[0]) if match else None
