"""The lab's standard recipe: measuring it early, and what the others gain over it."""

from math import hypot
from statistics import fmean

import numpy as np

from designs.planning.adaptive.feasibility import REPEATEDLY
from designs.planning.adaptive.ranking import Ranking
from designs.planning.adaptive.tried import Tried
from designs.planning.arrays import Recipes, generator
from designs.planning.history import Best, Estimate, Proposal

FUTURES = 4000


def is_given_up(tried: Tried) -> bool:
    problem = tried.problem
    if problem.baseline is None:
        return False
    key = problem.canonical(problem.baseline)
    return key in tried.ruled_out or [*map(problem.canonical, tried.history.failed)].count(key) >= REPEATEDLY


def missing_runs(tried: Tried) -> list[Proposal]:
    return _runs_up_to(
        tried, tried.problem.replicates, "The baseline, which the other runs are compared with."
    )


def second_look(ranking: Ranking, gain: Estimate | None) -> list[Proposal]:
    """A gain that rests on one run of the baseline stays in doubt, however often the leader is run."""
    if not (gain and gain.interval and gain.interval[0] <= 0 <= gain.interval[1] and gain.estimate):
        return []
    reason = "A replicate of the baseline, to settle whether the best run so far really beats it."
    return [] if ranking.model.exact else _runs_up_to(ranking.tried, 2, reason)


def _runs_up_to(tried: Tried, count: int, reason: str) -> list[Proposal]:
    problem, baseline = tried.problem, tried.problem.baseline
    if baseline is None or is_given_up(tried):
        return []
    order, values = baseline[: problem.size], baseline[problem.size :]
    return [
        Proposal(order, "baseline", reason, run > 0, values)
        for run in range(tried.runs_of(problem.canonical(baseline)), count)
    ]


def gains(ranking: Ranking, recipes: Recipes) -> list[Estimate | None]:
    """Each recipe's response minus the baseline's. Doubt that both share is no part of the interval."""
    problem, tried, model = ranking.problem, ranking.tried, ranking.model
    if problem.baseline is None or not tried.measured_like(base := problem.canonical(problem.baseline)):
        return [None] * len(recipes)
    both = np.vstack([tried.space.stack([base]), recipes])
    keys = tried.space.keys(both)
    estimates = model.intervals(both)[:, 0]
    known = [ranking.is_known(key) for key in keys]
    estimates[known] = [fmean(tried.responses[key]) for key in keys if ranking.is_known(key)]
    rng = generator(problem.seed, 7)
    means, covariance = model.joint(both)
    scores = model.futures(means, covariance, rng, FUTURES)
    futures = model.responses(np.clip(scores, *model.censored_range(both, means.mean(axis=0))))
    lows, highs = np.quantile(futures - futures[:, :1], [0.025, 0.975], axis=0).tolist()
    found: list[Estimate | None] = []
    for key, sure, gain, low, high in zip(
        keys, known, (estimates - estimates[0]).tolist(), lows, highs, strict=True
    ):
        rounding = model.observations.resolution / 2
        ends = (gain - hypot(max(0, gain - low), rounding), gain + hypot(max(0, high - gain), rounding))
        # The model takes some effect for granted, so it finds a gain in noise oftener than it should.
        if ends[0] * ends[1] > 0 and not ranking.shows_effect:
            ends = (min(ends[0], 0.0), max(ends[1], 0.0))
        found.append(Estimate(gain, (gain, gain) if key == base or (sure and known[0]) else ends))
    return found[1:]


def observed_gain(tried: Tried, best: Best) -> Estimate | None:
    """Without a model. The best of several readings flatters itself, so only exact ones get an interval."""
    problem = tried.problem
    if problem.baseline is None or not (keys := tried.measured_like(problem.canonical(problem.baseline))):
        return None
    if problem.canonical(best.recipe) in keys:
        return Estimate(0.0, (0.0, 0.0))
    gain = best.observed - fmean(value for key in keys for value in tried.responses[key])
    exact = problem.noise_sd == 0 and not best.censored and not tried.censored.keys() & keys
    return Estimate(gain, (gain, gain) if exact else None)
