"""Guessing which columns hold the orders: one column, a column for each step, or a column for each factor."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

from designs import planning
from runs.files import vocabulary
from runs.files.clues import Clues, heads_amounts, names_people
from runs.files.doubts.lookalikes import shuffled
from runs.files.errors import Ambiguous, refusal
from runs.files.mapping import ColumnMap, Doubt
from runs.files.numbers import whole_number
from runs.files.options import LAYOUTS
from runs.files.orders import OrderReader, write_steps
from runs.files.reading.orders import Layout
from runs.files.reading.quantities import is_number
from runs.files.roles import IGNORE
from runs.files.tables.cells import Cell, Row
from runs.files.tables.grids import Grid
from runs.files.tables.headings import in_sequence, numbered


@dataclass
class Candidate(Layout):
    """A layout that the table allows."""

    doubt: str = ""
    """What to ask if this layout is chosen."""


def reserve_positions(mapping: ColumnMap, clues: Clues) -> ColumnMap:
    """Keep the columns that are headed by the factors' names from getting other roles, if every factor has one."""
    found = _headed_by_factors(mapping, clues)
    return replace(mapping, reserved=frozenset(found.values())) if len(found) == clues.size else mapping


def find_layouts(mapping: ColumnMap, clues: Clues) -> tuple[ColumnMap, list[Candidate]]:
    """Return the roles with the columns of every possible layout reserved, and those layouts."""
    finder = _LayoutFinder(mapping.assign(IGNORE, *mapping.columns("order")), clues)
    finder.find(headed_as_order=mapping.columns("order"))
    return finder.mapping, list(finder.layouts.values())


def _headed_by_factors(mapping: ColumnMap, clues: Clues) -> dict[int, int]:
    """Return the first column that each factor's name heads, by factor."""
    found: dict[int, int] = {}
    quantities = mapping.columns("variable", "other")
    for column, heading in enumerate(mapping.grid.headings):
        if (
            heading.text
            and column not in quantities
            and (factor := clues.factor_heading(heading)) is not None
        ):
            found.setdefault(factor, column)
    return found


