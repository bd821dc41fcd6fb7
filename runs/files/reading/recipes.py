"""Reading what a row gives beside its order and its response: the values of variables, and the other responses."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.core.exceptions import ValidationError

from designs.models import Experiment
from designs.planning.names import name_key
from designs.planning.problem import Level, OtherResponse, Variable
from runs.files.errors import quoted
from runs.files.marks import unguard
from runs.files.numbers import BETWEEN_READINGS
from runs.files.reading.measurements import QuantityReader
from runs.files.reading.quantities import is_number, number_in, unit_after, without_unit
from runs.files.reading.words import Words
from runs.files.tables.cells import BLANK, Cell, Row
from runs.files.tables.delimited import text_cell
from runs.files.tables.grids import Grid
from runs.services.outcomes import checked_others


class VariableReader(QuantityReader):
    def __init__(
        self, experiment: Experiment, variable: Variable, grid: Grid, column: int, words: Words
    ) -> None:
        super().__init__(grid, [column], words, variable.name, variable.unit)
        self.experiment, self.variable = experiment, variable
        self._all_names = [each.name for each in experiment.variables]
        levels = (*variable.levels, *experiment.former_levels.get(variable.name, ()))
        self._worded = {name_key(level): level for level in levels if isinstance(level, str)}

    def read(self, row: Row) -> Level | None:
        """Return the variable's value in the row, or None if its cell is empty. Raises `ValueError`."""
        if not (cell := self._cell(row, self.columns[0])).text:
            return None
        bare = without_unit(cell, self.unit)
        for text in (cell.text, bare.text):
            if level := self._worded.get(name_key(unguard(text)[:200])):
                return level
        if unit_after(bare) and self.unit:
            raise ValueError(
                f"{quoted(cell.text)} is not in the unit of {quoted(self.name)}, {quoted(self.unit)}."
            )
        if self.variable.range is not None:
            try:
                return number_in(bare, self.decimal)
            except ValueError as error:
                raise ValueError(f"{quoted(self.name)}: {error}") from None
        value = number_in(bare, self.decimal) if is_number(bare) else cell.text[:200]
        if value == 0 and self.variable.factor and self.experiment.is_flexible:
            return 0.0  # which need not be a level, if the row leaves the factor out
        others = dict.fromkeys(self._all_names, 0)
        return self.experiment.read_values({self.name: value}, otherwise=others)[self.name]

    def numbers(self, rows: Sequence[Row]) -> Iterator[tuple[int, Cell]]:
        """Yield the cells that hold numbers. A level called 1,5 is none, and says nothing about the decimal mark."""
        return (each for each in super().numbers(rows) if name_key(each[1].text[:200]) not in self._worded)

    def _cell(self, row: Row, column: int) -> Cell:
        """Return the cell. A merged one holds for each of its rows, and NA counts if a level is called that."""
        cell = row[column]
        return BLANK if cell.is_missing and name_key(cell.text) not in self._worded else cell


class OtherReader(QuantityReader):
    """Reads one of the other responses. Its readings share one cell, as in `1.2; 1.4`."""

    def __init__(
        self, experiment: Experiment, other: OtherResponse, grid: Grid, column: int, words: Words
    ) -> None:
        super().__init__(grid, [column], words, other.name, other.unit, other.kind)
        self.experiment = experiment

    def read(self, row: Row) -> dict[str, Any] | None:
        """Return the response as a run stores it, or None if its cell is empty. Raises `ValueError`."""
        if not (cell := self._cell(row, self.columns[0])).text:
            return None
        try:
            given = [self._response(part) for part in _parts(cell)]
            if len(sides := {each.censored for each in given} - {""}) > 1:
                raise ValueError("The cell says both below and above a limit.")
            values = [each.value for each in given]
            sent = {"readings": values} if BETWEEN_READINGS in cell.text else {"value": values[0]}
            return checked_others(self.experiment, {self.name: {**sent, "censored": "".join(sides)}})[
                self.name
            ]
        except ValidationError as error:
            raise ValueError(f"{quoted(self.name)}: {error.messages[0]}") from None
        except ValueError as error:
            raise ValueError(f"{quoted(self.name)}: {error}") from None

    def _filled(self, rows: Sequence[Row]) -> Iterator[tuple[int, Cell]]:
        return ((row, part) for row, cell in super()._filled(rows) for part in _parts(cell))


def _parts(cell: Cell) -> list[Cell]:
    if BETWEEN_READINGS not in cell.text:
        return [cell]
    return [part for text in cell.text.split(BETWEEN_READINGS) if (part := text_cell(text)).text] or [cell]


def variable_readers(
    experiment: Experiment, grid: Grid, roles: Sequence[str], words: Words
) -> list[VariableReader]:
    return [
        VariableReader(experiment, variable, grid, roles.index(role), words)
        for variable in experiment.variables
        if (role := f"variable:{variable.name}") in roles
    ]


def other_readers(
    experiment: Experiment, grid: Grid, roles: Sequence[str], words: Words
) -> list[OtherReader]:
    return [
        OtherReader(experiment, other, grid, roles.index(role), words)
        for other in experiment.other_responses
        if (role := f"other:{other.name}") in roles
    ]
