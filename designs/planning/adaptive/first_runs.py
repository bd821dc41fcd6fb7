"""The first runs of an adaptive experiment: orders as unlike each other as possible."""

import numpy as np

from designs.planning.adaptive.feasibility import Viability
from designs.planning.adaptive.tried import Tried
from designs.planning.arrays import Floats, Recipes, as_tuples, generator
from designs.planning.model.earlier import transfers
from designs.planning.model.kernel import kernel_of
from designs.planning.model.objective import Objective
from designs.planning.problem import Problem, Recipe
from designs.planning.space.search import ascend

FEWEST = 4
TRUST = (2.0, -1.0)
"""How strongly the first two runs follow an earlier experiment, against being unlike each other."""


def opening_size(problem: Problem) -> int:
    """How many different recipes to measure before a model is worth asking."""
    return max(FEWEST, min(problem.size - 1, 12)) + len(problem.variables)


def _needed(tried: Tried) -> int:
    """Earlier runs stand in for most of a long opening."""
    needed = opening_size(tried.problem)
    return min(needed, FEWEST + 1) if transfers(tried.problem, tried.history) else needed


def can_model(tried: Tried) -> bool:
    if not tried.spellings or _all_beyond_a_limit(tried):
        return False
    enough = len(tried.history.responses(tried.problem)) >= _needed(tried)
    return enough or (tried.exhausted() and len(tried.responses) > 1 and not tried.pending)


def why_no_model(tried: Tried) -> str:
    if tried.responses and not tried.spellings:
        return "There is too little data: no measured order keeps the constraints."
    if tried.history.measured and not tried.responses:
        return "There is too little data: no order of all the factors has been measured yet."
    if _all_beyond_a_limit(tried):
        return "There is too little data: every response so far lies beyond the same limit."
    return (
        f"There is too little data: a model needs at least {_needed(tried)} different {tried.problem.noun}s, "
        f"and has {len(tried.responses)}."
    )


def _all_beyond_a_limit(tried: Tried) -> bool:
    runs = tried.history.measured
    return any(run.censored for run in runs) and len({run.value for run in runs}) == 1


def spread_out(tried: Tried, viability: Viability, count: int) -> list[Recipe]:
    """Untried recipes, each the one that the tried ones say least about and that is likely to work.

    After an earlier experiment, the first is one that it favours and the second one that it expects to be poor. The
    contrast shows whether it still applies.
    """
    if not count:
        return []
    problem, space, kernel = tried.problem, tried.space, kernel_of(tried.problem)
    rng = generator(problem.seed, len(tried.keys), 1)
    wanted = 100 + 3 * count
    candidates = space.sample(rng, wanted) if space.listed is None else rng.permutation(space.listed)
    fresh = tried.untried(candidates)[:wanted]
    if not len(fresh):
        return []
    earlier = transfers(problem, tried.history)

    def promise(recipes: Recipes) -> Floats:
        losses = [Objective.of(problem, one.model.transform).loss(one.expected(recipes)) for one in earlier]
        return np.asarray(-np.mean(losses, axis=0) if earlier else np.zeros(len(recipes)))

    if earlier:
        fresh = tried.untried(np.vstack([fresh, ascend(space, fresh[:12], promise, rng)[0]]))
    known = space.stack(sorted(tried.keys, key=lambda key: (key[: space.size], repr(key)))[:200])
    encoded = kernel.encode(np.vstack([known, fresh]))
    covariance = np.tensordot(kernel.plain_weights, kernel.between(encoded, encoded), axes=1)
    if space.grid:
        # The ends of the ranges are the least certain, but runs at nothing else would show no bend.
        covariance /= np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    covariance += 0.05 * np.eye(len(encoded))
    weight = np.concatenate([np.zeros(len(known)), viability.weight(fresh)])
    hopes = np.concatenate([np.zeros(len(known)), promise(fresh)])
    chosen: list[int] = []
    for step in range(len(known) + min(count, len(fresh))):
        row = step
        if step >= len(known):
            trust = TRUST[step] if step < len(TRUST) else 0.0
            leaning = np.exp(trust * (hopes - hopes[len(known) :].max()).clip(-20, 0))
            # Rounded, so that recipes which tie on paper go by the seed and not by rounding error.
            row = int((covariance.diagonal().round(9) * weight * leaning).argmax())
            weight[row] = 0
            chosen.append(row - len(known))
        covariance -= np.outer(covariance[row], covariance[row] / covariance[row, row])
    return as_tuples(fresh[chosen])
