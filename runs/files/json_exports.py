"""Reading our own JSON export, as the tables that its workbook would have. No other JSON is read."""

import json
import re
from functools import partial
from typing import Any

from runs.files.errors import refusal
from runs.files.exporting.tables import factor_rows, run_rows
from runs.files.marks import guard
from runs.files.tables.cells import BLANK, Cell, Table, numbered_rows

_START = re.compile(r'\ufeff?\s*(?:\[\s*)*(?:\{\s*"[^"\n]{0,200}"\s*:|\[\s*\[|\[\s*"[^"\n]*"\s*,\s*")')
_BAD_TEXT = re.compile("[\0\ud800-\udfff]")


def is_json(text: str) -> bool:
    return bool(_START.match(text[:10_000]))


def read_export(text: str) -> list[Table]:
    """Return the table of runs and the table of factors of a JSON export. Raises `FileRefused`."""
    try:
        document = json.loads(text.lstrip("\ufeff"))
        tables = [[list(map(_cell, row)) for row in rows(document)] for rows in (run_rows, factor_rows)]
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError):
        raise refusal(
            "JSON cannot be imported, unless it is a whole export of an experiment, which this is not. "
            "Save the table as CSV or XLSX."
        ) from None
    return [Table(partial(numbered_rows, lines)) for lines in tables]


def _cell(value: Any) -> Cell:
    if value is None or value == "":
        return BLANK
    if not isinstance(value, str):
        return Cell(repr(value), float(value))
    if _BAD_TEXT.search(value):
        raise ValueError(value)
    return Cell(guard(value))