class _LayoutFinder:
    """Collects at most one layout of each kind: by the headings or, if none of those can be read, by the cells."""

    def __init__(self, mapping: ColumnMap, clues: Clues) -> None:
        self.mapping, self.grid, self.clues = mapping, mapping.grid, clues
        self.layouts: dict[str, Candidate] = {}
        self.unclaimed = [each for each in self.grid.used if mapping.roles[each] == IGNORE]
        self.by_factor = _headed_by_factors(mapping, clues)

    def find(self, headed_as_order: Sequence[int]) -> None:
        if len(self.by_factor) == self.clues.size:
            self._add(Candidate("positions", list(self.by_factor.values()), list(self.by_factor)))
        for column in headed_as_order:
            self._add(Candidate("order", [column]))
        self._find_numbered()
        if not any(_fits(each, self.grid, self.clues) for each in self.layouts.values()):
            self._find_by_cells()

    def _add(self, layout: Candidate) -> None:
        self.layouts[layout.name] = layout
        reserved = frozenset(column for each in self.layouts.values() for column in each.columns)
        self.mapping = replace(self.mapping, reserved=reserved)

    def _where_mostly(self, test: Callable[[Cell], bool]) -> list[int]:
        return [each for each in self.unclaimed if self.grid.mostly(each, test)]

    def _find_numbered(self) -> None:
        """Look for a series of headings such as `Step 1`, `Step 2`."""
        series: dict[str, dict[int, int]] = defaultdict(dict)
        for column in self.unclaimed:
            if place := numbered(self.grid.heading(column)):
                series[place.stem][column] = place.number
        for stem in sorted(series, key=lambda each: each not in vocabulary.STEPS):
            if self._add_series(stem, series[stem]):
                return
        for stem, numbers in series.items():
            if stem in vocabulary.STEPS and len(numbers) > 1 and not self.layouts:
                self._add_steps(list(numbers))

    def _add_series(self, stem: str, numbers: dict[int, int]) -> bool:
        """Add the layouts that a series of numbered columns allows, and return whether there were any."""
        if not (columns := self._holding_factors(numbers)):
            return False
        # If the factors are numbered, `1` or `Drug 1` may name a factor as well as a step.
        if stem not in vocabulary.STEPS and self.clues.has_numbered_factors:
            if len(columns) != self.clues.size or "order" in self.layouts:
                return False
            named = (self.clues.orders.factor(str(numbers[column])) for column in columns)
            factors = [each for each in named if each is not None]
            if len(factors) == len(columns) and "positions" not in self.layouts:
                self._add(Candidate("positions", columns, factors))
        self._add_steps(columns)
        return True

    def _holding_factors(self, numbers: dict[int, int]) -> list[int]:
        """Return the columns of a series if at least half of the filled ones hold factors, and otherwise none."""
        holding = [column for column in numbers if self.grid.mostly(column, self.clues.is_factor)]
        has_repeated_numbers = len(set(numbers.values())) < len(numbers)
        columns = holding if has_repeated_numbers else list(numbers)
        is_enough = len(columns) > 1 and 2 * len(holding) >= len(self.grid.filled.intersection(columns))
        return columns if holding and is_enough else []

    def _add_steps(self, columns: list[int]) -> None:
        if len(columns) < self.clues.size:
            columns = columns + [each for each in self.mapping.free() if self._continues(each, columns)]
        columns = sorted(columns)
        headings = {column: self.grid.heading(column) for column in columns}
        first, *others = (heading.text for heading in headings.values())
        share_a_heading = first and set(others) <= {"", first}
        layout = Candidate("steps", in_sequence(headings) or columns)
        if not (in_sequence(headings) or share_a_heading):
            layout.doubt = (
                f"{self.grid.names(columns)} hold factors, but are not numbered 1, 2, 3 as 'Step 1', 'Step 2' "
                "would be. Are they the steps, from left to right?"
            )
        self._add(layout)

    def _continues(self, column: int, steps: list[int]) -> bool:
        """Return whether the column goes on where the steps stop, as `Last` does after `Step 3`."""
        if column in steps or self.grid.heading(column).keys & vocabulary.RUN_LABELS:
            return False
        rows = [row for row in self.grid.rows[:20] if row[column].text]
        repeats_a_step = any(row[column] == row[step] for row in rows for step in steps)
        return self.grid.mostly(column, self.clues.is_factor) and not repeats_a_step

    def _find_by_cells(self) -> None:
        orders, steps = (
            self._where_mostly(self.clues.is_order),
            self._where_mostly(self.clues.is_named_factor),
        )
        if orders:
            doubt = f"{self.grid.names(orders)} all hold orders. Which was run?" if len(orders) > 1 else ""
            self._add(Candidate("order", orders[:1], doubt=doubt))
        elif len(steps) > 1 and "steps" not in self.layouts:
            self.layouts.clear()
            self._add_steps(steps)
        elif positions := self._positions():
            self._add(positions)
        elif not any(self.grid.filled.intersection(each.columns) for each in self.layouts.values()):
            # Reading such a column will say which names are unknown.
            for column in self._where_mostly(self.clues.is_like_an_order)[:1]:
                self._add(Candidate("order", [column]))

    def _positions(self) -> Candidate | None:
        """Return the layout with a column for each factor, under headings such as `Buffer order`, if there is one."""
        found = self._small_numbers_by_factor()
        by_factor = self.by_factor | {factor: columns[0] for factor, columns in found.items()}
        layout = Candidate("positions", list(by_factor.values()), list(by_factor))
        if missing := [
            name for factor, name in enumerate(self.clues.orders.names) if factor not in by_factor
        ]:
            layout.doubt = f"Some factors have a column, but these have none: {', '.join(missing)}."
            return layout if len(self.by_factor) > 1 and not self.layouts else None
        if rivals := [columns for columns in found.values() if len(columns) > 1]:
            layout.doubt = f"Which of {self.grid.names(chain(*rivals))} hold positions?"
        return layout if _fits(layout, self.grid, self.clues) else None

    def _small_numbers_by_factor(self) -> dict[int, list[int]]:
        """Return the columns that could hold positions, by the factor that their heading mentions."""
        found: dict[int, list[int]] = defaultdict(list)
        for column in self._where_mostly(lambda cell: whole_number(cell.text) in range(self.clues.size + 1)):
            heading = self.grid.heading(column)
            if not heads_amounts(heading) and (named := self.clues.factors_in(heading.text)):
                found[named[0]].append(column)
        return found


