"""Tests of what a cell or a heading looks like, given one experiment's factors and quantities."""

import re
from functools import cache

from designs import planning
from designs.models import Experiment
from designs.planning.names import name_key
from designs.planning.problem import OtherResponse, Variable
from runs.files import vocabulary
from runs.files.columns import HEADED_ROLES, Role
from runs.files.numbers import readings, split_limit, verdict, whole_number
from runs.files.orders import OrderReader, split_plainly
from runs.files.reading.orders import step_name
from runs.files.reading.quantities import is_quantity
from runs.files.reading.units import is_symbol
from runs.files.tables.cells import Cell
from runs.files.tables.grids import Grid
from runs.files.tables.headings import Heading, read_heading, words_of
from runs.files.vocabulary import heading_key

# Within a role, a heading of an earlier set wins over one of a later set.


def heads_amounts(heading: Heading) -> bool:
    """Return whether the heading has a unit for its cells, as `Salt (g)` has. `Salt (5 g)` may head positions."""
    return heading.unit[:1].isalpha() and is_symbol(heading.unit)


def is_derived(heading: Heading, name: str) -> bool:
    """Return whether the heading is like `Yield (predicted)` or `Yield SD`, by a word that is not in `name` itself."""
    return not vocabulary.DERIVED.isdisjoint(set(words_of(heading.text)) - set(words_of(name)))


def is_label(grid: Grid, column: int) -> bool:
    """Return whether the column only tells rows apart: by its heading, or as an index such as pandas and R write."""
    heading = grid.heading(column)
    numbers = list(map(whole_number, grid.texts(column)))
    if column == grid.used[0] and None not in numbers:
        count = len(numbers)
        is_counting = count > 1 and numbers in (list(range(count)), list(range(1, count + 1)))
        if is_counting or (grid.header and not heading.text):
            return True
    return bool(heading.keys & vocabulary.RUN_LABELS)


def names_people(grid: Grid, column: int) -> bool:
    """Return whether the column is headed like `Operator`. People take turns, so they can look like an order."""
    return not (vocabulary.PEOPLE - {"name"}).isdisjoint(grid.words(column)[-1:])


