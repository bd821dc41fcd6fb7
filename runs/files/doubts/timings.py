"""Recognising columns that say when each factor was added, and so describe an order."""

import re
from collections.abc import Sequence
from itertools import combinations

from runs.files import vocabulary
from runs.files.clues import Clues
from runs.files.numbers import readings
from runs.files.tables.cells import Cell
from runs.files.tables.grids import Grid

_CLOCK = re.compile(r"(?<!\d)\d\d?:\d\d(?!\d)")
_ROWS = 30


def timing_the_factors(grid: Grid, columns: Sequence[int], clues: Clues) -> list[int]:
    """Return the columns that seem to say when each factor was added.

    Times overtake each other from row to row, unlike lots, contents and amounts.
    """
    return _clock_times(grid, columns, clues) or _elapsed_times(grid, columns, clues)


def _clock_times(grid: Grid, columns: Sequence[int], clues: Clues) -> list[int]:
    clocks = [each for each in columns if grid.mostly(each, lambda cell: _CLOCK.search(cell.text[:40]))]
    named = [each for each in clocks if clues.factors_in(grid.heading(each).text)]
    if len(named) > 1:
        return named
    if len(clocks) < max(clues.size - 1, 3):
        return []
    abbreviate_factors = all(any(map(clues.begins_a_name, grid.words(each))) for each in clocks)
    return clocks if abbreviate_factors or _overtake(grid, clocks) else []


def _elapsed_times(grid: Grid, columns: Sequence[int], clues: Clues) -> list[int]:
    named = [each for each in columns if _has_numbers_for_a_factor(grid, each, clues)]
    factors = {factor for each in named for factor in clues.factors_in(grid.heading(each).text)}
    if len(factors) < 2:
        return []
    are_headed_as_times = all(vocabulary.TIMES.intersection(grid.words(each)) for each in named)
    if are_headed_as_times or _behave_as_times(grid, named, cover_most_factors=2 * len(factors) > clues.size):
        return named
    return []


def _has_numbers_for_a_factor(grid: Grid, column: int, clues: Clues) -> bool:
    return (
        bool(clues.factors_in(grid.heading(column).text))
        and vocabulary.RUN_LABELS.isdisjoint(grid.words(column)[-1:])
        and grid.mostly(column, lambda cell: cell.text[0].isdecimal())
    )


def _behave_as_times(grid: Grid, columns: Sequence[int], *, cover_most_factors: bool) -> bool:
    if len(grid.rows) == 1:
        return cover_most_factors
    are_whole = not any(re.search(r"[.,]\d*[1-9]", text) for each in columns for text in grid.texts(each))
    return (cover_most_factors or are_whole) and _overtake(grid, columns)


def _overtake(grid: Grid, columns: Sequence[int]) -> bool:
    """Return whether one column is ahead of another in some rows, and behind it in others."""
    rows = [[_moment(row[each]) for each in columns[:50]] for row in grid.rows[:_ROWS]]
    return any(
        len({a < b for a, b in zip(one, other, strict=True) if a and b and a != b}) > 1
        for one, other in combinations(zip(*rows, strict=True), 2)
    )


def _moment(cell: Cell) -> list[float]:
    """Return the cell's number, or the parts of its clock time, in a form that sorts by time."""
    return list(readings(cell.text).values())[:1] or list(map(float, re.findall(r"\d+", cell.text[:40])))
