"""Importing responses and earlier results: all of a file, or nothing."""

from contextlib import suppress
from dataclasses import dataclass

from django.db import transaction

from accounts.access import require
from accounts.models import Role, User
from designs.models import Experiment
from designs.planning.problem import MAX_RUNS
from runs.files.errors import FileRefused, refusal
from runs.files.options import LAYOUTS, Meanings, Options
from runs.files.orders import OrderReader
from runs.files.proposing.proposal import Proposal
from runs.files.proposing.results.choosing import choose_grid, other_grids
from runs.files.proposing.results.clues import Clues
from runs.files.proposing.results.doubts import doubt_run_numbers
from runs.files.proposing.results.roles import propose
from runs.files.proposing.results.shapes import unread_shape
from runs.files.reading.results import ResultReader, Results
from runs.files.reading.summary import layout_of, unused_columns
from runs.files.reading.words import Words
from runs.files.roles import TableView, result_roles, showing, view_of
from runs.files.storing.matching import Matcher
from runs.files.storing.memory import Memory, remember
from runs.files.storing.report import ImportReport, report_on
from runs.files.tables.grids import Grid
from runs.files.tables.sources import Source, open_source
from runs.models import ExperimentState
from runs.services.recording import record_entries


def import_file(
    user: User, experiment: Experiment, data: bytes, *, dry_run: bool = False, **options: object
) -> ImportReport:
    """Store a file's responses, or raise `FileRefused` and store none. `options` are those of `Options`."""
    read = read_file(user, experiment, data, **options)
    return read.preview() if dry_run else read.store()


def read_file(user: User, experiment: Experiment, data: bytes, **options: object) -> "ReadFile":
    """The slow half of `import_file`, which needs no transaction."""
    require(user, experiment.project_id, Role.TECHNICIAN)
    chosen = Options.of(options, LAYOUTS)
    source = open_source(
        data, chosen, [*experiment.positions, experiment.response_name, experiment.response_unit]
    )
    proposal, meanings = _roles(experiment, source, chosen)
    grid, roles = proposal.grid, proposal.roles
    table = view_of(source, grid, roles, meanings)
    with showing(table):
        proposal.insist()
        words = Words(meanings, list(experiment.positions))
        results = ResultReader(experiment, grid, roles, words).read(chosen)
    results.notes[:0] = [*proposal.notes, *unused_columns(grid, roles), *source.notes]
    is_chosen = bool(chosen.columns or chosen.repeats or chosen.words)
    return ReadFile(user, experiment, grid, table, results, is_chosen)


def _roles(experiment: Experiment, source: Source, options: Options) -> tuple[Proposal, Meanings]:
    """Those that are given; or else those given for an earlier file with these headings; or else a guess."""
    meanings = options.words or {}
    clues = Clues(
        experiment, OrderReader(experiment.problem(), Words(meanings, list(experiment.positions)).aliases)
    )
    grid = choose_grid(source, clues, options.header_row)
    if options.columns is not None:
        try:
            proposal = Proposal(grid, result_roles(experiment).checked(options.columns, grid))
        except FileRefused as refused:
            refused.table = view_of(source, grid, propose(grid, clues, Options()).roles, meanings)
            raise
    elif not options.layout and (recalled := _recall(experiment, grid, clues, options)):
        proposal, kept = recalled
        meanings = {kind: {**kept.get(kind, {}), **meanings.get(kind, {})} for kind in {*kept, *meanings}}
    else:
        with showing(view_of(source, grid, Proposal(grid).roles, meanings)):
            proposal = propose(grid, clues, options)
        if (proposal.doubts or proposal.question) and (shape := unread_shape(proposal, clues)):
            proposal = Proposal(grid, doubts=[shape])
    if options.repeats:
        proposal.answer_repeats(options.repeats)
    return proposal, meanings


def _recall(
    experiment: Experiment, grid: Grid, clues: Clues, options: Options
) -> tuple[Proposal, Meanings] | None:
    memory = Memory(experiment)
    if not memory.knows(grid) and memory.kept and options.header_row is None:
        grid = next((each.whole() for each in other_grids(grid.table, clues) if memory.knows(each)), grid)
    if (recalled := memory.recall(grid)) is None:
        return None
    with suppress(FileRefused):
        proposal = Proposal(grid, result_roles(experiment).checked(recalled.roles, grid))
        proposal.notes.append("The roles are those that were chosen for an earlier file with these headings.")
        doubt_run_numbers(proposal, recalled.unseen, clues)
        return proposal, recalled.words
    return None


@dataclass(frozen=True)
class ReadFile:
    """Checked rows that have not been compared with the stored runs yet."""

    user: User
    experiment: Experiment
    grid: Grid
    table: TableView
    results: Results
    is_chosen: bool

    def preview(self) -> ImportReport:
        return self._report(self._match(), dry_run=True)

    def store(self) -> ImportReport:
        with transaction.atomic():
            # The lock that every write takes: a second import of this file waits here, and then finds it stored.
            ExperimentState.objects.select_for_update().get(pk=self.experiment.pk)
            matcher = self._match()
            if new := matcher.new:
                entries = [matcher.entry(match) for match in new]
                recorded = record_entries(self.user, self.experiment, entries, imported=True)
                for match, each in zip(new, recorded, strict=True):
                    match.run = each.run
            if self.is_chosen:
                remember(self.experiment, self.grid, self.table.roles, self.table.words)
        return self._report(matcher, dry_run=False)

    def _match(self) -> Matcher:
        results, matcher = self.results, Matcher(self.experiment)
        limit = f"An experiment holds at most {MAX_RUNS:,} runs."
        with showing(self.table, results.unknown_words):
            # Refused before matching, which takes long for a file that is far too long.
            if len(results.results) > MAX_RUNS + len(matcher.runs):
                raise refusal(f"{limit} The file has {len(results.results):,}.")
            matcher.match(results.results, results.blank)
            if problems := results.problems + matcher.problems:
                raise FileRefused(problems)
            stored, new = len(matcher.measured), matcher.new
            if any(match.action == "added" for match in new) and stored + len(new) > MAX_RUNS:
                raise refusal(
                    f"{limit} This one has {stored:,} with a response, and the file would add {len(new):,}."
                )
        return matcher

    def _report(self, matcher: Matcher, *, dry_run: bool) -> ImportReport:
        layout = layout_of(self.grid, self.table.roles)
        return report_on(matcher, self.results, layout, self.table, dry_run=dry_run)
