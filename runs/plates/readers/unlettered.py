"""Grids without letters. Only their size says where a value belongs, so it must be a whole plate's."""

from collections.abc import Iterator
from itertools import groupby

from runs.files.errors import refusal
from runs.plates.readers.labels import margin_label
from runs.plates.readers.sheets import (
    ROWS_BY_COLUMNS,
    Block,
    Entry,
    Sheet,
    column_of,
    is_number,
    misaligned,
    row_of,
)

_FEWEST_COLUMNS_AMONG_TEXT = 12
"""Among other lines, a smaller block of numbers is more likely to be settings than a plate."""


def numbered_grids(sheet: Sheet) -> Iterator[Block]:
    """Yield the grids that have numbers across the top. Further grids may follow under the same numbers."""
    for header in sheet.numbers:
        runs = list(_numbered_runs(sheet, header))
        for columns in runs:
            height, first = ROWS_BY_COLUMNS[len(columns)], header + 1
            while _is_whole_plate(sheet, range(first, first + height), columns, runs[0].start):
                lines = range(first, first + height)
                _check_alignment(sheet, header, lines, columns)
                label = margin_label(sheet, header, first, runs[0].start)
                yield _block(sheet, header, lines, columns, label)
                sheet.claim([header], columns)
                first += height + 1
                if not sheet.cells(first) or any(_numbered_runs(sheet, first)):
                    break


def _numbered_runs(sheet: Sheet, line: int) -> Iterator[range]:
    """Yield the columns that are headed by 1 up to the width of a plate."""
    for start, cell in sheet.cells(line).items():
        if cell.text[0] in "01" and sheet.is_free(line, start) and column_of(cell.text) == 0:
            end = start + 1
            while column_of(sheet.text(line, end)) == end - start:
                end += 1
            if end - start in ROWS_BY_COLUMNS and not is_number(sheet.cell(line, end)):
                yield range(start, end)


def _is_whole_plate(sheet: Sheet, lines: range, columns: range, margin: int) -> bool:
    filled = [line for line in lines if sheet.under(line, columns)]
    if not filled or not all(sheet.is_free(line, each) for line in filled for each in columns):
        return False
    if _has_values(sheet, lines.stop, columns) or not _margin_agrees(sheet, lines, margin):
        return False
    if len(filled) == len(lines):
        return True
    # An empty line is an unread row only if the file keeps a place for every row.
    if _has_values(sheet, lines.stop + 1, columns) and not sheet.under(lines.stop + 1, range(margin)):
        return False
    is_framed = margin >= 2 and sheet.numbers[-1] > lines.stop and not sheet.cells(lines.stop)
    return is_framed or all(_has_places(sheet, line, columns.stop) for line in lines)


def _has_values(sheet: Sheet, line: int, columns: range) -> bool:
    numbers = sum(map(is_number, sheet.under(line, columns).values()))
    return numbers > 1 and columns not in _numbered_runs(sheet, line)


def _margin_agrees(sheet: Sheet, lines: range, margin: int) -> bool:
    """Return whether nothing stands left of the rows but their numbers, or a note on the first one."""
    labels = [[cell.text for cell in sheet.under(line, range(margin)).values()] for line in lines]
    if all(texts and column_of(texts[-1]) == row for row, texts in enumerate(labels)):
        return True
    return not any(labels[1:]) and all(row_of(text) is None for text in labels[0])


def _has_places(sheet: Sheet, line: int, width: int) -> bool:
    """Return whether a line of text has this many cells, even if they are empty."""
    table = sheet.table
    is_there = bool(table.delimiter) and not table.is_spaced and line <= len(table.lines)
    return is_there and table.lines[line - 1].count(table.delimiter) >= width - 1


def _check_alignment(sheet: Sheet, header: int, lines: range, columns: range) -> None:
    may_be_trimmed = bool(sheet.table.delimiter) and header == sheet.numbers[0] and 0 in sheet.cells(header)
    if may_be_trimmed and columns.start == 0 and _has_row_numbers(sheet, lines, columns):
        raise misaligned(header)
    is_first_unused = columns.start == 0 and not any(sheet.text(line, 0) for line in lines)
    if may_be_trimmed and is_first_unused and not _has_places(sheet, lines[0], len(columns)):
        raise misaligned(header)
    for line in lines:
        sheet.check_no_gaps(line, columns)
        is_wider = may_be_trimmed and sheet.widths.get(line, 0) > sheet.widths[header]
        has_surplus = is_number(sheet.cell(line, columns.stop)) and not sheet.text(header, columns.stop)
        if has_surplus or (is_wider and not sheet.text(line, 0) and not sheet.text(line, columns.start)):
            raise misaligned(line)


