"""The roles that a column can have, and a table as people and clients are shown it."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from designs.models import Experiment
from designs.planning.names import name_key
from runs.files.errors import FileRefused, UnknownWord, quoted, refusal
from runs.files.options import Meanings
from runs.files.tables.grids import Grid, letters
from runs.files.tables.sources import Source

IGNORE = "ignore"
ORDERS = ("order", "step", "position")
MEASURED = ("response", "reading", "replicate")
ANY_RESPONSE = (*MEASURED, "other")
SAMPLE_ROWS = 5
_HEADER_CHOICES = 15


@dataclass(frozen=True)
class Roles:
    """Those that one kind of table may have, each with its label for people."""

    labels: Mapping[str, str]
    single: frozenset[str]
    """No two columns may have one of these."""
    named: Mapping[str, tuple[str, Sequence[str]]]
    """For a role such as `position:Salt`: what its name stands for, and the names that there are."""
    former_names: Mapping[str, str] = field(default_factory=dict)
    """Of the factors."""

    def checked(self, roles: object, grid: Grid) -> list[str]:
        """One for each column of the grid, in their usual spelling."""
        if not isinstance(roles, list | tuple) or not all(isinstance(role, str) for role in roles):
            raise refusal('Give a list of roles, such as ["order", "response"].', field="columns")
        if len(roles) < grid.width or set(roles[grid.width :]) - {IGNORE}:
            detail = f"Give one role for each column, from the left: {grid.width}, not {len(roles)}."
            raise refusal(detail, field="columns")
        spelt = [self._spelt(role, column) for column, role in enumerate(roles[: grid.width])]
        for role, count in Counter(spelt).items():
            if count > 1 and (role in self.single or ":" in role):
                advice = " Several are each a 'reading' or a 'replicate'." if role == "response" else ""
                raise refusal(f"Only one column can have the role {quoted(role)}.{advice}", field="columns")
        return spelt

    def _spelt(self, role: str, column: int) -> str:
        if role in self.labels:
            return role
        kind, colon, name = role.partition(":")
        if colon and kind in self.named:
            what, names = self.named[kind]
            former = self.former_names if kind == "position" else {}
            for spelling, known in (*zip(names, names, strict=True), *former.items()):
                if name_key(spelling) == name_key(name[:300]):
                    return f"{kind}:{known}"
            others = f"It has: {', '.join(names)}." if names else "It has none at all."
            detail = f"This experiment has no {what} {quoted(name)}. {others}"
        else:
            plain = [each for each in self.labels if ":" not in each]
            detail = f"{quoted(role)} is not a role. The roles are: "
            detail += f"{', '.join([*plain, *(f'{each}:NAME' for each in self.named)])}."
        raise refusal(f"Column {letters(column)}: {detail}", field="columns")


FACTOR_ROLES = Roles(
    {IGNORE: "Not used", "name": "Name", "description": "Description", "property": "Property"},
    frozenset({"name", "description"}),
    {},
)


def result_roles(experiment: Experiment) -> Roles:
    factors = list(experiment.positions)
    others = [other["name"] for other in experiment.other_responses]
    variables = [variable["name"] for variable in experiment.variables]
    labels = {
        IGNORE: "Not used",
        "run": "Our run number",
        "order": "Whole order",
        "step": "One step",
        "response": "Response",
        "reading": "Reading",
        "replicate": "Replicate",
        **{f"other:{name}": f"Other response: {name}" for name in others},
        **{f"variable:{name}": f"Variable: {name}" for name in variables},
        "censored": "Below or above",
        "unit": "Unit",
        "status": "Status",
        "block": "Block",
        "note": "Note",
        "measured_at": "Time measured",
        "external_id": "External id",
        **{f"position:{name}": f"Position of {name}" for name in factors},
    }
    return Roles(
        labels,
        frozenset({"run", "order", "response", "censored", "unit", "measured_at", "external_id"}),
        {
            "position": ("factor", factors),
            "other": ("other response", others),
            "variable": ("variable", variables),
        },
        experiment.former_names,
    )


def columns_with(roles: Sequence[str], *kinds: str) -> list[int]:
    """From the left. The kind of `position:Salt` is `position`."""
    return [column for column, role in enumerate(roles) if role.partition(":")[0] in kinds]


@dataclass(frozen=True)
class Column:
    heading: str
    role: str
    sample: list[str]
    """Its cells in the first rows."""
    letter: str
    is_empty: bool
    is_unconfirmed: bool = False
    """Whether it holds data, and has no role that a person gave."""

    @property
    def examples(self) -> list[str]:
        """The different texts in its sample."""
        return list(dict.fromkeys(filter(None, self.sample)))

    @property
    def name(self) -> str:
        return self.heading or f"Column {self.letter}"


@dataclass(frozen=True)
class TableView:
    columns: list[Column]
    header_row: int
    sample_rows: list[int]
    first_rows: dict[int, str]
    """How each row starts that could be the header."""
    sheet: str
    sheets: list[str]
    words: Meanings
    """Those that were given or remembered."""

    @property
    def roles(self) -> list[str]:
        return [column.role for column in self.columns]

    @property
    def unconfirmed(self) -> list[Column]:
        return [column for column in self.columns if column.is_unconfirmed]

    @property
    def unused(self) -> list[str]:
        """The names of the unconfirmed columns, as the API lists them."""
        return [column.name for column in self.unconfirmed]


def view_of(
    source: Source, grid: Grid, roles: Sequence[str], words: Meanings, unconfirmed: Collection[int] = ()
) -> TableView:
    rows = grid.rows[:SAMPLE_ROWS]
    columns = [
        Column(
            grid.heading(column).text,
            role,
            [row[column].text[:200] for row in rows],
            letters(column),
            not grid.heading(column).text and column not in grid.filled,
            column in unconfirmed,
        )
        for column, role in enumerate(roles)
    ]
    starts = {
        row.number: quoted(", ".join(cell.text for cell in row.filled[:12]))
        for row in (*grid.table.head[:_HEADER_CHOICES], *grid.header)
    }
    sheets = [table.sheet for table in source.all_sheets]
    numbers = [row.number for row in rows]
    return TableView(columns, grid.header_row, numbers, starts, grid.table.sheet, sheets, words)


@contextmanager
def showing(table: TableView, unknown_words: Sequence[UnknownWord] = ()) -> Iterator[None]:
    """Whatever is refused within comes with the table, so that its roles can be changed."""
    try:
        yield
    except FileRefused as refused:
        refused.table = refused.table or table
        refused.words = refused.words or unknown_words
        raise
