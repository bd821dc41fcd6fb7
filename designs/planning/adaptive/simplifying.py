"""When a run is best spent on the leader without one of its steps, since only a measured recipe is recommended."""

import numpy as np

from designs.planning.adaptive.assessment import Assessment
from designs.planning.adaptive.other_responses import SAFE
from designs.planning.adaptive.reversals import can_spare_a_run
from designs.planning.adaptive.variants import variants
from designs.planning.arrays import as_tuples
from designs.planning.history import Proposal, Stage


def simplification(assessment: Assessment, stage: Stage, *, is_settled: bool) -> list[Proposal]:
    """Return the runs of the most promising simpler recipe that is expected to do as well as the leader, if any."""
    ranking = assessment.ranking
    run_log, space = ranking.run_log, ranking.run_log.space
    if not space.composition or not can_spare_a_run(assessment, is_settled):
        return []
    simpler = [
        recipes for change, _, recipes in variants(space, ranking.ranked[0]) if change in ("drop", "premix")
    ]
    recipes = space.snapped(np.vstack([space.stack(()), *simpler]))
    if not run_log.pending.keys().isdisjoint(space.keys(recipes)) or not len(
        recipes := run_log.untried(recipes)
    ):
        return []
    losses = ranking.expected_losses(np.vstack([ranking.ranked[:1], recipes]))
    costs = losses[1:] - losses[0]
    is_safe = np.exp(ranking.feasibility.log_chance_within(recipes)) >= SAFE * ranking.chance_within
    costs[~(is_safe & ranking.feasibility.is_likely(recipes))] = np.inf
    if costs.min() > ranking.negligible:
        return []
    reason = "A test of whether the best recipe so far does as well with a step less."
    return run_log.replicated(run_log.proposal(as_tuples(recipes)[int(costs.argmin())], stage, reason))