def _has_row_numbers(sheet: Sheet, lines: range, columns: range) -> bool:
    """Return whether the first column counts the rows, and the second does not count on."""
    down = [column_of(sheet.text(line, columns.start)) for line in lines]
    return _counts(down) and column_of(sheet.text(lines.start, columns.start + 1)) != len(lines)


def _block(sheet: Sheet, top: int, lines: range, columns: range, label: str = "") -> Block:
    entries = [
        Entry((line - lines.start, column - columns.start), cell, line)
        for line in lines
        for column, cell in sheet.under(line, columns).items()
    ]
    sheet.claim(lines, columns)
    return Block(sheet, top, columns.start, entries, (len(lines), len(columns)), label)


def bare_grids(sheet: Sheet) -> Iterator[Block]:
    """Yield the blocks of numbers that have no headings and exactly the shape of a plate."""
    if whole := _whole_text(sheet):
        yield _block(sheet, 1, *whole)
        return
    numeric = [line for line in sheet.numbers if _is_row_of_values(sheet, line)]
    for _, run in groupby(enumerate(numeric), lambda pair: pair[1] - pair[0]):
        numbers = [line for _, line in run]
        lines = range(numbers[0], numbers[-1] + 1)
        columns = _extent(sheet, lines)
        if ROWS_BY_COLUMNS.get(len(columns)) == len(lines) and _is_plate(sheet, lines, columns):
            _check_nothing_slipped(sheet, lines, columns)
            yield _block(sheet, lines.start, lines, columns)


def _whole_text(sheet: Sheet) -> tuple[range, range] | None:
    """Return the lines and columns of a text that keeps a place for each well of a plate, and for nothing else."""
    widths = set(sheet.widths.values())
    if len(widths) != 1 or any(sheet.claimed.values()) or (width := widths.pop()) not in ROWS_BY_COLUMNS:
        return None
    lines, columns = range(1, ROWS_BY_COLUMNS[width] + 1), range(width)
    is_whole = all(_has_places(sheet, line, width) for line in lines) and not _has_places(
        sheet, lines.stop, 2
    )
    are_values = all(line in lines and _is_row_of_values(sheet, line) for line in sheet.numbers)
    return (lines, columns) if is_whole and are_values and not _has_labels(sheet, lines, columns) else None


def _is_row_of_values(sheet: Sheet, line: int) -> bool:
    if sheet.claimed.get(line):
        return False
    cells = [cell for cell in sheet.cells(line).values() if row_of(cell.text) is None]
    numbers = sum(map(is_number, cells))
    return numbers >= 3 or 2 * numbers > len(cells)


def _extent(sheet: Sheet, lines: range) -> range:
    """Return the columns that the lines fill, apart from one that holds the letters from A on."""
    left = min(min(sheet.cells(line)) for line in lines)
    has_letters = all(row_of(sheet.text(line, left)) == row for row, line in enumerate(lines))
    return range(left + has_letters, max(max(sheet.cells(line)) for line in lines) + 1)


def _is_plate(sheet: Sheet, lines: range, columns: range) -> bool:
    is_alone = len(lines) == len(sheet.numbers) and 0 in sheet.cells(lines[-1]) | sheet.cells(lines[0])
    has_headings = 2 * len(sheet.under(lines.start - 1, columns)) > len(columns)
    is_large = len(columns) >= _FEWEST_COLUMNS_AMONG_TEXT
    return (is_alone or is_large) and not has_headings and not _has_labels(sheet, lines, columns)


def _has_labels(sheet: Sheet, lines: range, columns: range) -> bool:
    """Return whether the top row or an outer column holds labels, which would pass for wells."""
    across = [column_of(cell.text) for cell in sheet.under(lines.start, columns).values()]
    down = [column_of(sheet.text(line, columns.start)) for line in lines]
    # Values that count through the whole plate are no labels.
    goes_on = down[1] == len(columns) or across[1:2] == [len(lines)]
    if not goes_on and (_counts(across) or _counts(down)):
        return True
    edges = [[sheet.cell(line, edge) for line in lines] for edge in (columns.start, columns.stop - 1)]
    return any(all(cell.text and not is_number(cell) for cell in edge) for edge in edges)


def _counts(numbers: list[int | None]) -> bool:
    first = numbers[0] if len(numbers) > 1 else None
    return first is not None and numbers == list(range(first, first + len(numbers)))


def _check_nothing_slipped(sheet: Sheet, lines: range, columns: range) -> None:
    for line in lines:
        sheet.check_no_gaps(line, columns)
    if not sheet.table.delimiter or row_of(sheet.text(lines.start, columns.start - 1)) == 0:
        return
    is_short = sheet.widths[lines.start] < columns.stop
    is_part = columns.start > 0 and max(sheet.widths[line] for line in lines) >= 2 * len(columns)
    if is_short or is_part:
        raise refusal(
            "The block has no labels, and empty cells leave open which well is its first. Give it with the "
            "letters of its rows and the numbers of its columns.",
            lines.start,
        )
