"""The lab's standard recipe: measuring it early, and what the others gain over it."""

from itertools import compress
from math import hypot
from statistics import fmean

import numpy as np

from designs.planning.adaptive.feasibility import REPEATEDLY
from designs.planning.adaptive.ranking import Ranking
from designs.planning.adaptive.run_log import RunLog
from designs.planning.arrays import Recipes, generator
from designs.planning.history import Best, Estimate, Proposal
from designs.planning.model.posterior import Posterior

POSTERIOR_SAMPLES = 4000


def is_given_up(run_log: RunLog) -> bool:
    """Say whether the baseline is ruled out, or has failed too often to be tried again."""
    problem = run_log.problem
    if problem.baseline is None:
        return False
    key = problem.canonical(problem.baseline)
    return (
        key in run_log.ruled_out or [*map(problem.canonical, run_log.history.failed)].count(key) >= REPEATEDLY
    )


def missing_runs(run_log: RunLog) -> list[Proposal]:
    """Return the runs that the baseline still needs to have its replicates."""
    reason = "The baseline, which the other runs are compared with."
    return _runs_up_to(run_log, run_log.problem.replicates, reason)


def replicate_if_gain_unclear(ranking: Ranking, gain: Estimate | None) -> list[Proposal]:
    """Return a second run of the baseline if the gain over it is unclear, which no run of the leader can settle."""
    if not (gain and gain.interval and gain.interval[0] <= 0 <= gain.interval[1] and gain.estimate):
        return []
    reason = "A replicate of the baseline, to settle whether the best run so far really beats it."
    return [] if ranking.model.exact else _runs_up_to(ranking.run_log, 2, reason)


def _runs_up_to(run_log: RunLog, count: int, reason: str) -> list[Proposal]:
    problem, baseline = run_log.problem, run_log.problem.baseline
    if baseline is None or is_given_up(run_log):
        return []
    if not run_log.is_as_held(baseline):
        return []
    order, values = baseline[: problem.size], baseline[problem.size :]
    return [
        Proposal(order, "baseline", reason, run > 0, values)
        for run in range(run_log.runs_of(problem.canonical(baseline)), count)
    ]


def gains(ranking: Ranking, recipes: Recipes) -> list[Estimate | None]:
    """Return each recipe's response minus the baseline's. Uncertainty that both share is no part of the interval."""
    problem, run_log, model = ranking.problem, ranking.run_log, ranking.model
    if problem.baseline is None or not run_log.measured_like(base := problem.canonical(problem.baseline)):
        return [None] * len(recipes)
    both = np.vstack([run_log.space.stack([base]), recipes])
    keys = run_log.space.keys(both)
    estimates = model.intervals(both)[:, 0]
    known = list(map(ranking.is_known, keys))
    estimates[known] = [fmean(run_log.responses[key]) for key in compress(keys, known)]
    lows, highs = _difference_intervals(model, both, generator(problem.seed, 7))
    rounding, differences = model.observations.resolution / 2, (estimates - estimates[0]).tolist()
    found: list[Estimate | None] = []
    for key, sure, gain, low, high in zip(keys, known, differences, lows, highs, strict=True):
        ends = (gain - hypot(max(0, gain - low), rounding), gain + hypot(max(0, high - gain), rounding))
        # The model takes some effect for granted, so it finds a gain in noise oftener than it should.
        if ends[0] * ends[1] > 0 and not ranking.shows_effect:
            ends = (min(ends[0], 0.0), max(ends[1], 0.0))
        found.append(Estimate(gain, (gain, gain) if key == base or (sure and known[0]) else ends))
    return found[1:]


def _difference_intervals(model: Posterior, recipes: Recipes, rng: np.random.Generator) -> list[list[float]]:
    """Return the lower and the upper ends of the 95% intervals for each recipe's response minus the first one's."""
    means, covariance = model.joint(recipes)
    scores = model.sample_scores(means, covariance, rng, POSTERIOR_SAMPLES)
    responses = model.responses(np.clip(scores, *model.censored_range(recipes, means.mean(axis=0))))
    return list(np.quantile(responses - responses[:, :1], [0.025, 0.975], axis=0).tolist())


def observed_gain(run_log: RunLog, best: Best) -> Estimate | None:
    """Return the measured gain over the baseline. The best value is biased, so only exact ones get an interval."""
    problem = run_log.problem
    if problem.baseline is None or not (keys := run_log.measured_like(problem.canonical(problem.baseline))):
        return None
    if problem.canonical(best.recipe) in keys:
        return Estimate(0.0, (0.0, 0.0))
    gain = best.observed - fmean(value for key in keys for value in run_log.responses[key])
    exact = problem.noise_sd == 0 and not best.censored and not run_log.censored.keys() & keys
    return Estimate(gain, (gain, gain) if exact else None)