class Clues:
    """What one experiment's names let us recognise in a table."""

    def __init__(self, experiment: Experiment, orders: OrderReader) -> None:
        self.experiment, self.orders = experiment, orders
        self.size = len(orders.names)
        self.has_numbered_factors = any(map(readings, orders.names))
        self.variables, self.others = experiment.variables, experiment.other_responses
        self.quantities: dict[str, Variable | OtherResponse] = {
            **{f"variable:{each.name}": each for each in self.variables},
            **{f"other:{each.name}": each for each in self.others},
        }
        """The variables and the other responses, by their roles."""
        name, unit = experiment.response_name, experiment.response_unit
        own = {name, read_heading(name).name, f"{name} {unit}", f"response {unit}"}
        self.headings = {role.name: role.headings for role in HEADED_ROLES}
        """The headings that state each role. Those of the response include its name in this experiment."""
        self.headings["response"] |= set(map(heading_key, own))
        self._spelt = {
            f" {' '.join(words_of(name))} ": orders.index_of[name_key(name)]
            for name in (*experiment.former_names, *orders.names)
        }
        self.other_keys = {read_heading(other.name).key for other in self.others}
        self._keys = [name_key(name) for name in orders.names]
        self._longest_order = sum(len(name) + 20 for name in orders.index_of) + 100
        self._read = cache(self._order_spelt)

    def suggests(self, heading: Heading, role: type[Role]) -> bool:
        """Return whether the heading is one of the role's, even if only a vague one."""
        return bool(heading.keys & (self.headings[role.name] | role.vague_headings))

    def is_factor(self, cell: Cell) -> bool:
        """Return whether the cell holds one step: a factor, or several that are added together."""
        names = self.orders.step_names(step_name(cell.text, self.orders))
        return all(self.orders.factor(name) is not None for name in names)

    def is_named_factor(self, cell: Cell) -> bool:
        """Return whether the cell holds a factor's name that is not a number. A number could be anything."""
        return self.orders.factor(cell.text) is not None and not readings(cell.text)

    def begins_a_name(self, text: str) -> bool:
        """Return whether some factor's name starts with the text."""
        return any(name.startswith(name_key(text)) for name in self._keys)

    def is_order(self, cell: Cell) -> bool:
        return bool(self.order_in(cell))

    def names_factors(self, cell: Cell) -> bool:
        """Return whether the cell holds a factor's name or an order."""
        return self.is_named_factor(cell) or self.is_order(cell)

    def tells_an_order(self, cell: Cell) -> bool:
        """Return whether the cell names factors among other words. It takes three: two may be a remark on lots."""
        key = name_key(cell.text[: self._longest_order])
        run_together = all(len(name) > 2 and name in key for name in self._keys)
        return run_together or len(self.factors_in(cell.text)) > 2

    def order_in(self, cell: Cell) -> planning.Order:
        """Return the order that the cell spells, or an empty one."""
        return self._read(cell.text)

    def _order_spelt(self, text: str) -> planning.Order:
        # Most cells are no order, and this shows it far sooner than reading does.
        if len(text) > self._longest_order or (text.isascii() and self._count_names(text) < 2):
            return ()
        try:
            order = self.orders.read(text)
        except ValueError:
            return ()
        # The response 12 could be read as the factors 1 and 2.
        return order if len(self.orders.used(order)) == self.size or not readings(text) else ()

    def _count_names(self, text: str) -> int:
        key = "".join(text.lower().replace('""', '"').split())
        return sum(name in key for name in self.orders.index_of)

    def is_like_an_order(self, cell: Cell) -> bool:
        """Return whether the cell holds an order, even one with a misspelt name or in letters, digits or initials."""
        if len(text := cell.text) > self._longest_order:
            return False
        parts = split_plainly(text.upper() if text.isalpha() else text, self.size)
        could_be_steps = (
            not cell.flaw and "" not in parts and 1 < len(set(parts)) == len(parts) <= self.size + 1
        )
        return (could_be_steps and self._are_like_steps(parts, text)) or self.is_order(cell)

    def _are_like_steps(self, parts: list[str], text: str) -> bool:
        known = sum(self.is_named_factor(Cell(part)) for part in parts)
        has_arrows = bool(re.search("[>→]", text)) and "<" not in text
        codes = set(map(str.upper, parts))
        return (
            2 * known >= max(len(parts), 4)
            or (len(parts) > 2 and has_arrows)
            or any(codes == set(each[: self.size]) for each in vocabulary.FACTOR_CODES)
            or (len(parts) == self.size and all(map(self.begins_a_name, parts)))
        )

    def is_response(self, cell: Cell) -> bool:
        """Return whether the cell could hold a response of this experiment's kind."""
        if self.experiment.kind == "pass_fail":
            return verdict(cell.text) is not None or cell.text in ("0", "1", "0.0", "1.0")
        return cell.text.startswith("=") or is_quantity(cell._replace(text=split_limit(cell.text)[1]))

    def factors_in(self, text: str) -> list[int]:
        """Return the factors that the text names among other words, the longest name first."""
        words = f" {' '.join(words_of(text))} "
        found = [
            each for each in self._spelt if each.strip() and not each.strip().isdecimal() and each in words
        ]
        return list(dict.fromkeys(self._spelt[each] for each in sorted(found, key=len, reverse=True)))

    def factor_heading(self, heading: Heading) -> int | None:
        """Return the factor whose name the heading is, if any."""
        if heads_amounts(heading):
            return self.orders.factor(heading.text)
        bare = re.sub(r"(?i)^pos(ition)?([ _]of)?[ _.]+|[ _]pos(ition)?$", "", heading.text)
        # "Position 2" is the second step, even if a factor is called 2.
        for text in (
            heading.text,
            heading.name,
            *(each for each in (bare, heading.own) if not each.isdecimal()),
        ):
            if (factor := self.orders.factor(text)) is not None:
                return factor
        # Programs that tidy headings turn 5-FU into 5_FU or 5.FU.
        key = heading_key(heading.text)
        alike = [factor for factor, name in enumerate(self.orders.names) if heading_key(name) == key]
        return alike[0] if len(alike) == 1 and not readings(heading.text) else None
