"""Splitting text into cells: CSV, TSV, tables set out with spaces, and pasted text."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

from runs.files.errors import refusal
from runs.files.tables.cells import BLANK, MAX_COLUMNS, Cell, Row, Table, numbered_rows
from runs.files.tables.decoding import NOT_A_TABLE

DELIMITERS = "\t;,|"
_LONGEST_SPACED_LINE = 20_000
_INVISIBLE = "\ufeff\u200b\u200e\u200f"
JOINS_ROWS = 'A quotation mark (") here makes one cell of the rows below. Remove it.'
_QUOTED = r'"((?:[^"\\]|\\.|"")*+)"(?!\S)'
_SPACED = {
    " ": re.compile(rf"{_QUOTED}|(\S+(?: (?:>|->|→) \S+)*)"),
    "  ": re.compile(rf"{_QUOTED}|(\S+(?: \S+)*)"),
}
"""A cell of a table that R, NumPy or a printout has set out with spaces."""
_MARKDOWN_RULE = re.compile(r"^\|[-:| ]{3,2000}(?=\r?$)", re.MULTILINE)
_END = "\0"
"""A last line that we add. If it does not come out as a row, an open quotation mark has swallowed it."""


def split_text(text: str, *, typed: bool = False) -> list[Table]:
    """Return one table for each delimiter that the text might have. Only its header can tell which is right."""
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if bad := re.search("[\0\ud800-\udfff]", text):
        row = text.count("\n", 0, bad.start()) + 1
        raise refusal(f"It holds a NUL byte or a broken character. {NOT_A_TABLE}", row)
    # Text that was copied from a chat or a wiki brings its fence along.
    text = re.sub(r"\A\s*```\w*|(?<=[\r\n])```\s*\Z", "", text) if "```" in text else text
    text = _MARKDOWN_RULE.sub("", text) if "|" in text else text
    # Excel obeys this line and does not show it, so it does not count as a row.
    if declared := re.match(rf'"?sep=([{DELIMITERS}])"?[{DELIMITERS}]*(\r\n?|\n)', text, re.IGNORECASE):
        text, delimiters = text[declared.end() :], [declared[1]]
    else:
        delimiters = _possible_delimiters(text)
    return [
        Table(partial(_rows, text, delimiter), delimiter=delimiter, text=text, typed=typed)
        for delimiter in delimiters
    ]


def _possible_delimiters(text: str) -> list[str]:
    delimiters = [delimiter for delimiter in DELIMITERS if delimiter in text] or [","]
    is_quoted_csv = re.match(r'"[^"]*"[,;]"', text)
    if is_quoted_csv or max(map(len, io.StringIO(text, newline=None)), default=0) > _LONGEST_SPACED_LINE:
        return delimiters
    return delimiters + [spaces for spaces in _SPACED if spaces in text]


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    return numbered_rows((_spaced_lines if delimiter in _SPACED else _lines)(text, delimiter))


def _spaced_lines(text: str, spaces: str) -> Iterator[list[Cell]]:
    for line in io.StringIO(text, newline=None):
        # NumPy writes its header as a comment.
        matches = islice(_SPACED[spaces].finditer(line.removeprefix("# ")), MAX_COLUMNS)
        yield [text_cell(each[2] or re.sub(r'["\\]"', '"', each[1])) for each in matches]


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
            return Cell(field.strip(), flaw=JOINS_ROWS)
    return text_cell(field)


def text_cell(text: str) -> Cell:
    """Return a cell with this text, without spaces or invisible characters at its ends."""
    return Cell(text.strip().strip(_INVISIBLE).strip())
