"""Reading XLSX workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from functools import partial
from itertools import repeat
from typing import Any

import openpyxl

from runs.files.cells import BLANK, TOO_LARGE, Cell, Row, Table, numbered_rows
from runs.files.decoding import NOT_A_TABLE
from runs.files.delimited import text_cell
from runs.files.errors import FileRefused, quoted, refusal

MAX_UNPACKED_BYTES = 50 * 1024 * 1024
MAX_PARTS = 1000
# The time that openpyxl takes goes by tags, not by bytes. It reads styles whole, and slowly.
MAX_TAGS = 2_000_000
MAX_STYLE_TAGS = 200_000
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_UNSAVED = Cell(
    "=…", flaw="This formula has no saved result. Open the file in a spreadsheet program and save it again."
)

# It warns of features that it would lose on saving, and these workbooks are never saved.
warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")


def read_workbook(data: bytes) -> list[Table]:
    """The visible sheets."""
    with _damage_as_refusal():
        has_formulas = _inspect(data)
        load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
        values = load(io.BytesIO(data), data_only=True)
        # A formula that was never calculated looks like an empty cell unless it is read a second time.
        formulas = load(io.BytesIO(data)) if has_formulas else None
        return [
            Table(partial(_rows, sheet, formulas[sheet.title] if formulas else None), sheet=sheet.title)
            for sheet in values.worksheets
            if sheet.sheet_state == "visible"
        ]


@contextmanager
def _damage_as_refusal() -> Iterator[None]:
    try:
        yield
    except FileRefused:
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl raise many kinds
        raise refusal(
            "The workbook is damaged. Open it in a spreadsheet program and save it again."
        ) from error


def _inspect(data: bytes) -> bool:
    """Refuse an archive that is no workbook or that unpacks too far. Says whether it may hold formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if len(parts) > MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise refusal(f"Unpacked, the file is larger than {MAX_UNPACKED_BYTES >> 20} MB.")
        if "xl/workbook.xml" not in archive.namelist() or any(
            part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts
        ):
            raise refusal(NOT_A_TABLE)
        tags, has_formulas = 0, False
        for part in parts:
            with archive.open(part) as stream:
                content = stream.read(part.file_size)  # with a size, zipfile never unpacks more than that
            tags += (count := content.count(b"<"))
            if tags > MAX_TAGS or (part.filename == "xl/styles.xml" and count > MAX_STYLE_TAGS):
                raise refusal(f"{TOO_LARGE} Copy the table into a new workbook.")
            has_formulas = has_formulas or bool(_FORMULA.search(content))
    return has_formulas


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    with _damage_as_refusal():
        yield from numbered_rows(_lines(values, formulas))


def _lines(values: Any, formulas: Any) -> Iterator[list[Cell]]:
    # The size that a sheet declares may be far too large, or too small.
    values.reset_dimensions()
    if formulas:
        formulas.reset_dimensions()
    for cells, sources in zip(values.rows, formulas.rows if formulas else repeat(()), strict=False):
        line = [BLANK if cell.value is None else _cell(cell) for cell in cells]
        for column, source in enumerate(sources):
            # A formula whose result is "" has been calculated, and its type says so.
            if source.data_type == "f" and cells[column].value is None and cells[column].data_type == "n":
                line[column] = _UNSAVED
        yield line


def _cell(cell: Any) -> Cell:
    value = cell.value
    if cell.data_type == "e":
        return Cell(str(value), flaw=f"The cell shows the error {quoted(str(value))}.")
    if isinstance(value, bool):
        return Cell(str(value).upper())
    if isinstance(value, date | time | timedelta):
        flaw = (
            f"The cell holds a date or time ({value}). Format it as text or as a number, and type it again."
        )
        return Cell(str(value), flaw=flaw)
    if isinstance(value, int | float):
        if "%" in cell.number_format and "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format):
            shown = f"{value * 100:.15g}"
            return Cell(f"{shown}%", float(shown))
        return Cell(f"{value:.15g}", float(value))
    # XLSX spells control characters, and the underscore of such a spelling, like _x000D_.
    return text_cell(re.sub("_x00(0[1-9A-F]|1[0-9A-F]|5F)_", lambda code: chr(int(code[1], 16)), value))
