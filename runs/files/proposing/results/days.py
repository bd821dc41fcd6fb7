"""Proposing the column that says on which day each run was made, so that shifts between days are allowed for."""

from runs.files.proposing.proposal import Proposal
from runs.files.reading.times import is_a_day


def propose_day_as_block(proposal: Proposal) -> None:
    """Give the role `block` to the first unused column of days, unless the runs have a block or a time already.

    This is a guess, so it is made only for a strict import, where a person has to confirm it.
    """
    grid = proposal.grid
    if any(map(grid.holds_data, proposal.with_role("block", "measured_at"))):
        return
    for column in proposal.free():
        cells = grid.sample(column)
        if cells and (grid.heading(column).key == "day" or all(is_a_day(cell.text) for cell in cells)):
            proposal.give("block", column)
            return
