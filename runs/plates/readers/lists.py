"""Lists with a line for each well, which is named in one column or by a row and a column."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from runs.plates.readers.groups import groups_of, is_description
from runs.plates.readers.labels import LONGEST, STEP_HEADING, TEMPERATURE_HEADING, WELL_HEADING
from runs.plates.readers.sheets import (
    MOST_ROWS,
    Block,
    Entry,
    Place,
    Sheet,
    column_of,
    is_number,
    misaligned,
    place_of,
    row_of,
    shape_of,
)

_ROW = re.compile(r"(?:well|plate)?[ _]?(?:row|zeile)", re.IGNORECASE)
_COLUMN = re.compile(r"(?:well|plate)?[ _]?(?:col\.?|column|spalte)", re.IGNORECASE)
_NAMES = re.compile(r"sample|name|content|layout|group|compound|type|plate|\bid\b", re.IGNORECASE)
_MOST_HEADER_LINES = 4


@dataclass
class _List:
    column: int
    """The column that names the wells."""
    places: dict[int, Place]
    """The well on each line."""
    header: list[int]

    @property
    def first(self) -> int:
        return next(iter(self.places))


def coordinate_lists(sheet: Sheet) -> Iterator[Block]:
    """Yield the lists that have one column for the well's row, and another for its column."""
    for header, cells in sheet.lines.items():
        down = next((column for column, cell in cells.items() if _ROW.fullmatch(cell.text)), None)
        if down is None:
            continue
        across = next((column for column, cell in cells.items() if _COLUMN.fullmatch(cell.text)), None)
        if across is not None and (places := _coordinates(sheet, header, down, across)):
            lines = list(range(header, min(places)))
            found = _List(down, places, [line for line in lines if sheet.cells(line)])
            yield from _blocks(sheet, found, [each for each in _used(sheet, found) if each != across])


def _coordinates(sheet: Sheet, header: int, down: int, across: int) -> dict[int, Place]:
    places: dict[int, Place] = {}
    for count, line in enumerate(sheet.below(header)):
        texts = sheet.text(line, down), sheet.text(line, across)
        if "0" in texts:
            raise misaligned(line)  # Counting from 0 would move every well.
        row, column = (
            column_of(texts[0]) if texts[0][:1].isdecimal() else row_of(texts[0]),
            column_of(texts[1]),
        )
        if row is not None and column is not None:
            places[line] = row, column
        elif places or count >= _MOST_HEADER_LINES or _ROW.fullmatch(texts[0]):
            break
    return places


def well_lists(sheet: Sheet) -> Iterator[Block]:
    """Yield the lists that have a column of wells."""
    by_start: dict[int, list[_List]] = defaultdict(list)
    for column, places in sorted(_wells_by_column(sheet).items()):
        for run in _runs(sheet, places):
            found = _List(column, run, _header(sheet, next(iter(run)), column))
            if _names_wells(sheet, found):
                by_start[found.first].append(found)
    # Samples may be named like wells, so a column that is headed as wells goes first.
    for lists in sorted(by_start.values(), key=lambda each: not any(_is_headed(sheet, one) for one in each)):
        lists = [each for each in lists if _is_headed(sheet, each)] or lists
        for found, columns in _shared_out(sheet, lists):
            if sheet.is_free(found.first, found.column):
                yield from _blocks(sheet, found, columns)


def _wells_by_column(sheet: Sheet) -> dict[int, dict[int, Place]]:
    wells: dict[int, dict[int, Place]] = defaultdict(dict)
    for line, cells in sheet.lines.items():
        for column, cell in cells.items():
            if (place := place_of(cell.text)) and sheet.is_free(line, column):
                wells[column][line] = place
    return wells


def _runs(sheet: Sheet, places: dict[int, Place]) -> Iterator[dict[int, Place]]:
    """Divide a column's wells into lists. One goes on after a gap or a stray line, unless its wells start again."""
    run: dict[int, Place] = {}
    last = 0
    for line, place in places.items():
        if run and line > last + 1 and not _goes_on(sheet, run, last, line, place):
            yield run
            run = {}
        run[line], last = place, line
    yield run


def _goes_on(sheet: Sheet, run: dict[int, Place], last: int, line: int, place: Place) -> bool:
    between = [sheet.cells(each) for each in islice(sheet.below(last), 2) if each < line]
    header = sheet.cells(next(sheet.above(next(iter(run))), 0))
    if not between:
        is_next_part = bool(header) and line == last + 2 and place != next(iter(run.values()))
        return is_next_part or place not in run.values()
    is_stray = between[0] == header or any(map(is_number, between[0].values()))
    return len(between) == 1 and is_stray and place not in run.values()


