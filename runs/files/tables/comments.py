"""Recognising rows that somebody has commented out."""

import re

from runs.files.tables.cells import Row, Table

# This does not match the #N/A or #REF! of a spreadsheet.
_MARK = re.compile(r"#+(?!N/A|[A-Z/0]+[!?])|//")


def comment_mark(row: Row, table: Table) -> str:
    """Return the `#` or `//` that the row starts with, or an empty string."""
    # Where spaces part the cells, a mark that stands alone is in none of them.
    match = _MARK.match(table.lines[row.number - 1].lstrip() if table.is_spaced else row[0].text)
    return match[0] if match else ""
