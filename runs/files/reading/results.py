"""From a table and its roles to checked results."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from django.utils import timezone

from designs import planning
from designs.models import Experiment
from designs.planning.problem import Level
from runs.files.errors import MAX_PROBLEMS, FileProblem, UnknownWord, quoted, refusal, rows_named
from runs.files.marks import FORMAT_VERSION, unguard
from runs.files.numbers import whole_number
from runs.files.options import Options
from runs.files.orders import OrderReader, UnknownNames, write_order
from runs.files.reading.alignment import Alignment, check_quotes
from runs.files.reading.orders import layouts_of, settle_leading_zero
from runs.files.reading.quantities import decimal_mark
from runs.files.reading.recipes import OtherReader, VariableReader, other_readers, variable_readers
from runs.files.reading.responses import ResponseReader
from runs.files.reading.standing import Standing, is_remark
from runs.files.reading.times import TimeReader
from runs.files.reading.words import Words
from runs.files.roles import ANY_RESPONSE, columns_with
from runs.files.tables.cells import MAX_ROWS, TOO_LARGE, Row
from runs.files.tables.grids import Grid
from runs.files.tables.headings import heading_key
from runs.services.outcomes import Others, Outcome
from runs.services.recording import CLOCK_SKEW

LENGTHS = {"note": 2000, "external_id": 200}


@dataclass(frozen=True)
class Result:
    """A run that a row gives the response of."""

    row: int
    replicate: int
    """0 for the row's first run, which alone has its number, its external id and its other responses."""
    outcome: Outcome
    """Without a value, if the row gives only other responses."""
    order: planning.Order | None
    number: int | None
    """What the column `run` says, which may be the lab's own numbering."""
    key: str
    objection: str
    """The row's status, if that may mean that it does not count."""
    note: str
    measured_at: datetime | None
    external_id: str
    variables: Mapping[str, Level]
    """Those that the row gives."""
    others: Others

    @property
    def place(self) -> tuple[int, int]:
        return self.row, self.replicate

    @property
    def value(self) -> float:
        assert self.outcome.value is not None
        return self.outcome.value


@dataclass(frozen=True)
class Blank:
    """A row whose response is not measured yet."""

    row: int
    order: planning.Order | None
    number: int | None
    key: str
    has_failed: bool


