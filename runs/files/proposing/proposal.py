"""Roles in the making, with whatever speaks against them."""

from dataclasses import dataclass, field

from runs.files.errors import Ambiguous, Doubtful, FileProblem
from runs.files.roles import ANY_RESPONSE, IGNORE, columns_with
from runs.files.tables.cells import Row
from runs.files.tables.grids import Grid


@dataclass
class Proposal:
    grid: Grid
    roles: list[str] = field(default_factory=list)
    reserved: set[int] = field(default_factory=set)
    """Columns that are understood, whether or not they get a role."""
    doubts: list[FileProblem] = field(default_factory=list)
    question: Ambiguous | None = None
    notes: list[str] = field(default_factory=list)
    is_sure_of_response: bool = False
    """Whether its heading says so, or no other column has as much as a digit."""
    are_orders_readable: bool = False
    withheld: bool = False
    """Whether a column of run numbers was denied its role."""

    def __post_init__(self) -> None:
        self.roles = self.roles or [IGNORE] * self.grid.width

    def free(self) -> list[int]:
        return [each for each in self.grid.used if self.roles[each] == IGNORE and each not in self.reserved]

    def with_role(self, *kinds: str) -> list[int]:
        return columns_with(self.roles, *kinds)

    def give(self, role: str, *columns: int) -> None:
        for column in columns:
            self.roles[column] = role

    def measured_rows(self) -> list[Row]:
        columns = self.with_role(*ANY_RESPONSE)
        return [
            row for row in self.grid.rows if not columns or not all(row[each].is_missing for each in columns)
        ]

    def uses_only_ascii(self) -> bool:
        """If so, the file's code page makes no difference to what is stored."""
        used = [column for column, role in enumerate(self.roles) if role != IGNORE]
        return all(row[each].text.isascii() for row in (*self.grid.header, *self.grid.rows) for each in used)

    def found(self) -> str:
        return f"Found: {self.grid.names((each for each in self.grid.used if self.grid.heading(each).text), 12)}."

    def answer_repeats(self, role: str) -> None:
        self.give(role, *self.with_role("reading", "replicate"))
        if self.question and self.question.option == "repeats":
            self.question = None

    def doubt(self, detail: str, row: int | None = None) -> None:
        self.doubts.append(FileProblem(row or self.grid.header_row or None, "header", detail))

    def insist(self) -> None:
        """Raise unless the roles are beyond doubt."""
        if self.question:
            raise self.question
        if self.doubts:
            raise Doubtful(self.doubts)
