"""Importing responses and earlier results: all of a file, or nothing."""

from dataclasses import dataclass, replace

from accounts.access import require
from accounts.models import Role, User
from designs.models import Experiment
from designs.planning.problem import MAX_RUNS
from runs.audit import audited_transaction
from runs.errors import Archived, Conflict
from runs.files.errors import FileProblem, FileRefused, Unconfirmed, quoted, refusal, showing
from runs.files.matching.matcher import Matcher
from runs.files.matching.report import ImportReport, report_on
from runs.files.memory import confirm, remember
from runs.files.options import Options
from runs.files.previews import Column, TableView
from runs.files.reading.results import ResultReader, Results
from runs.files.reading.summary import layout_of, unread_sheets, unused_columns
from runs.files.reading.words import Words
from runs.files.roles import IGNORE
from runs.files.settling import Settled, settle_roles
from runs.files.sources import Source, open_source
from runs.models import ExperimentState
from runs.services.recording import record_entries


def import_file(
    user: User, experiment: Experiment, data: bytes, *, dry_run: bool = False, **options: object
) -> ImportReport:
    """Store a file's responses, or raise `FileRefused` and store none. `options` are those of `Options`."""
    read = read_file(user, experiment, data, **options)
    return read.preview() if dry_run else read.store()


def read_file(user: User, experiment: Experiment, data: bytes, **options: object) -> "ReadFile":
    """Read and check a file's rows without storing them. This is the slow half of an import, and needs no
    transaction.
    """
    require(user, experiment.project_id, Role.TECHNICIAN)
    chosen = Options.of(options)
    source = open_source(data, chosen, _own_names(experiment))
    try:
        read = _read(user, experiment, source, chosen)
    except FileRefused as refused:
        raise source.question or refused from None
    if source.question and not read.settled.mapping.uses_only_ascii():
        raise source.question
    return read


def _own_names(experiment: Experiment) -> list[str]:
    """Return the words that a file for this experiment is likely to hold. They can show its encoding."""
    return [
        *experiment.positions,
        *experiment.former_names,
        experiment.response_name,
        experiment.response_unit,
        experiment.name,
        *(each.name for each in experiment.variables),
        *(each.name for each in experiment.other_responses),
        *(str(level) for each in experiment.variables for level in each.levels),
    ]


def _read(user: User, experiment: Experiment, source: Source, chosen: Options) -> "ReadFile":
    settled = settle_roles(experiment, source, chosen)
    mapping, grid, roles = settled.mapping, settled.mapping.grid, settled.mapping.roles
    with showing(settled.table):
        mapping.raise_if_in_doubt()
        words = Words(settled.words, list(experiment.positions))
        results = ResultReader(experiment, grid, roles, words).read(chosen)
    results.notes[:0] = [
        *mapping.notes,
        *unused_columns(grid, roles),
        *unread_sheets(source, grid),
        *source.notes,
    ]
    return ReadFile(user, experiment, settled, results, chosen.strict)


@dataclass(frozen=True)
class ReadFile:
    """Checked rows that have not been compared with the stored runs yet."""

    user: User
    experiment: Experiment
    settled: Settled
    results: Results
    is_strict: bool

    @property
    def table(self) -> TableView:
        return self.settled.table

    def confirmed(self) -> "ReadFile":
        """Return the file as it stands once a person has seen its roles and agreed to them."""
        unconfirmed = [place for place, column in enumerate(self.table.columns) if column.is_unconfirmed]
        table = replace(
            self.table, columns=[replace(each, is_unconfirmed=False) for each in self.table.columns]
        )
        return replace(
            self, settled=replace(self.settled, table=table, given=[*self.settled.given, *unconfirmed])
        )

    def preview(self) -> ImportReport:
        """Report what `store` would do, and store nothing. Raises `FileRefused`."""
        return self._report(self._match(), dry_run=True)

    def store(self) -> ImportReport:
        """Store the new responses and remember the roles, in one transaction. Raises `FileRefused`."""
        with audited_transaction():
            # The lock that every write takes: a second import of this file waits here, and then finds it stored.
            ExperimentState.objects.select_for_update().get(pk=self.experiment.pk)
            self._check_unchanged()
            matcher = self._match()
            if new := matcher.new:
                entries = [match.entry for match in new]
                recorded = record_entries(self.user, self.experiment, entries, imported=True)
                for match, each in zip(new, recorded, strict=True):
                    match.run = each.run
            if self.settled.to_remember:
                remember(self.experiment, self.settled.to_remember)
            confirm(self.experiment, self.settled.mapping.grid, self.table.roles, self.settled.given)
        return self._report(matcher, dry_run=False)

    def _check_unchanged(self) -> None:
        """Raise if a PI has changed the names by which the rows were read, or has archived the experiment."""
        experiment = self.experiment
        before = _read_by(experiment)
        experiment.reload()
        if experiment.archived:
            raise Archived
        if before != _read_by(experiment):
            raise Conflict("file", "The experiment was changed while the file was read. Send it again.")

    def _match(self) -> Matcher:
        results, matcher = self.results, Matcher(self.experiment)
        limit = f"An experiment holds at most {MAX_RUNS:,} runs."
        with showing(self.table, results.unknown_words):
            if self.is_strict and self.table.unconfirmed:
                raise Unconfirmed(map(_lacks_a_role, self.table.unconfirmed))
            # Refused before matching, which takes long for a file that is far too long.
            if len(results.results) > MAX_RUNS + len(matcher.runs):
                raise refusal(f"{limit} The file has {len(results.results):,}.")
            matcher.match(results.results, results.blank)
            if problems := results.problems + matcher.problems:
                raise FileRefused(problems)
            stored, new = len(matcher.measured), [each for each in matcher.new if each.action != "completed"]
            if any(match.action == "added" for match in new) and stored + len(new) > MAX_RUNS:
                raise refusal(
                    f"{limit} This one has {stored:,} with a response, and the file would add {len(new):,}."
                )
        return matcher

    def _report(self, matcher: Matcher, *, dry_run: bool) -> ImportReport:
        layout = layout_of(self.settled.mapping.grid, self.table.roles)
        return report_on(matcher, self.results, layout, self.table, dry_run=dry_run)


def _read_by(experiment: Experiment) -> tuple[object, ...]:
    """Return the settings on which the reading of a file depends."""
    response = experiment.response_name, experiment.response_unit, experiment.kind
    steps = experiment.is_flexible, bool(experiment.together)
    return response, steps, experiment.former_names, experiment.variables, experiment.other_responses


def _lacks_a_role(column: Column) -> FileProblem:
    name = f"Column {column.letter}, {quoted(column.heading)}," if column.heading else column.name
    fault = "has no role" if column.role == IGNORE else f"its role {quoted(column.role)} is only a guess"
    return FileProblem(None, "columns", f"{name} holds data, but {fault}.")
