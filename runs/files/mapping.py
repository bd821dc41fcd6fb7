"""The role of each column of a table, together with the doubts about those roles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from runs.files.errors import Ambiguous, Doubtful, FileProblem
from runs.files.roles import ANY_RESPONSE, IGNORE, ORDERS, columns_with
from runs.files.tables.cells import Row
from runs.files.tables.grids import Grid


@dataclass(frozen=True)
class Doubt:
    """A reason to ask a person before guessed roles are used."""

    detail: str
    row: int | None = None
    """The row that shows the reason. None stands for the header."""
    suggests: Mapping[int, str] = field(default_factory=dict)
    """Roles to show with the doubt, by column, so that agreeing with what is shown is safe."""


@dataclass(frozen=True)
class ColumnMap:
    """A table and the role of each of its columns. It is never changed: methods return a changed copy."""

    grid: Grid
    roles: Sequence[str]
    reserved: frozenset[int] = frozenset()
    """The columns that are understood, whether or not they get a role."""
    doubts: Sequence[Doubt] = ()
    question: Ambiguous | None = None
    notes: Sequence[str] = ()
    is_sure_of_response: bool = False
    """Whether the response's heading names it, or no other column has as much as a digit."""
    are_orders_readable: bool = False

    @classmethod
    def without_roles(cls, grid: Grid) -> "ColumnMap":
        return cls(grid, [IGNORE] * grid.width)

    def assign(self, role: str, *columns: int) -> "ColumnMap":
        """Return a copy in which these columns have this role."""
        return replace(self, roles=[role if each in columns else old for each, old in enumerate(self.roles)])

    def with_doubts(self, *doubts: Doubt) -> "ColumnMap":
        """Return a copy with these further doubts, and with the roles that they suggest."""
        suggested = {column: role for doubt in doubts for column, role in doubt.suggests.items()}
        roles = [suggested.get(column, role) for column, role in enumerate(self.roles)]
        return replace(self, roles=roles, doubts=[*self.doubts, *doubts])

    def with_note(self, note: str) -> "ColumnMap":
        return replace(self, notes=[*self.notes, note])

    def columns(self, *kinds: str) -> list[int]:
        """Return the columns whose role is of one of these kinds, from the left."""
        return columns_with(self.roles, *kinds)

    def free(self) -> list[int]:
        """Return the columns that have no role and are not reserved."""
        return [each for each in self.grid.used if self.roles[each] == IGNORE and each not in self.reserved]

    def measured_rows(self) -> list[Row]:
        """Return the rows that have a response, or all rows if no column holds responses."""
        columns = self.columns(*ANY_RESPONSE)
        if not columns:
            return self.grid.rows
        return [row for row in self.grid.rows if not all(row[each].is_missing for each in columns)]

    @property
    def withholds_run_numbers(self) -> bool:
        """Whether a doubt took the role away from a column of run numbers."""
        return any(IGNORE in doubt.suggests.values() for doubt in self.doubts)

    @property
    def identifies_runs(self) -> bool:
        """Whether some column holds run numbers or orders."""
        return bool(self.columns("run", *ORDERS)) or self.withholds_run_numbers

    def uses_only_ascii(self) -> bool:
        """Return whether every cell that is read is ASCII, so that the file's encoding makes no difference."""
        used = [column for column, role in enumerate(self.roles) if role != IGNORE]
        return all(row[each].text.isascii() for row in (*self.grid.header, *self.grid.rows) for each in used)

    def raise_if_in_doubt(self) -> None:
        if self.question:
            raise self.question
        if self.doubts:
            header = self.grid.header_row or None
            raise Doubtful(FileProblem(each.row or header, "header", each.detail) for each in self.doubts)
