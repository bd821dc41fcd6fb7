"""Grids with letters down the side and numbers across the top."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from runs.files.errors import refusal
from runs.plates.readers.sheets import Block, Entry, Sheet, column_of, is_number, misaligned, row_of

_LINES_AHEAD = 4

Columns = dict[int, int]
"""The plate's column for each of the sheet's."""


class _Line(NamedTuple):
    number: int
    row: int
    depth: int
    """How far the line is under its letter. Several reads may take turns under each letter."""


def lettered_grids(sheet: Sheet) -> Iterator[Block]:
    for header, first in pairwise(sheet.numbers):
        for side, cell in sheet.cells(first).items():
            is_start = row_of(cell.text) is not None and sheet.is_free(first, side)
            if is_start and (columns := _headings(sheet, header, first, side)):
                yield from _grid(sheet, header, side, columns)


def _headings(sheet: Sheet, header: int, first: int, side: int) -> Columns:
    """Return the columns that the header names on the right of the letters, which are in column `side`."""
    corner = sheet.text(header, side)
    if row_of(corner) is not None and (corner, sheet.text(first, side)) != ("A", "A"):
        return {}
    start = side + 1
    # A header whose empty corner was lost starts too far to the left.
    while _counts_on(sheet.text(header, start - 1), sheet.text(header, start)):
        start -= 1
    shift = side + 1 - start
    if not sheet.text(header, start) and not sheet.text(first, start):
        start += 1
    columns: Columns = {}
    while (column := column_of(sheet.text(header, start))) is not None and column not in columns.values():
        if not sheet.is_free(header, start):
            break
        columns[start + shift] = column
        start += 1
    return columns


def _counts_on(before: str, after: str) -> bool:
    column = column_of(before)
    return column is not None and column_of(after) == column + 1


def _grid(sheet: Sheet, header: int, side: int, columns: Columns) -> Iterator[Block]:
    lines = _lines(sheet, header, side, columns)
    rows = {line.row for line in lines}
    if not _is_plausible(rows, list(columns.values())):
        return
    _check_not_broken(sheet, side, lines[-1])
    end = max(columns) + 1
    shape = max(rows) + 1, max(columns.values()) + 1
    corner = sheet.text(header, side)
    for name, read in _reads(sheet, header, lines, columns):
        entries = []
        for line in read:
            sheet.check_no_gaps(line.number, columns)
            cells = sheet.under(line.number, columns).items()
            entries += [Entry((line.row, columns[column]), cell, line.number) for column, cell in cells]
        yield Block(
            sheet, header, side, entries, shape, name or ("" if column_of(corner) is not None else corner)
        )
    sheet.claim([header], range(side, end - (column_of(corner) == columns[min(columns)])))
    sheet.claim([line.number for line in lines], range(side, end))


def _check_not_broken(sheet: Sheet, side: int, last: _Line) -> None:
    """Refuse a grid whose letters go on after lines that fit nowhere, since its lower part would be lost."""
    following = list(islice(sheet.below(last.number), _LINES_AHEAD))
    for before, line in pairwise(following):
        if (row := row_of(sheet.text(line, side))) is not None:
            if row > last.row and len(sheet.cells(line)) > 2 and not _headings(sheet, before, line, side):
                raise misaligned(following[0])
            return


def _is_plausible(rows: set[int], columns: list[int]) -> bool:
    """Return whether the labels count as a plate's do. A lone letter under a number is more likely a setting."""
    steps_across = sum(abs(after - before) == 1 for before, after in pairwise(columns))
    steps_down = sum(row + 1 in rows for row in rows)
    is_in_order = columns == sorted(columns) and len(rows) > 1
    return bool(rows) and (steps_across >= 2 or (is_in_order and (steps_down >= 1 or len(columns) > 1)))


