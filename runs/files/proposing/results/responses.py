"""Which columns hold the responses, where no heading says so or several do."""

import re
from collections import defaultdict
from itertools import count, takewhile
from statistics import median

from runs.files.errors import Ambiguous, quoted
from runs.files.numbers import verdict, whole_number
from runs.files.proposing.proposal import Proposal
from runs.files.proposing.results.clues import LABELS, PEOPLE, Clues
from runs.files.reading.alignment import may_be_one_number
from runs.files.tables.cells import Cell
from runs.files.tables.grids import Grid
from runs.files.tables.headings import heading_key, keys, numbered, words_of

_SETTINGS = keys(
    "temperature, temp, temperatur, ph, dose, speed, rpm, pressure, humidity, concentration, conc, time, minutes, "
    "hours, température, temperatura, drehzahl, druck, vitesse, pression"
)
OUTCOMES = keys(
    "yield, score, count, size, conversion, recovery, purity, activity, viscosity, signal, ausbeute"
)
_YES_OR_NO = ("ja", "nein", "oui", "non", "sí", "si", "sim", "não", "是", "否", "+", "-")
_REPEAT = re.compile(
    r"(?:r(?=\d)|rep|replicate|repeat|reading|trial|dup|duplicate|triplicate|wdh|wiederholung|2nd|3rd|[4-9]th)(\d*)"
)
# What pandas, readr, R and Excel call a column that had no heading.
_PLACEHOLDER = re.compile(r"Unnamed: \d+|\.\.\.\d+|X(\.\d+)?|Column ?\d+|")


def propose_responses(proposal: Proposal, clues: Clues) -> None:
    grid = proposal.grid
    numeric = [column for column in proposal.free() if grid.mostly(column, clues.is_response)]
    if named := proposal.with_role("response"):
        proposal.is_sure_of_response = True
        if len(repeats := _repeats_of(named, numeric, grid)) > 1:
            _ask_which_kind(proposal, repeats)
        elif len(named) > 1:
            proposal.give("ignore", *named[1:])
            proposal.doubt(f"Two columns could hold the response: {grid.names(named)}.")
        return
    left = [
        column
        for column in proposal.free()
        if not is_label(grid, column) and (column in numeric or _may_hold_numbers(grid, column, clues))
    ]
    left = _without_amounts(left, grid, clues)
    series = _series([column for column in left if column in numeric or column not in grid.filled], grid)
    if len(series) == 1:
        _ask_which_kind(proposal, series[0])
    elif len(left) == 1:
        _take_the_only_one(proposal, left[0], clues)
    elif not left and proposal.with_role("other"):
        proposal.is_sure_of_response = True
    else:
        which = f" Which of {grid.names(left)} holds it?" if left else ""
        proposal.doubt(f"No column is headed 'response'. {proposal.found()}{which}")


def is_label(grid: Grid, column: int) -> bool:
    """Also an index, as pandas and R write one, and a column that counts the rows."""
    heading = grid.heading(column)
    numbers = [whole_number(cell.text) for cell in grid.sample(column)]
    if column == grid.used[0] and None not in numbers:
        is_counting = len(numbers) > 1 and numbers in (
            list(range(len(numbers))),
            list(range(1, len(numbers) + 1)),
        )
        if is_counting or (grid.header and not heading.text):
            return True
    return bool(heading.keys & LABELS)


def _without_amounts(columns: list[int], grid: Grid, clues: Clues) -> list[int]:
    """Leave out columns such as `Water (g)` if every factor has one, since together they give the recipe."""
    factors = {column: clues.orders.factor(grid.heading(column).name) for column in columns}
    others = [column for column, factor in factors.items() if factor is None]
    has_every_factor = len(set(factors.values()) - {None}) == clues.size
    return others if others and has_every_factor and not clues.has_numbered_factors else columns


def _may_hold_numbers(grid: Grid, column: int, clues: Clues) -> bool:
    cells = grid.sample(column)
    return not cells or any(map(clues.is_response, cells))


def _series(columns: list[int], grid: Grid) -> list[list[int]]:
    """Such as `y1`, `y2`, `y3`, or one heading over several columns."""
    series: dict[str, list[int]] = defaultdict(list)
    stem = ""
    for column in columns:
        heading = grid.heading(column)
        if not _PLACEHOLDER.fullmatch(heading.text) or column - 1 not in columns:
            stem = place.stem if (place := numbered(heading)) else "".join(_without_letter(heading.text))
        series[stem].append(column)
    return [members for members in series.values() if len(members) > 1 and grid.header]


def _without_letter(text: str) -> list[str]:
    """`Yield A` and `Yield B` are a series too."""
    words = words_of(text)
    return words[:-1] if len(words) > 1 and re.search("[ _][A-D]$", text) else words


