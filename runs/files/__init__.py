"""Spreadsheets in and out. docs/files.md is the manual.

An import is a table and one role for each of its columns. `importing` and `factors` take a file through
`tables` (bytes to rows of cells), `proposing` (a guess at the roles, which `settling` passes over if they are
given or remembered), `reading` (rows by their roles) and `storing` (against the stored runs). `exporting` is
the way out.
"""

from runs.files.errors import Ambiguous, Doubtful, FileProblem, FileRefused, Unconfirmed
from runs.files.exporting import Export, export_experiment
from runs.files.factors import read_factor_table, read_factors
from runs.files.importing import import_file, read_file
from runs.files.numbers import AmbiguousNumber, parse_number, parse_response
from runs.files.storing.report import ImportedRow, ImportReport
from runs.files.tables.sizes import MAX_FILE_BYTES

__all__ = [
    "MAX_FILE_BYTES",
    "Ambiguous",
    "AmbiguousNumber",
    "Doubtful",
    "Export",
    "FileProblem",
    "FileRefused",
    "ImportReport",
    "ImportedRow",
    "Unconfirmed",
    "export_experiment",
    "import_file",
    "parse_number",
    "parse_response",
    "read_factor_table",
    "read_factors",
    "read_file",
]
