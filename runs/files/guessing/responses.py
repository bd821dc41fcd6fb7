"""Guessing which columns hold the responses, where no heading says so or several do."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import count, takewhile
from statistics import median

from runs.files import vocabulary
from runs.files.clues import Clues, is_label
from runs.files.errors import Ambiguous, quoted
from runs.files.mapping import ColumnMap, Doubt
from runs.files.numbers import verdict
from runs.files.reading.alignment import may_be_one_number
from runs.files.roles import IGNORE
from runs.files.tables.cells import Cell
from runs.files.tables.grids import Grid
from runs.files.tables.headings import numbered, words_of
from runs.files.vocabulary import heading_key


def claim_responses(mapping: ColumnMap, clues: Clues) -> ColumnMap:
    """Settle on one column of responses, or on several that hold readings or replicates, or else add a doubt."""
    grid = mapping.grid
    numeric = [column for column in mapping.free() if grid.mostly(column, clues.is_response)]
    if mapping.columns("response"):
        return _settle_headed(replace(mapping, is_sure_of_response=True), numeric)
    left = _without_amounts(_possible_responses(mapping, clues), grid, clues)
    series = _series([column for column in left if column in numeric or column not in grid.filled], grid)
    if len(series) == 1:
        return _ask_which_kind(mapping, series[0])
    if len(left) == 1:
        return _take_the_only_one(mapping.assign("response", *left), left[0], clues)
    if not left and mapping.columns("other"):
        return replace(mapping, is_sure_of_response=True)
    detail = f"No column is headed 'response'. {grid.found()}"
    return mapping.with_doubts(Doubt(f"{detail} Which of {grid.names(left)} holds it?" if left else detail))


def _settle_headed(mapping: ColumnMap, numeric: list[int]) -> ColumnMap:
    headed = mapping.columns("response")
    if len(repeats := _repeats_of(headed, numeric, mapping.grid)) > 1:
        return _ask_which_kind(mapping, repeats)
    if len(headed) > 1:
        doubt = Doubt(f"Two columns could hold the response: {mapping.grid.names(headed)}.")
        return mapping.assign(IGNORE, *headed[1:]).with_doubts(doubt)
    return mapping


def _without_amounts(columns: list[int], grid: Grid, clues: Clues) -> list[int]:
    """Leave out columns such as `Water (g)` if every factor has one, since together they give the recipe."""
    factors = {column: clues.orders.factor(grid.heading(column).name) for column in columns}
    others = [column for column, factor in factors.items() if factor is None]
    has_every_factor = len(set(factors.values()) - {None}) == clues.size
    return others if others and has_every_factor and not clues.has_numbered_factors else columns


def _possible_responses(mapping: ColumnMap, clues: Clues) -> list[int]:
    """Return the free columns that are no labels, and are empty or have a cell that could be a response."""
    grid = mapping.grid
    columns = [each for each in mapping.free() if not is_label(grid, each)]
    return [
        each for each in columns if not grid.sample(each) or any(map(clues.is_response, grid.sample(each)))
    ]


def _series(columns: list[int], grid: Grid) -> list[list[int]]:
    """Return each group of columns that is headed like `y1`, `y2`, `y3`, or has one heading over all of it."""
    series: dict[str, list[int]] = defaultdict(list)
    stem = ""
    for column in columns:
        heading = grid.heading(column)
        if not vocabulary.PLACEHOLDER.fullmatch(heading.text) or column - 1 not in columns:
            stem = place.stem if (place := numbered(heading)) else "".join(_without_letter(heading.text))
        series[stem].append(column)
    return [members for members in series.values() if len(members) > 1 and grid.header]


def _without_letter(text: str) -> list[str]:
    """Return a heading's words without a closing letter, so that `Yield A` and `Yield B` form a series."""
    words = words_of(text)
    return words[:-1] if len(words) > 1 and re.search("[ _][A-D]$", text) else words


def _repeats_of(named: list[int], numeric: list[int], grid: Grid) -> list[int]:
    """Return the response's column together with those that seem to hold more of the same."""
    first = named[0]
    for members in _series(sorted({*named, *numeric}), grid):
        if first in members and not _is_a_slip(members, grid):
            return members

    # After "Response", "Rep 1" starts the values that it is the mean of, but "Rep 2" goes on from it.
    def goes_on(column: int) -> bool:
        match = vocabulary.REPEAT.fullmatch(grid.heading(column).key)
        return match is not None and match[1] != "1" and column in numeric and not is_label(grid, column)

    return [first, *takewhile(goes_on, count(first + 1))]


