"""Whether more runs are likely to find anything better."""

import numpy as np

from designs.planning.adaptive.ranking import Ranking
from designs.planning.arrays import Floats, Recipes, generator
from designs.planning.model.objective import Objective
from designs.planning.response import possible_range

SETTLED = 0.03
"""The chance of a better order below which the search has converged. Higher saves runs, and is wrong oftener."""
SURELY_WITHIN = 0.9
"""The chance of keeping the limits that the leader needs for that."""
FUTURES = 800
TOLERANCE_OF_SPREAD = 0.02
TOLERANCE_OF_NOISE = 0.5
"""A gain below these shares of the responses' SD, or of the noise SD, takes more runs to find than it is worth."""
TOLERANCE_OF_CHANCE = 0.1
"""The same for a chance of passing, of which one run tells little."""
MOST_CONFIRMATIONS = 100


def noise_sd(ranking: Ranking) -> float:
    """Of one run of the leader, in the response's unit."""
    model, estimate = ranking.model, ranking.best.estimate
    if model.exact or ranking.problem.noise_sd is not None:
        return ranking.problem.noise_sd or 0.0
    if model.observations.pass_fail:
        return float(np.sqrt(estimate * (1 - estimate)))
    variance = model.noise_variance
    if not model.observations.replicated.any():
        # Without replicates, the noise is whatever no effect explains, as in a regression.
        variance = variance + model.draws.weights[:, -1] * model.scale
    return float(np.sqrt(np.median(variance)) / model.transform.slope(np.array(estimate)))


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


def chance_better(
    ranking: Ranking, recipes: Recipes, mean: Floats, covariance: Floats, margin: float
) -> float:
    """That a rival within the limits beats the leader (the first) by more than the margin, or by keeping them."""
    problem, model, best = ranking.problem, ranking.model, ranking.best
    ends = possible_range(problem.kind, problem.bounds)
    ideal = 0.0 if problem.goal == "target" else min(problem.loss(end, problem.size) for end in ends)
    loss = problem.loss(best.observed, problem.size)
    if ranking.is_known(problem.canonical(best.recipe)) and loss - ideal <= margin:
        return 0.0
    if not np.ptp(model.observations.full_values) and not model.observations.pass_fail:
        return _chance_after_identical_responses(ranking)
    rng = generator(problem.seed, len(ranking.tried.history.measured), 5)
    losses = Objective.of(problem).loss(model.responses(model.futures(mean, covariance, rng, FUTURES)))
    for other in ranking.viability.limited:
        losses[~other.futures(recipes, rng, len(losses))] = np.inf
    # The model's floor on the noise would otherwise keep exact ties apart for ever.
    blur = 0.005 / model.transform.slope(np.array(best.estimate))
    return float((losses[:, 1:].min(axis=1, initial=np.inf) + max(margin, float(blur)) < losses[:, 0]).mean())


def is_settled(ranking: Ranking, chance: float) -> bool:
    return chance < SETTLED and ranking.chance_within >= SURELY_WITHIN and _seen_enough(ranking)


def runs_to_confirm(ranking: Ranking, margin: float) -> int:
    """How often the leader must have been run before the search counts as settled."""
    if ranking.model.exact:
        return 1
    if not ranking.model.observations.pass_fail:
        return 2
    # A streak of passes among like orders flatters each of them. This is the rule of three, which needs no model.
    return round(3 / max(margin, 3 / MOST_CONFIRMATIONS))


def _seen_enough(ranking: Ranking) -> bool:
    """A model that a handful of full runs agree with may still be of the wrong kind."""
    problem, tried = ranking.problem, ranking.tried
    if tried.exhausted():
        return True
    if problem.kind == "number" and problem.noise_sd is None and not ranking.model.observations.values.any():
        # Nothing but zeros may be counts or fails, whose chances differ though no run has shown it.
        return False
    partial_runs = len(tried.history.responses(problem)) > len(tried.responses)
    return len(tried.responses) >= (6 if partial_runs else problem.size + 3) + 2 * len(problem.variables)


def _chance_after_identical_responses(ranking: Ranking) -> float:
    """No model can be scaled to them, so this is Jeffreys' rule of succession."""
    if ranking.tried.exhausted():
        return 0.0
    # Nothing but zeros, where more is wanted, is a search that has not found anything yet.
    nothing_yet = ranking.best.observed == 0 and ranking.problem.goal == "maximize"
    return 0.5 if nothing_yet else 0.5 / (len(ranking.tried.responses) + 1)
