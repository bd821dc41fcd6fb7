"""Opening a file as tables. Its format is told from its content, never from its name."""

import io
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import TypeVar

from runs.files.errors import Ambiguous, FileRefused, quoted, refusal
from runs.files.json_exports import is_json, read_export
from runs.files.options import Options
from runs.files.previews import Column, TableView
from runs.files.tables.cells import TOO_LARGE, Table
from runs.files.tables.decoding import NOT_A_TABLE, decode
from runs.files.tables.delimited import split_text
from runs.files.tables.grids import Grid, letters
from runs.files.tables.sizes import (
    FILE_TOO_LARGE,
    MAX_FILE_BYTES,
    has_too_many_cells,
    size_fault,
    without_audit_trail,
)
from runs.files.tables.workbooks import read_workbook
from runs.files.vocabulary import Meanings

Found = TypeVar("Found")
SAMPLE_ROWS = 5
_HEADER_CHOICES = 15


@dataclass(frozen=True)
class Source:
    tables: list[Table]
    """The sheets of a workbook that may be meant, or the ways to split a text."""
    guessed_encoding: str | None = None
    all_sheets: Sequence[Table] = ()
    question: Ambiguous | None = None
    """The question about the file's encoding, if that is uncertain."""

    @property
    def notes(self) -> list[str]:
        return [f"The text was read as {self.guessed_encoding}."] if self.guessed_encoding else []

    def find(self, recognise: Callable[[Table], Found | None]) -> list[Found]:
        """Return what `recognise` makes of each table that it knows. Raises `Ambiguous` if that is several sheets."""
        found, refusals = [], []
        for table in self.tables:
            try:
                if (result := recognise(table)) is not None:
                    found.append((table.sheet, result))
            except FileRefused as refused:
                # This is raised only if no table is known: the wrong delimiter can make a sound file look broken.
                if not table.is_spaced:
                    refusals.append((table.sheet, refused))
        if refusals and not found:
            raise refusals[0][1]
        _ask_if_several([sheet for sheet, _ in (*found, *refusals) if sheet])
        return [result for _, result in found]

    def view(
        self, grid: Grid, roles: Sequence[str], words: Meanings, unconfirmed: Collection[int] = ()
    ) -> TableView:
        """Return one of this file's tables as people and clients are shown it."""
        rows = grid.rows[:SAMPLE_ROWS]
        columns = [
            Column(
                heading=grid.heading(column).text,
                role=role,
                sample=[row[column].text[:200] for row in rows],
                letter=letters(column),
                is_empty=not grid.heading(column).text and column not in grid.filled,
                is_unconfirmed=column in unconfirmed,
            )
            for column, role in enumerate(roles)
        ]
        starts = {
            row.number: quoted(", ".join(cell.text for cell in row.filled[:12]))
            for row in (*grid.table.head[:_HEADER_CHOICES], *grid.header)
        }
        sheets = [table.sheet for table in self.all_sheets]
        numbers = [row.number for row in rows]
        return TableView(columns, grid.header_row, numbers, starts, grid.table.sheet, sheets, words)


def _ask_if_several(sheets: Sequence[str]) -> None:
    if len(sheets) > 1:
        choices = [(sheet, sheet) for sheet in sheets]
        raise Ambiguous("sheet", "Several sheets hold a table. Which should be read?", choices)


def open_source(data: bytes | str, options: Options, expected: Sequence[str] = ()) -> Source:
    """Open a file, or a `str` that was typed. `expected` holds words that can show a text file's encoding."""
    if isinstance(data, str):
        if len(data) > MAX_FILE_BYTES:
            raise refusal(FILE_TOO_LARGE)
        return Source(_text_tables(data, typed=True))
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
    return Source(_text_tables(text, typed=False), guessed, question=question)


def _text_tables(text: str, *, typed: bool) -> list[Table]:
    return read_export(text) if is_json(text) else split_text(text, typed=typed)


def _chosen(tables: list[Table], sheet: str | None) -> list[Table]:
    if not sheet:
        return tables
    for table in tables:
        if table.sheet.strip().casefold() == sheet.strip().casefold():
            return [table]
    names = ", ".join(table.sheet for table in tables)
    raise refusal(f"There is no sheet {quoted(sheet)}. The sheets are: {names}.", field="sheet")
