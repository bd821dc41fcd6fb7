"""Reasons to ask before a proposal is used."""

from collections.abc import Sequence

from runs.files.proposing.proposal import Proposal
from runs.files.proposing.results.clues import PEOPLE, Clues
from runs.files.proposing.results.lookalikes import describing_an_order
from runs.files.reading.alignment import may_be_one_number
from runs.files.reading.quantities import is_number
from runs.files.roles import IGNORE, MEASURED, ORDERS
from runs.files.tables.cells import Cell
from runs.files.tables.headings import keys, numbered, words_of

_NOT_AS_RUN = keys("planned, plan, asked, proposed, suggested, previous, next, best, standard, baseline")
_ONE_MORE = (
    "Each row has one cell more than the header. Does the first column hold row names, as R writes them?"
)
_WORDY = PEOPLE | keys(
    "observation, observations, description, bemerkung, bemerkungen, kommentar, notiz, remarque, remarques, "
    "commentaire, observaciones, comentario, opmerking"
)


def rests_on_run_numbers(proposal: Proposal) -> bool:
    """Whether a run number alone would place some response."""
    orders = proposal.with_role(*ORDERS)
    has_order = (any(not row[each].is_missing for each in orders) for row in proposal.measured_rows())
    return bool(proposal.with_role("run")) and not all(has_order)


def orders_beside_runs(proposal: Proposal, unexplained: Sequence[int], clues: Clues) -> list[int]:
    """Those of these columns that could be describing an order, if a run number alone would place a response."""
    grid = proposal.grid
    if not rests_on_run_numbers(proposal):
        return []
    # A note may mention an order now and then.
    notes = [each for each in unexplained if proposal.roles[each] == "note"]
    return describing_an_order(grid, [each for each in unexplained if each not in notes], clues) or [
        each
        for each in notes
        if grid.mostly(each, clues.tells_an_order) or grid.mostly(each, clues.is_like_an_order)
    ]


def doubt_run_numbers(proposal: Proposal, unexplained: Sequence[int], clues: Clues) -> None:
    if columns := orders_beside_runs(proposal, unexplained, clues):
        withhold_run_numbers(
            proposal, f"under {proposal.grid.names(columns)}", "Say which columns hold the orders"
        )


def withhold_run_numbers(proposal: Proposal, where: str, advice: str, row: int | None = None) -> None:
    """Labs number their runs too. The run loses its role, so that to agree with the proposal misfiles nothing."""
    [run] = proposal.with_role("run")
    proposal.give(IGNORE, run)
    proposal.withheld = True
    proposal.doubt(
        f"The file may give orders of its own, {where}, so the run numbers under {proposal.grid.name(run)} may "
        f"not be this experiment's. {advice} or, if the numbers are ours, say which column holds them.",
        row,
    )


def doubt_other_orders(proposal: Proposal, clues: Clues) -> None:
    """Beside a column of orders, another may say what was really run, or go on where the first stops."""
    grid = proposal.grid
    for column in [] if proposal.doubts else proposal.with_role("order"):
        for other in proposal.free():
            if other in grid.filled and not _NOT_AS_RUN.intersection(words_of(grid.heading(other).text)):
                for row in grid.rows if any(map(clues.names_factors, grid.sample(other))) else ():
                    if _adds_to(row[other], row[column], clues):
                        detail = f"{grid.name(other)} gives the order otherwise than {grid.name(column)}."
                        return proposal.doubt(f"{detail} Which columns say what was run?", row.number)
    return None


def _adds_to(other: Cell, cell: Cell, clues: Clues) -> bool:
    if not (clues.names_factors(other) and (order := clues.order_in(cell))):
        return False
    named = clues.order_in(other) or (clues.orders.factor(other.text),)
    return not set(named) <= set(order) or (len(named) == len(order) and named != order)


def doubt_the_header(proposal: Proposal, clues: Clues) -> None:
    grid = proposal.grid
    if not grid.header:
        proposal.doubts.clear()
        proposal.question = None
        proposal.doubt("No header was found. Say which row is the header, or what each column holds.")
    elif not (proposal.with_role("run", *ORDERS) or proposal.withheld):
        proposal.doubt(f"No column says which run is meant: none is a 'run' or 'order'. {proposal.found()}")
    orders, measured = proposal.with_role("order", "step"), proposal.with_role(*MEASURED)
    for row in (row for row in grid.table.head if row.number < grid.header_row):
        has_order = orders and all(clues.names_factors(row[each]) for each in orders)
        if has_order and any(is_number(row[each]) for each in measured):
            detail = f"This looks like a run, but stands above the header in row {grid.header_row}."
            return proposal.doubt(detail, row.number)
    return None


def doubt_row_names(proposal: Proposal, clues: Clues) -> None:
    """The heading that is missing may be the last one, and not the first. Then each stands over the wrong column."""
    grid = proposal.grid
    if not grid.has_row_names or len(grid.used) == 2:
        return
    first = grid.rows[0]
    line = grid.table.lines[first.number - 1]
    is_from_r = line.startswith('"') and line.count('"') < 2 * first.width
    known = frozenset().union(*clues.headings["order"])
    headings = [grid.heading(each) for each in proposal.with_role(*ORDERS)]
    orders_fit = proposal.are_orders_readable and all(
        each.keys & known or numbered(each) or clues.factor_heading(each) is not None for each in headings
    )
    numbers_fit = proposal.with_role("run") == [1] and all(row[0] == row[1] for row in grid.rows)
    if not (is_from_r or orders_fit or numbers_fit):
        proposal.doubt(_ONE_MORE)


def doubt_shifted_cells(proposal: Proposal, decimal: str | None) -> None:
    """Numbers where words belong may be the decimals of the response, or the response itself."""
    grid = proposal.grid
    for column in proposal.with_role(*MEASURED)[-1:] if grid.table.delimiter and grid.header else ():
        is_wordy = column + 1 in proposal.with_role("note", "status", "unit", "measured_at")
        if not is_wordy and not _WORDY.intersection(words_of(grid.heading(column + 1).text)):
            return
        split = [row for row in grid.rows if decimal != "." and may_be_one_number(row, column)]
        if grid.table.delimiter == "," and split and not any("." in row[column].text for row in grid.rows):
            proposal.doubt(
                f"{may_be_one_number(split[0], column)} may be one number or two cells. If the comma is a decimal "
                "mark, save the file with semicolons or as XLSX.",
                split[0].number,
            )
        elif grid.mostly(column + 1, is_number) and all(
            row.width > grid.header[0].width for row in grid.rows
        ):
            proposal.doubt(_ONE_MORE)
