"""Whether columns without a role could be describing an order. If so, a run number alone places no response."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from string import ascii_lowercase, ascii_uppercase

from runs.files.numbers import readings, whole_number
from runs.files.orders import split_plainly
from runs.files.proposing.results.clues import LABELS, PEOPLE, Clues
from runs.files.proposing.results.timings import timing_the_factors
from runs.files.reading.quantities import is_number
from runs.files.tables.cells import Cell
from runs.files.tables.grids import Grid
from runs.files.tables.headings import keys, numbered, words_of

ORDER_WORDS = keys(
    "order, sequence, seq, permutation, perm, ordering, reihenfolge, ordre, orden, ordem, 顺序"
)
_SEQUENCE_WORDS = keys("first, last, before, after, then")
_REVERSED = keys("reverse, reversed, inverse, inverted, backwards")
_PLANS = keys("recipe, protocol, procedure, addition, mixing, scheme, treatment, variant")
_NUMBERING = keys("no, nr, number, id, code, of, method")
_YEAR = re.compile(r"\b20\d\d[-/.]|[-/.]20\d\d\b")
_FEWEST = 3
"""Two columns of small numbers are too common to mean anything."""


def describing_an_order(grid: Grid, columns: Sequence[int], clues: Clues) -> list[int]:
    columns = [column for column in columns if grid.sample(column)]
    # One factor's name in every row, such as Water under "Solvent", is no order without other such columns.
    naming = [column for column in columns if grid.mostly(column, clues.is_named_factor)]
    if len(naming) == 1 and grid.is_constant(naming[0]) and not _is_headed_as_a_step(grid, naming[0]):
        columns.remove(naming[0])
    unlabelled = [column for column in columns if not grid.heading(column).keys & LABELS]
    impersonal = [column for column in unlabelled if not names_people(grid, column)]
    return (
        [column for column in columns if _spells_orders(grid, column, clues)]
        or shuffled(grid, impersonal, clues.size)
        or _coded(grid, impersonal, clues.size)
        or timing_the_factors(grid, unlabelled, clues)
        or [each for each in unlabelled if _in_other_words(grid, each, clues)]
        or [each for each in unlabelled if _is_headed_as_orders(grid, each)]
    )


def _is_headed_as_a_step(grid: Grid, column: int) -> bool:
    heading = grid.heading(column)
    return bool(numbered(heading)) or not (ORDER_WORDS | _SEQUENCE_WORDS).isdisjoint(words_of(heading.text))


def names_people(grid: Grid, column: int) -> bool:
    """People take turns, as factors do."""
    return not (PEOPLE - {"name"}).isdisjoint(words_of(grid.heading(column).text)[-1:])


def _is_headed_as_orders(grid: Grid, column: int) -> bool:
    """An order or sequence of something else, such as injections, stays the same or counts the rows."""
    words = set(words_of(grid.heading(column).text))
    if words.isdisjoint(ORDER_WORDS):
        return False
    texts = [cell.text for cell in grid.sample(column)]
    is_counting = len(set(map(whole_number, texts)) - {None}) == len(texts)
    return words <= ORDER_WORDS | _PLANS | _NUMBERING or not (is_counting or len(set(texts)) == 1)


def _spells_orders(grid: Grid, column: int, clues: Clues) -> bool:
    cells = grid.sample(column)
    # A well such as B12 or a lot such as 213 passes for an order now and then, but an order is no accident.
    if any(clues.is_like_an_order(cell) and not cell.text.isalnum() for cell in cells):
        return True
    if any(
        grid.mostly(column, test)
        for test in (clues.is_like_an_order, clues.is_named_factor, clues.tells_an_order)
    ):
        return True
    is_measured = any(
        (is_number(cell) and not cell.text.isdecimal()) or _YEAR.search(cell.text) for cell in cells
    )
    # A label such as S01_OPWS has a number of its own, so its letters are tried alone too.
    return (
        (not is_measured and _are_anagrams(cells, r"\w", clues.size))
        or _are_anagrams(cells, r"[^\W\d_]", max(clues.size, _FEWEST))
        or _holds_initials(grid, column, clues)
    )


def _are_anagrams(cells: Sequence[Cell], letter: str, fewest: int) -> bool:
    spellings = {"".join(re.findall(letter, cell.text[:500].casefold())) for cell in cells}
    return (
        len(spellings) > 1
        and len({"".join(sorted(each)) for each in spellings}) == 1
        and (len(min(spellings)) >= fewest)
    )


def _holds_initials(grid: Grid, column: int, clues: Clues) -> bool:
    """Or letters or digits for the factors, within a label. ABC-1 and ABC-2 may be anything."""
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
    """In names that the experiment does not know, in prose, or as the label of a way to do it."""
    heading = set(words_of(grid.heading(column).text))
    is_varied = len({cell.text for cell in grid.sample(column)}) > 1
    if heading & _PLANS and heading <= _PLANS | _NUMBERING and is_varied:
        return True
    if heading & PEOPLE or grid.mostly(column, is_number):
        return False
    cells = [
        list(dict.fromkeys(word for word in words_of(cell.text) if not word[0].isdecimal()))
        for cell in grid.sample(column)[:20]
    ]

    def lists_every_step(cell: Cell) -> bool:
        parts = split_plainly(cell.text[:2000], clues.size)
        is_prose = parts == cell.text.split() or re.search(r"\.[a-z]{2,4}$", cell.text)
        is_named = all(any(map(str.isalpha, part)) for part in parts)
        return len(set(parts)) == clues.size > _FEWEST and is_named and not is_prose

    def places_a_factor(cell: Cell) -> bool:
        return bool(_SEQUENCE_WORDS.intersection(words_of(cell.text)) and clues.factors_in(cell.text))

    def abbreviates_a_factor(cell: Cell) -> bool:
        return len(cell.text) > 1 and clues.begins_a_name(cell.text)

    return (
        (grid.mostly(column, lists_every_step) and not _are_references(grid.sample(column), clues.size))
        or grid.mostly(column, abbreviates_a_factor)
        or grid.mostly(column, places_a_factor)
        or any(_are_rearranged(*pair) for pair in combinations(cells, 2))
        or any(len(words) <= 2 and _REVERSED.intersection(words[-1:]) for words in cells)
    )


def _are_references(cells: Sequence[Cell], size: int) -> bool:
    """Such as LAB-EM-Q1-S1: one word with a number in it, whose parts never change places."""
    places = {each for cell in cells for each in enumerate(split_plainly(cell.text[:2000], size))}
    are_codes = all(re.fullmatch(r"[-\w/.]+", cell.text) and re.search(r"\d", cell.text) for cell in cells)
    # The year 25 may meet sample 25.
    words = [part for _, part in places if not part.isdecimal()]
    return are_codes and len(set(words)) == len(words)


def _are_rearranged(one: list[str], other: list[str]) -> bool:
    """Whether they are mostly the same words, in another sequence."""
    shared = [word for word in one if word in other]
    is_most = len(shared) >= _FEWEST and 2 * len(shared) > min(len(one), len(other))
    return is_most and shared != [word for word in other if word in one]


def _texts(grid: Grid, columns: Sequence[int]) -> list[list[str]]:
    rows = (
        [row[each].text.casefold() for each in columns if not row[each].is_missing] for row in grid.rows[:30]
    )
    return [texts for texts in rows if texts]


def shuffled(grid: Grid, columns: Sequence[int], size: int) -> list[int]:
    """One column for each factor, in which every row has the same things once each."""
    series = defaultdict(list)
    for column in columns:
        if place := numbered(grid.heading(column)):
            series[place.stem].append(column)
    neighbours = (list(columns[start : start + size]) for start in range(len(columns) - size + 1))
    for group in (*series.values(), *neighbours):
        rows = _texts(grid, group) if len(group) == size else []
        pool = {text for row in rows for text in row}
        if len(pool) == size and all(len(set(row)) == len(row) for row in rows):
            # One row of different numbers proves nothing, unless they count.
            is_counting = {whole_number(text) for text in pool} in (set(range(size)), set(range(1, size + 1)))
            is_series_of_words = group in series.values() and not any(map(readings, pool))
            is_lettered = "".join(grid.heading(each).key for each in group) == ascii_lowercase[:size]
            if len(set(map(tuple, rows))) > 1 or is_counting or is_series_of_words or is_lettered:
                return group
    return []


def _coded(grid: Grid, columns: Sequence[int], size: int) -> list[int]:
    """Small numbers or letters with gaps or slips, or the signs that say which of two factors came first."""
    pools = {column: {cell.text for cell in grid.sample(column)} for column in columns}
    small = [each for each in columns if all(whole_number(text) in range(size + 1) for text in pools[each])]
    letters = [each for each in columns if all(len(text) == 1 and text.isalpha() for text in pools[each])]
    for group in (small, letters):
        rows = _texts(grid, group)
        distinct = [row for row in rows if len(set(row)) >= min(len(row), size)]
        if 2 * len(distinct) > len(rows) and max(map(len, distinct)) >= _FEWEST:
            return group
    two_valued = ({"-1", "1", "+1"}, {"0", "1"}, {"+", "-"}, {"TRUE", "FALSE"}, {"True", "False"})
    signs = [each for each in columns if any(pools[each] <= values for values in two_valued)]
    if len(signs) >= min(size * (size - 1) // 2, 10):
        return signs
    words = [each for each in columns if not any(map(readings, pools[each]))]
    sharing = [each for each in words if any(pools[each] & pools[other] for other in words if other != each)]
    is_distinct = all(len(set(row)) == len(row) for row in _texts(grid, sharing))
    return sharing if len(sharing) >= _FEWEST and is_distinct else []