@dataclass
class Results:
    results: list[Result] = field(default_factory=list)
    blank: list[Blank] = field(default_factory=list)
    problems: list[FileProblem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unknown_words: list[UnknownWord] = field(default_factory=list)


def export_column(grid: Grid, name: str) -> int | None:
    """Our own marks in an export are found by their headings, and need no role."""
    return next((column for column, each in enumerate(grid.headings) if each.key == heading_key(name)), None)


class ResultReader:
    def __init__(self, experiment: Experiment, grid: Grid, roles: Sequence[str], words: Words) -> None:
        self.grid, self.roles, self.words = grid, roles, words
        self.orders = OrderReader.of(experiment, words.aliases)
        self.layouts = layouts_of(grid, roles, self.orders)
        self.responses = ResponseReader(experiment, grid, roles, words)
        self.others = other_readers(experiment, grid, roles, words)
        self.variables = variable_readers(experiment, grid, roles, words)
        self.meters = [self.responses, *self.others, *self.variables]
        self.columns = {
            role: columns_with(roles, role) for role in ("run", "block", "note", "measured_at", "external_id")
        }
        self.key, self.format = export_column(grid, "oofa_key"), export_column(grid, "oofa_format")
        self.found = Results()
        self.untimed: list[int] = []
        self.remarks: list[int] = []

    def read(self, options: Options) -> Results:
        """Raises `FileRefused` for what concerns the whole table, and lists the problems of single rows."""
        if not self.responses.columns and not self.others:
            raise refusal("Say which columns hold the response, its readings or replicates.", field="columns")
        if not self.layouts and not self.columns["run"]:
            raise refusal(
                "Say which columns hold the run, the order, the steps or the positions.",
                field="columns",
            )
        numeric = [] if options.decimal == "." else [each for meter in self.meters for each in meter.columns]
        alignment = Alignment(self.grid, self.roles, numeric, is_chosen=options.columns is not None)
        measured: list[Row] = []
        unmeasured: list[Row] = []
        for row in self.grid.rows:
            if is_remark(row, self.grid.table, self.orders):
                self.remarks.append(row.number)
            elif self._is_sound(row, alignment):
                has_any = self.responses.has_any(row) or any(each.has_any(row) for each in self.others)
                (measured if has_any else unmeasured).append(row)
        self.standing = Standing(
            self.grid, self.roles, self.words, measured, self.orders, is_export=self.format is not None
        )
        self.left_out = [row.number for row in measured if self.standing.is_left_out(row)]
        kept = [row for row in measured if not self.standing.is_left_out(row)]
        if (
            sum(bool(row[each].text) for each in self.responses.by_role["replicate"] for row in kept)
            > MAX_ROWS
        ):
            raise refusal(TOO_LARGE)
        self._prepare(kept, options)

        for row in kept:
            if len(self.found.problems) >= MAX_PROBLEMS:
                break
            self._add_results(row)
        self.found.unknown_words = self.words.unknown
        self._add_blanks(unmeasured)
        if not self.found.results and not self.found.problems:
            under = self.grid.names(columns_with(self.roles, *ANY_RESPONSE))
            detail = (
                "Every row with a response is left out."
                if measured
                else f"No row has a response under {under}."
            )
            raise refusal(detail, field="response")
        self._add_notes(kept)
        return self.found

    @contextmanager
    def _checking(self, row: Row, field: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self.found.problems.append(FileProblem(row.number, field, str(error)))

    def _is_sound(self, row: Row, alignment: Alignment) -> bool:
        """Whether the row's cells can be taken for what their headings say."""
        if self.format is not None and (whole_number(row[self.format].text) or 0) > FORMAT_VERSION:
            raise refusal("A newer version of OofA Planner exported this file.", row.number, "oofa_format")
        with self._checking(row, "row"):
            alignment.check(row)
            if self.format is None:
                check_quotes(row)
            return True
        return False

    def _prepare(self, rows: list[Row], options: Options) -> None:
        for layout in self.layouts:
            settle_leading_zero(layout.fit_to(rows), rows, self.orders, options.leading_zero)
        for meter in self.meters:
            meter.settle_unit(rows, options.unit)
        numbers = (each for meter in self.meters for each in meter.numbers(rows))
        decimal = options.decimal or decimal_mark(numbers, self.grid.table)
        for meter in self.meters:
            meter.decimal = decimal
        self.times = TimeReader(self._text(row, "measured_at") for row in rows)
        # 1.000 is a thousand where 999 stands above it, and one where 2.000 stands below.
        runs = [text for row in self.grid.rows if (text := self._text(row, "run"))]
        self.has_decimal_runs = self.grid.table.delimiter != ";" and all("." in text for text in runs)

    def _add_results(self, row: Row) -> None:
        before = len(self.found.problems)
        order, objection = None, self.standing.objection(row)
        row = self.standing.unmarked(row)
        with self._checking(row, "order"):
            try:
                order = self._order(row)
            except UnknownNames as unknown:
                if any(self.words.meaning("factor", name) is None for name in unknown.names):
                    self.left_out.append(row.number)
                    return
                for name in unknown.names:
                    self.words.ask("factor", name, self.orders.names)
                raise
        with self._checking(row, "response"):
            outcomes = self.responses.read(row, self._text(row, "block")) or [Outcome(None)]
        variables, others = (
            self._named(row, "variables", self.variables),
            self._named(row, "others", self.others),
        )
        if len(self.found.problems) > before:
            return
        with self._checking(row, "run"):
            number, key = self._run_number(row, order), row[self.key].text.lower()
            note, time, id = self._limited(row, "note"), self._time(row), self._limited(row, "external_id")
            first = Result(
                row.number, 0, outcomes[0], order, number, key, objection, note, time, id, variables, others
            )
            self.found.results.append(first)
            for place, outcome in enumerate(outcomes[1:], start=1):
                self.found.results.append(
                    replace(first, replicate=place, outcome=outcome, external_id="", others={})
                )

    def _named(self, row: Row, field: str, readers: Sequence[VariableReader | OtherReader]) -> dict[str, Any]:
        found = {}
        for reader in readers:
            with self._checking(row, f"{field}.{reader.name}"):
                if (value := reader.read(row)) is not None:
                    found[reader.name] = value
        return found

    def _order(self, row: Row) -> planning.Order | None:
        orders = [order for layout in self.layouts if (order := layout.read(row, self.orders))]
        if len(set(orders)) > 1:
            one, other = (write_order(self.orders.problem.names(order)) for order in sorted(set(orders))[:2])
            raise ValueError(f"Some columns say {one}, and others {other}. Use only those that are right.")
        return orders[0] if orders else None

    def _text(self, row: Row, role: str) -> str:
        """Several columns with one role are joined."""
        if not (columns := self.columns[role]):
            return ""
        cells = (row[column] for column in columns)
        texts = [
            cell.text for cell in cells if (cell.text if self.format is not None else not cell.is_missing)
        ]
        return " · ".join(map(unguard, texts))

    def _limited(self, row: Row, role: str) -> str:
        if len(text := self._text(row, role)) > LENGTHS[role]:
            detail = f"The {role} may hold at most {LENGTHS[role]:,} characters."
            self.found.problems.append(FileProblem(row.number, role, detail))
        return text

    def _number(self, row: Row) -> int | None:
        if not (text := self._text(row, "run")):
            return None
        text = re.sub(r"(?i)^(run)?\s*#?\s*", "", text)
        return None if re.search(r"\d[.,]\d{3}$", text) and not self.has_decimal_runs else whole_number(text)

    def _run_number(self, row: Row, order: planning.Order | None) -> int | None:
        if (number := self._number(row)) is None and order is None:
            run = row[next(iter(self.columns["run"]), None)]
            unnamed = "The row has a response, but neither a run number nor an order."
            raise ValueError(
                run.flaw or (f"{quoted(run.text)} is not a run number." if run.text else unnamed)
            )
        return number

    def _time(self, row: Row) -> datetime | None:
        if not (text := self._text(row, "measured_at")):
            return None
        if (moment := self.times.read(text)) is None:
            self.untimed.append(row.number)
        elif moment > timezone.now() + CLOCK_SKEW:
            self.found.problems.append(
                FileProblem(row.number, "measured_at", f"{quoted(text)} lies in the future.")
            )
        return moment

    def _add_blanks(self, rows: list[Row]) -> None:
        """Nothing is stored from these rows, so one that makes no sense, such as a footer, is only noted."""
        skipped = list(self.remarks)
        for row in rows:
            number, order = self._number(row), None
            with suppress(ValueError):
                order = self._order(row)
            if number is None and order is None:
                skipped.append(row.number)
            else:
                has_failed = self.standing.has_failed(row)
                self.found.blank.append(
                    Blank(row.number, order, number, row[self.key].text.lower(), has_failed)
                )
        if skipped:
            self.found.notes.append(
                f"Skipped, with no response and no run or order to read: {rows_named(skipped)}."
            )

    def _add_notes(self, kept: list[Row]) -> None:
        if spread := sorted({row for meter in self.meters for row in meter.rows_with_spreads(kept)}):
            self.found.notes.append(f"What follows ± is not stored: {rows_named(spread)}.")
        if self.left_out:
            self.found.notes.append(f"Left out, as you said: {rows_named(self.left_out)}.")
        if self.untimed:
            self.found.notes.append(
                "The time of the import stands in where measured_at is not written like 2025-03-31 14:30: "
                f"{rows_named(self.untimed)}."
            )
