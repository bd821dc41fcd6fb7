"""Importing responses and earlier results: all of a file, or nothing."""

from dataclasses import dataclass

from django.db import transaction

from accounts.access import require
from accounts.models import Role, User
from designs.models import Experiment
from designs.planning.problem import MAX_RUNS
from runs.files.errors import FileRefused, refusal
from runs.files.matching import Action, Match, Matcher
from runs.files.results import Results, read_results
from runs.files.sources import Options
from runs.models import ExperimentState
from runs.services.recording import Entry, record_entries


@dataclass(frozen=True)
class ImportedRow:
    row: int
    order: list[str] | None
    """None only for a blank row that names no known run."""
    value: float | None
    action: Action
    run_number: int | None
    """None for a run that a dry run would add, and for a blank row that names no known run."""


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


def import_file(
    user: User, experiment: Experiment, data: bytes, *, dry_run: bool = False, **options: str | None
) -> ImportReport:
    """Store a file's responses, or raise `FileRefused` and store none. `options` are those of `Options`."""
    require(user, experiment.project_id, Role.TECHNICIAN)
    results = read_results(experiment, data, Options(**options))
    if dry_run:
        return _report(results, _match(experiment, results), {})
    with transaction.atomic():
        # The lock that every write takes: a second import of this file waits here, and then finds it stored.
        ExperimentState.objects.select_for_update().get(pk=experiment.pk)
        matcher = _match(experiment, results)
        new = [match for _, match in sorted(matcher.matches.items()) if match.action != "unchanged"]
        recorded = record_entries(user, experiment, [_entry(match, matcher) for match in new]) if new else []
    numbers = {match.result.row: each.run.number for match, each in zip(new, recorded, strict=True)}
    return _report(results, matcher, numbers)


def _match(experiment: Experiment, results: Results) -> Matcher:
    matcher = Matcher(experiment)
    # Refused before matching, which takes long for a file that is far too long.
    if len(results.results) > MAX_RUNS + len(matcher.runs):
        raise refusal(
            f"An experiment holds at most {MAX_RUNS:,} runs. The file has {len(results.results):,}."
        )
    matcher.match(results.results)
    if problems := results.problems + matcher.problems:
        raise FileRefused(problems)
    actions = [match.action for match in matcher.matches.values() if match.action != "unchanged"]
    stored = sum(run.value is not None for run in matcher.runs.values())
    if "added" in actions and stored + len(actions) > MAX_RUNS:
        raise refusal(
            f"An experiment holds at most {MAX_RUNS:,} runs. This one has {stored:,} with a response, and the "
            f"file would add {len(actions):,}."
        )
    return matcher


def _entry(match: Match, matcher: Matcher) -> Entry:
    result = match.result
    return Entry(
        result.value,
        run_id=match.run.pk if match.run else None,
        order=matcher.problem.names(result.order) if result.order else None,
        note=result.note,
        measured_at=result.measured_at,
    )


def _report(results: Results, matcher: Matcher, numbers: dict[int, int]) -> ImportReport:
    names = matcher.problem.names
    rows = []
    for row, match in matcher.matches.items():
        order, run = match.result.order, match.run
        shown = names(order) if order else run.order if run else None
        rows.append(
            ImportedRow(row, shown, match.result.value, match.action, run.number if run else numbers.get(row))
        )
    for blank in results.blank:
        run = matcher.run_of_blank(blank)
        shown = names(blank.order) if blank.order else run.order if run else None
        rows.append(ImportedRow(blank.row, shown, None, "blank", run.number if run else None))
    rows.sort(key=lambda each: each.row)
    actions = [each.action for each in rows]
    return ImportReport(
        added=actions.count("added"),
        answered=actions.count("answered"),
        unchanged=actions.count("unchanged"),
        blank=actions.count("blank"),
        layout=results.layout,
        notes=results.notes + matcher.notes,
        rows=rows,
    )
