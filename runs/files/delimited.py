"""CSV, TSV and pasted text."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain

from runs.files.cells import BLANK, MAX_COLUMNS, Cell, Row, Table, numbered_rows
from runs.files.decoding import NOT_A_TABLE
from runs.files.errors import refusal

DELIMITERS = "\t;,|"
_INVISIBLE = "\ufeff\u200b\u200e\u200f"
_JOINS_ROWS = 'A quotation mark (") here makes one cell of the rows below. Remove it.'
_END = "\0"
"""A last line of our own. If it does not come out as a row, an open quotation mark has swallowed it."""


def split_text(text: str, *, typed: bool = False) -> list[Table]:
    """The text split at each delimiter that it might have. Only its header can tell which is right."""
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if bad := re.search("[\0\ud800-\udfff]", text):
        row = text.count("\n", 0, bad.start()) + 1
        raise refusal(f"It holds a NUL byte or a broken character. {NOT_A_TABLE}", row)
    # Text that was copied from a chat or a wiki brings its fence along.
    text = re.sub(r"\A\s*```\w*|(?<=[\r\n])```\s*\Z", "", text) if "```" in text else text
    # Excel obeys this line and does not show it, so it does not count as a row.
    if declared := re.match(rf'"?sep=([{DELIMITERS}])"?[{DELIMITERS}]*(\r\n?|\n)', text, re.IGNORECASE):
        text, delimiters = text[declared.end() :], [declared[1]]
    else:
        delimiters = [delimiter for delimiter in DELIMITERS if delimiter in text] or [","]
    return [
        Table(partial(_rows, text, delimiter), delimiter=delimiter, text=text, typed=typed)
        for delimiter in delimiters
    ]


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    return numbered_rows(_lines(text, delimiter))


def _lines(text: str, delimiter: str) -> Iterator[list[Cell]]:
    lines = chain(io.StringIO(text, newline=None), [_END])
    row = 1
    try:
        for fields in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            if fields == [_END]:
                return
            if fields and fields[-1].endswith(_END):
                break
            if len(fields) > MAX_COLUMNS:
                raise refusal(f"The row has more than {MAX_COLUMNS:,} cells.", row)
            yield [_cell(field, delimiter, len(fields)) if field else BLANK for field in fields]
            row += 1
    except csv.Error:
        raise refusal("A cell is far too long. Is a quotation mark not closed?", row) from None
    raise refusal('A quotation mark (") is opened here and never closed.', row)


def _cell(field: str, delimiter: str, width: int) -> Cell:
    if "\n" in field and field.count(delimiter) >= width - 1:
        last_line = field.rsplit("\n", 1)[1]
        # In prose, a space follows each comma.
        if last_line.count(delimiter) > last_line.count(f"{delimiter} "):
            return Cell(field.strip(), flaw=_JOINS_ROWS)
    return text_cell(field)


def text_cell(text: str) -> Cell:
    return Cell(text.strip().strip(_INVISIBLE).strip())


def check_alignment(row: Row, header: Row, table: Table, numeric: list[int]) -> None:
    """Raise `ValueError` if a stray delimiter has moved the row's cells from under their headings."""
    if not table.delimiter:
        return
    advice = f"Put quotation marks around a cell that holds {table.delimiter!r}."
    if any(cell.text for cell in row.cells[len(header.cells) :]):
        raise ValueError(f"The row has more cells than the header. {advice}")
    for column in numeric if table.delimiter == "," else []:
        joined = f"{row[column].text},{row[column + 1].text}"
        has_room = len(row.cells) > len(header.cells) or not header[column + 1].text
        if has_room and re.fullmatch(r"[+-]?\d+,\d+(\.\d+)?", joined):
            raise ValueError(f"{joined} may be one number or two cells. {advice}")


def check_quotes(row: Row) -> None:
    """Raise `ValueError` if two stray quotation marks, such as ditto marks, have made one cell of several rows."""
    if any(cell.flaw == _JOINS_ROWS for cell in row.cells):
        raise ValueError(_JOINS_ROWS)