def _lines(sheet: Sheet, header: int, side: int, columns: Columns) -> list[_Line]:
    lines: list[_Line] = []
    for number in sheet.below(header):
        label = sheet.cell(number, side)
        row = None if label.merged else row_of(label.text)
        if row is not None:
            if lines and row <= lines[-1].row and number > lines[-1].number + 1:
                break
            lines.append(_Line(number, row, 0))
        elif lines and _is_further_read(sheet, header, number, side, columns, lines[-1]):
            last = lines[-1]
            lines.append(_Line(number, last.row, last.depth + number - last.number))
        elif not lines or not _is_interruption(sheet, header, number, side, columns, lines[-1]):
            break
    return lines


def _is_interruption(
    sheet: Sheet, header: int, number: int, side: int, columns: Columns, last: _Line
) -> bool:
    """Return whether the letters go on after a note, or after a repeat of the header."""
    goes_on = row_of(sheet.text(next(sheet.below(number), 0), side)) == last.row + 1
    return goes_on and sheet.under(number, columns) in ({}, sheet.under(header, columns))


def _is_further_read(
    sheet: Sheet, header: int, number: int, side: int, columns: Columns, last: _Line
) -> bool:
    """Return whether a line without a letter belongs to the letter above it."""
    label, cells = sheet.cell(number, side), sheet.under(number, columns)
    if (label.text and not label.merged) or not (cells or sheet.text(number, max(columns) + 1)):
        return False
    headings = [column_of(cell.text) for cell in cells.values()]
    is_header = len(headings) > 1 and headings[:2] == list(columns.values())[:2]
    starts_again = row_of(sheet.text(next(sheet.below(number), 0), side)) in range(last.row + 1)
    is_repeat = cells == sheet.under(header, columns) and not sheet.text(number, max(columns) + 1)
    return number == last.number + 1 and not (is_header and starts_again) and not is_repeat


def _reads(sheet: Sheet, header: int, lines: list[_Line], columns: Columns) -> list[tuple[str, list[_Line]]]:
    """Divide the lines among the reads, by the names on their right or else by their turn under each letter."""
    end = max(columns) + 1
    has_heading = bool(sheet.text(header, end))
    names = {line: "" if has_heading else sheet.text(line.number, end) for line in lines}
    by_name: dict[str, list[_Line]] = defaultdict(list)
    for line in lines:
        by_name[names[line]].append(line)
    rows = len({line.row for line in lines})
    if "" not in by_name and all(
        len({each.row for each in read}) == len(read) == rows for read in by_name.values()
    ):
        return list(by_name.items())
    by_depth: dict[int, list[_Line]] = defaultdict(list)
    for line in lines:
        by_depth[line.depth].append(line)
    return [
        (_common_name(sheet, read, names, end), read)
        for read in by_depth.values()
        if _is_whole_read(sheet, read, lines, columns)
    ]


def _common_name(sheet: Sheet, read: list[_Line], names: dict[_Line, str], end: int) -> str:
    """Return the name on the right of all the lines. Numbers that vary there are values that have slipped."""
    if len({names[line] for line in read}) == 1:
        return names[read[0]]
    for line in read:
        if names[line] and is_number(sheet.cell(line.number, end)):
            raise misaligned(line.number)
    return ""


def _is_whole_read(sheet: Sheet, read: list[_Line], lines: list[_Line], columns: Columns) -> bool:
    """Return whether lines without a letter are a read of their own. Refuses a row that may have lost its letter."""
    rows = sorted({line.row for line in lines})
    if read[0].depth == 0 or len(read) == len(rows):
        return True
    numeric = [line for line in read if any(map(is_number, sheet.under(line.number, columns).values()))]
    if all(line.row == rows[-1] for line in numeric):
        return False  # These are notes, or sums under the grid.
    starts = [line.number for line in lines if line.depth == 0]
    if len({after - before for before, after in pairwise(starts)}) > 1 or rows[-1] - rows[0] >= len(rows):
        raise refusal("This row of the grid has no letter, so its wells are not certain.", numeric[0].number)
    return True