def claim_best_layout(
    mapping: ColumnMap, layouts: Sequence[Candidate], asked: str | None, clues: Clues
) -> ColumnMap:
    """Give roles to the columns of the layout that was `asked` for or fits best. Ask if two fit but disagree."""
    grid = mapping.grid
    if asked:
        layouts = _as_asked(mapping, layouts, asked)
    if not layouts:
        return mapping
    best, *others = [each for each in layouts if grid.filled.intersection(each.columns)] or layouts[:1]
    if others:
        best, question = _soundest([best, *others], mapping, clues)
        mapping = replace(mapping, question=question or mapping.question)
    for column, role in best.roles(clues.orders).items():
        mapping = mapping.assign(role, column)
    mapping = replace(mapping, are_orders_readable=_fits(best, grid, clues))
    return mapping.with_doubts(Doubt(best.doubt)) if best.doubt else mapping


def _as_asked(mapping: ColumnMap, layouts: Sequence[Candidate], asked: str) -> list[Candidate]:
    found = [each for each in layouts if each.name == asked]
    if not found and not (asked == "runs" and mapping.columns("run")):
        detail = f"The header does not fit a layout with {LAYOUTS[asked]}."
        raise refusal(detail, mapping.grid.header_row or None, "layout")
    return found


def _soundest(
    layouts: list[Candidate], mapping: ColumnMap, clues: Clues
) -> tuple[Candidate, Ambiguous | None]:
    """Return the layout with the fewest unreadable rows, and a question if several read all rows but disagree."""
    rows = mapping.measured_rows()
    read = {layout.name: _read(layout, rows, clues) for layout in layouts}
    faults = {name: sum(isinstance(each, ValueError) for each in orders) for name, orders in read.items()}
    best = min(layouts, key=lambda layout: faults[layout.name])
    sound = [layout for layout in layouts if not faults[layout.name]]
    for place, row in enumerate(rows):
        if len({read[layout.name][place] for layout in sound}) > 1:
            question = f"The orders can be read in more than one way. Which is right for row {row.number}?"
            choices = [(layout.name, _label(layout, row, clues.orders)) for layout in sound]
            return best, Ambiguous("layout", question, choices, mapping.grid.header_row)
    return best, None


def _label(layout: Layout, row: Row, reader: OrderReader) -> str:
    order = write_steps(reader.problem.named_steps(layout.read(row, reader) or ())) or "No order"
    return f"{order}: the file has {LAYOUTS[layout.name]}"


def _read(layout: Layout, rows: Sequence[Row], clues: Clues) -> list[planning.Order | ValueError | None]:
    layout.fit_to(rows)
    orders: list[planning.Order | ValueError | None] = []
    for row in rows:
        try:
            orders.append(layout.read(row, clues.orders))
        except ValueError as error:
            orders.append(error)
    return orders


def _fits(layout: Layout, grid: Grid, clues: Clues) -> bool:
    """Return whether most of the first ten rows that fill the layout's columns give an order."""
    filled = (row for row in grid.rows if any(row[column].text for column in layout.columns))
    orders = _read(layout, list(islice(filled, 10)), clues)
    return 2 * sum(isinstance(order, tuple) for order in orders) > len(orders)


def claim_coded_orders(mapping: ColumnMap, clues: Clues) -> ColumnMap:
    """Find orders in the lab's own codes. What the codes stand for is a guess, so it comes with a doubt."""
    grid, names = mapping.grid, clues.orders.names
    free = [each for each in mapping.free() if grid.sample(each) and not names_people(grid, each)]
    if not (columns := shuffled(grid, free, clues.size)):
        return mapping
    start = f"{grid.names(columns)} seem to hold the file's own orders"
    if mapping.columns("run"):
        start += ", so its run numbers may not be this experiment's"
    if not grid.mostly(columns[0], is_number) or all(map(numbered, map(grid.heading, columns))):
        question = "Are they the steps, or is each the position of a factor?"
        roles = dict.fromkeys(columns, "step")
    else:
        question = f"Are they the positions of {', '.join(names)}, from left to right?"
        roles = {column: f"position:{name}" for column, name in zip(columns, names, strict=True)}
    return mapping.with_doubts(Doubt(f"{start}. {question}", suggests=roles))
