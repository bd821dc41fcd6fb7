"""Whether more runs are likely to find anything better."""

import numpy as np

from designs.planning.adaptive.noise import noise_sd
from designs.planning.adaptive.ranking import Ranking

SETTLED = 0.03
"""The chance of a better order below which the search has converged. Higher saves runs, and is wrong oftener."""
SURELY_WITHIN = 0.9
"""The chance of keeping the limits that the leader needs before the search can converge."""
TOLERANCE_OF_SPREAD = 0.02
TOLERANCE_OF_NOISE = 0.5
"""A gain below these shares of the responses' SD, or of the noise SD, takes more runs to find than it is worth."""
TOLERANCE_OF_CHANCE = 0.1
"""The tolerance for a chance of passing, of which one run tells little."""
MOST_CONFIRMATIONS = 100


def tolerance(ranking: Ranking) -> float:
    """Return the smallest gain that is worth more runs: the problem's own, or one scaled to the responses."""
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
    """Say whether the search has converged, given the `chance` that a better recipe exists."""
    return chance < SETTLED and ranking.chance_within >= SURELY_WITHIN and has_seen_enough(ranking)


def runs_to_confirm(ranking: Ranking, margin: float) -> int:
    """Return how often the leader must have been run before the search may end."""
    if ranking.model.exact:
        return 1
    if not ranking.model.observations.pass_fail:
        return 2
    # A streak of passes among like orders flatters each of them. This is the rule of three, which needs no model.
    return round(3 / max(margin, 3 / MOST_CONFIRMATIONS))


def has_seen_enough(ranking: Ranking) -> bool:
    """Say whether there are enough full runs to trust the model. A handful may agree with one of the wrong kind."""
    problem, run_log = ranking.problem, ranking.run_log
    if run_log.exhausted():
        return True
    if problem.kind == "number" and problem.noise_sd is None and not ranking.model.observations.values.any():
        # Nothing but zeros may be counts or fails, whose chances differ though no run has shown it.
        return False
    partial_runs = len(run_log.history.responses(problem)) > len(run_log.responses)
    return len(run_log.responses) >= (6 if partial_runs else problem.size + 3) + 2 * len(problem.variables)
