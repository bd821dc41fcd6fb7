"""The first runs of an adaptive experiment: orders as unlike each other as possible."""

import numpy as np

from designs.planning.adaptive.feasibility import Feasibility
from designs.planning.adaptive.run_log import RunLog
from designs.planning.arrays import Floats, Recipes, as_tuples, generator
from designs.planning.model.earlier import transfers
from designs.planning.model.kernel import kernel_of
from designs.planning.model.objective import Objective
from designs.planning.problem import Problem, Recipe
from designs.planning.space.search import stochastic_climb

FEWEST = 4
EARLIER_WEIGHTS = (2.0, -1.0)
"""How strongly the first two runs follow an earlier experiment, against being unlike each other."""


def initial_design_size(problem: Problem) -> int:
    """Return how many different recipes to measure before a model is worth asking."""
    return max(FEWEST, min(problem.size - 1, 12)) + len(problem.variables)


def _needed(run_log: RunLog) -> int:
    """Return how many different recipes a model needs. Earlier runs stand in for most of a long initial design."""
    needed = initial_design_size(run_log.problem)
    return min(needed, FEWEST + 1) if transfers(run_log.problem, run_log.history) else needed


def can_model(run_log: RunLog) -> bool:
    """Say whether the runs so far are enough to fit a model."""
    if not run_log.recommendable or _all_censored_alike(run_log):
        return False
    enough = len(run_log.history.responses(run_log.problem)) >= _needed(run_log)
    return enough or (run_log.exhausted() and len(run_log.responses) > 1 and not run_log.pending)


def why_no_model(run_log: RunLog) -> str:
    """Return the sentence that tells the user what a model still lacks."""
    if run_log.responses and not run_log.recommendable:
        return "There is too little data: no measured order keeps the constraints."
    if run_log.history.measured and not run_log.responses:
        return "There is too little data: no order of all the factors has been measured yet."
    if _all_censored_alike(run_log):
        return "There is too little data: every response so far lies beyond the same detection limit."
    return (
        f"There is too little data: a model needs at least {_needed(run_log)} different {run_log.problem.noun}s, "
        f"and has {len(run_log.responses)}."
    )


def _all_censored_alike(run_log: RunLog) -> bool:
    runs = run_log.history.measured
    return any(run.censored for run in runs) and len({run.value for run in runs}) == 1


def space_filling_recipes(run_log: RunLog, feasibility: Feasibility, count: int) -> list[Recipe]:
    """Return untried recipes that are likely to work, each the one that those before it say least about.

    After an earlier experiment, the first is one that it favours and the second one that it expects to be poor. The
    contrast shows whether it still applies.
    """
    if not count:
        return []
    problem, space, kernel = run_log.problem, run_log.space, kernel_of(run_log.problem)
    rng = generator(problem.seed, len(run_log.keys), 1)
    wanted = 100 + 3 * count
    candidates = space.sample(rng, wanted) if space.enumerated is None else rng.permutation(space.enumerated)
    fresh = run_log.untried(candidates)[:wanted]
    if not len(fresh):
        return []
    earlier = transfers(problem, run_log.history)

    def earlier_utility(recipes: Recipes) -> Floats:
        losses = [Objective.of(problem, one.model.transform).loss(one.expected(recipes)) for one in earlier]
        return np.asarray(-np.mean(losses, axis=0) if earlier else np.zeros(len(recipes)))

    if earlier:
        fresh = run_log.untried(
            np.vstack([fresh, stochastic_climb(space, fresh[:12], earlier_utility, rng)[0]])
        )
    known = space.stack(space.sorted(run_log.keys)[:200])
    encoded = kernel.encode(np.vstack([known, fresh]))
    covariance = np.tensordot(kernel.default_weights, kernel.between(encoded, encoded), axes=1)
    if space.grid:
        # The ends of the ranges are the least certain, but runs at nothing else would show no curvature.
        covariance /= np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    covariance += 0.05 * np.eye(len(encoded))
    weight = np.concatenate([np.zeros(len(known)), feasibility.weight(fresh)])
    utilities = np.concatenate([np.zeros(len(known)), earlier_utility(fresh)])
    chosen: list[int] = []
    for step in range(len(known) + min(count, len(fresh))):
        row = step
        if step >= len(known):
            earlier_weight = EARLIER_WEIGHTS[step] if step < len(EARLIER_WEIGHTS) else 0.0
            preference = np.exp(earlier_weight * (utilities - utilities[len(known) :].max()).clip(-20, 0))
            # Rounded, so that recipes which tie on paper go by the seed and not by rounding error.
            row = int((covariance.diagonal().round(9) * weight * preference).argmax())
            weight[row] = 0
            chosen.append(row - len(known))
        covariance -= np.outer(covariance[row], covariance[row] / covariance[row, row])
    return as_tuples(fresh[chosen])
