"""Sentences that the user should read before trusting a result."""

from collections.abc import Iterator

import numpy as np

from designs.planning.adaptive.patterns import Pattern
from designs.planning.adaptive.tried import Tried
from designs.planning.adaptive.viability import Viability
from designs.planning.model.confounding import confounded_blocks
from designs.planning.model.fitting import Fit
from designs.planning.model.nuisance import PREPARATION
from designs.planning.model.posterior import Posterior
from designs.planning.problem import Order, Problem
from designs.planning.report import ALL_RULED_OUT

MAX_LISTED = 5
MAX_ALTERNATIVES = 3
FAILURES_WITHOUT_SUCCESS = 4
TOO_ALIKE = 16
"""The variance that nothing explains, against that of replicates, from which they are suspected to be readings."""
WORTH_ASKING = 0.15
"""The chance of that from which to warn. It is low, since the lab knows the answer at once."""


def about_runs(tried: Tried, viability: Viability) -> Iterator[str]:
    problem = tried.problem
    if tried.all_ruled_out():
        yield ALL_RULED_OUT
    elif tried.responses and not tried.spellings:
        yield "Every measured order breaks a constraint, so none of them is recommended."
    elif len(viability.failures) >= FAILURES_WITHOUT_SUCCESS and not tried.history.measured:
        yield (
            f"All {len(viability.failures)} orders tried so far have failed, so the cause may not be the order. "
            "Failures cost no budget: the planner goes on until it is stopped."
        )
    for alike in viability.patterns:
        yield _about_pattern(problem, alike)
    for order, count in list(viability.stubborn.items())[:MAX_LISTED]:
        yield f"{_written(problem, order)} has failed {count} times and never worked. Consider ruling it out."


def about_fit(tried: Tried, fit: Fit) -> Iterator[str]:
    for run in (tried.history.measured[index] for index in sorted(fit.suspects)[:MAX_LISTED]):
        yield (
            f"The response {run.value:g} for {_written(tried.problem, run.order)} is far from what the other "
            "runs predict, so the model leaves it out. Check it for a typo."
        )
    if _replicates_too_alike(fit.model):
        yield (
            "The replicates agree far better than the model can explain. A replicate is a fresh preparation. If "
            "these are repeated readings of one preparation, log them as the readings of one run: as separate "
            "runs they make the result look surer than it is."
        )
    if blocks := [fit.model.nuisance.labels[block] or "no block" for block in confounded_blocks(fit.model)]:
        yield (
            f"Order and block cannot be told apart: the runs of {' and of '.join(blocks[:2])} read differently "
            "from the others, but their orders differ too. Repeat an order of one block in another."
        )
    if fit.contradicted:
        yield (
            "The full runs contradict the partial ones: the response does not behave like a sum of steps, "
            "which Algorithm 1 assumes. The planner now learns from the full runs alone."
        )


def _written(problem: Problem, order: Order) -> str:
    return " > ".join(problem.names(order))


def _about_pattern(problem: Problem, alike: list[Pattern]) -> str:
    first, *others = (
        one.wording.format(*problem.names(one.factors)) for one in alike[: MAX_ALTERNATIVES + 1]
    )
    doubt = f" Those orders also all have {' and '.join(others)}, so the cause may be that." if others else ""
    verb = (
        "Similar orders are avoided."
        if problem.strategy == "adaptive"
        else "Consider a constraint against it."
    )
    return f"All {alike[0].failures} orders with {first} have failed.{doubt} {verb}"


def _replicates_too_alike(model: Posterior) -> bool:
    """Replicates that are identical are an exact lab's, and no sign of this."""
    draws, observations = model.draws, model.observations
    if not model.nuisance.possible[PREPARATION] or (observations.counts > 1).sum() < 3:
        return False
    unexplained = draws.weights[:, -1] + draws.nuisance[:, PREPARATION]
    return bool(np.mean(unexplained > TOO_ALIKE * draws.noise) >= WORTH_ASKING)