def _repeats_of(named: list[int], numeric: list[int], grid: Grid) -> list[int]:
    """The response's column with those that seem to hold more of the same."""
    first = named[0]
    for members in _series(sorted({*named, *numeric}), grid):
        if first in members and not _is_a_slip(members, grid):
            return members

    # After "Response", "Rep 1" starts the values that it is the mean of, but "Rep 2" goes on from it.
    def goes_on(column: int) -> bool:
        match = _REPEAT.fullmatch(grid.heading(column).key)
        return match is not None and match[1] != "1" and column in numeric and not is_label(grid, column)

    return [first, *takewhile(goes_on, count(first + 1))]


def _is_a_slip(columns: list[int], grid: Grid) -> bool:
    """Cells past the header, or the halves of 41,5, are for reading to refuse by their rows."""
    last = columns[-1]
    if not grid.table.delimiter or grid.heading(last).text or len(columns) > 2:
        return False
    rows = [row for row in grid.rows if row[last].text]
    return last >= grid.header[0].width or (
        grid.table.delimiter == "," and all(may_be_one_number(row, columns[0]) for row in rows)
    )


def _ask_which_kind(proposal: Proposal, columns: list[int]) -> None:
    proposal.give("ignore", *proposal.with_role("response"))
    proposal.give("reading", *columns)
    proposal.question = Ambiguous(
        "repeats",
        f"Several columns seem to hold responses: {proposal.grid.names(columns)}. Are they readings or replicates?",
        [
            ("reading", "Readings of one preparation: a row is one run, and its response their mean"),
            ("replicate", "Replicates, each prepared afresh: every number is a run of its own"),
        ],
        proposal.grid.header_row,
    )


def _take_the_only_one(proposal: Proposal, column: int, clues: Clues) -> None:
    grid, ours = proposal.grid, clues.experiment.response_name
    proposal.give("response", column)
    if rivals := _rivals(proposal, column):
        proposal.doubt(
            f"No column is headed 'response'. It may be {grid.name(column)}, or {grid.names(rivals)}."
        )
    # If the response has a name of its own, a column with another name is probably something else.
    elif (
        heading_key(ours) != "response"
        or _lacks_a_named_column(proposal, clues)
        or not re.search(r"[^\W\d]", grid.heading(column).text)
        or (_is_named_as_a_setting(grid, column) and _has_few_levels(grid, column))
    ):
        names = "'response'" if heading_key(ours) == "response" else f"{quoted(ours)} or 'response'"
        proposal.doubt(f"No column is headed {names}. Does {grid.name(column)} hold it?")
    else:
        others = (each for each in proposal.free() if not is_label(grid, each))
        has_digits = any(re.search(r"\d", cell.text) for each in others for cell in grid.sample(each))
        proposal.is_sure_of_response = column in grid.filled and not has_digits
        proposal.notes.append(f"No column is headed 'response', so {grid.name(column)} was taken for it.")


def _lacks_a_named_column(proposal: Proposal, clues: Clues) -> bool:
    """Then a column of numbers may as well be a variable or another response."""
    experiment = clues.experiment
    return len(proposal.with_role("variable", "other")) < len(
        experiment.variables + experiment.other_responses
    )


def _rivals(proposal: Proposal, column: int) -> list[int]:
    """Columns of words that could be the response, if these numbers could have been set rather than measured."""
    grid = proposal.grid
    words = [
        other
        for other in proposal.free()
        if grid.sample(other)
        and not is_label(grid, other)
        and not PEOPLE.intersection(words_of(grid.heading(other).text))
    ]
    is_round = all(re.fullmatch(r"\d*[05]", cell.text) for cell in grid.sample(column))
    verdicts = [other for other in words if grid.mostly(other, _is_yes_or_no)]
    if _is_named_as_a_setting(grid, column):
        return words if is_round or _has_few_levels(grid, column) else verdicts
    if _digits(grid, column) >= 3 or OUTCOMES.intersection(words_of(grid.heading(column).text)):
        return []
    return [other for other in verdicts if len({cell.text for cell in grid.sample(other)}) > 1]


def _has_few_levels(grid: Grid, column: int) -> bool:
    """People set the same few round values again and again."""
    texts = [cell.text for cell in grid.sample(column)]
    return _digits(grid, column) < 3 and 2 * len(set(texts)) <= len(texts)


def _is_named_as_a_setting(grid: Grid, column: int) -> bool:
    text = grid.heading(column).text
    return "°" in text or not _SETTINGS.isdisjoint(words_of(text))


def _digits(grid: Grid, column: int) -> float:
    """How many significant ones its numbers usually have. People set 20 or 0.5, and instruments read 41.5."""
    return median([len(re.sub(r"\D", "", cell.text).strip("0")) for cell in grid.sample(column)] or [0])


def _is_yes_or_no(cell: Cell) -> bool:
    return verdict(cell.text) is not None or cell.text.casefold() in _YES_OR_NO
