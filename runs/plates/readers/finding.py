"""Searching a file's sheets for blocks of wells, in every shape that readers write."""

from collections.abc import Iterator
from itertools import islice

from runs.files.errors import FileRefused, refusal
from runs.files.tables.cells import MAX_CELLS, MAX_ROWS, TOO_LARGE, Table
from runs.plates.readers.grids import lettered_grids
from runs.plates.readers.lists import coordinate_lists, well_lists
from runs.plates.readers.sheets import Block, Sheet, is_number, read_sheet
from runs.plates.readers.unlettered import bare_grids, numbered_grids
from runs.plates.readers.wide import wide_tables

MAX_BLOCKS = 3000
"""The most blocks that are looked at, counting the steps of a series and the layouts."""
ONE_TIME_POINT = (
    "Export one time point or wavelength, or the reduced value, such as the slope or the maximum."
)
# The shapes whose labels say the most come first, and claim their cells.
_FINDERS = (coordinate_lists, lettered_grids, wide_tables, well_lists, numbered_grids, bare_grids)
_DELIMITERS = ["\t", ";", "|", ",", " ", "  "]
"""A comma may be a decimal mark and a space may be anything, so they are tried last."""


def has_number(block: Block) -> bool:
    return any(is_number(entry.cell) for entry in block.entries)


def find_blocks(tables: list[Table]) -> list[Block]:
    """Return the blocks on all sheets of a workbook, or in a text under the first delimiter that shows numbers."""
    if not any(table.delimiter for table in tables):
        return _blocks(tables)
    words: list[Block] = []
    refusals: list[FileRefused] = []
    for table in sorted(tables, key=lambda each: _DELIMITERS.index(each.delimiter)):
        if table.is_spaced and (words or refusals):
            break
        try:
            blocks = _blocks([table])
        except FileRefused as refused:
            if refused.problems[0].row is None:
                raise
            refusals.append(refused)
            continue
        if any(map(has_number, blocks)):
            return blocks
        words = words or blocks
    if refusals:
        raise refusals[0]
    return words


def _blocks(tables: list[Table]) -> list[Block]:
    blocks: list[Block] = []
    for table in tables:
        found = list(islice(_search(_sheet(table)), MAX_BLOCKS + 1))
        blocks += sorted(found, key=lambda block: (block.top, block.left))
        if len(blocks) > MAX_BLOCKS:
            raise _too_large(f"{MAX_BLOCKS:,} tables")
    return [block for block in blocks if block.entries]


def _sheet(table: Table) -> Sheet:
    try:
        return read_sheet(table)
    except FileRefused as refused:
        if TOO_LARGE in str(refused):
            raise _too_large(f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells") from None
        raise


def _too_large(limit: str) -> FileRefused:
    return refusal(f"The file has more than {limit}. Is it a kinetic series or a spectrum? {ONE_TIME_POINT}")


def _search(sheet: Sheet) -> Iterator[Block]:
    for finder in _FINDERS:
        yield from finder(sheet)
    if not any(sheet.claimed.values()) and not sheet.table.is_spaced:
        # The letters may run across the top, and the numbers down the side.
        yield from (block for block in lettered_grids(sheet.transposed()) if min(block.shape) > 2)
