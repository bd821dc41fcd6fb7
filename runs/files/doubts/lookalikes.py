"""Recognising columns that have no role, but may describe an order in the lab's own words or codes."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from string import ascii_lowercase, ascii_uppercase

from runs.files import vocabulary
from runs.files.clues import Clues, names_people
from runs.files.doubts.timings import timing_the_factors
from runs.files.numbers import readings, whole_number
from runs.files.orders import split_plainly
from runs.files.reading.quantities import is_number
from runs.files.tables.cells import Cell
from runs.files.tables.grids import Grid
from runs.files.tables.headings import numbered, words_of

_YEAR = re.compile(r"\b20\d\d[-/.]|[-/.]20\d\d\b")
_FEWEST = 3
"""The fewest columns or parts that count as an order. Two small numbers are too common to mean anything."""


def describing_an_order(grid: Grid, columns: Sequence[int], clues: Clues) -> list[int]:
    """Return those of the columns that may describe an order, by the first test that finds any."""
    columns = _without_a_lone_factor(grid, list(filter(grid.sample, columns)), clues)
    if spelling := [each for each in columns if _spells_orders(grid, each, clues)]:
        return spelling
    unlabelled = [each for each in columns if not grid.heading(each).keys & vocabulary.RUN_LABELS]
    return _describing_indirectly(grid, unlabelled, clues)


def _describing_indirectly(grid: Grid, columns: Sequence[int], clues: Clues) -> list[int]:
    impersonal = [each for each in columns if not names_people(grid, each)]
    return (
        shuffled(grid, impersonal, clues.size)
        or _ranking(grid, impersonal, clues.size)
        or _pairwise_signs(grid, impersonal, clues.size)
        or _sharing_words(grid, impersonal)
        or timing_the_factors(grid, columns, clues)
        or [each for each in columns if _in_other_words(grid, each, clues)]
        or [each for each in columns if _is_headed_as_orders(grid, each)]
    )


def _without_a_lone_factor(grid: Grid, columns: list[int], clues: Clues) -> list[int]:
    """Leave out a column that names one factor in every row, such as Water under `Solvent`, if no other names any."""
    naming = [each for each in columns if grid.mostly(each, clues.is_named_factor)]
    if len(naming) == 1 and grid.is_constant(naming[0]) and not _is_headed_as_a_step(grid, naming[0]):
        return [each for each in columns if each != naming[0]]
    return columns


def _is_headed_as_a_step(grid: Grid, column: int) -> bool:
    has_step_word = not (vocabulary.ORDERS | vocabulary.BEFORE_OR_AFTER).isdisjoint(grid.words(column))
    return has_step_word or numbered(grid.heading(column)) is not None


def _is_headed_as_orders(grid: Grid, column: int) -> bool:
    """Return whether the heading speaks of an order. One of injections or the like is constant or counts the rows."""
    words = set(grid.words(column))
    if words.isdisjoint(vocabulary.ORDERS):
        return False
    texts = grid.texts(column)
    is_counting = len(set(map(whole_number, texts)) - {None}) == len(texts)
    return words <= vocabulary.ORDERS | vocabulary.PROCEDURES | vocabulary.NUMBERING or not (
        is_counting or len(set(texts)) == 1
    )


def _spells_orders(grid: Grid, column: int, clues: Clues) -> bool:
    cells = grid.sample(column)
    # A well such as B12 or a lot such as 213 passes for an order now and then, but an order is no accident.
    if any(clues.is_like_an_order(cell) and not cell.text.isalnum() for cell in cells):
        return True
    tests = (clues.is_like_an_order, clues.is_named_factor, clues.tells_an_order)
    if any(grid.mostly(column, test) for test in tests):
        return True
    is_measured = any(map(_is_measurement_or_date, cells))
    # A label such as S01_OPWS has a number of its own, so its letters are tried alone too.
    return (
        (not is_measured and _are_anagrams(cells, r"\w", clues.size))
        or _are_anagrams(cells, r"[^\W\d_]", max(clues.size, _FEWEST))
        or _holds_initials(grid, column, clues)
    )


def _is_measurement_or_date(cell: Cell) -> bool:
    return (is_number(cell) and not cell.text.isdecimal()) or bool(_YEAR.search(cell.text))


def _are_anagrams(cells: Sequence[Cell], letter: str, fewest: int) -> bool:
    spellings = {"".join(re.findall(letter, cell.text[:500].casefold())) for cell in cells}
    return (
        len(spellings) > 1
        and len({"".join(sorted(each)) for each in spellings}) == 1
        and (len(min(spellings)) >= fewest)
    )


def _holds_initials(grid: Grid, column: int, clues: Clues) -> bool:
    """Return whether labels hold the factors' initials, letters or digits, rearranged. ABC-1 may be anything."""
    size = clues.size
    plain = {
        "".join(name[0] for name in clues.orders.names).upper(),
        ascii_uppercase[:size],
        "123456789"[:size],
    }
    pools = [sorted(each) for each in plain if len(each) == size >= _FEWEST]

    def codes(cell: Cell) -> set[str]:
        return {each for each in re.findall(r"[^\W\d_a-z]+|\d+", cell.text[:200]) if sorted(each) in pools}

    found = {code for cell in grid.sample(column) for code in codes(cell)} - plain
    is_telling = len(found) > 1 or not all(map(str.isdecimal, found))
    return is_telling and not names_people(grid, column) and grid.mostly(column, codes)


