"""Columns that may say when each factor was added."""

import re
from collections.abc import Sequence
from itertools import combinations

from runs.files.numbers import readings
from runs.files.proposing.results.clues import LABELS, Clues
from runs.files.tables.cells import Cell
from runs.files.tables.grids import Grid
from runs.files.tables.headings import keys, words_of

_CLOCK = re.compile(r"(?<!\d)\d\d?:\d\d(?!\d)")
_TIME_WORDS = keys("t, time, at, min, minutes, s, sec, seconds, h, zeit")
_ROWS = 30


def timing_the_factors(grid: Grid, columns: Sequence[int], clues: Clues) -> list[int]:
    """Those that do. Times overtake each other from row to row, unlike lots, contents and amounts."""
    return _clocks(grid, columns, clues) or _numbers(grid, columns, clues)


def _clocks(grid: Grid, columns: Sequence[int], clues: Clues) -> list[int]:
    clocks = [each for each in columns if grid.mostly(each, lambda cell: _CLOCK.search(cell.text[:40]))]
    named = [each for each in clocks if clues.factors_in(grid.heading(each).text)]
    hinted = [each for each in clocks if any(map(clues.begins_a_name, words_of(grid.heading(each).text)))]
    if len(named) > 1:
        return named
    is_enough = len(clocks) >= max(clues.size - 1, 3)
    return clocks if is_enough and (hinted == clocks or _overtake(grid, clocks)) else []


def _numbers(grid: Grid, columns: Sequence[int], clues: Clues) -> list[int]:
    named = {
        column: factors
        for column in columns
        if (factors := clues.factors_in(grid.heading(column).text))
        and LABELS.isdisjoint(words_of(grid.heading(column).text)[-1:])
        and grid.mostly(column, lambda cell: cell.text[0].isdecimal())
    }
    if (count := len({factor for factors in named.values() for factor in factors})) < 2:
        return []
    if all(_TIME_WORDS.intersection(words_of(grid.heading(each).text)) for each in named):
        return list(named)
    is_most = 2 * count > clues.size
    are_whole = not any(re.search(r"[.,]\d*[1-9]", cell.text) for each in named for cell in grid.sample(each))
    is_telling = is_most if len(grid.rows) == 1 else (is_most or are_whole) and _overtake(grid, list(named))
    return list(named) if is_telling else []


def _overtake(grid: Grid, columns: Sequence[int]) -> bool:
    """Whether one column is ahead of another in some rows, and behind it in others."""
    rows = [[_moment(row[each]) for each in columns[:50]] for row in grid.rows[:_ROWS]]
    return any(
        len({a < b for a, b in zip(one, other, strict=True) if a and b and a != b}) > 1
        for one, other in combinations(zip(*rows, strict=True), 2)
    )


def _moment(cell: Cell) -> list[float]:
    return list(readings(cell.text).values())[:1] or list(map(float, re.findall(r"\d+", cell.text[:40])))
