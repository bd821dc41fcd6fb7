"""Opening a file, whatever its name says that it is."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from runs.files.cells import Table
from runs.files.decoding import ENCODINGS, NOT_A_TABLE, decode
from runs.files.delimited import split_text
from runs.files.errors import Ambiguous, FileRefused, quoted, refusal
from runs.files.numbers import DECIMAL_MARKS
from runs.files.workbooks import read_workbook

MAX_FILE_BYTES = 10 * 1024 * 1024
FILE_TOO_LARGE = f"The file is larger than {MAX_FILE_BYTES >> 20} MB."
LAYOUTS = {
    "runs": "run numbers",
    "order": "an order column",
    "steps": "one column per step, holding the factor added",
    "positions": "one column per factor, holding its position",
}
CHOICES = {"layout": tuple(LAYOUTS), "decimal": DECIMAL_MARKS, "encoding": tuple(ENCODINGS)}

Found = TypeVar("Found")


@dataclass(frozen=True)
class Options:
    """The answers to `Ambiguous`. None, or a form's empty field, leaves it to the file."""

    layout: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def check(self, layouts: Iterable[str]) -> None:
        for option, choices in {**CHOICES, "layout": tuple(layouts)}.items():
            if getattr(self, option) not in (None, "", *choices):
                raise refusal(f"The {option} must be one of: {', '.join(map(repr, choices))}.", field=option)


@dataclass(frozen=True)
class Source:
    tables: list[Table]
    """The sheets of a workbook, or the ways to split a text."""
    guessed_encoding: str | None = None

    @property
    def is_workbook(self) -> bool:
        return any(table.sheet for table in self.tables)

    def find(self, recognise: Callable[[Table], Found | None]) -> list[Found]:
        """What `recognise` makes of each table. Asks which is meant if it knows several sheets."""
        found, refusals = [], []
        for table in self.tables:
            try:
                if (result := recognise(table)) is not None:
                    found.append((table.sheet, result))
            except FileRefused as refused:
                # Kept for later: the wrong delimiter can make a sound file look broken.
                refusals.append((table.sheet, refused))
        if refusals and not found:
            raise refusals[0][1]
        if len(sheets := [sheet for sheet, _ in (*found, *refusals) if sheet]) > 1:
            choices = [(sheet, sheet) for sheet in sheets]
            raise Ambiguous("sheet", "Several sheets hold a table. Which should be read?", choices)
        return [result for _, result in found]


def open_source(data: bytes | str, options: Options, expected: Sequence[str] = ()) -> Source:
    if len(data) > MAX_FILE_BYTES:
        raise refusal(FILE_TOO_LARGE)
    if isinstance(data, str):
        return Source(split_text(data, typed=True))
    if not data.strip():
        raise refusal("The file is empty.")
    if data.startswith(b"PK\x03\x04"):
        return Source(_chosen(read_workbook(data), options.sheet))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refusal(
            "This is an old .xls workbook, or one with a password. Save it as plain XLSX or as CSV."
        )
    if data.startswith((b"%PDF", b"\x1f\x8b", b"{\\rtf", b"<?xml")):
        raise refusal(NOT_A_TABLE)
    text, guessed = decode(data, options.encoding, expected)
    return Source(split_text(text), guessed)


def _chosen(tables: list[Table], sheet: str | None) -> list[Table]:
    if not sheet:
        return tables
    for table in tables:
        if table.sheet.strip().casefold() == sheet.strip().casefold():
            return [table]
    names = ", ".join(table.sheet for table in tables)
    raise refusal(f"There is no sheet {quoted(sheet)}. The sheets are: {names}.", field="sheet")
