"""When a run is best spent on turning a pair round, to measure an effect that the search has learnt to avoid.

A search soon stops trying the poor side of a large effect. Its size then rests on two or three early runs, which may
also share another pair, so that the runs cannot say which of the two matters. One run that turns only that pair
round settles it, and costs little once the search has little left to gain.
"""

import numpy as np

from designs.planning.adaptive.assessment import Assessment
from designs.planning.adaptive.candidates import LAST_RUNS
from designs.planning.arrays import as_tuples, joined, orders_of
from designs.planning.history import Proposal, Stage
from designs.planning.model.posterior import Posterior
from designs.planning.space.rules import Rule, before, nearest_breach

SPARSE_SHARE = 0.2
"""The share of the model's draws that must have a few large effects. Many small ones are not worth a run each."""
LITTLE_TO_GAIN = 4.0
"""The headroom, in tolerances, below which the search can spare a run."""
ROOMY_BATCH = 4
"""A batch of this size can always spare one of its places."""
IMPRECISE = 0.18
"""The standard error, as a share of the effect or of the responses' SD, above which an effect needs another run."""


def reversal(assessment: Assessment, stage: Stage, *, is_settled: bool) -> list[Proposal]:
    """Return the runs of the leader with its least known large effect reversed, or none if that is not worth it."""
    ranking = assessment.ranking
    problem, tried, model = ranking.problem, ranking.tried, ranking.model
    left = (problem.max_runs - tried.history.spent) // problem.replicates
    is_late = is_settled or 2 * tried.history.spent >= problem.max_runs
    has_little_to_gain = is_settled or (assessment.headroom or 0) <= LITTLE_TO_GAIN * assessment.tolerance
    can_spare_a_run = has_little_to_gain or problem.batch_size >= ROOMY_BATCH
    if not (is_late and can_spare_a_run and left > LAST_RUNS) or problem.shape == "cycle":
        return []
    leader, orders = ranking.ranked[:1], tried.space.but(variables=())
    [order] = orders_of(leader, problem.size)
    rules = _large_precedences(model, order.tolist())
    breaches = {
        rule: nearest_breach(orders, order, rule, [one for one in rules if one is not rule]) for rule in rules
    }
    if not (found := {rule: breach[0] for rule, breach in breaches.items() if breach}):
        return []

    values = np.repeat(leader[:, problem.size :], len(found), axis=0)
    recipes = tried.space.snapped(joined(np.array(list(found.values())), values))
    effect, variance = model.against_the_first(np.vstack([leader, recipes]))
    keys = tried.space.keys(recipes)
    # Scores have an SD of 1. A run cannot add much to what is already known better than its own noise.
    is_wanted = variance > np.maximum(model.noise_variance.mean(), IMPRECISE**2 * np.maximum(1, effect**2))
    is_wanted &= (np.abs(effect) + np.sqrt(variance) > 1) & ranking.viability.is_likely(recipes)
    is_wanted &= np.array(ranking.open_to_doubt(recipes))
    if not is_wanted.any() or any(key in tried.pending for key in keys):
        return []
    row = int(np.where(is_wanted, variance, -1).argmax())
    first, second = problem.names(list(found)[row].factors)
    reason = (
        f"A test of whether {first} must come before {second}. Few runs have had them the other way round."
    )
    return tried.replicated(
        tried.proposal(as_tuples(recipes)[row], stage, reason, replicate=keys[row] in tried.responses)
    )


def _large_precedences(model: Posterior, order: list[int]) -> list[Rule]:
    """Return the pairs that stand out in some draw of the model, each the way round that this order has it."""
    kernel, weights = model.kernel, model.standout_weights
    # Where values lie beyond a limit, a run on the poor side of an effect may never tell its size.
    if model.observations.sides.any() or weights.any(axis=1).mean() < SPARSE_SHARE:
        return []
    pairs = np.transpose(np.triu_indices(kernel.size, k=1))
    return [
        before(*sorted(pairs[standout.column].tolist(), key=order.index))
        for standout, is_used in zip(kernel.standouts, weights.sum(axis=0) > 0, strict=True)
        if is_used and standout.term == "precedence"
    ]
