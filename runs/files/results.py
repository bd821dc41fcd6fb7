"""From a file of results to checked rows. Nothing here looks at the stored runs."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime

from django.utils import timezone

from designs import planning
from designs.models import Experiment
from runs.files.cells import Cell, Row, Table
from runs.files.columns import Columns, describe_gap, find_columns
from runs.files.delimited import check_alignment, check_quotes
from runs.files.errors import MAX_PROBLEMS, FileProblem, FileRefused, quoted, refusal
from runs.files.headings import heading_key, unit_below
from runs.files.layouts import Reading, read_orders, whole_number
from runs.files.marks import FORMAT_VERSION, unguard
from runs.files.orders import OrderReader
from runs.files.quantities import decimal_mark, number_in, without_unit
from runs.files.sources import LAYOUTS, Options, Source, open_source
from runs.services.recording import CLOCK_SKEW

NOTE_LENGTH = 2000
NO_HEADER = (
    "No header was found. One row must name the columns: 'response', and also 'run', 'order', the steps "
    "('Step 1', 'Step 2', …) or the factors."
)


@dataclass(frozen=True)
class Result:
    """A row that holds a response."""

    row: int
    value: float
    order: planning.Order | None
    number: int | None
    """What the column `run` says, which may be the lab's own numbering."""
    key: str
    status: str
    note: str
    measured_at: datetime | None


@dataclass(frozen=True)
class Blank:
    """A row whose response is not measured yet."""

    row: int
    order: planning.Order | None
    number: int | None
    status: str


