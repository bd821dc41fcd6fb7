"""The acquisition function: expected improvement, times the chance that a recipe works and keeps the limits."""

from collections.abc import Iterable, Iterator, Sequence
from math import floor, log10

import numpy as np

from designs.planning.adaptive.assessment import Assessment
from designs.planning.adaptive.candidates import exploration_factor
from designs.planning.adaptive.ranking import Ranking
from designs.planning.arrays import Floats, Recipes, as_tuples
from designs.planning.history import LIKELY_WITHIN, Proposal, Stage
from designs.planning.model.objective import positive_part
from designs.planning.model.posterior import mixture_moments
from designs.planning.problem import Recipe

REPEAT_REASON = "A replicate: the noise leaves it open whether this {} is the best."


def most_promising(assessment: Assessment, stage: Stage, planned: Sequence[Proposal]) -> Iterator[Proposal]:
    """Yield the best next run, then the next, each as if all earlier ones came out as predicted (kriging believer)."""
    ranking = assessment.ranking
    problem, run_log, objective, model = ranking.problem, ranking.run_log, ranking.objective, ranking.model
    taken = dict.fromkeys([*run_log.pending, *(problem.canonical(proposal.recipe) for proposal in planned)])
    candidates, mean, covariance = _candidates(assessment, taken)
    recipes, keys = as_tuples(candidates), run_log.space.keys(candidates)
    noise = model.noise_variance[:, None] / problem.replicates
    best_loss, weight = ranking.leader_loss, assessment.feasibility.weight(candidates)
    within = np.exp(assessment.feasibility.log_chance_within(candidates))
    contenders = np.flatnonzero([True, *(within[1:] >= LIKELY_WITHIN)])
    # A suspiciously good recipe gets its replicate from the strategy.
    is_suspect = np.array([key in ranking.suspiciously_good for key in keys])
    available = np.array(ranking.is_informative(candidates)) & ~is_suspect
    recipes_left = (problem.max_runs - run_log.history.spent - len(planned)) // problem.replicates
    pending = [row for row, key in enumerate(keys) if key in taken]

    while pending or available.any():
        variance = np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 1e-14)
        if pending:
            row = pending.pop()
        else:
            # One noisy run moves the estimate by less than the whole uncertainty.
            shift = variance / np.sqrt(variance + noise) * exploration_factor(ranking, recipes_left)
            gain = objective.improvement(mean, shift, best_loss).mean(axis=0)
            gain[0] = _gain_from_leader(objective.loss(mean[:, contenders]), shift[:, 0])
            gain += ranking.feasibility_bonus
            # Where no order is expected to improve, the least known one teaches most.
            worth = (gain + 1e-12 * shift.mean(axis=0)) * weight
            row = int(np.where(available, worth, -np.inf).argmax())
            repeats = keys[row] in run_log.responses
            if repeats:
                reason = REPEAT_REASON.format(problem.noun)
            else:
                reason = _forecast(ranking, mean[:, row], variance[:, row])
            yield from run_log.replicated(run_log.proposal(recipes[row], stage, reason, replicate=repeats))
            recipes_left -= 1
        available[row] = False
        column = covariance[:, row] / np.sqrt(variance[:, row, None] + noise)
        covariance -= column[:, :, None] * column[:, None, :]
        if within[row] >= LIKELY_WITHIN:
            expected_loss = objective.expected_loss(mean[:, row, None], np.sqrt(variance[:, row, None]))
            best_loss = np.minimum(best_loss, expected_loss)


def _candidates(assessment: Assessment, taken: Iterable[Recipe]) -> tuple[Recipes, Floats, Floats]:
    """Return the shortlist with the `taken` recipes added, and their `Posterior.joint`, which may be changed."""
    space, model = assessment.ranking.run_log.space, assessment.ranking.model
    waiting = space.stack(space.allowed_form(key) or key for key in taken)
    candidates = space.distinct(np.vstack([assessment.shortlist, waiting]))
    has_grown = len(candidates) != len(assessment.shortlist)
    mean, covariance = model.joint(candidates) if has_grown else assessment.joint
    return candidates, mean, covariance.copy()


def _gain_from_leader(losses: Floats, shift: Floats) -> float:
    """Return the expected gain from repeating the leader, which helps only if it may then fall behind.

    `losses` is [draw, contender], with the leader first. `shift[draw]` is the SD of the change in its estimate.
    """
    if losses.shape[1] < 2:
        return 0.0
    runner_up = 1 + int(losses[:, 1:].mean(axis=0).argmin())
    return float(positive_part(-np.abs(losses[:, runner_up] - losses[:, 0]), shift).mean())


def _forecast(ranking: Ranking, mean: Floats, variance: Floats) -> str:
    """Return the sentence that says why a recipe is proposed, from its score's mean and variance [draw]."""
    model, noun = ranking.model, ranking.problem.noun
    centre, spread = mixture_moments(mean, variance)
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
