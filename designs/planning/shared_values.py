"""Choosing the values that all the runs of a batch must share, such as the temperature of their oven."""

from dataclasses import replace

import numpy as np

from designs.planning.history import History, Proposal
from designs.planning.problem import Problem
from designs.planning.space import space_of

CHOSEN_TO_DIFFER = ("initial", "design")


def sharing_values(problem: Problem, history: History, proposals: tuple[Proposal, ...]) -> Problem:
    """Return the problem with each `per_batch` variable held at the value that the next batch should have.

    `proposals` are the runs that would be best if they did not have to share it. The first of them decides, unless
    runs are still chosen to differ. Then it is the one whose values are least like those of the earlier batches.
    """
    space, shared = space_of(problem), [variable.per_batch for variable in problem.variables]
    new = [proposal for proposal in proposals if not proposal.replicate or proposal.stage == "baseline"]
    chosen = (new or proposals)[0]
    if chosen.stage in CHOSEN_TO_DIFFER and history.measured:
        used, wanted = (
            space.grid.coordinates(np.array([run.variables for run in runs], dtype=object))[:, shared]
            for runs in (history.measured, proposals)
        )
        likeness = np.exp(-20 * ((wanted[:, None] - used) ** 2).sum(axis=2)).sum(axis=1)
        chosen = proposals[int(likeness.round(9).argmin())]
    pairs = zip(problem.variables, chosen.variables, strict=True)
    return replace(
        problem, variables=tuple(replace(one, hold=value) if one.per_batch else one for one, value in pairs)
    )
