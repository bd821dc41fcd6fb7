"""Reading and checking the rows of a table of results, once its columns have their roles."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import product
from typing import Any, cast

from designs import planning
from designs.models import Experiment
from designs.planning.problem import Level
from runs.files.columns import HEADED_ROLES, RUN_FIELDS, ExternalId, MeasuredAt, RunField
from runs.files.errors import MAX_PROBLEMS, FileProblem, UnknownWord, quoted, refusal, rows_named
from runs.files.marks import FORMAT_VERSION, SHARED_STEP, export_column, run_key, unguard
from runs.files.numbers import whole_number
from runs.files.options import Options
from runs.files.orders import OrderReader, UnknownNames, write_steps
from runs.files.reading.alignment import Alignment, check_quotes
from runs.files.reading.exclusions import Exclusions, is_remark
from runs.files.reading.orders import layouts_of, settle_leading_zero
from runs.files.reading.quantities import decimal_mark
from runs.files.reading.recipes import OtherReader, VariableReader, other_readers, variable_readers
from runs.files.reading.responses import ResponseReader
from runs.files.reading.words import Words
from runs.files.roles import ANY_RESPONSE, columns_with
from runs.files.tables.cells import MAX_ROWS, TOO_LARGE, Row
from runs.files.tables.grids import Grid
from runs.services.outcomes import Others, Outcome


@dataclass(frozen=True)
class Result:
    """A run that a row gives the response of."""

    row: int
    replicate: int
    """The run's place in its row. Only the first, 0, has the row's number, external id and other responses."""
    outcome: Outcome
    """The outcome has no value if the row gives only other responses."""
    order: planning.Order | None
    number: int | None
    """What the column `run` says, which may be the lab's own numbering."""
    key: str
    objection: str
    """The row's status, if that may mean that it does not count."""
    fields: Mapping[str, Any]
    """The value of each `RunField`, by its name."""
    variables: Mapping[str, Level]
    """The values of the variables that the row gives."""
    others: Others

    @property
    def place(self) -> tuple[int, int]:
        return self.row, self.replicate

    @property
    def value(self) -> float:
        assert self.outcome.value is not None
        return self.outcome.value

    @property
    def measured_at(self) -> datetime | None:
        return cast(datetime | None, self.fields[MeasuredAt.name])

    @property
    def external_id(self) -> str:
        return cast(str, self.fields[ExternalId.name])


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


