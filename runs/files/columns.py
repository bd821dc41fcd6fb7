"""Finding the header of a table of results, and what each of its columns holds."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from designs.models import Experiment
from runs.files.cells import Row, Table
from runs.files.errors import FileRefused, quoted, refusal
from runs.files.headings import Heading, heading_key, keys, read_heading
from runs.files.numbers import readings
from runs.files.orders import OrderReader

# Within a role, a heading of an earlier set wins over one of a later set.
_ROLES = {
    "run": [keys("run, run number, run no, run nr, run #, run num"), keys("number")],
    "order": [
        keys("order, order of addition, addition order"),
        keys("sequence, ordering, permutation, route, path, tour"),
    ],
    "response": [keys("response, responses"), keys("value, result, measurement, response value, outcome, y")],
    "note": [keys("note, notes"), keys("comment, comments, remark, remarks")],
    "status": [keys("status")],
    "unit": [keys("unit, units")],
    "measured_at": [keys("measured at")],
    "format": [keys("oofa format")],
    "key": [keys("oofa key")],
}
_NEVER_A_RESPONSE = keys(
    "replicate, replicates, rep, repeat, block, batch, plate, well, day, date, id, run id, sample, sample id, "
    "no, nr, #, index, row, trial, run order, std order, experiment, operator, stage, run number, external id"
)
_STEP_WORDS = keys("pos, position, step, stage, slot, addition, stop, order")
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_ORDINAL = re.compile(
    rf"({'|'.join(_ORDINALS)}|(\d\d?)(?:st|nd|rd|th))(?:step|factor|addition|added|component|drug)?"
)
_WIDEST_HEADER = 500


@dataclass
class Columns:
    table: Table
    header: Row
    headings: list[Heading]
    roles: dict[str, int] = field(default_factory=dict)
    layouts: dict[str, list[int]] = field(default_factory=dict)
    """The columns of each layout that the header allows: steps in their order, positions by factor."""
    response_guessed: bool = False
    fault: str = ""
    """What is wrong with the row, should it turn out to be the header."""

    @property
    def names_runs(self) -> bool:
        return bool(self.layouts) or "run" in self.roles

    def unclaimed(self) -> list[int]:
        claimed = {*self.roles.values(), *(column for group in self.layouts.values() for column in group)}
        return [column for column, each in enumerate(self.headings) if each.text and column not in claimed]

    def sample(self, column: int) -> list[str]:
        """The first few texts under a heading."""
        below = (row[column].text for row in self.table.head if row.number > self.header.number)
        return [text for text in below if text]

    def refusal(self, detail: str) -> FileRefused:
        return refusal(detail, self.header.number, "header")


def find_columns(table: Table, experiment: Experiment, orders: OrderReader) -> Columns | None:
    """The columns under the row that is most like a header. Rows above it are titles."""
    candidates = []
    for row in table.head:
        if len(row.filled) >= 2 and len(row.cells) <= _WIDEST_HEADER:
            columns = Columns(table, row, [read_heading(cell.text) for cell in row.cells])
            _claim_by_heading(columns, experiment, orders)
            if columns.names_runs or "response" in columns.roles:
                candidates.append(columns)
            if columns.names_runs and "response" in columns.roles:
                break
    if not candidates:
        return None
    columns = max(candidates, key=_likeness)
    if columns.fault:
        raise columns.refusal(columns.fault)
    if not columns.layouts:
        _claim_order_by_content(columns, orders)
    if "run" in columns.roles:
        columns.layouts["runs"] = []
    # If the response has a name of its own, a column with another name is probably something else.
    if "response" not in columns.roles and heading_key(experiment.response_name) == "response":
        _claim_response_by_content(columns)
    return columns


def _likeness(columns: Columns) -> tuple[bool, bool, int]:
    # A row of positions can pass for a header of steps, and a title can hold the word "run".
    has_words = any(not readings(cell.text) for cell in columns.header.filled)
    return columns.names_runs and "response" in columns.roles, has_words, len(columns.header.filled)


def _claim_by_heading(columns: Columns, experiment: Experiment, orders: OrderReader) -> None:
    headings = columns.headings
    # Factors go first, since one may be called Y or Note. Exports have no column per factor.
    is_export = any(heading.key in _ROLES["format"][0] for heading in headings)
    if not is_export and (positions := _factor_columns(headings, orders)):
        columns.layouts["positions"] = positions

    for role, tiers in _ROLES.items():
        if role == "response" and not is_export:
            name = experiment.response_name
            own = {name, read_heading(name).name, f"{name} {experiment.response_unit}"}
            tiers = [
                tiers[0] | keys(f"response {experiment.response_unit}") | set(map(heading_key, own)),
                *tiers,
            ]
        free = {
            column: {headings[column].key, heading_key(headings[column].text)}
            for column in columns.unclaimed()
        }
        for tier in tiers:
            if matches := [column for column, spellings in free.items() if spellings & tier]:
                columns.roles[role] = matches[0]
                if len(matches) > 1 and role in ("run", "order", "response"):
                    columns.fault = f"Two columns could hold the {role}. Rename or delete one."
                break
    if "order" in columns.roles:
        columns.layouts["order"] = [columns.roles.pop("order")]
    _claim_numbered(columns, orders)


def _factor_columns(headings: list[Heading], orders: OrderReader) -> list[int]:
    """The column of each factor, if all have one."""
    found: dict[int, int] = {}
    for column, heading in enumerate(headings):
        if (factor := _factor_in(heading, orders)) is not None:
            found.setdefault(factor, column)
    return [found[factor] for factor in sorted(found)] if len(found) == len(orders.names) else []


def _factor_in(heading: Heading, orders: OrderReader) -> int | None:
    bare = re.sub(r"(?i)^pos(ition)?([ _]of)?[ _.]+|[ _]pos(ition)?$", "", heading.text)
    # "Position 2" is the second step, even if a factor is called 2.
    spellings = [heading.text, heading.name, *([] if bare.isdecimal() else [bare])]
    for text in spellings:
        if (factor := orders.factor(text)) is not None:
            return factor
    # Programs that tidy headings turn 5-FU into 5_FU or 5.FU.
    key = heading_key(heading.text)
    alike = [factor for factor, name in enumerate(orders.names) if heading_key(name) == key]
    return alike[0] if len(alike) == 1 and not readings(heading.text) else None


def _claim_numbered(columns: Columns, orders: OrderReader) -> None:
    """Headings such as `Step 1` name steps. `1` or `Drug 1` may as well name factors that are numbered."""
    groups: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for column, heading in enumerate(columns.headings):
        if (numbered := _numbered(heading.key)) and column not in columns.roles.values():
            groups[numbered[0]].append((numbered[1], column))

    for word, members in sorted(groups.items(), key=lambda group: group[0] not in _STEP_WORDS):
        members.sort()
        numbers = [number for number, _ in members]
        if word in _STEP_WORDS and len(members) > 1:
            if numbers[0] in (0, 1) and numbers == list(range(numbers[0], numbers[0] + len(numbers))):
                columns.layouts["steps"] = [column for _, column in members]
            elif not columns.layouts:
                columns.fault = "The columns of the steps must be numbered 1, 2, 3 and so on, each once."
            return
        if numbers == list(range(1, len(orders.names) + 1)) and "order" not in columns.layouts:
            columns.layouts["steps"] = [column for _, column in members]
            by_factor = {orders.factor(str(number)): column for number, column in members}
            if None not in by_factor:
                columns.layouts.setdefault("positions", [by_factor[factor] for factor in range(len(members))])
            return


def _numbered(key: str) -> tuple[str, int] | None:
    """The word and the number of a heading such as `pos1`, `2nd` or `Third step`."""
    if match := _ORDINAL.fullmatch(key):
        return "step", int(match[2]) if match[2] else _ORDINALS.index(match[1]) + 1
    match = re.fullmatch(r"(\D*?)#?(\d{1,2})", key)
    return (match[1], int(match[2])) if match else None


def _claim_order_by_content(columns: Columns, orders: OrderReader) -> None:
    """Orders under an unknown heading must not be passed over: the run numbers beside them may be the lab's own."""
    free = columns.unclaimed()
    holding_orders = [column for column in free if _holds_orders(columns.sample(column), orders)]
    if len(holding_orders) == 1:
        columns.layouts["order"] = holding_orders
        return
    if holding_orders:
        raise columns.refusal("Several columns hold orders. Head the one that was run 'order'.")
    named = {_factor_in(columns.headings[column], orders) for column in free} - {None}
    if len(named) > 1:
        missing = ", ".join(name for factor, name in enumerate(orders.names) if factor not in named)
        raise columns.refusal(f"Some factors have a column, but these have none: {missing}.")
    samples = [columns.sample(column) for column in free]
    holding_names = [texts for texts in samples if texts and None not in map(orders.factor, texts)]
    if len(holding_names) >= 3:
        raise columns.refusal("Several columns hold factors. Head them 'Step 1', 'Step 2' and so on.")


