"""When a run is best spent on turning a pair round, to measure an effect that the search has learnt to avoid.

A search soon stops trying the poor side of a large effect. Its size then rests on two or three early runs, which may
also share another pair, so that the runs cannot say which of the two matters. One run that turns only that pair
round settles it, and costs little once the search has little left to gain.
"""

import numpy as np

from designs.planning.adaptive.assessment import Assessment
from designs.planning.adaptive.candidates import LAST_RUNS
from designs.planning.arrays import Floats, Ints, Mask, as_tuples, orders_of, with_values
from designs.planning.history import Proposal, Stage
from designs.planning.model.posterior import Posterior
from designs.planning.space.places import ABSENT, places_of
from designs.planning.space.rules import Rule, before, nearest_violation

SPARSE_SHARE = 0.2
"""The share of the model's draws that must have a few large effects. Many small ones are not worth a run each."""
LITTLE_TO_GAIN = 4.0
"""The headroom, in tolerances, below which the search can spare a run."""
LARGE_BATCH = 4
"""A batch of this size can always spare one of its places."""
IMPRECISE = 0.18
"""The standard error, as a share of the effect or of the responses' SD, above which an effect needs another run."""


def reversal(assessment: Assessment, stage: Stage, *, is_settled: bool) -> list[Proposal]:
    """Return the runs of the leader with its least known large effect reversed, or none if that is not worth it."""
    ranking = assessment.ranking
    problem, run_log, model = ranking.problem, ranking.run_log, ranking.model
    if problem.shape == "cycle" or not can_spare_a_run(assessment, is_settled):
        return []
    leader = ranking.ranked[:1]
    [order] = orders_of(leader, problem.size)
    orders, rules = (
        run_log.space.arrangements_of(order),
        _large_precedences(model, places_of(order[None])[:, 0]),
    )
    found = {}
    for rule in rules:
        if violation := nearest_violation(orders, order, rule, [one for one in rules if one is not rule]):
            found[rule] = violation[0]
    if not found:
        return []

    recipes = run_log.space.snapped(with_values(np.array(list(found.values())), leader[0, problem.size :]))
    effect, variance = model.differences_from_first(np.vstack([leader, recipes]))
    keys = run_log.space.keys(recipes)
    is_wanted = _is_large_but_imprecise(model, effect, variance) & ranking.feasibility.is_likely(recipes)
    is_wanted &= np.array(ranking.is_informative(recipes))
    if not is_wanted.any() or not run_log.pending.keys().isdisjoint(keys):
        return []
    row = int(np.where(is_wanted, variance, -1).argmax())
    first, second = problem.names(list(found)[row].factors)
    reason = (
        f"A test of whether {first} must come before {second}. Few runs have had them the other way round."
    )
    return run_log.replicated(
        run_log.proposal(as_tuples(recipes)[row], stage, reason, replicate=keys[row] in run_log.responses)
    )


def can_spare_a_run(assessment: Assessment, is_settled: bool) -> bool:
    """Say whether the search is far enough along to give a run to something else than finding a better recipe."""
    problem, spent = assessment.ranking.problem, assessment.ranking.run_log.history.spent
    left = (problem.max_runs - spent) // problem.replicates
    is_late = is_settled or 2 * spent >= problem.max_runs
    has_little_to_gain = is_settled or (assessment.headroom or 0) <= LITTLE_TO_GAIN * assessment.tolerance
    return is_late and left > LAST_RUNS and (has_little_to_gain or problem.batch_size >= LARGE_BATCH)


def _is_large_but_imprecise(model: Posterior, effect: Floats, variance: Floats) -> Mask:
    # Scores have an SD of 1. A run cannot add much to what is already known better than its own noise.
    enough = np.maximum(model.noise_variance.mean(), IMPRECISE**2 * np.maximum(1, effect**2))
    return np.asarray((variance > enough) & (np.abs(effect) + np.sqrt(variance) > 1))


def _large_precedences(model: Posterior, places: Ints) -> list[Rule]:
    """Return the pairs that are sparse effects in some draw, each the way round that these `places[factor]` have it."""
    kernel, weights = model.kernel, model.sparse_weights
    # Where values are censored, a run on the poor side of an effect may never tell its size.
    if model.observations.sides.any() or weights.any(axis=1).mean() < SPARSE_SHARE:
        return []
    pairs = np.transpose(np.triu_indices(kernel.size, k=1))
    large = [
        sorted(pairs[effect.column].tolist(), key=places.__getitem__)
        for effect, is_used in zip(kernel.sparse_effects, weights.sum(axis=0) > 0, strict=True)
        if is_used and effect.term == "precedence"
    ]
    return [before(one, other) for one, other in large if ABSENT < places[one] < places[other]]
