"""Reading one quantity from its columns: the response, another response or a variable."""

import re
from collections.abc import Iterator, Sequence

from designs.planning.problem import Kind
from runs.files.errors import Ambiguous, quoted
from runs.files.numbers import Censoring, Response, parse_response, split_limit
from runs.files.reading.quantities import (
    SPREAD,
    is_number,
    number_in,
    unit_after,
    without_spread,
    without_unit,
)
from runs.files.reading.units import is_other_unit, is_symbol, same_unit, unit_in
from runs.files.reading.words import Words
from runs.files.tables.cells import BLANK, Cell, Row
from runs.files.tables.grids import Grid
from runs.files.tables.headings import bare_unit, read_heading
from runs.files.vocabulary import heading_key

_BETWEEN_UNITS = " | "


class QuantityReader:
    """The common part of reading a response or a variable: its unit, its decimal mark and the file's own words."""

    def __init__(
        self, grid: Grid, columns: Sequence[int], words: Words, name: str, unit: str, kind: Kind = "number"
    ) -> None:
        self.grid, self.columns, self.words = grid, columns, words
        self.name, self.our_unit, self.kind = name, unit, kind
        self.unit = unit
        """The experiment's unit or, if it has none, the file's."""
        self.decimal: str | None = None

    def has_any(self, row: Row) -> bool:
        """Return whether the row gives this quantity."""
        return any(self._cell(row, column).text for column in self.columns)

    def settle_unit(self, rows: Sequence[Row], vouched: str | None) -> None:
        """Check the units that the file shows against ours, and adopt the file's if we have none. Raises `Ambiguous`.

        `vouched` holds the units in which the user has said that the numbers are, whatever the file says.
        """
        for column in self.columns:
            self._check_unit(self._headed_unit(column), column, vouched)
            for shown in self._shown_units(column, rows):
                self._check_unit(shown, column, vouched)
        units = (unit_after(cell) for _, cell in self._filled(rows))
        if not self.unit and is_symbol(first := next(units, "")) and all(each == first for each in units):
            self.unit = first

    def numbers(self, rows: Sequence[Row]) -> Iterator[tuple[int, Cell]]:
        """Yield each filled cell with its row number, and without its `<` or `>` and its unit."""
        return ((row, self._split(cell)[1]) for row, cell in self._filled(rows))

    def rows_with_spreads(self, rows: Sequence[Row]) -> set[int]:
        return {row for row, cell in self._filled(rows) if SPREAD.search(cell.text)}

    def _filled(self, rows: Sequence[Row]) -> Iterator[tuple[int, Cell]]:
        cells = ((row.number, self._cell(row, column)) for row in rows for column in self.columns)
        return (each for each in cells if each[1].text)

    def _cell(self, row: Row, column: int) -> Cell:
        """Return the cell as the user explained it. A merged cell is one measurement, so it counts in its first row."""
        cell = row[column]
        if cell.is_missing or cell.merged:
            return BLANK
        meaning = self.words.meaning("response", cell.text)
        return cell if meaning == cell.text else Cell(meaning or "")

    def _split(self, cell: Cell) -> tuple[Censoring, Cell]:
        side, text = split_limit(cell.text)
        return side, without_spread(without_unit(cell._replace(text=text) if side else cell, self.unit))

    def _response(self, cell: Cell) -> Response:
        side, bare = self._split(cell)
        try:
            if self.kind == "pass_fail" and not cell.flaw:
                return parse_response(cell.text, kind="pass_fail")
            return Response(number_in(bare, self.decimal), side)
        except ValueError as error:
            raise ValueError(self._why_unreadable(cell, str(error))) from None

    def _why_unreadable(self, cell: Cell, plain_reason: str) -> str:
        """Return the best message for a cell that is no response. If it is a word, the user is asked its meaning."""
        side, bare = self._split(cell)
        unit = unit_after(bare)
        if self.unit and unit not in ("", "%"):
            return f"{quoted(cell.text)} is not in the experiment's unit, {quoted(self.unit)}."
        if is_number(bare) or unit or cell.text.startswith("="):
            return plain_reason
        self.words.ask("response", cell.text, ["pass", "fail"] if self.kind == "pass_fail" else [])
        return f"{quoted(cell.text)} needs the limit as a number, as in <0.002." if side else plain_reason

    def _headed_unit(self, column: int) -> str:
        heading = self.grid.heading(column)
        # In "Yield (crude)", if that is the response's whole name, the brackets hold no unit.
        if heading_key(heading.text) == heading_key(self.name):
            return ""
        if read_heading(self.name).unit:
            heading = read_heading(re.sub(re.escape(self.name), "name", heading.text, flags=re.IGNORECASE))
        return unit_in(heading, self.unit)

    def _shown_units(self, column: int, rows: Sequence[Row]) -> list[str]:
        """Return the units other than ours in the cell above the heading, or in the format of the numbers."""
        above = (row[column].text for row in self.grid.table.head if row.number == self.grid.header_row - 1)
        shown = {row[column].suffix for row in rows}
        shown.update(bare_unit(text) for text in above if not re.search(r"\d|^[A-Z]+$", text))
        return sorted(each for each in shown if is_other_unit(each, self.unit))

    def _check_unit(self, unit: str, column: int, vouched: str | None) -> None:
        if not unit:
            return
        self.unit = self.unit or unit
        is_vouched = (
            f"{_BETWEEN_UNITS}{self.unit}{_BETWEEN_UNITS}" in f"{_BETWEEN_UNITS}{vouched}{_BETWEEN_UNITS}"
        )
        if self._clashes(unit) and not is_vouched:
            answer = _BETWEEN_UNITS.join(filter(None, (vouched, self.unit)))
            raise Ambiguous(
                "unit",
                f"{self._mismatch(unit)} If the numbers under {self.grid.name(column)} are in {quoted(unit)}, "
                "convert them in the file.",
                [(answer, f"The numbers are in {self.unit} already, whatever the file says")],
                self.grid.header_row,
            )

    def _clashes(self, unit: str) -> bool:
        is_comparable = self.our_unit or (is_symbol(unit) and is_symbol(self.unit))
        return bool(is_comparable) and not same_unit(unit, self.unit)

    def _mismatch(self, unit: str) -> str:
        whose = "the experiment's is" if self.our_unit else "elsewhere as"
        return f"The file gives the unit as {quoted(unit)}, but {whose} {quoted(self.unit)}."
