"""What cells and headings look like, in the light of one experiment."""

import re
from functools import cache
from string import ascii_uppercase

from designs import planning
from designs.models import Experiment
from designs.planning.names import name_key
from runs.files.numbers import readings, split_limit, verdict
from runs.files.orders import OrderReader, split_plainly
from runs.files.reading.orders import step_name
from runs.files.reading.quantities import is_quantity
from runs.files.reading.units import is_symbol
from runs.files.tables.cells import Cell
from runs.files.tables.headings import Heading, heading_key, keys, read_heading, words_of

# Within a role, a heading of an earlier set wins over one of a later set.
HEADINGS = {
    "run": [keys("run, run number, run no, run nr, run #, run num"), keys("number")],
    "order": [
        keys("order, order of addition, addition order"),
        keys("sequence, ordering, permutation, route, path, tour"),
    ],
    "response": [keys("response, responses"), keys("value, result, measurement, response value, outcome, y")],
    "note": [keys("note, notes"), keys("comment, comments, remark, remarks")],
    "status": [keys("status")],
    "unit": [keys("unit, units")],
    "censored": [keys("censored")],
    "block": [keys("block, blocks")],
    "measured_at": [keys("measured at")],
    "external_id": [keys("external id")],
}
LABELS = keys(
    "replicate, replicates, rep, repeat, block, batch, plate, well, day, date, id, run id, sample, sample id, "
    "no, nr, #, index, row, trial, run order, std order, experiment, operator, stage, run number, external id, "
    "unnamed: 0, pt type, center pt, lot, purchase order, work order, sort order, standard order, "
    "vial, tube, flask"
)
"""These tell runs apart, and are neither a response nor a part of an order."""
PEOPLE = keys("operator, analyst, technician, chemist, user, name, initials, who, by")
_DERIVED = keys(
    "sd, se, sem, stdev, rsd, cv, error, predicted, expected, fitted, residual, target, limit, spec"
)
_CODES = (
    list(ascii_uppercase),
    [str(number) for number in range(1, 51)],
    [str(number) for number in range(50)],
    ["I", "II", "III", "IV", "V", "VI", "VII", "VIII"],
)


def heads_amounts(heading: Heading) -> bool:
    """As `Salt (g)` does. Under `Salt (5 g)` may stand its positions."""
    return heading.unit[:1].isalpha() and is_symbol(heading.unit)


def is_derived(heading: Heading, name: str) -> bool:
    """Such as `Yield (predicted)` or `Yield SD`, unless that is the very name of what was measured."""
    return not _DERIVED.isdisjoint(set(words_of(heading.text)) - set(words_of(name)))


class Clues:
    def __init__(self, experiment: Experiment, orders: OrderReader) -> None:
        self.experiment, self.orders = experiment, orders
        self.size = len(orders.names)
        self.has_numbered_factors = any(map(readings, orders.names))
        name, unit = experiment.response_name, experiment.response_unit
        own = {name, read_heading(name).name, f"{name} {unit}", f"response {unit}"}
        plain, vague = HEADINGS["response"]
        self.headings = {**HEADINGS, "response": [plain | set(map(heading_key, own)), vague]}
        self._spelt = {
            f" {' '.join(words_of(name))} ": orders.index_of[name_key(name)]
            for name in (*experiment.former_names, *orders.names)
        }
        self.other_keys = {read_heading(other["name"]).key for other in experiment.other_responses}
        self._keys = [name_key(name) for name in orders.names]
        self._longest_order = sum(len(name) + 20 for name in orders.index_of) + 100
        self._read = cache(self._order_spelt)

    def is_factor(self, cell: Cell) -> bool:
        return self.orders.factor(step_name(cell.text, self.orders)) is not None

    def is_named_factor(self, cell: Cell) -> bool:
        """A number may be anything, even if a factor is called that."""
        return self.orders.factor(cell.text) is not None and not readings(cell.text)

    def begins_a_name(self, text: str) -> bool:
        return any(name.startswith(name_key(text)) for name in self._keys)

    def is_order(self, cell: Cell) -> bool:
        return bool(self.order_in(cell))

    def names_factors(self, cell: Cell) -> bool:
        return self.is_named_factor(cell) or self.is_order(cell)

    def tells_an_order(self, cell: Cell) -> bool:
        """Among other words. Two names alone may as well be a remark on their lots."""
        key = name_key(cell.text[: self._longest_order])
        run_together = all(len(name) > 2 and name in key for name in self._keys)
        return run_together or len(self.factors_in(cell.text)) > 2

    def order_in(self, cell: Cell) -> planning.Order:
        """Empty if it spells none."""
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
        return order if len(order) == self.size or not readings(text) else ()

    def _count_names(self, text: str) -> int:
        key = "".join(text.lower().replace('""', '"').split())
        return sum(name in key for name in self.orders.index_of)

    def is_like_an_order(self, cell: Cell) -> bool:
        """Also with a misspelt name, or in letters, digits or initials."""
        if len(text := cell.text) > self._longest_order:
            return False
        parts = split_plainly(text.upper() if text.isalpha() else text, self.size)
        if cell.flaw or "" in parts or not 1 < len(set(parts)) == len(parts) <= self.size + 1:
            return self.is_order(cell)
        known = sum(self.is_named_factor(Cell(part)) for part in parts)
        return (
            (known >= 2 and 2 * known >= len(parts))
            or (len(parts) > 2 and bool(re.search("[>→]", text)) and "<" not in text)
            or any({part.upper() for part in parts} == set(code[: self.size]) for code in _CODES)
            or (len(parts) == self.size and all(map(self.begins_a_name, parts)))
            or self.is_order(cell)
        )

    def is_response(self, cell: Cell) -> bool:
        if self.experiment.kind == "pass_fail":
            return verdict(cell.text) is not None or cell.text in ("0", "1", "0.0", "1.0")
        return cell.text.startswith("=") or is_quantity(cell._replace(text=split_limit(cell.text)[1]))

    def factors_in(self, text: str) -> list[int]:
        """Those that the text names among other words, the longest name first."""
        words = f" {' '.join(words_of(text))} "
        found = [
            each for each in self._spelt if each.strip() and not each.strip().isdecimal() and each in words
        ]
        return list(dict.fromkeys(self._spelt[each] for each in sorted(found, key=len, reverse=True)))

    def factor_heading(self, heading: Heading) -> int | None:
        """The factor that the heading is the name of."""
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
