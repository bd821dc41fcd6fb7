"""What an import did or would do, and what in it deserves a second look."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, get_args

from designs.models import Experiment
from designs.planning.problem import Level, OtherResponse
from designs.planning.report import Steps
from designs.steps import flat
from runs.files.errors import FileProblem, rows_named
from runs.files.matching.matcher import Matcher
from runs.files.matching.matches import Action, Match
from runs.files.previews import Column, TableView
from runs.files.reading.results import Blank, Result, Results
from runs.outliers import far_in_batch, value_of
from runs.services.outcomes import Others


@dataclass(frozen=True)
class ImportedRow:
    """What became of one row of the file. A row with several replicates gives one of these for each."""

    row: int
    order: list[str] | None
    """The order is None only for a blank row that names no known run."""
    value: float | None
    action: Action
    run_number: int | None
    """The number is None for a run that a dry run would add, and for a blank row that names no known run."""
    readings: list[float] | None = None
    censored: str = ""
    block: str = ""
    breaks: list[dict[str, Any]] = field(default_factory=list)
    variables: Mapping[str, Level] = field(default_factory=dict)
    others: Others = field(default_factory=dict)
    is_far: bool = False
    """Whether it has a new response that is far from the others."""
    steps: Steps | None = None
    """The steps of `order`."""


@dataclass(frozen=True)
class ImportReport:
    added: int
    """The number of new runs."""
    answered: int
    """The number of runs that were waiting for their response."""
    unchanged: int
    blank: int
    completed: int
    """The number of measured runs that gained other responses."""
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
    """Return the report on a file whose results have been matched."""
    experiment = matcher.experiment
    far = _far_responses(matcher)
    far_places = {place for place, _ in far}
    rows = [
        _matched_row(match, experiment, is_far=match.result.place in far_places) for match in matcher.matches
    ]
    rows += [_blank_row(blank, matcher) for blank in results.blank]
    rows.sort(key=lambda each: each.row)
    notes = [*results.notes, *matcher.notes, *_broken_constraints(rows, experiment)]
    if far:
        notes.append(f"Far from the other responses: {rows_named(row for row, _ in far_places)}.")
    actions = Counter(each.action for each in rows)
    return ImportReport(
        **{action: actions[action] for action in get_args(Action)},
        layout=layout,
        notes=notes,
        rows=rows,
        warnings=[far[key] for key in sorted(far)],
        table=table,
        dry_run=dry_run,
    )


def _matched_row(match: Match, experiment: Experiment, *, is_far: bool) -> ImportedRow:
    variables = match.variables
    return ImportedRow(
        match.result.row,
        match.order,
        action=match.action,
        run_number=match.run.number if match.run else None,
        breaks=experiment.broken_by(match.steps, variables),
        variables=variables,
        others=match.result.others,
        is_far=is_far,
        steps=match.steps,
        **vars(match.result.outcome),
    )


def _blank_row(blank: Blank, matcher: Matcher) -> ImportedRow:
    steps = matcher.problem.named_steps(blank.order) if blank.order else None
    if run := matcher.run_of_blank(blank):
        steps = steps or run.steps
        return ImportedRow(
            blank.row, flat(steps), None, "blank", run.number, variables=run.variables, steps=steps
        )
    return ImportedRow(blank.row, flat(steps) if steps else None, None, "blank", None, steps=steps)


def _broken_constraints(rows: list[ImportedRow], experiment: Experiment) -> Iterator[str]:
    if breaking := [each.row for each in rows if each.breaks and each.action in ("added", "answered")]:
        fault = "orders break a constraint"
        if experiment.is_flexible or experiment.totals:
            fault = "recipes are not among the allowed ones"
        elif experiment.variables:
            fault = "recipes break a constraint or leave a range"
        yield f"These {fault}, so they cannot be recommended: {rows_named(breaking)}."


def _far_responses(matcher: Matcher) -> dict[tuple[tuple[int, int], str], FileProblem]:
    """Return a warning for each new response that is far from the others, by its result's place and its field."""
    experiment = matcher.experiment
    main = OtherResponse("", experiment.response_unit, experiment.kind)
    return {
        (result.place, warning.field): warning
        for response in (main, *experiment.other_responses)
        if response.kind == "number"
        for result, warning in _far_values(matcher, response.name, response.unit)
    }


def _far_values(matcher: Matcher, name: str, unit: str) -> Iterator[tuple[Result, FileProblem]]:
    """Yield the warnings for the other response of this name, or for the main response if the name is empty."""
    new = [match for match in matcher.new if match.action != "completed" or name in match.new_others]
    batch = [(match, value) for match in new for value in _numbers(match.result, name)]
    stored = [(len(run.order), it) for run in matcher.measured if (it := value_of(run, name)) is not None]
    sized = [(len(match.order), value) for match, value in batch]
    field, like = (f"others.{name}", f"values of {name}") if name else ("response", "responses")
    for index, (low, high) in far_in_batch(stored, sized, unit).items():
        match, value = batch[index]
        detail = f"{value:.15g} is far from the other {like}, which lie between {low:.15g} and {high:.15g}."
        yield match.result, FileProblem(match.result.row, field, f"{detail} Check it for a slip.")


def _numbers(result: Result, other: str) -> list[float]:
    """Return each reading by itself, since a slip is diluted in the mean. A censored value may lie anywhere."""
    given = result.others.get(other) if other else vars(result.outcome)
    if not given or given["censored"] or given["value"] is None:
        return []
    return list(given["readings"] or [given["value"]])
