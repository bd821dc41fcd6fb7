"""Reading XLSX workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from openpyxl.reader.excel import ExcelReader

from runs.files.errors import FileRefused, refusal
from runs.files.tables.cells import TOO_LARGE, Row, Table, numbered_rows
from runs.files.tables.decoding import NOT_A_TABLE
from runs.files.tables.sizes import AUDIT_SHEET, is_export
from runs.files.tables.worksheets import Worksheet

MAX_UNPACKED_BYTES = 50 * 1024 * 1024
MAX_PARTS = 1000
# Reading takes time by tags, not by bytes. openpyxl reads styles whole, and slowly.
MAX_TAGS = 2_000_000
MAX_STYLE_TAGS = 200_000
# Our own exports may be larger. Their sheets repeat every factor's name for every run and every event.
MAX_EXPORT_UNPACKED_BYTES = 400 * 1024 * 1024
MAX_EXPORT_TAGS = 4_000_000
_CHUNK_BYTES = 1024 * 1024

# It warns of features that it would lose on saving, and these workbooks are never saved.
warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")


def read_workbook(data: bytes) -> list[Table]:
    """Return the visible sheets, except for the audit trail of a large export, which is never imported."""
    with _damage_as_refusal():
        is_large_export = _inspect(data) > MAX_UNPACKED_BYTES
        reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
        reader.read()
        # A program that cannot calculate asks the next one to, and may write 0 for each formula meanwhile.
        is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', reader.archive.read("xl/workbook.xml")))
        sheets = {
            sheet.title: Worksheet(sheet, reader.shared_strings, is_stale)
            for sheet in reader.wb.worksheets
            if sheet.sheet_state == "visible" and not (is_large_export and sheet.title == AUDIT_SHEET)
        }
        return [Table(partial(_rows, sheet), sheet=title) for title, sheet in sheets.items()]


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


def _inspect(data: bytes) -> int:
    """Refuse an archive that is no workbook or that unpacks too far. Returns its size once unpacked."""
    max_bytes, max_tags = MAX_UNPACKED_BYTES, MAX_TAGS
    if is_export(io.BytesIO(data)):
        max_bytes, max_tags = MAX_EXPORT_UNPACKED_BYTES, MAX_EXPORT_TAGS
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        size = sum(part.file_size for part in parts)
        if len(parts) > MAX_PARTS or size > max_bytes:
            raise refusal(f"Unpacked, the file is larger than {max_bytes >> 20} MB.")
        if "xl/workbook.xml" not in archive.namelist() or any(
            part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts
        ):
            raise refusal(NOT_A_TABLE)
        _refuse_too_many_tags(archive, max_tags)
    return size


def _refuse_too_many_tags(archive: zipfile.ZipFile, max_tags: int) -> None:
    tags = 0
    for part in archive.infolist():
        with archive.open(part) as stream:
            # zipfile never unpacks more than the size that the part declares.
            count = sum(chunk.count(b"<") for chunk in iter(partial(stream.read, _CHUNK_BYTES), b""))
        tags += count
        if tags > max_tags or (part.filename == "xl/styles.xml" and count > MAX_STYLE_TAGS):
            raise refusal(f"{TOO_LARGE} Copy the table into a new workbook.")


def _rows(sheet: Worksheet) -> Iterator[Row]:
    with _damage_as_refusal():
        yield from numbered_rows(sheet.lines())
