"""The ways in which a file is refused."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from runs.files.roles import TableView

MAX_PROBLEMS = 100
"""Reading stops here: nobody fixes more in one go, and a wrong file should be refused quickly."""


@dataclass(frozen=True)
class FileProblem:
    row: int | None
    """As a spreadsheet program numbers it. None if the problem is the whole file's."""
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
    """What it may mean, apart from None, which stores nothing for it."""


class FileRefused(Exception):
    """Nothing was stored, and `problems` says why."""

    table: "TableView | None" = None
    """The columns and their roles, if reading got that far."""
    words: Sequence[UnknownWord] = ()

    def __init__(self, problems: Iterable[FileProblem]) -> None:
        self.problems = sorted(problems, key=lambda problem: problem.row or 0)[:MAX_PROBLEMS]
        super().__init__(" ".join(map(str, self.problems[:5])))


class Doubtful(FileRefused):
    """The proposed roles may be wrong. Read the file again with `columns`, which is taken at its word."""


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


def quoted(text: str) -> str:
    """A piece of the file, short enough for a message."""
    text = " ".join(text[:200].split())
    return f"'{text}'" if len(text) <= 60 else f"'{text[:59]}…'"


def listed(items: Sequence[object], most: int = 5) -> str:
    """`3, 4` or `3, 4, 5, 6, 7 and 20 more`."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def rows_named(rows: Iterable[int]) -> str:
    numbers = sorted(set(rows))
    return f"row{'s' if len(numbers) > 1 else ''} {listed(numbers)}"