def _header(sheet: Sheet, first: int, column: int) -> list[int]:
    """Return the lines of headings. Lines of units, times and temperatures may stand under the first."""
    header: list[int] = []
    for line in islice(sheet.above(first), _MOST_HEADER_LINES):
        cells, own = sheet.cells(line), sheet.text(line, column)[:LONGEST]
        if (
            cells.keys() <= {min(column, 0), column}
            and len(cells) < 2
            and own
            and not WELL_HEADING.search(own)
        ):
            break
        if sheet.claimed.get(line) or place_of(own) or (header and line < header[0] - 1):
            break
        header.insert(0, line)
        if own and not (STEP_HEADING.fullmatch(own) or TEMPERATURE_HEADING.match(own)):
            break
    return header


def _own_heading(sheet: Sheet, found: _List) -> str:
    return sheet.text(found.header[0], found.column) if found.header else ""


def _is_headed(sheet: Sheet, found: _List) -> bool:
    return bool(WELL_HEADING.search(_own_heading(sheet, found)))


def _names_wells(sheet: Sheet, found: _List) -> bool:
    if len(set(found.places.values())) < 2 and not _is_headed(sheet, found):
        return False
    is_on_plate = min(found.places.values())[0] < MOST_ROWS
    has_all_rows = len({row for row, _ in found.places.values()}) > 2
    is_names = bool(_NAMES.search(_own_heading(sheet, found))) and not has_all_rows
    return is_on_plate and (_is_headed(sheet, found) or not is_names)


def _used(sheet: Sheet, found: _List) -> list[int]:
    """Return the list's other columns. What stands beyond an empty column must fill most lines to count."""
    counts: dict[int, int] = defaultdict(int)
    for line in found.places:
        for column in sheet.cells(line):
            counts[column] += sheet.is_free(line, column)
    headed = {column for line in found.header for column in sheet.cells(line)}
    start = end = found.column
    while start - 1 in counts or start - 1 in headed:
        start -= 1
    while end + 1 in counts or end + 1 in headed:
        end += 1
    return [
        column
        for column, count in sorted(counts.items())
        if column != found.column and count and (start <= column <= end or 2 * count > len(found.places))
    ]


def _shared_out(sheet: Sheet, lists: list[_List]) -> Iterator[tuple[_List, list[int]]]:
    """Give each of several lists side by side the columns after its wells, or before them if the last has none."""
    edges = [-1, *(each.column for each in lists), 1 << 30]
    are_before = len(lists) > 1 and not any(column > edges[-2] for column in _used(sheet, lists[-1]))
    for index, found in enumerate(lists, start=1):
        start = edges[index - 1] if are_before or index == 1 else found.column
        end = found.column if are_before else edges[index + 1]
        yield found, [column for column in _used(sheet, found) if start < column < end]


def _has_lost_corner(sheet: Sheet, found: _List, line: int) -> bool:
    """Return whether the headings stand one cell too far left, because the empty one over the wells is gone."""
    is_short = bool(sheet.table.delimiter) and sheet.widths[line] + 1 == sheet.widths[found.first]
    is_first = line == sheet.numbers[0] and found.column == 0 and 0 in sheet.cells(line)
    return is_short and is_first and len(sheet.cells(line)) > 1 and not _is_headed(sheet, found)


def _heading(sheet: Sheet, found: _List, column: int) -> str:
    """Join a column's headings. A bare number gets the name of its line, as in "Cycle 3"."""
    parts = []
    for line in found.header:
        cell = sheet.cell(line, column - _has_lost_corner(sheet, found, line))
        name = next(iter(sheet.cells(line).values())).text[:LONGEST]
        if is_number(cell) and TEMPERATURE_HEADING.match(name):
            continue
        parts.append(f"{name} {cell.text}" if is_number(cell) and STEP_HEADING.fullmatch(name) else cell.text)
    return " ".join(filter(None, parts))[:LONGEST]


def _blocks(sheet: Sheet, found: _List, columns: list[int]) -> Iterator[Block]:
    headings = {column: _heading(sheet, found, column) for column in columns}
    _check_alignment(sheet, found, headings)
    top = found.header[0] if found.header else found.first
    keys, groups = groups_of(sheet, found.places, headings)
    values = [column for column in columns if column not in keys and not is_description(headings[column])]
    for name, lines in groups:
        shape = shape_of(found.places[line] for line in lines)
        for column in values:
            cells = ((line, sheet.cell(line, column)) for line in lines)
            entries = [Entry(found.places[line], cell, line) for line, cell in cells if cell.text]
            yield Block(
                sheet, top, found.column, entries, shape, ", ".join(filter(None, [name, headings[column]]))
            )
    if values:
        sheet.claim([*found.header, *found.places], [found.column, *columns])


def _check_alignment(sheet: Sheet, found: _List, headings: dict[int, str]) -> None:
    """Refuse values that a comma has cut in two, or that have moved into the place of an empty cell."""
    last = max(headings, default=0)
    is_cut = sheet.table.delimiter == "," and not headings.get(last) and bool(headings.get(last - 1))
    for line in found.places:
        if len(headings) > 1:
            sheet.check_no_gaps(line, headings)
        if is_cut and sheet.text(line, last).isdecimal():
            raise misaligned(line)
