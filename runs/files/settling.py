"""Which roles count: those that are given; or else those given for a file with these headings; or else a guess."""

from collections.abc import Sequence
from dataclasses import dataclass

from designs.models import Experiment
from runs.files.errors import FileRefused
from runs.files.options import Meanings, Options
from runs.files.orders import OrderReader
from runs.files.proposing.proposal import Proposal
from runs.files.proposing.results import doubts, leftovers
from runs.files.proposing.results.choosing import choose_grid, other_grids
from runs.files.proposing.results.clues import Clues
from runs.files.proposing.results.days import propose_day_as_block
from runs.files.proposing.results.named import columns_named_by_heading
from runs.files.proposing.results.roles import claim_flags, propose
from runs.files.proposing.results.shapes import refuse_unread_shapes
from runs.files.proposing.results.surroundings import doubt_surroundings
from runs.files.reading.words import Words
from runs.files.roles import IGNORE, TableView, result_roles, showing, view_of
from runs.files.storing.confirmations import confirmed_columns
from runs.files.storing.memory import Choice, Memory, choice_of
from runs.files.tables.grids import Grid
from runs.files.tables.sources import Source


@dataclass(frozen=True)
class Settled:
    proposal: Proposal
    words: Meanings
    table: TableView
    given: list[int]
    """The columns whose role the caller gave with this file."""
    to_remember: Choice | None


def settle_roles(experiment: Experiment, source: Source, options: Options) -> Settled:
    words = _respelt(options.words or {}, experiment)
    aliases = Words(words, list(experiment.positions)).aliases
    clues = Clues(experiment, OrderReader.of(experiment, aliases))
    grid = choose_grid(source, clues, options.header_row)
    if options.columns is not None:
        proposal = _given(source, grid, clues, options)
    elif not options.layout and (recalled := _recalled(grid, clues, options)):
        proposal, words = recalled
    else:
        proposal = _proposed(source, grid, clues, options, words)

    if options.columns is None and not options.layout:
        doubt_surroundings(proposal, source.all_sheets, clues)
    given = []
    if options.repeats:
        proposal.answer_repeats(options.repeats)
        given = proposal.with_role(options.repeats)
    if options.columns is not None:
        given = list(range(len(proposal.roles)))
    to_remember = None
    if options.columns or options.repeats or options.words:
        vouches = bool(doubts.orders_beside_runs(proposal, proposal.with_role(IGNORE, "note"), clues))
        to_remember = choice_of(proposal.grid, proposal.roles, words, vouches)
    return Settled(proposal, words, _view(source, proposal, clues, words, given), given, to_remember)


def _view(
    source: Source, proposal: Proposal, clues: Clues, words: Meanings, given: Sequence[int] = ()
) -> TableView:
    """Return the table as it is shown, with a mark on each column of data whose role no person gave."""
    grid, roles = proposal.grid, proposal.roles
    confirmed = {
        *given,
        *columns_named_by_heading(grid, roles, clues),
        *confirmed_columns(clues.experiment, grid, roles),
    }
    unconfirmed = {column for column in grid.used if column not in confirmed and grid.holds_data(column)}
    return view_of(source, grid, roles, words, unconfirmed)


def _given(source: Source, grid: Grid, clues: Clues, options: Options) -> Proposal:
    try:
        return Proposal(grid, result_roles(clues.experiment).checked(options.columns, grid))
    except FileRefused as refused:
        refused.table = _view(source, propose(grid, clues, Options()), clues, {})
        raise


def _proposed(source: Source, grid: Grid, clues: Clues, options: Options, words: Meanings) -> Proposal:
    with showing(_view(source, Proposal(grid), clues, words)):
        proposal = propose(grid, clues, options)
        refuse_unread_shapes(proposal, clues)
    if options.strict:
        propose_day_as_block(proposal)
    return proposal


def _recalled(grid: Grid, clues: Clues, options: Options) -> tuple[Proposal, Meanings] | None:
    """Return the roles and words that were chosen for an earlier file with these headings, if there are any.

    The cells are not the same, so what they can show is still checked.
    """
    memory = Memory(clues.experiment)
    if memory.kept and not memory.knows(grid) and options.header_row is None:
        grid = next((each.whole() for each in other_grids(grid.table, clues) if memory.knows(each)), grid)
    if (recalled := memory.recall(grid)) is None:
        return None
    try:
        proposal = Proposal(grid, result_roles(clues.experiment).checked(recalled.roles, grid))
    except FileRefused:
        return None
    proposal.notes.append("The roles are those that were chosen for an earlier file with these headings.")
    leftovers.examine_cells(proposal, recalled.unseen, clues)
    claim_flags(proposal, [each for each in recalled.unseen if proposal.roles[each] == IGNORE])
    unexplained = [each for each in proposal.with_role(IGNORE, "note") if each not in recalled.vouched_for]
    doubts.doubt_run_numbers(proposal, unexplained, clues)
    doubts.doubt_shifted_cells(proposal, options.decimal)
    kept, given = recalled.words, options.words or {}
    words = {kind: {**kept.get(kind, {}), **given.get(kind, {})} for kind in {*kept, *given}}
    return proposal, _respelt(words, clues.experiment)


def _respelt(words: Meanings, experiment: Experiment) -> Meanings:
    """A word may mean a factor that was renamed since."""
    factors = {
        word: name and experiment.current_names([name])[0] for word, name in words.get("factor", {}).items()
    }
    return {**words, "factor": factors} if factors else words
