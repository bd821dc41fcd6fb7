"""The cells of one sheet of a workbook.

openpyxl finds the sheets, strings and styles. Its own reading of cells is not used: it takes seconds
for 2,000 rows of 50 steps, and shows a formula that was never calculated as an empty cell.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.styles.numbers import is_date_format
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import from_excel
from openpyxl.xml.constants import SHEET_MAIN_NS

from runs.files.cells import BLANK, Cell
from runs.files.delimited import text_cell
from runs.files.errors import quoted

_ROW, _CELL, _VALUE, _FORMULA, _INLINE, _TEXT, _RUN = (
    f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("row", "c", "v", "f", "is", "t", "r")
)
_UNSAVED = "This formula has no saved result. Open the file in a spreadsheet program and save it again."
_DATE = "The cell holds a date or time. Format it as text or as a number, and type it again."


class Worksheet:
    def __init__(self, sheet: Any, strings: Sequence[str]) -> None:
        self.sheet, self.strings = sheet, strings
        self._formats: dict[int, str] = {}

    def lines(self) -> Iterator[list[Cell]]:
        """The cells of each row, the empty rows included. The size that the sheet declares is ignored."""
        last = 0
        # When openpyxl opened the sheet, defusedxml refused it if it declared entities.
        with self.sheet._get_source() as source:
            for _, row in iterparse(source):
                if row.tag == _ROW:
                    number = int(row.get("r", last + 1))
                    if number <= last:
                        raise ValueError("The rows are out of order.")
                    yield from ([] for _ in range(number - last - 1))
                    yield self._line(row)
                    last = number
                    row.clear()

    def _line(self, row: Element) -> list[Cell]:
        line: list[Cell] = []
        for cell in row.findall(_CELL):
            if letters := cell.get("r", "").rstrip("0123456789"):
                if (gap := column_index_from_string(letters) - 1 - len(line)) < 0:
                    raise ValueError("The cells are out of order.")
                line += [BLANK] * gap
            line.append(self._cell(cell))
        return line

    def _cell(self, cell: Element) -> Cell:
        kind, value = cell.get("t", "n"), cell.findtext(_VALUE)
        if (inline := cell.find(_INLINE)) is not None:
            return _text("".join([part.findtext(_TEXT, "") for part in (inline, *inline.findall(_RUN))]))
        if not value:
            # A formula whose result is "" has been calculated, and its type says so.
            return Cell("=…", flaw=_UNSAVED) if kind != "str" and cell.find(_FORMULA) is not None else BLANK
        if kind in ("s", "str"):
            return _text(self.strings[int(value)] if kind == "s" else value)
        if kind == "b":
            return Cell("FALSE" if value == "0" else "TRUE")
        if kind == "e":
            return Cell(value, flaw=f"The cell shows the error {quoted(value)}.")
        if kind == "d":
            return Cell(value, flaw=_DATE)
        return self._number(float(value), int(cell.get("s", 0)))

    def _number(self, value: float, style: int) -> Cell:
        if style not in self._formats:
            self._formats[style] = _kind_of(
                ReadOnlyCell(self.sheet, 1, 1, None, style_id=style).number_format
            )
        if self._formats[style] == "date":
            is_in_calendar = 0 <= value < 1e6
            return Cell(
                str(from_excel(value, self.sheet.parent.epoch)) if is_in_calendar else "###", flaw=_DATE
            )
        if self._formats[style] == "percent":
            shown = f"{value * 100:.15g}"
            return Cell(f"{shown}%", float(shown))
        return Cell(f"{value:.15g}", value)


def _kind_of(number_format: str | None) -> str:
    if is_date_format(number_format or ""):
        return "date"
    return "percent" if "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format or "") else "number"


def _text(text: str) -> Cell:
    # XLSX spells control characters, and the underscore of such a spelling, like _x000D_.
    if "_x00" in text:
        text = re.sub("_x00(0[1-9A-F]|1[0-9A-F]|5F)_", lambda code: chr(int(code[1], 16)), text)
    return text_cell(text)
