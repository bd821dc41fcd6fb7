"""Which roles count: those that are given; or else those given for a file with these headings; or else a guess."""

from dataclasses import dataclass, replace

from designs.models import Experiment
from runs.files.errors import FileRefused
from runs.files.options import Meanings, Options
from runs.files.orders import OrderReader
from runs.files.proposing.proposal import Proposal
from runs.files.proposing.results import doubts, leftovers
from runs.files.proposing.results.choosing import choose_grid, other_grids
from runs.files.proposing.results.clues import Clues
from runs.files.proposing.results.roles import claim_flags, propose
from runs.files.proposing.results.shapes import refuse_unread_shapes
from runs.files.proposing.results.surroundings import doubt_surroundings
from runs.files.reading.words import Words
from runs.files.roles import IGNORE, result_roles, showing, view_of
from runs.files.storing.memory import Choice, Memory, choice_of
from runs.files.tables.grids import Grid
from runs.files.tables.sources import Source


@dataclass(frozen=True)
class Settled:
    proposal: Proposal
    words: Meanings
    to_remember: Choice | None = None


def settle_roles(experiment: Experiment, source: Source, options: Options) -> Settled:
    words = _respelt(options.words or {}, experiment)
    aliases = Words(words, list(experiment.positions)).aliases
    clues = Clues(experiment, OrderReader.of(experiment, aliases))
    grid = choose_grid(source, clues, options.header_row)
    if options.columns is not None:
        settled = Settled(_given(source, grid, clues, options), words)
    elif not options.layout and (recalled := _recalled(grid, clues, options)):
        settled = recalled
    else:
        with showing(view_of(source, grid, Proposal(grid).roles, words)):
            settled = Settled(propose(grid, clues, options), words)
            refuse_unread_shapes(settled.proposal, clues)

    proposal = settled.proposal
    if options.columns is None and not options.layout:
        doubt_surroundings(proposal, source.all_sheets, clues)
    if options.repeats:
        proposal.answer_repeats(options.repeats)
    if not (options.columns or options.repeats or options.words):
        return settled
    vouches = bool(doubts.orders_beside_runs(proposal, proposal.with_role(IGNORE, "note"), clues))
    return replace(settled, to_remember=choice_of(proposal.grid, proposal.roles, settled.words, vouches))


def _given(source: Source, grid: Grid, clues: Clues, options: Options) -> Proposal:
    try:
        return Proposal(grid, result_roles(clues.experiment).checked(options.columns, grid))
    except FileRefused as refused:
        refused.table = view_of(source, grid, propose(grid, clues, Options()).roles, {})
        raise


def _recalled(grid: Grid, clues: Clues, options: Options) -> Settled | None:
    """The headings are the same, but the cells are not, so what they can show is still checked."""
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
    return Settled(proposal, _respelt(words, clues.experiment))


def _respelt(words: Meanings, experiment: Experiment) -> Meanings:
    """A word may mean a factor that was renamed since."""
    factors = {
        word: name and experiment.current_names([name])[0] for word, name in words.get("factor", {}).items()
    }
    return {**words, "factor": factors} if factors else words