@dataclass
class Results:
    layout: str
    results: list[Result] = field(default_factory=list)
    blank: list[Blank] = field(default_factory=list)
    problems: list[FileProblem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_results(experiment: Experiment, data: bytes, options: Options) -> Results:
    options.check(LAYOUTS)
    orders = OrderReader(experiment.problem())
    source = open_source(data, options, [*orders.names, experiment.response_name, experiment.response_unit])
    return _Reader(experiment, source, _choose_columns(source, experiment, orders), orders).read(options)


def rows_named(rows: Sequence[int]) -> str:
    """`row 3`, `rows 3, 4` or `rows 3, 4, 5, 6, 7 and 20 more`."""
    more = f" and {len(rows) - 5} more" if len(rows) > 5 else ""
    return f"row{'s' if len(rows) > 1 else ''} {', '.join(map(str, rows[:5]))}{more}"


def _choose_columns(source: Source, experiment: Experiment, orders: OrderReader) -> Columns:
    gaps: list[FileRefused] = []

    def complete(table: Table) -> Columns | None:
        columns = find_columns(table, experiment, orders)
        if columns and (gap := describe_gap(columns)):
            gaps.append(gap)
            return None
        return columns

    if found := source.find(complete):
        return max(found, key=lambda columns: len(columns.header.filled) - len(columns.unclaimed()))
    raise gaps[0] if gaps else refusal(NO_HEADER, field="header")


class _Reader:
    def __init__(self, experiment: Experiment, source: Source, columns: Columns, orders: OrderReader) -> None:
        self.experiment, self.source, self.columns, self.orders = experiment, source, columns, orders
        self.heading = columns.headings[columns.roles["response"]]
        # In "Yield (crude)", if that is the response's whole name, the brackets hold no unit.
        is_whole_name = heading_key(self.heading.text) == heading_key(experiment.response_name)
        self.heading_unit = "" if is_whole_name else self.heading.unit
        self.unit = experiment.response_unit or self.heading.unit
        self.is_export = "format" in columns.roles
        self.problems: list[FileProblem] = []
        self.untimed: list[int] = []

    def read(self, options: Options) -> Results:
        with self._checking(self.columns.header, "response"):
            self._check_unit(self.heading_unit)
        rows = [row for row in self.columns.table.below(self.columns.header) if self._is_sound(row)]
        if rows and (unit := self._unit_of_units_row(rows[0])) is not None:
            with self._checking(rows.pop(0), "response"):
                self._check_unit(unit)
        measured = [row for row in rows if self._cell(row, "response").text]
        responses = {row.number: without_unit(self._cell(row, "response"), self.unit) for row in measured}
        reading = read_orders(self.columns, measured, self.orders, options.layout)
        decimal = options.decimal or decimal_mark(responses.items(), self.columns.table)

        results = Results(self._describe(reading), problems=self.problems)
        self.problems += reading.problems
        unordered = {problem.row for problem in reading.problems}
        for row in measured:
            if len(self.problems) >= MAX_PROBLEMS:
                raise FileRefused(self.problems)
            with self._checking(row, "response"):
                value = number_in(responses[row.number], decimal)
                self._check_unit(self._unit_in(row))
                if row.number not in unordered:
                    with self._checking(row, "run"):
                        results.results.append(self._result(row, value, reading.orders.get(row.number)))
        self._add_blanks(results, [row for row in rows if row.number not in responses], reading.layout)
        if not results.results and not self.problems:
            raise refusal(
                f"No row has a response in the column {quoted(self.heading.text)}.", field="response"
            )
        results.notes += self._notes(reading)
        return results

    @contextmanager
    def _checking(self, row: Row, field: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self.problems.append(FileProblem(row.number, field, str(error)))

    def _cell(self, row: Row, role: str) -> Cell:
        return row[self.columns.roles.get(role)]

    def _is_sound(self, row: Row) -> bool:
        """Whether the row's cells can be taken for what their headings say."""
        columns = self.columns
        if (whole_number(self._cell(row, "format").text) or 0) > FORMAT_VERSION:
            raise refusal("A newer version of OofA Planner exported this file.", row.number, "oofa_format")
        with self._checking(row, "row"):
            check_alignment(row, columns.header, columns.table, [columns.roles["response"]])
            if not self.is_export:
                check_quotes(row)
            return True
        return False

    def _unit_of_units_row(self, row: Row) -> str | None:
        """The response's unit, if this row holds nothing but units."""
        response = self._cell(row, "response")
        if any(unit_below(cell.text) is None for cell in row.filled if cell is not response):
            return None
        return response.text if response.text == self.unit else unit_below(response.text)

    def _unit_in(self, row: Row) -> str:
        text = unguard(self._cell(row, "unit").text)
        # A lab's own column "unit" may number its reactors.
        return text if self.is_export or not re.search(r"\d", text) else ""

    def _check_unit(self, unit: str) -> None:
        ours = self.experiment.response_unit
        if unit and ours and _unit_key(unit) != _unit_key(ours):
            raise ValueError(
                f"The file gives the unit as {quoted(unit)}, but the experiment's is {quoted(ours)}. Convert "
                "the responses if need be, and then change the unit in the file."
            )

    def _number(self, row: Row) -> int | None:
        return whole_number(re.sub(r"(?i)^(run)?\s*#?\s*", "", self._cell(row, "run").text))

    def _result(self, row: Row, value: float, order: planning.Order | None) -> Result:
        number, run = self._number(row), self._cell(row, "run")
        if order is None and number is None:
            unnamed = "The row has a response, but neither a run number nor an order."
            raise ValueError(
                run.flaw or (f"{quoted(run.text)} is not a run number." if run.text else unnamed)
            )
        note = unguard(self._cell(row, "note").text)
        if len(note) > NOTE_LENGTH:
            self.problems.append(
                FileProblem(row.number, "note", f"A note holds at most {NOTE_LENGTH:,} characters.")
            )
        key, status = (self._cell(row, role).text.lower() for role in ("key", "status"))
        return Result(row.number, value, order, number, key, status, note, self._time(row))

    def _time(self, row: Row) -> datetime | None:
        """Only ISO 8601 is read, since 01/02/2024 is two different days."""
        if not (text := self._cell(row, "measured_at").text):
            return None
        try:
            moment = datetime.fromisoformat(text.upper())
        except ValueError:
            moment = None
        if moment is None or not 1900 <= moment.year <= 9000:
            self.untimed.append(row.number)
            return None
        moment = moment if moment.tzinfo else timezone.make_aware(moment)
        if moment > timezone.now() + CLOCK_SKEW:
            self.problems.append(
                FileProblem(row.number, "measured_at", f"{quoted(text)} lies in the future.")
            )
        return moment

    def _add_blanks(self, results: Results, rows: list[Row], layout: str) -> None:
        """Nothing is stored from these rows, so one that makes no sense, such as a footer, is only noted."""
        orders = read_orders(self.columns, rows, self.orders, layout).orders
        skipped = []
        for row in rows:
            number, order = self._number(row), orders.get(row.number)
            if number is None and order is None:
                skipped.append(row.number)
            else:
                results.blank.append(Blank(row.number, order, number, self._cell(row, "status").text.lower()))
        if skipped:
            results.notes.append(
                f"Skipped, with no response and no run or order to read: {rows_named(skipped)}."
            )

    def _describe(self, reading: Reading) -> str:
        table = self.columns.table
        place = f"the sheet {quoted(table.sheet)}" if table.sheet else "the file"
        return (
            f"Read {place} as a table with {LAYOUTS[reading.layout]}, and the responses under "
            f"{quoted(self.heading.text)}. Its header is row {self.columns.header.number}."
        )

    def _notes(self, reading: Reading) -> Iterator[str]:
        columns = self.columns
        if columns.response_guessed:
            yield f"No column is headed 'response', so {quoted(self.heading.text)} was taken for it."
        used = {*columns.roles.values(), *columns.layouts[reading.layout]}
        unused = [
            each.text for column, each in enumerate(columns.headings) if each.text and column not in used
        ]
        if unused and not self.is_export:
            yield f"Columns not used: {', '.join(map(quoted, unused[:20]))}."
        if self.source.guessed_encoding:
            yield f"The text was read as {self.source.guessed_encoding}."
        if self.untimed:
            yield (
                "The time of the import stands in where measured_at is not written like 2025-03-31 14:30: "
                f"{rows_named(self.untimed)}."
            )


def _unit_key(unit: str) -> str:
    return heading_key(unit).replace("μ", "u").replace("percent", "%").replace("°", "")