class ResultReader:
    def __init__(self, experiment: Experiment, grid: Grid, roles: Sequence[str], words: Words) -> None:
        self.experiment, self.grid, self.roles, self.words = experiment, grid, roles, words
        self.orders = OrderReader.of(experiment, words.aliases)
        self.layouts = layouts_of(grid, roles, self.orders)
        self.responses = ResponseReader(experiment, grid, roles, words)
        self.others = other_readers(experiment, grid, roles, words)
        self.variables = variable_readers(experiment, grid, roles, words)
        self.quantities = [self.responses, *self.others, *self.variables]
        self.columns = {role.name: columns_with(roles, role.name) for role in HEADED_ROLES}
        self.key, self.format = export_column(grid, "oofa_key"), export_column(grid, "oofa_format")
        self.shared_step = None if self.format is None else export_column(grid, SHARED_STEP)
        self.found = Results()
        self.unreadable: dict[type[RunField], list[int]] = defaultdict(list)
        """For each field, the rows whose cell could not be read and was passed over."""
        self.remarks: list[int] = []

    def read(self, options: Options) -> Results:
        """Read every row, and list the problems of single rows. Raises `FileRefused` for those of the whole table."""
        self._require_roles()
        measured, unmeasured = self._sort_rows(options)
        self.exclusions = Exclusions(
            self.grid, self.roles, self.words, measured, self.orders, is_export=self.format is not None
        )
        self.left_out = [row.number for row in filter(self.exclusions.is_left_out, measured)]
        kept = [row for row in measured if not self.exclusions.is_left_out(row)]
        self._prepare(kept, options)
        for row in kept:
            if len(self.found.problems) >= MAX_PROBLEMS:
                break
            self._add_results(row)
        self.found.unknown_words = self.words.unknown
        self._add_blanks(unmeasured)
        if not self.found.results and not self.found.problems:
            if measured:
                raise refusal("Every row with a response is left out.", field="response")
            under = self.grid.names(columns_with(self.roles, *ANY_RESPONSE))
            raise refusal(f"No row has a response under {under}.", field="response")
        self._add_notes(kept)
        return self.found

    def _require_roles(self) -> None:
        if not self.responses.columns and not self.others:
            raise refusal("Say which columns hold the response, its readings or replicates.", field="columns")
        if not self.layouts and not self.columns["run"]:
            raise refusal(
                "Say which columns hold the run, the order, the steps or the positions.", field="columns"
            )

    def _sort_rows(self, options: Options) -> tuple[list[Row], list[Row]]:
        """Return the rows with some response and those with none. Remarks and misaligned rows are in neither."""
        numeric = (
            [] if options.decimal == "." else [each for reader in self.quantities for each in reader.columns]
        )
        alignment = Alignment(self.grid, self.roles, numeric, is_chosen=options.columns is not None)
        measured, unmeasured = [], []
        for row in self.grid.rows:
            if is_remark(row, self.grid.table, self.orders):
                self.remarks.append(row.number)
            elif not self._is_sound(row, alignment):
                continue
            elif self.responses.has_any(row) or self._has_others_to_store(row):
                measured.append(row)
            else:
                unmeasured.append(row)
        return measured, unmeasured

    def _has_others_to_store(self, row: Row) -> bool:
        """Return whether the row has other responses, unless it is another experiment's run without a main one."""
        if not any(reader.has_any(row) for reader in self.others):
            return False
        key, number = row[self.key].text.lower(), self._number(row) if self.format is not None else None
        is_foreign = bool(key and number and key != run_key(self.experiment, number))
        return not (is_foreign and self._text(row, "status") in ("pending", "failed", "withdrawn"))

    @contextmanager
    def _checking(self, row: Row, field: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self.found.problems.append(FileProblem(row.number, field, str(error)))

    def _is_sound(self, row: Row, alignment: Alignment) -> bool:
        """Return whether the row's cells stand under their headings. If they do not, a problem is listed."""
        if self.format is not None and (whole_number(row[self.format].text) or 0) > FORMAT_VERSION:
            raise refusal("A newer version of OofA Planner exported this file.", row.number, "oofa_format")
        with self._checking(row, "row"):
            alignment.check(row)
            if self.format is None:
                check_quotes(row)
            return True
        return False

    def _prepare(self, rows: list[Row], options: Options) -> None:
        """Settle what holds for whole columns, before any single row is read."""
        replicates = product(rows, self.responses.by_role["replicate"])
        if sum(1 for row, column in replicates if row[column].text) > MAX_ROWS:
            raise refusal(TOO_LARGE)
        for layout in self.layouts:
            settle_leading_zero(layout.fit_to(rows), rows, self.orders, options.leading_zero)
        self._settle_numbers(rows, options)
        self.fields = [role([self._text(row, role.name) for row in rows]) for role in RUN_FIELDS]

    @cached_property
    def has_decimal_runs(self) -> bool:
        """Whether the run 1.000 is one, as where 2.000 stands below it, and not a thousand, as where 999 is above."""
        runs = (self._text(row, "run") for row in self.grid.rows)
        return self.grid.table.delimiter != ";" and all("." in text for text in filter(None, runs))

    def _settle_numbers(self, rows: list[Row], options: Options) -> None:
        for reader in self.quantities:
            reader.settle_unit(rows, options.unit)
        numbers = (each for reader in self.quantities for each in reader.numbers(rows))
        decimal = options.decimal or decimal_mark(numbers, self.grid.table)
        for reader in self.quantities:
            reader.decimal = decimal

    def _add_results(self, row: Row) -> None:
        before = len(self.found.problems)
        order, objection = None, self.exclusions.objection(row)
        row = self.exclusions.unmarked(row)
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
        variables = self._named(row, "variables", self.variables)
        others = self._named(row, "others", self.others)
        if len(self.found.problems) > before:
            return
        with self._checking(row, "run"):
            number, key = self._run_number(row, order), row[self.key].text.lower()
            fields = {each.name: self._field(row, each) for each in self.fields}
            first = Result(
                row.number, 0, outcomes[0], order, number, key, objection, fields, variables, others
            )
            self.found.results += [first, *self._replicates(first, outcomes[1:])]

    def _replicates(self, first: Result, outcomes: Sequence[Outcome]) -> Iterator[Result]:
        for place, outcome in enumerate(outcomes, start=1):
            emptied = {each.name: each.parse("") for each in self.fields if not each.applies_to_replicates}
            yield replace(
                first, replicate=place, outcome=outcome, fields={**first.fields, **emptied}, others={}
            )

    def _named(self, row: Row, field: str, readers: Sequence[VariableReader | OtherReader]) -> dict[str, Any]:
        found = {}
        for reader in readers:
            with self._checking(row, f"{field}.{reader.name}"):
                if (value := reader.read(row)) is not None:
                    found[reader.name] = value
        return found

    def _order(self, row: Row) -> planning.Order | None:
        is_shared = row[self.shared_step].text.lower() == "yes"
        read = (layout.read(row, self.orders, has_shared_step=is_shared) for layout in self.layouts)
        orders = [order for order in read if order]
        if len(set(orders)) > 1:
            one, other = (
                write_steps(self.orders.problem.named_steps(order)) for order in sorted(set(orders))[:2]
            )
            raise ValueError(f"Some columns say {one}, and others {other}. Use only those that are right.")
        return orders[0] if orders else None

    def _text(self, row: Row, role: str) -> str:
        """Return the row's text for a role. The cells of several columns with that role are joined."""
        cells = [row[column] for column in self.columns[role]]
        # In our own export, NA is not a missing value but what somebody typed.
        is_export = self.format is not None
        return " · ".join(
            [unguard(cell.text) for cell in cells if cell.text and (is_export or not cell.is_missing)]
        )

    def _field(self, row: Row, reader: RunField) -> Any:
        text = self._text(row, reader.name)
        value = reader.parse(text)
        if text and value is None:
            self.unreadable[type(reader)].append(row.number)
        if problem := reader.problem(text, value):
            self.found.problems.append(FileProblem(row.number, reader.name, problem))
        return value

    def _number(self, row: Row) -> int | None:
        if not (text := self._text(row, "run")):
            return None
        text = re.sub(r"(?i)^(run)?\s*#?\s*", "", text)
        return None if re.search(r"\d[.,]\d{3}$", text) and not self.has_decimal_runs else whole_number(text)

    def _run_number(self, row: Row, order: planning.Order | None) -> int | None:
        if (number := self._number(row)) is None and order is None:
            run = row[next(iter(self.columns["run"]), None)]
            if run.text:
                raise ValueError(run.flaw or f"{quoted(run.text)} is not a run number.")
            raise ValueError("The row has a response, but neither a run number nor an order.")
        return number

    def _add_blanks(self, rows: list[Row]) -> None:
        """List the rows without a response. Nothing is stored from them, so a footer or the like is only noted."""
        skipped = list(self.remarks)
        for row in rows:
            number, order = self._number(row), None
            with suppress(ValueError):
                order = self._order(row)
            if number is None and order is None:
                skipped.append(row.number)
            else:
                has_failed = self.exclusions.has_failed(row)
                self.found.blank.append(
                    Blank(row.number, order, number, row[self.key].text.lower(), has_failed)
                )
        if skipped:
            self.found.notes.append(
                f"Skipped, with no response and no run or order to read: {rows_named(skipped)}."
            )

    def _add_notes(self, kept: list[Row]) -> None:
        if spread := sorted({row for reader in self.quantities for row in reader.rows_with_spreads(kept)}):
            self.found.notes.append(f"What follows ± is not stored: {rows_named(spread)}.")
        if self.left_out:
            self.found.notes.append(f"Left out, as you said: {rows_named(self.left_out)}.")
        for role, rows in self.unreadable.items():
            self.found.notes.append(f"{role.if_unreadable}: {rows_named(rows)}.")
