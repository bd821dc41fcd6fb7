"""Proposing the roles of a table of results: by the headings first, and then by the cells."""

import re
from itertools import islice

from runs.files.marks import EXPORT_ONLY
from runs.files.numbers import readings
from runs.files.options import Options
from runs.files.proposing.proposal import Proposal
from runs.files.proposing.results import doubts, leftovers
from runs.files.proposing.results.clues import HEADINGS, Clues, is_derived
from runs.files.proposing.results.lookalikes import names_people, shuffled
from runs.files.proposing.results.orders import OrderFinder
from runs.files.proposing.results.recipes import claim_named
from runs.files.proposing.results.responses import propose_responses
from runs.files.reading.quantities import is_number
from runs.files.reading.results import export_column
from runs.files.reading.statuses import is_failure, is_flag, objections
from runs.files.tables.grids import Grid
from runs.files.tables.headings import numbered


def propose(grid: Grid, clues: Clues, options: Options) -> Proposal:
    proposal = Proposal(grid)
    is_export = None not in (export_column(grid, each) for each in ("oofa_format", "order", "response"))
    if is_export and not options.layout:
        return _for_export(proposal, clues)
    claim_named(proposal, clues)
    orders = OrderFinder(proposal, clues)
    orders.claim_factor_headings()
    _claim_by_heading(proposal, clues)
    orders.claim_the_rest()
    if not orders.layouts and not options.layout:
        _claim_shuffled(proposal, clues)
    propose_responses(proposal, clues)
    orders.pick(proposal.measured_rows(), options.layout)
    leftovers.examine(proposal, clues)
    claim_flags(proposal, proposal.free())

    if not options.layout:
        doubts.doubt_other_orders(proposal, clues)
        doubts.doubt_run_numbers(proposal, proposal.free() + proposal.with_role("note"), clues)
    doubts.doubt_the_header(proposal, clues)
    doubts.doubt_row_names(proposal, clues)
    doubts.doubt_shifted_cells(proposal, options.decimal)
    return proposal


def _for_export(proposal: Proposal, clues: Clues) -> Proposal:
    """Its headings are ours, whatever the factors and the response are called."""
    grid = proposal.grid
    for role in HEADINGS:
        if (column := export_column(grid, role)) is not None:
            proposal.give(role, column)
    proposal.give(
        "reading", *(each for each in grid.used if re.fullmatch(r"reading_\d+", grid.heading(each).text))
    )
    proposal.reserved = {each for each in grid.used if grid.heading(each).text in EXPORT_ONLY}
    claim_named(proposal, clues)
    leftovers.doubt_exported_response(proposal, clues)
    proposal.is_sure_of_response = True
    return proposal


def _claim_by_heading(proposal: Proposal, clues: Clues) -> None:
    grid = proposal.grid
    for role, tiers in clues.headings.items():
        free = [
            each
            for each in proposal.free()
            if (role != "unit" or not grid.mostly(each, leftovers.is_a_vessel))
            and not is_derived(grid.heading(each), clues.experiment.response_name)
        ]
        matches = ([column for column in free if grid.heading(column).keys & tier] for tier in tiers)
        if columns := next(filter(None, matches), None):
            proposal.give(role, *(columns if role == "response" else columns[:1]))
            if role in ("run", "order") and len(grid.filled.intersection(columns)) > 1:
                proposal.doubt(f"Two columns could hold the {role}: {grid.names(columns)}.")


def _claim_shuffled(proposal: Proposal, clues: Clues) -> None:
    """Orders in codes of the lab's own. What the codes stand for is a guess."""
    grid = proposal.grid
    free = [each for each in proposal.free() if grid.sample(each) and not names_people(grid, each)]
    if not (columns := shuffled(grid, free, clues.size)):
        return
    start = f"{grid.names(columns)} seem to hold the file's own orders"
    if proposal.with_role("run"):
        start += ", so its run numbers may not be this experiment's"
    if not grid.mostly(columns[0], is_number) or all(numbered(grid.heading(each)) for each in columns):
        proposal.give("step", *columns)
        proposal.doubt(f"{start}. Are they the steps, or is each the position of a factor?")
    else:
        for column, name in zip(columns, clues.orders.names, strict=True):
            proposal.give(f"position:{name}", column)
        proposal.doubt(
            f"{start}. Are they the positions of {', '.join(clues.orders.names)}, from left to right?"
        )


def claim_flags(proposal: Proposal, columns: list[int]) -> None:
    """Whatever may say that a row does not count is a status, so that reading asks about its words."""
    grid, rows = proposal.grid, proposal.measured_rows()
    for column in grid.filled.intersection(columns):
        texts = {row[column].text for row in rows}
        heading = grid.heading(column)
        is_measured = any(set(readings(text).values()) - {0, 1} for text in islice(texts, 20))
        may_object = is_flag(heading) and not is_measured and objections(heading, texts, is_status=False)
        if may_object or any(map(is_failure, texts)):
            proposal.give("status", column)
