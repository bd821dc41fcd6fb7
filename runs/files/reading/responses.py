"""What a row measured: a response or its readings, and then one more run for each replicate."""

from collections.abc import Sequence
from decimal import Decimal

from django.core.exceptions import ValidationError

from designs.models import Experiment
from runs.files.errors import Ambiguous, quoted
from runs.files.marks import unguard
from runs.files.numbers import Censoring, Response, parse_response, same_but_for_rounding, split_limit
from runs.files.options import Options
from runs.files.reading.quantities import decimal_mark, is_number, number_in, unit_after, without_unit
from runs.files.reading.units import is_symbol, same_unit, unit_in
from runs.files.reading.words import Words
from runs.files.roles import MEASURED, columns_with
from runs.files.tables.cells import BLANK, Cell, Row
from runs.files.tables.grids import Grid
from runs.files.tables.headings import heading_key
from runs.services.outcomes import Outcome, checked_outcome

_SIDES: dict[str, Censoring] = {"below": "below", "<": "below", "above": "above", ">": "above"}
_NOT_CENSORED = ("no", "false", "0", "=", "-")


class ResponseReader:
    def __init__(self, experiment: Experiment, grid: Grid, roles: Sequence[str], words: Words) -> None:
        self.experiment, self.grid, self.words = experiment, grid, words
        self.columns = columns_with(roles, *MEASURED)
        self.by_role = {role: columns_with(roles, role) for role in (*MEASURED, "censored", "unit")}
        self.unit = experiment.response_unit
        self.decimal: str | None = None

    def has_any(self, row: Row) -> bool:
        return any(self._cell(row, column).text for column in self.columns)

    def prepare(self, rows: Sequence[Row], options: Options) -> None:
        """Settle what holds for the whole table. Raises `Ambiguous`."""
        for column in self.columns:
            self._check_heading(column, options.unit)
        if not self.unit and rows:
            units = {
                unit_after(cell)
                for row in rows
                for each in self.columns
                if (cell := self._cell(row, each)).text
            }
            self.unit = units.pop() if len(units) == 1 and is_symbol(min(units)) else ""
        cells = ((row.number, self._split(self._cell(row, each))[1]) for row in rows for each in self.columns)
        self.decimal = options.decimal or decimal_mark(cells, self.grid.table)

    def read(self, row: Row, block: str) -> list[Outcome]:
        """One for each run. Raises `ValueError`."""
        response, readings, replicates = (
            [self._response(cell) for column in self.by_role[role] if (cell := self._cell(row, column)).text]
            for role in MEASURED
        )
        for column in self.by_role["unit"]:
            self._check_unit_cell(row[column])
        side = self._side(row)
        outcomes = [
            self._outcome([each], side, block) for each in (*([] if readings else response), *replicates)
        ]
        if readings:
            outcomes.insert(0, self._outcome(readings, side, block, are_readings=True))
            if response and not _is_rounded(response[0].value, mean := outcomes[0].value or 0):
                raise ValueError(
                    f"The response {response[0].value:.15g} is not the mean of its readings, {mean:.15g}. "
                    "Use one or the other."
                )
        return outcomes

    def _cell(self, row: Row, column: int) -> Cell:
        """A merged cell is one measurement, however many rows it spans."""
        cell = row[column]
        if cell.is_missing or cell.merged:
            return BLANK
        meaning = self.words.meaning("response", cell.text)
        return cell if meaning == cell.text else Cell(meaning or "")

    def _split(self, cell: Cell) -> tuple[Censoring, Cell]:
        side, text = split_limit(cell.text)
        return side, without_unit(cell._replace(text=text) if side else cell, self.unit)

    def _response(self, cell: Cell) -> Response:
        side, bare = self._split(cell)
        is_pass_fail = self.experiment.kind == "pass_fail"
        try:
            if is_pass_fail and not cell.flaw:
                return parse_response(cell.text, kind="pass_fail")
            return Response(number_in(bare, self.decimal), side)
        except ValueError as error:
            if (unit := unit_after(bare)) and self.unit and unit != "%":
                raise ValueError(
                    f"{quoted(cell.text)} is not in the experiment's unit, {quoted(self.unit)}."
                ) from None
            if is_number(bare) or unit or cell.text.startswith("="):
                raise
            self.words.ask("response", cell.text, ["pass", "fail"] if is_pass_fail else [])
            if side:
                raise ValueError(f"{quoted(cell.text)} needs the limit as a number, as in <0.002.") from error
            raise

    def _side(self, row: Row) -> Censoring:
        for column in self.by_role["censored"]:
            if not row[column].is_missing and (text := row[column].text.lower()) not in _NOT_CENSORED:
                if text not in _SIDES:
                    raise ValueError(f"{quoted(row[column].text)} says neither 'below' nor 'above'.")
                return _SIDES[text]
        return ""

    def _outcome(
        self, given: list[Response], side: Censoring, block: str, *, are_readings: bool = False
    ) -> Outcome:
        # If one reading lies below its limit, the mean lies below the mean with that limit in it.
        sides = {side, *(each.censored for each in given)} - {""}
        if len(sides) > 1:
            raise ValueError("The row says both below and above a limit.")
        values = [each.value for each in given]
        value, readings = (None, values) if are_readings else (values[0], None)
        try:
            return checked_outcome(self.experiment, value, readings, "".join(sides), block)
        except ValidationError as error:
            raise ValueError(error.messages[0]) from None

    def _check_heading(self, column: int, vouched: str | None) -> None:
        heading, ours = self.grid.heading(column), self.experiment.response_unit
        # In "Yield (crude)", if that is the response's whole name, the brackets hold no unit.
        is_whole_name = heading_key(heading.text) == heading_key(self.experiment.response_name)
        if is_whole_name or not (unit := unit_in(heading, self.unit)):
            return
        self.unit = self.unit or unit
        is_comparable = ours or (is_symbol(unit) and is_symbol(self.unit))
        if is_comparable and not same_unit(unit, self.unit) and vouched != self.unit:
            raise Ambiguous(
                "unit",
                f"{self._mismatch(unit)} If the numbers are in {quoted(unit)}, convert them in the file.",
                [(self.unit, f"The numbers are in {self.unit} already, whatever the heading says")],
                self.grid.header_row,
            )

    def _check_unit_cell(self, cell: Cell) -> None:
        unit = "" if cell.is_missing else unguard(cell.text)
        self.unit = self.unit or (unit if is_symbol(unit) else "")
        is_comparable = self.experiment.response_unit or (is_symbol(unit) and is_symbol(self.unit))
        if unit and is_comparable and not same_unit(unit, self.unit):
            raise ValueError(f"{self._mismatch(unit)} Convert the responses if need be, and change the unit.")

    def _mismatch(self, unit: str) -> str:
        whose = "the experiment's is" if self.experiment.response_unit else "elsewhere as"
        return f"The file gives the unit as {quoted(unit)}, but {whose} {quoted(self.unit)}."


def _is_rounded(shown: float, exact: float) -> bool:
    last_digit = min(0, int(Decimal(repr(shown)).normalize().as_tuple().exponent))
    return same_but_for_rounding(shown, exact) or abs(shown - exact) <= 0.5001 * 10.0**last_digit
