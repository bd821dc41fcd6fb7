"""Opening a file, whatever its name says that it is."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from runs.files.errors import Ambiguous, FileRefused, quoted, refusal
from runs.files.options import Options
from runs.files.tables.cells import TOO_LARGE, Table
from runs.files.tables.decoding import NOT_A_TABLE, decode
from runs.files.tables.delimited import split_text
from runs.files.tables.documents import is_json, read_export
from runs.files.tables.sizes import (
    FILE_TOO_LARGE,
    MAX_FILE_BYTES,
    has_too_many_cells,
    size_fault,
    without_audit_trail,
)
from runs.files.tables.workbooks import read_workbook

Found = TypeVar("Found")


@dataclass(frozen=True)
class Source:
    tables: list[Table]
    """The sheets of a workbook that may be meant, or the ways to split a text."""
    guessed_encoding: str | None = None
    all_sheets: Sequence[Table] = ()
    question: Ambiguous | None = None
    """Which code page it is in, if that is uncertain."""

    @property
    def notes(self) -> list[str]:
        return [f"The text was read as {self.guessed_encoding}."] if self.guessed_encoding else []

    def find(self, recognise: Callable[[Table], Found | None]) -> list[Found]:
        """What `recognise` makes of each table. Asks which is meant if it knows several sheets."""
        found, refusals = [], []
        for table in self.tables:
            try:
                if (result := recognise(table)) is not None:
                    found.append((table.sheet, result))
            except FileRefused as refused:
                # Kept for later: the wrong delimiter can make a sound file look broken.
                if not table.is_spaced:
                    refusals.append((table.sheet, refused))
        if refusals and not found:
            raise refusals[0][1]
        if len(sheets := [sheet for sheet, _ in (*found, *refusals) if sheet]) > 1:
            choices = [(sheet, sheet) for sheet in sheets]
            raise Ambiguous("sheet", "Several sheets hold a table. Which should be read?", choices)
        return [result for _, result in found]


def open_source(data: bytes | str, options: Options, expected: Sequence[str] = ()) -> Source:
    if isinstance(data, str):
        if len(data) > MAX_FILE_BYTES:
            raise refusal(FILE_TOO_LARGE)
        return Source(read_export(data) if is_json(data) else split_text(data, typed=True))
    if fault := size_fault(io.BytesIO(data), len(data)):
        raise refusal(fault)
    if not data.strip():
        raise refusal("The file is empty.")
    if data.startswith(b"PK\x03\x04"):
        sheets = read_workbook(data)
        return Source(_chosen(sheets, options.sheet), all_sheets=sheets)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refusal(
            "This is an old .xls workbook, or one with a password. Save it as plain XLSX or as CSV."
        )
    if data.startswith((b"%PDF", b"\x1f\x8b", b"{\\rtf", b"<?xml")):
        raise refusal(NOT_A_TABLE)
    data = without_audit_trail(data)
    if has_too_many_cells(data):
        raise refusal(TOO_LARGE)
    text, guessed, question = decode(data, options.encoding, expected)
    return Source(read_export(text) if is_json(text) else split_text(text), guessed, question=question)


def _chosen(tables: list[Table], sheet: str | None) -> list[Table]:
    if not sheet:
        return tables
    for table in tables:
        if table.sheet.strip().casefold() == sheet.strip().casefold():
            return [table]
    names = ", ".join(table.sheet for table in tables)
    raise refusal(f"There is no sheet {quoted(sheet)}. The sheets are: {names}.", field="sheet")
