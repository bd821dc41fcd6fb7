"""Writing XLSX workbooks in which text stays text."""

import io
import re
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from runs.files.marks import is_like_a_formula

MAX_CELL_LENGTH = 32_767
# XML cannot hold these characters. XLSX spells them like _x0007_, so such a spelling needs escaping too.
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_workbook(sheets: dict[str, list[list[Any]]]) -> bytes:
    """Return an XLSX file with these sheets, by title. The first row of each sheet is its header."""
    workbook = Workbook(write_only=True)
    for title, (header, *rows) in sheets.items():
        sheet = workbook.create_sheet(title)
        sheet.freeze_panes = "A2"
        for place, column in enumerate(zip(header, *rows[:200], strict=True), start=1):
            longest = max(len(str(value)) for value in column)
            sheet.column_dimensions[get_column_letter(place)].width = min(max(longest + 2, 10), 80)
        headings = [_text(sheet, heading) for heading in header]
        for heading in headings:
            heading.font = Font(name="Calibri", size=11, bold=True)
        sheet.append(headings)
        for row in rows:
            sheet.append([_cell(sheet, value) for value in row])
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _cell(sheet: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return _text(sheet, value) if value else None


def _text(sheet: Any, text: str) -> Any:
    text = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    if len(text) > MAX_CELL_LENGTH:
        text = text[: MAX_CELL_LENGTH - 1] + "…"
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"  # openpyxl would make a formula of "=…", and an error of "#N/A"
    if is_like_a_formula(text):
        cell.quotePrefix = True  # so that it stays text when somebody edits the cell
    return cell