def _in_other_words(grid: Grid, column: int, clues: Clues) -> bool:
    """Return whether the column gives orders in unknown names, in prose, or as the label of a procedure."""
    heading = set(grid.words(column))
    names_a_procedure = (
        heading & vocabulary.PROCEDURES and heading <= vocabulary.PROCEDURES | vocabulary.NUMBERING
    )
    if names_a_procedure and len(set(grid.texts(column))) > 1:
        return True
    if heading & vocabulary.PEOPLE or grid.mostly(column, is_number):
        return False

    def lists_every_step(cell: Cell) -> bool:
        parts = split_plainly(cell.text[:2000], clues.size)
        is_prose = parts == cell.text.split() or re.search(r"\.[a-z]{2,4}$", cell.text)
        is_named = all(any(map(str.isalpha, part)) for part in parts)
        return len(set(parts)) == clues.size > _FEWEST and is_named and not is_prose

    def places_a_factor(cell: Cell) -> bool:
        return bool(
            vocabulary.BEFORE_OR_AFTER.intersection(words_of(cell.text)) and clues.factors_in(cell.text)
        )

    def abbreviates_a_factor(cell: Cell) -> bool:
        return len(cell.text) > 1 and clues.begins_a_name(cell.text)

    return (
        (grid.mostly(column, lists_every_step) and not _are_references(grid.sample(column), clues.size))
        or grid.mostly(column, abbreviates_a_factor)
        or grid.mostly(column, places_a_factor)
        or _vary_in_sequence(grid.texts(column)[:20])
    )


def _vary_in_sequence(texts: Sequence[str]) -> bool:
    """Return whether two of the texts are rearrangements of each other, or one says that it is reversed."""
    cells = [
        list(dict.fromkeys(word for word in words_of(text) if not word[0].isdecimal())) for text in texts
    ]
    is_reversed = any(len(words) <= 2 and vocabulary.REVERSED.intersection(words[-1:]) for words in cells)
    return is_reversed or any(_are_rearranged(*pair) for pair in combinations(cells, 2))


def _are_references(cells: Sequence[Cell], size: int) -> bool:
    """Return whether the cells are like LAB-EM-Q1-S1: one word with a number in it, whose parts never change places."""
    places = {each for cell in cells for each in enumerate(split_plainly(cell.text[:2000], size))}
    are_codes = all(re.fullmatch(r"[-\w/.]+", cell.text) and re.search(r"\d", cell.text) for cell in cells)
    # The year 25 may meet sample 25.
    words = [part for _, part in places if not part.isdecimal()]
    return are_codes and len(set(words)) == len(words)


