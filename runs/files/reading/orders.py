"""Reading a row's order: from one cell, from a column for each step, or from a column for each factor."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, groupby
from operator import itemgetter

from designs import planning
from runs.files import vocabulary
from runs.files.errors import Ambiguous, quoted
from runs.files.numbers import whole_number
from runs.files.orders import OrderReader
from runs.files.roles import columns_with
from runs.files.tables.cells import Row
from runs.files.tables.grids import Grid
from runs.files.tables.headings import in_sequence

_ORDINALS = ("st", "nd", "rd", "th")


@dataclass
class Layout:
    """The columns that give the orders in one way, which `name` says: "order", "steps" or "positions"."""

    name: str
    columns: list[int]
    """The columns that are read. Steps are listed in their sequence."""
    factors: list[int] = field(default_factory=list)
    """For positions, the factor that each column belongs to."""
    first_position: int = 1
    has_lost_zero: bool = False

    def roles(self, reader: OrderReader) -> dict[int, str]:
        """Return the role of each of the layout's columns."""
        if self.name == "positions":
            pairs = zip(self.columns, self.factors, strict=True)
            return {column: f"position:{reader.names[factor]}" for column, factor in pairs}
        return dict.fromkeys(self.columns, "step" if self.name == "steps" else "order")

    def fit_to(self, rows: Sequence[Row]) -> "Layout":
        """Settle whether positions count from 0 or 1. Only full orders can show 0, since a lone 0 may mean "left
        out".
        """
        if self.name == "positions":
            from_zero = set(range(len(self.columns)))
            given = (texts for row in rows if not vocabulary.MISSING.issuperset(texts := self._texts(row)))
            self.first_position = 0 if all(set(map(whole_number, each)) == from_zero for each in given) else 1
        return self

    def read(self, row: Row, reader: OrderReader, *, has_shared_step: bool = False) -> planning.Order | None:
        """Return the row's order, or None if its cells are empty. Raises `ValueError`."""
        cells = [row[column] for column in self.columns]
        for cell in cells:
            if cell.flaw:
                raise ValueError(cell.flaw)
        texts = [cell.text for cell in cells]
        if self.name == "steps":
            return _from_steps(texts, reader)
        if vocabulary.MISSING.issuperset(texts):
            return None
        if self.name == "positions":
            return self._from_positions(texts, reader)
        text = "0" + texts[0] if self.has_lost_zero and _lacks_zero(texts[0], reader) else texts[0]
        return reader.read(text, has_shared_step)

    def _texts(self, row: Row) -> list[str]:
        return [row[column].text for column in self.columns]

    def _from_positions(self, texts: list[str], reader: OrderReader) -> planning.Order:
        placed = []
        for factor, text in zip(self.factors, texts, strict=True):
            if text not in vocabulary.MISSING:
                digits = text[:-2] if text.endswith(_ORDINALS) and text[-3:-2].isdecimal() else text
                if (position := whole_number(digits)) is None:
                    raise ValueError(
                        f"The position of {reader.names[factor]}, {quoted(text)}, is no whole number."
                    )
                placed.append((position, factor))
        placed.sort()
        if reader.problem.is_flexible:
            return reader.checked(self._shared_steps(placed, reader))
        positions = [position for position, _ in placed]
        if positions != list(range(self.first_position, self.first_position + len(placed))):
            found = ", ".join(map(str, positions))
            raise ValueError(f"The positions must be 1 to {len(placed)}, each once, but they are {found}.")
        return reader.checked([[factor] for _, factor in placed])

    def _shared_steps(self, placed: list[tuple[int, int]], reader: OrderReader) -> list[list[int]]:
        """Group the sorted pairs of position and factor into steps. After a tie, both 1, 1, 2 and 1, 1, 3 are usual."""
        # Where factors may be left out, a 0 could as well say that.
        first = 1 if reader.problem.optional_factors else self.first_position
        steps = {
            position: [factor for _, factor in pairs] for position, pairs in groupby(placed, itemgetter(0))
        }
        without_gaps = list(range(first, first + len(steps)))
        as_ranks = list(accumulate(map(len, steps.values()), initial=first))[:-1]
        if list(steps) not in (without_gaps, as_ranks):
            found = ", ".join(str(position) for position, _ in placed)
            raise ValueError(
                f"The positions must count up from 1, but they are {found}. Leave that of an unused factor blank."
            )
        return list(steps.values())


def layouts_of(grid: Grid, roles: Sequence[str], reader: OrderReader) -> list[Layout]:
    """Return the layouts that the roles give. Steps go from the left, unless their headings number them otherwise."""
    steps, positions = columns_with(roles, "step"), columns_with(roles, "position")
    layouts = [
        Layout("order", columns_with(roles, "order")),
        Layout("steps", in_sequence({column: grid.heading(column) for column in steps}) or steps),
        Layout(
            "positions", positions, [reader.names.index(roles[each].partition(":")[2]) for each in positions]
        ),
    ]
    return [layout for layout in layouts if layout.columns]


def settle_leading_zero(layout: Layout, rows: Sequence[Row], reader: OrderReader, answer: str | None) -> None:
    """Apply the user's answer about lost zeros to the layout, or raise `Ambiguous` if one is needed.

    A spreadsheet makes the number 123 of the order 0123, which then passes for a partial order.
    """
    if layout.name != "order" or reader.factor("0") is None:
        return
    texts = {row.number: row[layout.columns[0]].text for row in rows}
    short = next((number for number, text in texts.items() if _lacks_zero(text, reader)), None)
    if not answer and short and not any(text.startswith(("0", "'0")) for text in texts.values()):
        text = texts[short]
        raise Ambiguous(
            "leading_zero",
            f"{text} may be the order 0{text} that has lost its leading zero. Which was run?",
            [
                ("lost", f"0{text}: the zero was lost"),
                ("none", f"{text}: a partial order, without the factor 0"),
            ],
            short,
        )
    layout.has_lost_zero = answer == "lost"


def _lacks_zero(text: str, reader: OrderReader) -> bool:
    return text.isdecimal() and sorted(f"0{text}") == sorted(reader.names)


def step_name(text: str, reader: OrderReader) -> str:
    """Return the factor's name that a step's cell means, or an empty string if the step is left out."""
    # This comes first, since a factor may be called NA.
    if reader.factor(text) is not None:
        return text
    if text in vocabulary.NO_STEP:
        return ""
    # Programs that keep a column as decimals write the factor 3 as 3.0.
    number = whole_number(text)
    return text if number is None else str(number)


def _from_steps(texts: list[str], reader: OrderReader) -> planning.Order | None:
    names = [step_name(text, reader) for text in texts]
    while names and not names[-1]:
        names.pop()
    if "" in names:
        raise ValueError(f"Step {names.index('') + 1} is empty, but a later one is not.")
    return reader.from_names(names) if names else None
