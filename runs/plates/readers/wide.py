"""A row of wells as headings, with a row of values under it for each read."""

from collections.abc import Iterator

from runs.plates.readers.labels import margin_label
from runs.plates.readers.sheets import (
    MOST_ROWS,
    Block,
    Entry,
    Place,
    Sheet,
    is_number,
    misaligned,
    place_of,
    shape_of,
)


def wide_tables(sheet: Sheet) -> Iterator[Block]:
    for header in sheet.numbers:
        if not (wells := _wells(sheet, header)):
            continue
        left, shape = min(wells), shape_of(wells.values())
        for line in _lines(sheet, header, wells):
            _check_alignment(sheet, header, line, wells)
            entries = [Entry(wells[column], cell, line) for column, cell in sheet.under(line, wells).items()]
            yield Block(sheet, header, left, entries, shape, margin_label(sheet, header, line, left))
            sheet.claim([header, line], wells)


def _wells(sheet: Sheet, line: int) -> dict[int, Place]:
    """Return the wells that head the columns, if most of the line is wells and none has a value beside it."""
    cells = sheet.cells(line)
    wells = {
        column: place
        for column, cell in cells.items()
        if (place := place_of(cell.text)) and sheet.is_free(line, column)
    }
    if len(set(wells.values())) < 2 or min(wells.values())[0] >= MOST_ROWS:
        return {}
    has_values = any(is_number(cell) for column, cell in cells.items() if column > min(wells.keys() or [0]))
    return wells if not has_values and len(cells) <= 2 * len(wells) + 1 else {}


def _lines(sheet: Sheet, header: int, wells: dict[int, Place]) -> Iterator[int]:
    last, most = header, 0
    for line in sheet.below(header):
        cells = sheet.under(line, wells)
        numbers = sum(map(is_number, cells.values()))
        is_apart = line > last + 1 and 2 * numbers <= most
        if not cells or is_apart or not sheet.is_free(line, min(cells)):
            return
        if not numbers and any(place_of(cell.text) for cell in cells.values()):
            return
        yield line
        last, most = line, max(most, numbers)


def _check_alignment(sheet: Sheet, header: int, line: int, wells: dict[int, Place]) -> None:
    sheet.check_no_gaps(line, wells)
    end = max(sheet.cells(header)) + 1
    may_be_trimmed = header == sheet.numbers[0] and 0 in sheet.cells(header) and bool(sheet.table.delimiter)
    is_wider = may_be_trimmed and sheet.widths[line] > sheet.widths[header]
    if is_number(sheet.cell(line, end)) or (is_wider and not is_number(sheet.cell(line, 0))):
        raise misaligned(line)
