"""What an import did or would do, and what in it deserves a second look."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, get_args

from designs.planning.problem import Level
from runs.files.errors import FileProblem, rows_named
from runs.files.reading.results import Result, Results
from runs.files.roles import Column, TableView
from runs.files.storing.matches import Action
from runs.files.storing.matching import Matcher
from runs.outliers import far_in_batch, value_of
from runs.services.outcomes import Others


@dataclass(frozen=True)
class ImportedRow:
    """A row with several replicates gives one of these for each."""

    row: int
    order: list[str] | None
    """None only for a blank row that names no known run."""
    value: float | None
    action: Action
    run_number: int | None
    """None for a run that a dry run would add, and for a blank row that names no known run."""
    readings: list[float] | None = None
    censored: str = ""
    block: str = ""
    breaks: list[dict[str, Any]] = field(default_factory=list)
    variables: Mapping[str, Level] = field(default_factory=dict)
    others: Others = field(default_factory=dict)
    is_far: bool = False
    """Whether it has a new response that is far from the others."""


@dataclass(frozen=True)
class ImportReport:
    added: int
    """New runs."""
    answered: int
    """Runs that were waiting for their response."""
    unchanged: int
    blank: int
    completed: int
    """Measured runs that gained other responses."""
    layout: str
    notes: list[str]
    rows: list[ImportedRow]
    warnings: list[FileProblem]
    table: TableView
    dry_run: bool

    @property
    def columns(self) -> list[Column]:
        return self.table.columns

    @property
    def unused(self) -> list[str]:
        return self.table.unused

    @property
    def header_row(self) -> int:
        return self.table.header_row

    @property
    def new(self) -> int:
        return self.added + self.answered + self.completed


def report_on(
    matcher: Matcher, results: Results, layout: str, table: TableView, *, dry_run: bool
) -> ImportReport:
    experiment, names = matcher.experiment, matcher.problem.names
    far = dict(sorted(_far(matcher), key=lambda each: each[0]))
    far_places = {place for place, _ in far}
    rows = []
    for match in matcher.matches:
        result, order = match.result, match.order
        number, variables = match.run.number if match.run else None, match.variables
        rows.append(
            ImportedRow(
                result.row,
                order,
                action=match.action,
                run_number=number,
                breaks=experiment.broken_by(order, variables),
                variables=variables,
                others=result.others,
                is_far=result.place in far_places,
                **vars(result.outcome),
            )
        )
    for blank in results.blank:
        run = matcher.run_of_blank(blank)
        shown = names(blank.order) if blank.order else run.order if run else None
        number, variables = (run.number, run.variables) if run else (None, {})
        rows.append(ImportedRow(blank.row, shown, None, "blank", number, variables=variables))
    rows.sort(key=lambda each: each.row)

    notes = results.notes + matcher.notes
    if breaking := [each.row for each in rows if each.breaks and each.action in ("added", "answered")]:
        fault = (
            "recipes break a constraint or leave a range"
            if experiment.variables
            else "orders break a constraint"
        )
        notes.append(f"These {fault}, so they cannot be recommended: {rows_named(breaking)}.")
    if far:
        notes.append(f"Far from the other responses: {rows_named(row for row, _ in far_places)}.")
    actions = [each.action for each in rows]
    counts = {action: actions.count(action) for action in get_args(Action)}
    return ImportReport(
        **counts,
        layout=layout,
        notes=notes,
        rows=rows,
        warnings=list(far.values()),
        table=table,
        dry_run=dry_run,
    )


def _far(matcher: Matcher) -> Iterator[tuple[tuple[tuple[int, int], str], FileProblem]]:
    """A warning for each new response that is far from its like, after its result's place and its field."""
    experiment, new = matcher.experiment, matcher.new
    for other in (None, *experiment.other_list) if new else ():
        kind, unit = (other.kind, other.unit) if other else (experiment.kind, experiment.response_unit)
        name = other.name if other else ""
        stored = [(len(run.order), it) for run in matcher.measured if (it := value_of(run, name)) is not None]
        batch = [
            (match.result, len(match.order), value)
            for match in new
            if kind == "number" and (match.action != "completed" or name in match.new_others)
            for value in _numbers(match.result, name)
        ]
        for index, (low, high) in far_in_batch(stored, [each[1:] for each in batch], unit).items():
            result, _, value = batch[index]
            field, like = (f"others.{name}", f"values of {name}") if name else ("response", "responses")
            detail = (
                f"{value:.15g} is far from the other {like}, which lie between {low:.15g} and {high:.15g}. "
                "Check it for a slip."
            )
            yield (result.place, field), FileProblem(result.row, field, detail)


def _numbers(result: Result, other: str) -> list[float]:
    """A slip in one reading is diluted in the mean, so each stands for itself. A limit may lie anywhere."""
    given = result.others.get(other) if other else vars(result.outcome)
    if not given or given["censored"] or given["value"] is None:
        return []
    return list(given["readings"] or [given["value"]])
