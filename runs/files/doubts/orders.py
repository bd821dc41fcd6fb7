"""Doubts about which order was run: the file may give orders in columns that have no such role."""

from collections.abc import Sequence
from itertools import product

from runs.files import vocabulary
from runs.files.clues import Clues
from runs.files.doubts.lookalikes import describing_an_order
from runs.files.mapping import ColumnMap, Doubt
from runs.files.roles import IGNORE, ORDERS
from runs.files.tables.cells import Cell


def rests_on_run_numbers(mapping: ColumnMap) -> bool:
    """Return whether some row has a response and no order, so that only its run number says which run it is."""
    orders = mapping.columns(*ORDERS)
    has_order = (any(not row[each].is_missing for each in orders) for row in mapping.measured_rows())
    return bool(mapping.columns("run")) and not all(has_order)


def orders_beside_runs(mapping: ColumnMap, unexplained: Sequence[int], clues: Clues) -> list[int]:
    """Return those of the `unexplained` columns that may describe orders, if the table rests on its run numbers."""
    grid = mapping.grid
    if not rests_on_run_numbers(mapping):
        return []
    # A note may mention an order now and then, so notes count only if most of them do.
    notes = [each for each in unexplained if mapping.roles[each] == "note"]
    return describing_an_order(grid, [each for each in unexplained if each not in notes], clues) or [
        each
        for each in notes
        if grid.mostly(each, clues.tells_an_order) or grid.mostly(each, clues.is_like_an_order)
    ]


def doubt_run_numbers(mapping: ColumnMap, unexplained: Sequence[int], clues: Clues) -> list[Doubt]:
    """Doubt that the run numbers are ours, if one of the `unexplained` columns may hold the lab's own orders."""
    if not (columns := orders_beside_runs(mapping, unexplained, clues)):
        return []
    return [
        foreign_run_numbers(
            mapping, f"under {mapping.grid.names(columns)}", "Say which columns hold the orders"
        )
    ]


def foreign_run_numbers(mapping: ColumnMap, where: str, advice: str, row: int | None = None) -> Doubt:
    """Return the doubt that the lab numbered the runs itself.

    It suggests ignoring the numbers, so that a person who just agrees stores no response under the wrong run.
    """
    [run] = mapping.columns("run")
    detail = (
        f"The file may give orders of its own, {where}, so the run numbers under {mapping.grid.name(run)} may "
        f"not be this experiment's. {advice} or, if the numbers are ours, say which column holds them."
    )
    return Doubt(detail, row, suggests={run: IGNORE})


def doubt_other_orders(mapping: ColumnMap, clues: Clues) -> list[Doubt]:
    """Doubt the column of orders if another may say what was really run, or go on where the first stops."""
    grid = mapping.grid
    for column, other in product(mapping.columns("order"), mapping.free()):
        may_be_as_run = vocabulary.NOT_AS_RUN.isdisjoint(grid.words(other))
        if not may_be_as_run or not any(map(clues.names_factors, grid.sample(other))):
            continue
        for row in grid.rows:
            if _changes_the_order(row[other], row[column], clues):
                detail = f"{grid.name(other)} gives the order otherwise than {grid.name(column)}."
                return [Doubt(f"{detail} Which columns say what was run?", row.number)]
    return []


def _changes_the_order(other: Cell, cell: Cell, clues: Clues) -> bool:
    if not (clues.names_factors(other) and (order := clues.order_in(cell))):
        return False
    said, used = clues.order_in(other), clues.orders.used(order)
    if not said:
        return clues.orders.factor(other.text) not in used
    named = clues.orders.used(said)
    return not set(named) <= set(used) or (len(named) == len(used) and said != order)
