"""Importing and exporting spreadsheets. docs/import-reference.md is the manual.

An import is a table and one role for each of its columns. `columns` declares the roles, and `importing` takes a file
through these steps:

1. `sources` and `tables` turn its bytes into rows of cells.
2. `settling` takes the roles that are given, or else those in `memory`, or else asks `guessing`. Guessed roles come
   with `doubts`, which a person must answer.
3. `reading` reads each row by the roles.
4. `matching` compares the rows with the stored runs.

`factors` reads the factors of a new experiment, and `exporting` writes an experiment out.
"""

from runs.files.errors import Ambiguous, Doubtful, FileProblem, FileRefused, Unconfirmed
from runs.files.exporting import Export, export_experiment
from runs.files.factors import read_factor_table, read_factors
from runs.files.importing import import_file, read_file
from runs.files.matching.report import ImportedRow, ImportReport
from runs.files.numbers import AmbiguousNumber, parse_number, parse_response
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
