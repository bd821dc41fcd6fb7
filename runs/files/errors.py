"""The ways in which a file is refused, and helpers for wording the messages."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from runs.files.previews import TableView

MAX_PROBLEMS = 100
"""Reading stops at this many problems: nobody fixes more in one go, and a wrong file should be refused quickly."""


@dataclass(frozen=True)
class FileProblem:
    row: int | None
    """The row as a spreadsheet program numbers it, or None if the problem concerns the whole file."""
    field: str
    detail: str

    def __str__(self) -> str:
        return self.detail if self.row is None else f"Row {self.row}: {self.detail}"


@dataclass(frozen=True)
class UnknownWord:
    """A word of the file whose meaning the option `words` can give."""

    kind: str
    word: str
    choices: list[str]
    """What the word may mean, apart from None, which stores nothing for it."""


class FileRefused(Exception):
    """The file was not accepted and nothing was stored. `problems` says why."""

    table: TableView | None = None
    """The columns and their roles, if reading got that far."""
    words: Sequence[UnknownWord] = ()

    def __init__(self, problems: Iterable[FileProblem]) -> None:
        self.problems = sorted(problems, key=lambda problem: problem.row or 0)[:MAX_PROBLEMS]
        super().__init__(" ".join(map(str, self.problems[:5])))


class Doubtful(FileRefused):
    """The guessed roles may be wrong. Read the file again with `columns`, which is never doubted."""


class Unconfirmed(FileRefused):
    """In a strict import, columns of data have no role that a person gave. Read the file again with `columns`."""


class Ambiguous(FileRefused):
    """The file can be read in several ways. Read it again with the keyword `option` set to a choice's value."""

    def __init__(
        self, option: str, question: str, choices: Sequence[tuple[str, str]], row: int | None = None
    ) -> None:
        super().__init__([FileProblem(row, option, question)])
        self.option = option
        self.question = question
        self.choices = list(choices)


def refusal(detail: str, row: int | None = None, field: str = "file") -> FileRefused:
    return FileRefused([FileProblem(row, field, detail)])


@contextmanager
def showing(table: TableView, unknown_words: Sequence[UnknownWord] = ()) -> Iterator[None]:
    """Attach the table to any refusal that is raised in the block, so that the user can change its roles."""
    try:
        yield
    except FileRefused as refused:
        refused.table = refused.table or table
        refused.words = refused.words or unknown_words
        raise


def quoted(text: str) -> str:
    """Return a piece of the file in quotation marks, shortened to fit a message."""
    text = " ".join(text[:200].split())
    return f"'{text}'" if len(text) <= 60 else f"'{text[:59]}…'"


def listed(items: Sequence[object], most: int = 5) -> str:
    """Join items for a message, as in `3, 4` or `3, 4, 5, 6, 7 and 20 more`."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def rows_named(rows: Iterable[int]) -> str:
    """Name rows for a message, as in `row 3` or `rows 3, 4`."""
    numbers = sorted(set(rows))
    return f"row{'s' if len(numbers) > 1 else ''} {listed(numbers)}"
