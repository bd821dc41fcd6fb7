"""Which recipes are most worth a run: by expected improvement, times the chance that the recipe will do."""

from collections.abc import Iterator, Sequence
from math import floor, log10

import numpy as np

from designs.planning.adaptive.assessment import Assessment
from designs.planning.adaptive.candidates import optimism
from designs.planning.adaptive.ranking import Ranking
from designs.planning.arrays import Floats, as_tuples
from designs.planning.history import LIKELY_WITHIN, Proposal, Stage
from designs.planning.model.objective import positive_part
from designs.planning.model.posterior import pooled

REPEAT_REASON = "A replicate: the noise leaves it open whether this {} is the best."


def most_promising(assessment: Assessment, stage: Stage, planned: Sequence[Proposal]) -> Iterator[Proposal]:
    """The best next run, then the next, each as if all that are pending or planned came out as predicted."""
    ranking = assessment.ranking
    problem, tried, objective, model = ranking.problem, ranking.tried, ranking.objective, ranking.model
    taken = dict.fromkeys([*tried.pending, *(problem.canonical(proposal.recipe) for proposal in planned)])
    waiting = tried.space.stack(tried.space.spelling(key) or key for key in taken)
    candidates = tried.space.distinct(np.vstack([assessment.shortlist, waiting]))
    recipes, keys = as_tuples(candidates), tried.space.keys(candidates)
    mean, covariance = (
        assessment.joint if len(recipes) == len(assessment.shortlist) else model.joint(candidates)
    )
    covariance = covariance.copy()
    noise = model.noise_variance[:, None] / problem.replicates
    bar, weight = ranking.bar, assessment.viability.weight(candidates)
    within = np.exp(assessment.viability.log_within(candidates))
    contenders = np.flatnonzero([True, *(within[1:] >= LIKELY_WITHIN)])
    available = np.array(ranking.open_to_doubt(candidates)) & [key not in ranking.too_good for key in keys]
    left = (problem.max_runs - tried.history.spent - len(planned)) // problem.replicates
    pending = [row for row, key in enumerate(keys) if key in taken]

    while pending or available.any():
        variance = np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 1e-14)
        if pending:
            row = pending.pop()
        else:
            # One noisy run moves the estimate by less than the whole uncertainty.
            shift = variance / np.sqrt(variance + noise) * optimism(ranking, left)
            gain = objective.improvement(mean, shift, bar).mean(axis=0)
            gain[0] = _gain_from_leader(objective.loss(mean[:, contenders]), shift[:, 0])
            gain += ranking.unsafety
            # Where no order has any hope, the least known one teaches most.
            row = int(np.where(available, (gain + 1e-12 * shift.mean(axis=0)) * weight, -np.inf).argmax())
            repeats = keys[row] in tried.responses
            reason = (
                REPEAT_REASON.format(problem.noun)
                if repeats
                else _forecast(ranking, mean[:, row], variance[:, row])
            )
            yield from tried.replicated(tried.proposal(recipes[row], stage, reason, replicate=repeats))
            left -= 1
        available[row] = False
        column = covariance[:, row] / np.sqrt(variance[:, row, None] + noise)
        covariance -= column[:, :, None] * column[:, None, :]
        if within[row] >= LIKELY_WITHIN:
            bar = np.minimum(
                bar, objective.expected_loss(mean[:, row, None], np.sqrt(variance[:, row, None]))
            )


def _gain_from_leader(losses: Floats, shift: Floats) -> float:
    """Repeating the leader, which is first on the shortlist, helps only if it may then fall behind."""
    if losses.shape[1] < 2:
        return 0.0
    runner_up = 1 + int(losses[:, 1:].mean(axis=0).argmin())
    return float(positive_part(-np.abs(losses[:, runner_up] - losses[:, 0]), shift).mean())


def _forecast(ranking: Ranking, mean: Floats, variance: Floats) -> str:
    model, noun = ranking.model, ranking.problem.noun
    centre, spread = pooled(mean, variance)
    low, high = model.responses(centre + np.array([-2, 2]) * np.sqrt(spread))
    estimate = model.responses(model.transform.typical(mean, variance))
    digits = 1 - floor(log10(high - low)) if 0 < high - low < np.inf else 15
    expected, least, most, best = (
        f"{round(float(value), digits):z.5g}" for value in (estimate, low, high, ranking.best.estimate)
    )
    return (
        f"The model expects about {expected} ({least} to {most}), against {best} "
        f"for the best {noun} so far. Of the {noun}s left, this one is most worth a run."
    )