def _holds_orders(texts: list[str], orders: OrderReader) -> bool:
    def is_order(text: str) -> bool:
        try:
            # The response 12 could be read as the factors 1 and 2.
            return len(orders.read(text)) == len(orders.names) or not readings(text)
        except ValueError:
            return False

    return 2 * sum(map(is_order, texts[:10])) > len(texts[:10])


def _claim_response_by_content(columns: Columns) -> None:
    """Take the only column that is left, apart from those that hold nothing but words."""
    left = [
        column
        for column in columns.unclaimed()
        if columns.headings[column].key not in _NEVER_A_RESPONSE
        and (not (texts := columns.sample(column)) or any(re.search(r"\d", text) for text in texts))
    ]
    if len(left) == 1 and not readings(columns.headings[left[0]].text):
        columns.roles["response"], columns.response_guessed = left[0], True


def describe_gap(columns: Columns) -> FileRefused | None:
    """Why the columns are not enough, if they are not."""
    found = ", ".join(quoted(heading.text) for heading in columns.headings[:12] if heading.text)
    if not columns.layouts:
        return columns.refusal(
            f"No column says which run a response belongs to. Add a column 'run' or 'order'. Found: {found}."
        )
    if "response" not in columns.roles:
        return columns.refusal(f"Head the column of the responses 'response'. Found: {found}.")
    return None