def _are_rearranged(one: list[str], other: list[str]) -> bool:
    """Return whether two lists hold mostly the same words, in another sequence."""
    shared = [word for word in one if word in other]
    is_most = len(shared) >= _FEWEST and 2 * len(shared) > min(len(one), len(other))
    return is_most and shared != [word for word in other if word in one]


def _first_rows(grid: Grid, columns: Sequence[int]) -> list[list[str]]:
    rows = (
        [row[each].text.casefold() for each in columns if not row[each].is_missing] for row in grid.rows[:30]
    )
    return [texts for texts in rows if texts]


def shuffled(grid: Grid, columns: Sequence[int], size: int) -> list[int]:
    """Return `size` of the columns in which every row has the same things once each, or none if there are none."""
    series = defaultdict(list)
    for column in columns:
        if place := numbered(grid.heading(column)):
            series[place.stem].append(column)
    neighbours = (list(columns[start : start + size]) for start in range(len(columns) - size + 1))
    for group in (*series.values(), *neighbours):
        if len(group) == size and _are_permutations(grid, group, is_series=group in series.values()):
            return group
    return []


def _are_permutations(grid: Grid, columns: Sequence[int], *, is_series: bool) -> bool:
    rows, size = _first_rows(grid, columns), len(columns)
    pool = set[str]().union(*rows)
    if len(pool) != size or not all(map(_are_distinct, rows)):
        return False
    # One row of different numbers proves nothing, unless they count.
    is_counting = set(map(whole_number, pool)) in (set(range(size)), set(range(1, size + 1)))
    is_series_of_words = is_series and not any(map(readings, pool))
    is_lettered = "".join(grid.heading(each).key for each in columns) == ascii_lowercase[:size]
    return len(set(map(tuple, rows))) > 1 or is_counting or is_series_of_words or is_lettered


def _are_distinct(texts: Sequence[str]) -> bool:
    return len(set(texts)) == len(texts)


def _ranking(grid: Grid, columns: Sequence[int], size: int) -> list[int]:
    """Return the columns of small numbers or single letters that rank the factors, even with gaps or slips."""

    def is_small(text: str) -> bool:
        return whole_number(text) in range(size + 1)

    def is_letter(text: str) -> bool:
        return len(text) == 1 and text.isalpha()

    for test in (is_small, is_letter):
        group = [each for each in columns if all(map(test, grid.texts(each)))]
        rows = _first_rows(grid, group)
        distinct = [row for row in rows if len(set(row)) >= min(len(row), size)]
        if 2 * len(distinct) > len(rows) and max(map(len, distinct)) >= _FEWEST:
            return group
    return []


def _pairwise_signs(grid: Grid, columns: Sequence[int], size: int) -> list[int]:
    """Return the two-valued columns, if there are enough to say for each pair of factors which came first."""
    two_valued = ({"-1", "1", "+1"}, {"0", "1"}, {"+", "-"}, {"TRUE", "FALSE"}, {"True", "False"})
    signs = [each for each in columns if any(values.issuperset(grid.texts(each)) for values in two_valued)]
    return signs if len(signs) >= min(size * (size - 1) // 2, 10) else []


def _sharing_words(grid: Grid, columns: Sequence[int]) -> list[int]:
    """Return the columns that draw on the same words, if no row has a word twice."""
    pools = {each: set(grid.texts(each)) for each in columns if not any(map(readings, grid.texts(each)))}
    sharing = [each for each in pools if any(pools[each] & pools[other] for other in pools if other != each)]
    return sharing if len(sharing) >= _FEWEST and all(map(_are_distinct, _first_rows(grid, sharing))) else []
