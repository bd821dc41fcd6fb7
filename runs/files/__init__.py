"""Spreadsheets in and out. docs/files.md is the manual.

An import passes through `sources` (bytes to tables), `columns` and `layouts` (what the table means),
`results` (checked rows), `matching` (against the stored runs) and `importing` (one transaction).
"""

from runs.files.errors import Ambiguous, FileProblem, FileRefused
from runs.files.exporting import Export, export_experiment
from runs.files.factors import read_factor_table
from runs.files.importing import ImportedRow, ImportReport, import_file
from runs.files.numbers import AmbiguousNumber, parse_number, parse_response
from runs.files.sources import MAX_FILE_BYTES

__all__ = [
    "MAX_FILE_BYTES",
    "Ambiguous",
    "AmbiguousNumber",
    "Export",
    "FileProblem",
    "FileRefused",
    "ImportReport",
    "ImportedRow",
    "export_experiment",
    "import_file",
    "parse_number",
    "parse_response",
    "read_factor_table",
]
