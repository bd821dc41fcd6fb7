"""Which columns hold the orders."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

from designs import planning
from runs.files.errors import Ambiguous, refusal
from runs.files.numbers import whole_number
from runs.files.options import LAYOUTS
from runs.files.orders import write_order
from runs.files.proposing.proposal import Proposal
from runs.files.proposing.results.clues import LABELS, Clues, heads_amounts
from runs.files.reading.orders import Layout
from runs.files.tables.cells import Row
from runs.files.tables.headings import in_sequence, keys, numbered

_STEP_WORDS = keys("pos, position, step, stage, slot, addition, stop, order, nth")


class OrderFinder:
    """Collects the layouts that the table allows, by its headings or else by its cells, and then picks one."""

    def __init__(self, proposal: Proposal, clues: Clues) -> None:
        self.proposal, self.grid, self.clues = proposal, proposal.grid, clues
        self.layouts: dict[str, Layout] = {}
        self._doubts: dict[str, str] = {}
        """By layout. They count only if it is picked."""

    def claim_factor_headings(self) -> None:
        """Before any other role, since a factor may be called Y or Note."""
        found = self._headed_by_factors()
        if len(found) == self.clues.size:
            self._add(Layout("positions", list(found.values()), list(found)))

    def claim_the_rest(self) -> None:
        for column in self.proposal.with_role("order"):
            self.proposal.give("ignore", column)
            self._add(Layout("order", [column]))
        self._claim_numbered()
        if not any(map(self._fits, self.layouts.values())):
            self._claim_by_content()

    def pick(self, rows: Sequence[Row], asked: str | None) -> None:
        """Give their roles to the columns of the layout that fits these rows. Ask if two fit but disagree."""
        if asked and asked not in self.layouts and not (asked == "runs" and self.proposal.with_role("run")):
            detail = f"The header does not fit a layout with {LAYOUTS[asked]}."
            raise refusal(detail, self.grid.header_row or None, "layout")
        layouts = [each for each in self.layouts.values() if not asked or each.name == asked]
        layouts = [each for each in layouts if self.grid.filled.intersection(each.columns)] or layouts[:1]
        if len(layouts) > 1:
            layouts = self._soundest(layouts, rows)
        for layout in layouts[:1]:
            for column, role in layout.roles(self.clues.orders).items():
                self.proposal.give(role, column)
            self.proposal.are_orders_readable = self._fits(layout)
            if layout.name in self._doubts:
                self.proposal.doubt(self._doubts[layout.name])

    def _add(self, layout: Layout, doubt: str = "") -> None:
        self.layouts[layout.name] = layout
        self.proposal.reserved = {column for each in self.layouts.values() for column in each.columns}
        if doubt:
            self._doubts[layout.name] = doubt

    def _headed_by_factors(self) -> dict[int, int]:
        found: dict[int, int] = {}
        named = self.proposal.with_role("variable", "other")
        for column, heading in enumerate(self.grid.headings):
            if (
                heading.text
                and column not in named
                and (factor := self.clues.factor_heading(heading)) is not None
            ):
                found.setdefault(factor, column)
        return found

    def _unclaimed(self) -> list[int]:
        return [column for column in self.grid.used if self.proposal.roles[column] == "ignore"]

    def _claim_numbered(self) -> None:
        """`Step 1` names a step. `1` or `Drug 1` may as well name a factor, if the factors are numbered."""
        series: dict[str, dict[int, int]] = defaultdict(dict)
        for column in self._unclaimed():
            if place := numbered(self.grid.heading(column)):
                series[place.stem][column] = place.number
        for stem, numbers in sorted(series.items(), key=lambda each: each[0] not in _STEP_WORDS):
            holding = [column for column in numbers if self.grid.mostly(column, self.clues.is_factor)]
            columns = holding if len(set(numbers.values())) < len(numbers) and holding else list(numbers)
            if (
                len(columns) < 2
                or 2 * len(holding) < len(self.grid.filled.intersection(columns))
                or not holding
            ):
                continue
            if stem in _STEP_WORDS or not self.clues.has_numbered_factors:
                return self._add_steps(columns)
            if len(columns) == self.clues.size and "order" not in self.layouts:
                factors = [self.clues.orders.factor(str(numbers[column])) for column in columns]
                if None not in factors and "positions" not in self.layouts:
                    self._add(Layout("positions", columns, [each for each in factors if each is not None]))
                return self._add_steps(columns)
        for stem, numbers in series.items():
            if stem in _STEP_WORDS and len(numbers) > 1 and not self.layouts:
                self._add_steps(list(numbers))
        return None

    def _add_steps(self, columns: list[int]) -> None:
        """With any other column that goes on where these stop, such as `Last` after `Step 3`."""
        rows = self.grid.rows[:20]
        more = [
            other
            for other in self.proposal.free()
            if other not in columns
            and len(columns) < self.clues.size
            and not self.grid.heading(other).keys & LABELS
            and self.grid.mostly(other, self.clues.is_factor)
            and not any(row[other].text and row[other] in [row[each] for each in columns] for row in rows)
        ]
        columns = sorted([*columns, *more])
        headings = {column: self.grid.heading(column) for column in columns}
        sequence = in_sequence(headings)
        first, *others = (heading.text for heading in headings.values())
        doubt = (
            f"{self.grid.names(columns)} hold factors, but are not numbered 1, 2, 3 as 'Step 1', 'Step 2' would be. "
            "Are they the steps, from left to right?"
        )
        share_a_heading = first and set(others) <= {"", first}
        self._add(Layout("steps", sequence or columns), "" if sequence or share_a_heading else doubt)

    def _claim_by_content(self) -> None:
        grid, clues, columns = self.grid, self.clues, self._unclaimed()
        holding = [column for column in columns if grid.mostly(column, clues.is_order)]
        steps = [column for column in columns if grid.mostly(column, clues.is_named_factor)]
        if holding:
            several = f"{grid.names(holding)} all hold orders. Which was run?"
            self._add(Layout("order", holding[:1]), several if len(holding) > 1 else "")
        elif len(steps) > 1 and "steps" not in self.layouts:
            self.layouts.clear()
            self._add_steps(steps)
        elif not self._claim_positions(columns) and not any(
            grid.filled.intersection(layout.columns) for layout in self.layouts.values()
        ):
            # Reading these will say which names are unknown.
            for column in [each for each in columns if grid.mostly(each, clues.is_like_an_order)][:1]:
                self._add(Layout("order", [column]))

    def _claim_positions(self, columns: list[int]) -> bool:
        """Under headings such as `Buffer order`."""
        found: dict[int, list[int]] = defaultdict(list)
        for column in (each for each in columns if not heads_amounts(self.grid.heading(each))):
            named = self.clues.factors_in(self.grid.heading(column).text)
            if named and self.grid.mostly(
                column, lambda cell: whole_number(cell.text) in range(self.clues.size + 1)
            ):
                found[named[0]].append(column)
        by_factor = self._headed_by_factors() | {factor: each[0] for factor, each in found.items()}
        layout = Layout("positions", list(by_factor.values()), list(by_factor))
        missing = ", ".join(
            name for factor, name in enumerate(self.clues.orders.names) if factor not in by_factor
        )
        if not missing and self._fits(layout):
            several = [column for each in found.values() if len(each) > 1 for column in each]
            self._add(layout, f"Which of {self.grid.names(several)} hold positions?" if several else "")
        elif missing and len(self._headed_by_factors()) > 1 and not self.layouts:
            self._add(layout, f"Some factors have a column, but these have none: {missing}.")
        return self.layouts.get("positions") is layout

    def _read(self, layout: Layout, rows: Sequence[Row]) -> list[planning.Order | ValueError | None]:
        layout.fit_to(rows)
        orders: list[planning.Order | ValueError | None] = []
        for row in rows:
            try:
                orders.append(layout.read(row, self.clues.orders))
            except ValueError as error:
                orders.append(error)
        return orders

    def _fits(self, layout: Layout) -> bool:
        filled = (row for row in self.grid.rows if any(row[column].text for column in layout.columns))
        orders = self._read(layout, list(islice(filled, 10)))
        return 2 * sum(isinstance(order, tuple) for order in orders) > len(orders)

    def _soundest(self, layouts: list[Layout], rows: Sequence[Row]) -> list[Layout]:
        read = {layout.name: self._read(layout, rows) for layout in layouts}
        faults = {
            name: sum(isinstance(order, ValueError) for order in orders) for name, orders in read.items()
        }
        sound = [layout for layout in layouts if not faults[layout.name]]
        for place, row in enumerate(rows):
            if len({read[layout.name][place] for layout in sound}) > 1:
                self.proposal.question = Ambiguous(
                    "layout",
                    f"The orders can be read in more than one way. Which is right for row {row.number}?",
                    [(layout.name, self._label(layout, row)) for layout in sound],
                    self.grid.header_row,
                )
                break
        return sorted(layouts, key=lambda layout: faults[layout.name])

    def _label(self, layout: Layout, row: Row) -> str:
        reader = self.clues.orders
        order = write_order(reader.problem.names(layout.read(row, reader) or ())) or "No order"
        return f"{order}: the file has {LAYOUTS[layout.name]}"
