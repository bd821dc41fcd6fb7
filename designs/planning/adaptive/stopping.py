"""Whether more runs are likely to find anything better."""

import numpy as np

from designs.planning.adaptive.noise import noise_sd
from designs.planning.adaptive.ranking import Ranking

SETTLED = 0.03
"""The chance of a better order below which the search has converged. Higher saves runs, and is wrong oftener."""
SURELY_WITHIN = 0.9
"""The chance of keeping the limits that the leader needs for that."""
TOLERANCE_OF_SPREAD = 0.02
TOLERANCE_OF_NOISE = 0.5
"""A gain below these shares of the responses' SD, or of the noise SD, takes more runs to find than it is worth."""
TOLERANCE_OF_CHANCE = 0.1
"""The same for a chance of passing, of which one run tells little."""
MOST_CONFIRMATIONS = 100


def tolerance(ranking: Ranking) -> float:
    """The smallest gain worth more runs."""
    observations = ranking.model.observations
    if ranking.problem.tolerance is not None:
        return ranking.problem.tolerance
    if observations.pass_fail:
        return TOLERANCE_OF_CHANCE
    if not np.ptp(observations.full_values):
        return 0.0
    spread = float(observations.full_values.std())
    return max(
        TOLERANCE_OF_SPREAD * spread, TOLERANCE_OF_NOISE * noise_sd(ranking), observations.resolution / 2
    )


def is_settled(ranking: Ranking, chance: float) -> bool:
    return chance < SETTLED and ranking.chance_within >= SURELY_WITHIN and has_seen_enough(ranking)


def runs_to_confirm(ranking: Ranking, margin: float) -> int:
    """How often the leader must have been run before the search counts as settled."""
    if ranking.model.exact:
        return 1
    if not ranking.model.observations.pass_fail:
        return 2
    # A streak of passes among like orders flatters each of them. This is the rule of three, which needs no model.
    return round(3 / max(margin, 3 / MOST_CONFIRMATIONS))


def has_seen_enough(ranking: Ranking) -> bool:
    """A model that a handful of full runs agree with may still be of the wrong kind."""
    problem, tried = ranking.problem, ranking.tried
    if tried.exhausted():
        return True
    if problem.kind == "number" and problem.noise_sd is None and not ranking.model.observations.values.any():
        # Nothing but zeros may be counts or fails, whose chances differ though no run has shown it.
        return False
    partial_runs = len(tried.history.responses(problem)) > len(tried.responses)
    return len(tried.responses) >= (6 if partial_runs else problem.size + 3) + 2 * len(problem.variables)
