"""Finding the tables of wells in a plate reader's file. docs/reader-files.md is the manual.

`finding` searches the `sheets` for blocks of wells, with one module for each shape: `grids`, `unlettered`, `wide` and
`lists`. `captions` reads the lines over each block, `series` sets kinetic series and spectra aside, and `values` and
`titles` turn the rest into tables. Nothing here knows which maker's reader wrote the file.
"""

import re

from runs.files.errors import refusal
from runs.files.numbers import DECIMAL_MARKS
from runs.files.options import Options
from runs.files.sources import open_source
from runs.files.tables.decoding import ENCODINGS
from runs.plates.readers.captions import Context, contexts_of
from runs.plates.readers.finding import ONE_TIME_POINT, find_blocks, has_number
from runs.plates.readers.series import steps_of_series
from runs.plates.readers.sheets import MOST_COLUMNS, MOST_ROWS, Block
from runs.plates.readers.tables import WellTable
from runs.plates.readers.titles import titles_of
from runs.plates.readers.values import decimal_mark, marks_shown, values_of

__all__ = ["MAX_TABLES", "WellTable", "find_tables"]

MAX_TABLES = 100
_LAYOUT = re.compile(
    r"layout|plate ?map|\b(?:conc|dilution|dose|sample|group)\b|^concentration", re.IGNORECASE
)
_NO_TABLE = (
    "No table of wells was found. Give a grid with letters down the side and numbers across the top, or a list "
    "with a column of wells such as A1. A block without labels must have exactly the rows and columns of a plate."
)


def find_tables(
    data: bytes | str, *, decimal: str | None = None, encoding: str | None = None
) -> list[WellTable]:
    """Return the tables of wells in a file or a pasted text, at least one, in the sequence of the file.

    Raises `FileRefused`, or its subclass `Ambiguous` if a value depends on `decimal` or `encoding`.
    """
    if decimal and decimal not in DECIMAL_MARKS:
        raise refusal("The decimal mark must be '.' or ','.", field="decimal")
    if encoding and encoding not in ENCODINGS:
        raise refusal(f"The encoding must be one of {', '.join(ENCODINGS)}.", field="encoding")
    source = open_source(data, Options(encoding=encoding or None))
    blocks, contexts = _endpoints(find_blocks(source.tables))
    _check_size(blocks)
    marks = [marks_shown(block) for block in blocks]
    in_file = set().union(*marks)
    tables = [
        WellTable(title, values_of(block.entries, decimal or decimal_mark(block, own, in_file)), block.shape)
        for block, own, title in zip(blocks, marks, titles_of(blocks, contexts), strict=True)
    ]
    if source.question and not all(
        str(value).isascii() for table in tables for value in table.values.values()
    ):
        raise source.question
    return tables


def _endpoints(blocks: list[Block]) -> tuple[list[Block], list[Context]]:
    """Leave out the steps of any series, and the tables without a number unless there are no others."""
    if not blocks:
        raise refusal(_NO_TABLE)
    contexts = contexts_of(blocks)
    steps = steps_of_series(blocks, contexts)
    kept = [index for index, block in enumerate(blocks) if index not in steps and has_number(block)]
    if steps and all(
        _LAYOUT.search(blocks[each].label) or _LAYOUT.match(contexts[each].caption) for each in kept
    ):
        raise refusal(
            f"The file holds a kinetic series or a spectrum, with several values for each well. {ONE_TIME_POINT}"
        )
    kept = kept or list(range(len(blocks)))
    return [blocks[index] for index in kept], [contexts[index] for index in kept]


def _check_size(blocks: list[Block]) -> None:
    if len(blocks) > MAX_TABLES:
        raise refusal(
            f"The file holds more than {MAX_TABLES} tables. Export fewer plates or reads, or one time point if it "
            "is a kinetic series."
        )
    for block in blocks:
        if block.shape[0] > MOST_ROWS or block.shape[1] > MOST_COLUMNS:
            raise refusal(
                "The table has wells beyond P24, as a plate of 1536 wells does. Plates of up to 384 wells can be read.",
                block.top,
            )