def _is_a_slip(columns: list[int], grid: Grid) -> bool:
    """Return whether the second column holds cells past the header, or the halves of 41,5. Reading refuses those."""
    last = columns[-1]
    if not grid.table.delimiter or grid.heading(last).text or len(columns) > 2:
        return False
    rows = [row for row in grid.rows if row[last].text]
    return last >= grid.header[0].width or (
        grid.table.delimiter == "," and all(may_be_one_number(row, columns[0]) for row in rows)
    )


def _ask_which_kind(mapping: ColumnMap, columns: list[int]) -> ColumnMap:
    question = Ambiguous(
        "repeats",
        f"Several columns seem to hold responses: {mapping.grid.names(columns)}. Are they readings or replicates?",
        [
            ("reading", "Readings of one preparation: a row is one run, and its response their mean"),
            ("replicate", "Replicates, each prepared afresh: every number is a run of its own"),
        ],
        mapping.grid.header_row,
    )
    return replace(
        mapping.assign(IGNORE, *mapping.columns("response")).assign("reading", *columns), question=question
    )


def _take_the_only_one(mapping: ColumnMap, column: int, clues: Clues) -> ColumnMap:
    """Add a doubt or a note about the only column that could hold the response."""
    grid, ours = mapping.grid, clues.experiment.response_name
    others = [each for each in mapping.free() if grid.sample(each) and not is_label(grid, each)]
    if rivals := _rivals(grid, column, others):
        detail = f"No column is headed 'response'. It may be {grid.name(column)}, or {grid.names(rivals)}."
        return mapping.with_doubts(Doubt(detail))
    # If the response has a name of its own, a column with another name is probably something else.
    if heading_key(ours) != "response":
        detail = f"No column is headed {quoted(ours)} or 'response'. Does {grid.name(column)} hold it?"
        return mapping.with_doubts(Doubt(detail))
    if _may_be_something_else(mapping, column, clues):
        return mapping.with_doubts(
            Doubt(f"No column is headed 'response'. Does {grid.name(column)} hold it?")
        )
    has_digits = any(re.search(r"\d", text) for each in others for text in grid.texts(each))
    mapping = replace(mapping, is_sure_of_response=column in grid.filled and not has_digits)
    return mapping.with_note(f"No column is headed 'response', so {grid.name(column)} was taken for it.")


def _may_be_something_else(mapping: ColumnMap, column: int, clues: Clues) -> bool:
    """Return whether the column may as well hold a variable, an other response or a condition."""
    grid = mapping.grid
    lacks_a_quantity = len(mapping.columns("variable", "other")) < len(clues.quantities)
    has_no_name = not re.search(r"[^\W\d]", grid.heading(column).text)
    return (
        lacks_a_quantity
        or has_no_name
        or (_is_named_as_a_condition(grid, column) and _has_few_levels(grid, column))
    )


def _rivals(grid: Grid, column: int, others: list[int]) -> list[int]:
    """Return the `others` whose words could be the response, if the column's numbers may be set and not measured."""
    words = [each for each in others if vocabulary.PEOPLE.isdisjoint(grid.words(each))]
    verdicts = [each for each in words if grid.mostly(each, _is_yes_or_no)]
    if _is_named_as_a_condition(grid, column):
        return words if _has_round_numbers(grid, column) or _has_few_levels(grid, column) else verdicts
    if _digits(grid, column) >= 3 or vocabulary.OUTCOMES.intersection(grid.words(column)):
        return []
    return [each for each in verdicts if len(set(grid.texts(each))) > 1]


def _has_round_numbers(grid: Grid, column: int) -> bool:
    return all(re.fullmatch(r"\d*[05]", text) for text in grid.texts(column))


def _has_few_levels(grid: Grid, column: int) -> bool:
    """Return whether the column repeats a few short numbers, as values that people set do."""
    texts = grid.texts(column)
    return _digits(grid, column) < 3 and 2 * len(set(texts)) <= len(texts)


def _is_named_as_a_condition(grid: Grid, column: int) -> bool:
    text = grid.heading(column).text
    return "°" in text or not vocabulary.CONDITIONS.isdisjoint(words_of(text))


def _digits(grid: Grid, column: int) -> float:
    """Return the median number of significant digits. People set 20 or 0.5, and instruments read 41.5."""
    return median([len(re.sub(r"\D", "", cell.text).strip("0")) for cell in grid.sample(column)] or [0])


def _is_yes_or_no(cell: Cell) -> bool:
    return verdict(cell.text) is not None or cell.text.casefold() in vocabulary.OTHER_VERDICTS
