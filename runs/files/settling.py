"""Settling which roles count: those that are given, or else those given for an earlier file, or else a guess."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from designs.models import Experiment
from runs.files.clues import Clues
from runs.files.doubts.header import doubt_shifted_cells
from runs.files.doubts.orders import doubt_run_numbers, orders_beside_runs
from runs.files.doubts.shapes import unreadable_shape
from runs.files.doubts.surroundings import doubt_surroundings
from runs.files.errors import FileRefused, showing
from runs.files.guessing.headings import columns_named_by_heading
from runs.files.guessing.roles import claim_day_as_block, examine_cells, guess_roles
from runs.files.guessing.tables import choose_grid, guess_other_sheets, other_grids
from runs.files.mapping import ColumnMap
from runs.files.memory import Choice, Memory, choice_of, confirmed_columns
from runs.files.options import Options
from runs.files.orders import OrderReader
from runs.files.previews import TableView
from runs.files.reading.words import Words
from runs.files.roles import IGNORE, ORDERS, result_roles
from runs.files.sources import Source
from runs.files.tables.grids import Grid
from runs.files.vocabulary import Meanings


@dataclass(frozen=True)
class Settled:
    """The roles and meanings of words with which a file is read."""

    mapping: ColumnMap
    words: Meanings
    table: TableView
    given: list[int]
    """The columns whose role the caller gave with this file."""
    to_remember: Choice | None


def settle_roles(experiment: Experiment, source: Source, options: Options) -> Settled:
    """Find the table of results in a file, and settle the role of each of its columns. Raises `FileRefused`."""
    words = _with_current_names(options.words or {}, experiment)
    clues = Clues(experiment, OrderReader.of(experiment, Words(words, list(experiment.positions)).aliases))
    mapping, words = _roles(source, clues, options, words)
    given = []
    if options.repeats:
        mapping = _with_repeats_as(options.repeats, mapping)
        given = mapping.columns(options.repeats)
    if options.columns is not None:
        given = list(range(len(mapping.roles)))
    to_remember = None
    if options.columns or options.repeats or options.words:
        vouches = bool(orders_beside_runs(mapping, mapping.columns(IGNORE, "note"), clues))
        to_remember = choice_of(mapping.grid, mapping.roles, words, vouches)
    return Settled(mapping, words, _view(source, mapping, clues, words, given), given, to_remember)


def _roles(source: Source, clues: Clues, options: Options, words: Meanings) -> tuple[ColumnMap, Meanings]:
    grid = choose_grid(source, clues, options.header_row)
    if options.columns is not None:
        return _given(source, grid, clues, options), words
    if options.layout:
        return _guessed(source, grid, clues, options, words), words
    mapping, words = _recalled(grid, clues, options) or (_guessed(source, grid, clues, options, words), words)
    if mapping.doubts:
        return mapping, words
    other_sheets = guess_other_sheets(source, mapping.grid, clues)
    return mapping.with_doubts(*doubt_surroundings(mapping, other_sheets, clues)), words


def _with_repeats_as(role: str, mapping: ColumnMap) -> ColumnMap:
    """Apply the answer to the question whether a row's several responses are readings or replicates."""
    if mapping.question and mapping.question.option == "repeats":
        mapping = replace(mapping, question=None)
    return mapping.assign(role, *mapping.columns("reading", "replicate"))


def _view(
    source: Source, mapping: ColumnMap, clues: Clues, words: Meanings, given: Sequence[int] = ()
) -> TableView:
    """Return the table as it is shown, with a mark on each column of data whose role no person gave."""
    grid, roles = mapping.grid, mapping.roles
    confirmed = {
        *given,
        *columns_named_by_heading(grid, roles, clues),
        *confirmed_columns(clues.experiment, grid, roles),
    }
    unconfirmed = {column for column in grid.used if column not in confirmed and grid.holds_data(column)}
    return source.view(grid, roles, words, unconfirmed)


def _given(source: Source, grid: Grid, clues: Clues, options: Options) -> ColumnMap:
    try:
        return ColumnMap(grid, result_roles(clues.experiment).checked(options.columns, grid))
    except FileRefused as refused:
        refused.table = _view(source, guess_roles(grid, clues, Options()), clues, {})
        raise


def _guessed(source: Source, grid: Grid, clues: Clues, options: Options, words: Meanings) -> ColumnMap:
    with showing(_view(source, ColumnMap.without_roles(grid), clues, words)):
        mapping = guess_roles(grid, clues, options)
        has_bad_orders = not mapping.are_orders_readable and grid.filled.intersection(
            mapping.columns(*ORDERS)
        )
        # A table that can be read as it stands is never refused for its shape.
        if (mapping.doubts or mapping.question or has_bad_orders) and (
            refused := unreadable_shape(mapping, clues)
        ):
            raise refused
    return claim_day_as_block(mapping) if options.strict else mapping


def _recalled(grid: Grid, clues: Clues, options: Options) -> tuple[ColumnMap, Meanings] | None:
    """Return the roles and words that were chosen for an earlier file with these headings, if there are any.

    The cells are not the same, so what they can show is still checked.
    """
    memory = Memory(clues.experiment)
    if options.header_row is None:
        grid = _under_known_header(grid, memory, clues)
    if (recalled := memory.recall(grid)) is None:
        return None
    try:
        mapping = ColumnMap(grid, result_roles(clues.experiment).checked(recalled.roles, grid))
    except FileRefused:
        return None
    mapping = mapping.with_note(
        "The roles are those that were chosen for an earlier file with these headings."
    )
    mapping = examine_cells(mapping, recalled.unseen, clues)
    unexplained = [each for each in mapping.columns(IGNORE, "note") if each not in recalled.vouched_for]
    mapping = mapping.with_doubts(
        *doubt_run_numbers(mapping, unexplained, clues), *doubt_shifted_cells(mapping, options.decimal)
    )
    kept, given = recalled.words, options.words or {}
    words = {kind: {**kept.get(kind, {}), **given.get(kind, {})} for kind in {*kept, *given}}
    return mapping, _with_current_names(words, clues.experiment)


def _under_known_header(grid: Grid, memory: Memory, clues: Clues) -> Grid:
    """Return the table under the row whose headings are remembered, which need not be the row that was guessed."""
    if not memory.kept or memory.knows(grid):
        return grid
    return next((each.whole() for each in other_grids(grid.table, clues) if memory.knows(each)), grid)


def _with_current_names(words: Meanings, experiment: Experiment) -> Meanings:
    """Bring the meanings up to date, since a word may stand for a factor that has been renamed."""
    factors = {
        word: experiment.current_names([name])[0] if name else name
        for word, name in words.get("factor", {}).items()
    }
    return {**words, "factor": factors} if factors else words
