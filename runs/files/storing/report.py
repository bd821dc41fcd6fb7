"""What an import did or would do, and what in it deserves a second look."""

from dataclasses import dataclass, field
from typing import Any, get_args

from runs.files.errors import FileProblem, rows_named
from runs.files.reading.results import Results
from runs.files.roles import Column, TableView
from runs.files.storing.matching import Action, Matcher
from runs.outliers import far_in_batch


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
    usual: tuple[float, float] | None = None
    """The range of the other responses, if this one is new and far from it."""


@dataclass(frozen=True)
class ImportReport:
    added: int
    """New runs."""
    answered: int
    """Runs that were waiting for their response."""
    unchanged: int
    blank: int
    layout: str
    notes: list[str]
    rows: list[ImportedRow]
    table: TableView
    dry_run: bool

    @property
    def columns(self) -> list[Column]:
        return self.table.columns

    @property
    def header_row(self) -> int:
        return self.table.header_row

    @property
    def far_rows(self) -> list[ImportedRow]:
        return [row for row in self.rows if row.usual]

    @property
    def warnings(self) -> list[FileProblem]:
        return [FileProblem(row.row, "response", _why_far(row, *row.usual)) for row in self.rows if row.usual]


def _why_far(row: ImportedRow, low: float, high: float) -> str:
    farthest = max(row.readings or [row.value or 0], key=lambda value: max(low - value, value - high))
    return (
        f"{farthest:.15g} is far from the other responses, which lie between {low:.15g} and {high:.15g}. "
        "Check it for a slip."
    )


def report_on(
    matcher: Matcher, results: Results, layout: str, table: TableView, *, dry_run: bool
) -> ImportReport:
    experiment, names = matcher.experiment, matcher.problem.names
    far = _far(matcher)
    rows = []
    for match in matcher.matches:
        result, order = match.result, matcher.order_names(match)
        number = match.run.number if match.run else None
        rows.append(
            ImportedRow(
                result.row,
                order,
                action=match.action,
                run_number=number,
                breaks=experiment.broken_by(order),
                usual=far.get(result.place),
                **vars(result.outcome),
            )
        )
    for blank in results.blank:
        run = matcher.run_of_blank(blank)
        shown = names(blank.order) if blank.order else run.order if run else None
        rows.append(ImportedRow(blank.row, shown, None, "blank", run.number if run else None))
    rows.sort(key=lambda each: each.row)

    notes = results.notes + matcher.notes
    if breaking := [each.row for each in rows if each.breaks and each.action != "unchanged"]:
        notes.append(
            f"These orders break a constraint, so they cannot be recommended: {rows_named(breaking)}."
        )
    if far:
        notes.append(f"Far from the other responses: {rows_named(row for row, _ in far)}.")
    actions = [each.action for each in rows]
    added, answered, unchanged, blanks = map(actions.count, get_args(Action))
    return ImportReport(added, answered, unchanged, blanks, layout, notes, rows, table, dry_run)


def _far(matcher: Matcher) -> dict[tuple[int, int], tuple[float, float]]:
    if matcher.experiment.kind == "pass_fail":
        return {}
    # A slip in one reading is diluted in the mean, so each stands for itself.
    new = [
        (match.result.place, len(matcher.order_names(match)), value)
        for match in matcher.new
        if not match.result.outcome.censored
        for value in match.result.outcome.readings or [match.result.value]
    ]
    stored = [(len(run.order), run.value) for run in matcher.measured if run.value is not None]
    far = far_in_batch(stored, [(length, value) for _, length, value in new])
    return {new[index][0]: usual for index, usual in far.items()}
