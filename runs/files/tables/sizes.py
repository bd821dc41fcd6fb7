"""How large a file may be. Our own exports may be far larger than other files, so that they can come back."""

import re
import zipfile
from typing import IO

MAX_FILE_BYTES = 10 * 1024 * 1024
MAX_EXPORT_BYTES = 256 * 1024 * 1024
FILE_TOO_LARGE = f"The file is larger than {MAX_FILE_BYTES >> 20} MB."
EXPORT_TOO_LARGE = (
    f"The file is larger than {MAX_EXPORT_BYTES >> 20} MB. An export may have that much, and any other file "
    f"{MAX_FILE_BYTES >> 20} MB. An export as CSV is smaller than one as JSON, since it has no audit trail."
)
AUDIT_SHEET = "Audit trail"
_START_BYTES = 64 * 1024
_TEXT_EXPORT = re.compile(
    rb"""(\xef\xbb\xbf)?\s*(\{\s*"oofa_format"\s*:|[^\n]*oofa_key[",;\t]+oofa_format)"""
)
_AUDIT_TRAIL = re.compile(rb'\]\s*,\s*"events"\s*:\s*\[\s*\{')
_SEPARATORS = b",;\t|\r\n[{"


def size_fault(file: IO[bytes], size: int) -> str:
    """Return why the file is too large, or an empty string. Only its start or its list of sheets is read."""
    if size <= MAX_FILE_BYTES:
        return ""
    if not is_export(file):
        return FILE_TOO_LARGE
    return EXPORT_TOO_LARGE if size > MAX_EXPORT_BYTES else ""


def is_export(file: IO[bytes]) -> bool:
    """Return whether the file starts as one of our exports does, or is a workbook with an export's audit trail."""
    try:
        start = file.read(_START_BYTES)
        if not start.startswith(b"PK\x03\x04"):
            return bool(_TEXT_EXPORT.match(start[:4096]))
        with zipfile.ZipFile(file) as archive:
            part = archive.getinfo("xl/workbook.xml")
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                return False
            with archive.open(part) as sheets:
                return f'name="{AUDIT_SHEET}"'.encode() in sheets.read(_START_BYTES)
    except Exception:  # zipfile and zlib raise many kinds for a damaged archive
        return False
    finally:
        file.seek(0)


def without_audit_trail(data: bytes) -> bytes:
    """Return a large JSON export without its events, which are most of it and are never imported.

    Any other file is returned as it is. Within JSON text a quotation mark is escaped, so no note can pass for
    the start of the events.
    """
    is_large_json = len(data) > MAX_FILE_BYTES and data[:100].lstrip(b"\xef\xbb\xbf \r\n").startswith(b"{")
    if is_large_json and (trail := _AUDIT_TRAIL.search(data)):
        return data[: trail.start()] + b"]}"
    return data


def has_too_many_cells(data: bytes) -> bool:
    """Return whether a large text has more cells than an ordinary file could. Memory goes by cells, not by bytes."""
    return len(data) > MAX_FILE_BYTES and sum(map(data.count, _SEPARATORS)) > MAX_FILE_BYTES
