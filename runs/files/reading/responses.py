"""Reading what a row measured: a response or its readings, and one more run for each replicate."""

from collections.abc import Sequence
from decimal import Decimal

from django.core.exceptions import ValidationError

from designs.models import Experiment
from runs.files.columns import Censored
from runs.files.marks import unguard
from runs.files.numbers import Censoring, Response, same_but_for_rounding
from runs.files.reading.measurements import QuantityReader
from runs.files.reading.units import is_symbol
from runs.files.reading.words import Words
from runs.files.roles import MEASURED, columns_with
from runs.files.tables.cells import Cell, Row
from runs.files.tables.grids import Grid
from runs.services.outcomes import Outcome, checked_outcome


class ResponseReader(QuantityReader):
    def __init__(self, experiment: Experiment, grid: Grid, roles: Sequence[str], words: Words) -> None:
        columns = columns_with(roles, *MEASURED)
        super().__init__(
            grid, columns, words, experiment.response_name, experiment.response_unit, experiment.kind
        )
        self.experiment = experiment
        self.by_role = {role: columns_with(roles, role) for role in (*MEASURED, "censored", "unit")}

    def read(self, row: Row, block: str) -> list[Outcome]:
        """Return the outcome of each run that the row gives. Raises `ValueError`."""
        response, readings, replicates = (self._responses(row, role) for role in MEASURED)
        for column in self.by_role["unit"]:
            self._check_unit_cell(row[column])
        side: Censoring = ""
        for column in self.by_role["censored"]:
            side = Censored.parse(row[column].text)
        single = replicates if readings else [*response, *replicates]
        outcomes = [self._outcome([each], side, block) for each in single]
        if readings:
            outcomes.insert(0, self._outcome(readings, side, block, are_readings=True))
            if response and not _is_rounded(response[0].value, mean := outcomes[0].value or 0):
                raise ValueError(
                    f"The response {response[0].value:.15g} is not the mean of its readings, {mean:.15g}. "
                    "Use one or the other."
                )
        return outcomes

    def _responses(self, row: Row, role: str) -> list[Response]:
        return [
            self._response(cell) for column in self.by_role[role] if (cell := self._cell(row, column)).text
        ]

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

    def _check_unit_cell(self, cell: Cell) -> None:
        unit = "" if cell.is_missing else unguard(cell.text)
        self.unit = self.unit or (unit if is_symbol(unit) else "")
        if unit and self._clashes(unit):
            raise ValueError(f"{self._mismatch(unit)} Convert the responses if need be, and change the unit.")


def _is_rounded(shown: float, exact: float) -> bool:
    last_digit = min(0, int(Decimal(repr(shown)).normalize().as_tuple().exponent))
    return same_but_for_rounding(shown, exact) or abs(shown - exact) <= 0.5001 * 10.0**last_digit
