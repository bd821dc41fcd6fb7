"""Reading the cells of one sheet of a workbook.

openpyxl finds the sheets, strings and styles. Its own reading of cells is not used: it takes seconds
for 2,000 rows of 50 steps, and shows a formula that was never calculated as an empty cell.
"""

import io
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from django.utils.functional import cached_property
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.styles.numbers import is_date_format
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import from_excel
from openpyxl.xml.constants import SHEET_MAIN_NS

from runs.files.errors import quoted
from runs.files.tables.cells import BLANK, Cell
from runs.files.tables.delimited import text_cell

_ROW, _CELL, _VALUE, _FORMULA, _INLINE, _TEXT, _RUN = (
    f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("row", "c", "v", "f", "is", "t", "r")
)
_UNSAVED = Cell(
    "=…",
    flaw="This formula has no saved result: it was never calculated. Open the file in a spreadsheet program, "
    "calculate it and save it again.",
)
_DATE = "The cell holds a date or time. Format it as text or as a number, and type it again."
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_CALCULATED = re.compile(rb'<c r="([A-Z]{1,3})\d+"[^<>]*+><f[^<>]*+>(?:[^<]*+</f>)?<v>(?!0<)[^<]')


class Worksheet:
    def __init__(self, sheet: Any, strings: Sequence[str], is_stale: bool) -> None:
        self.sheet, self.strings, self.is_stale = sheet, strings, is_stale
        self._formats: dict[int, tuple[str, str]] = {}
        # A sheet spells the same few names thousands of times.
        self._text = lru_cache(maxsize=1024)(_text)

    @cached_property
    def _xml(self) -> bytes:
        # When openpyxl opened the sheet, defusedxml refused it if it declared entities.
        with self.sheet._get_source() as source:
            return bytes(source.read())

    @cached_property
    def _merged(self) -> dict[int, dict[int, int]]:
        """The last row of each cell that is merged downwards, by its first row and its column."""
        merged: dict[int, dict[int, int]] = defaultdict(dict)
        for letters, first, last in _MERGE.findall(self._xml):
            if first != last:
                merged[int(first)][column_index_from_string(letters.decode()) - 1] = int(last)
        return merged

    @cached_property
    def _calculated(self) -> set[str]:
        """The columns in which some formula has another result than 0."""
        return {letters.decode() for letters in _CALCULATED.findall(self._xml)}

    @cached_property
    def _struck(self) -> set[str]:
        """The styles that strike a cell through."""
        workbook = self.sheet.parent
        fonts = {index for index, font in enumerate(workbook._fonts) if font.strike}
        return {str(index) for index, style in enumerate(workbook._cell_styles) if style.fontId in fonts}

    def lines(self) -> Iterator[list[Cell]]:
        """Yield the cells of each row, the empty rows included. The size that the sheet declares is ignored."""
        last = 0
        above: dict[int, tuple[Cell, int]] = {}
        for _, row in iterparse(io.BytesIO(self._xml)):
            if row.tag == _ROW:
                number = int(row.get("r", last + 1))
                if number <= last:
                    raise ValueError("The rows are out of order.")
                yield from ([] for _ in range(number - last - 1))
                if line := self._line(row):
                    above = self._fill_merged(line, number, above)
                yield line
                last = number
                row.clear()

    def _fill_merged(
        self, line: list[Cell], number: int, above: dict[int, tuple[Cell, int]]
    ) -> dict[int, tuple[Cell, int]]:
        """Copy into the line the cells that are merged into it from above, and return those for the next line.

        `above` holds each merged cell and its last row, by column.
        """
        above = {column: (cell, end) for column, (cell, end) in above.items() if end >= number}
        for column, (cell, _) in above.items():
            line += [BLANK] * (column + 1 - len(line))
            line[column] = line[column] if line[column].text else cell
        for column, end in self._merged.get(number, {}).items():
            if column < len(line) and line[column].text:
                above[column] = line[column]._replace(merged=True), end
        return above

    def _line(self, row: Element) -> list[Cell]:
        line: list[Cell] = []
        column = -1
        for element in row.findall(_CELL):
            letters = element.get("r", "").rstrip("0123456789")
            column = column_index_from_string(letters) - 1 if letters else column + 1
            if (gap := column - len(line)) < 0:
                raise ValueError("The cells are out of order.")
            if (cell := self._cell(element)).text:
                is_zero_for_now = cell.number == 0 and self.is_stale and element.find(_FORMULA) is not None
                if self._struck and element.get("s") in self._struck:
                    cell = cell._replace(struck=True)
                if gap:
                    line += [BLANK] * gap
                line.append(_UNSAVED if is_zero_for_now and letters not in self._calculated else cell)
        return line

    def _cell(self, cell: Element) -> Cell:
        kind, value = cell.get("t", "n"), cell.findtext(_VALUE)
        if (inline := cell.find(_INLINE)) is not None:
            return self._text("".join([part.findtext(_TEXT, "") for part in (inline, *inline.findall(_RUN))]))
        if not value:
            # A formula whose result is "" has been calculated, and its type says so.
            return _UNSAVED if kind != "str" and cell.find(_FORMULA) is not None else BLANK
        if kind in ("s", "str"):
            return self._text(self.strings[int(value)] if kind == "s" else value)
        if kind == "b":
            return Cell("FALSE" if value == "0" else "TRUE")
        if kind == "e":
            return Cell(value, flaw=f"The cell shows the error {quoted(value)}.")
        if kind == "d":
            return Cell(value, flaw=_DATE)
        return self._number(float(value), int(cell.get("s", 0)))

    def _number(self, value: float, style: int) -> Cell:
        if style not in self._formats:
            number_format = ReadOnlyCell(self.sheet, 1, 1, None, style_id=style).number_format or ""
            self._formats[style] = _kind_of(number_format), _suffix_of(number_format)
        kind, suffix = self._formats[style]
        if kind == "date":
            is_in_calendar = 0 <= value < 1e6
            return Cell(
                str(from_excel(value, self.sheet.parent.epoch)) if is_in_calendar else "###", flaw=_DATE
            )
        if kind == "percent":
            shown = f"{value * 100:.15g}"
            return Cell(f"{shown}%", float(shown))
        return Cell(f"{value:.15g}", value, suffix=suffix)


def _suffix_of(number_format: str) -> str:
    match = re.search(r'[0#l]((?: |"[^"]*"|\\.)+)$', number_format[:100].partition(";")[0])
    return re.sub(r'["\\]', "", match[1]).strip() if match else ""


def _kind_of(number_format: str) -> str:
    if is_date_format(number_format):
        return "date"
    return "percent" if "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format) else "number"


def _text(text: str) -> Cell:
    # XLSX spells control characters, and the underscore of such a spelling, like _x000D_.
    if "_x00" in text:
        text = re.sub("_x00(0[1-9A-F]|1[0-9A-F]|5F)_", lambda code: chr(int(code[1], 16)), text)
    return text_cell(text)
