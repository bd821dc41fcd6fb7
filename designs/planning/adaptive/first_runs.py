"""The first runs of an adaptive experiment: orders as unlike each other as possible."""

import numpy as np

from designs.planning.adaptive.tried import Tried
from designs.planning.adaptive.viability import Viability
from designs.planning.arrays import as_tuples, generator
from designs.planning.model.kernel import kernel_of
from designs.planning.problem import Order, Problem


def opening_size(problem: Problem) -> int:
    """How many different orders to measure before a model is worth asking."""
    return max(4, min(problem.size - 1, 12))


def can_model(tried: Tried) -> bool:
    if not tried.spellings or _all_beyond_a_limit(tried):
        return False
    enough = len(tried.history.responses(tried.problem)) >= opening_size(tried.problem)
    return enough or (tried.exhausted() and len(tried.responses) > 1 and not tried.pending)


def why_no_model(tried: Tried) -> str:
    if tried.responses and not tried.spellings:
        return "There is too little data: no measured order keeps the constraints."
    if tried.history.measured and not tried.responses:
        return "There is too little data: no order of all the factors has been measured yet."
    if _all_beyond_a_limit(tried):
        return "There is too little data: every response so far lies beyond the same limit."
    return (
        f"There is too little data: a model needs at least {opening_size(tried.problem)} different orders, "
        f"and has {len(tried.responses)}."
    )


def _all_beyond_a_limit(tried: Tried) -> bool:
    runs = tried.history.measured
    return any(run.censored for run in runs) and len({run.value for run in runs}) == 1


def spread_out(tried: Tried, viability: Viability, count: int) -> list[Order]:
    """Untried orders, each the one that the tried orders say least about and that is likely to work."""
    if not count:
        return []
    space, kernel = tried.space, kernel_of(tried.problem)
    rng = generator(tried.problem.seed, len(tried.keys), 1)
    wanted = 100 + 3 * count
    candidates = space.sample(rng, wanted) if space.listed is None else rng.permutation(space.listed)
    fresh = tried.untried(candidates)[:wanted]
    if not len(fresh):
        return []
    known = space.stack(sorted(tried.keys)[:200])
    encoded = kernel.encode(np.vstack([known, fresh]))
    covariance = kernel.between(encoded, encoded)[kernel.favour >= 0].mean(axis=0) + 0.05 * np.eye(
        len(encoded)
    )
    weight = np.concatenate([np.zeros(len(known)), viability.weight(fresh)])
    chosen: list[int] = []
    for step in range(len(known) + min(count, len(fresh))):
        row = step
        if step >= len(known):
            # Rounded, so that orders which tie on paper go by the seed and not by rounding error.
            row = int((covariance.diagonal().round(9) * weight).argmax())
            weight[row] = 0
            chosen.append(row - len(known))
        covariance -= np.outer(covariance[row], covariance[row] / covariance[row, row])
    return as_tuples(fresh[chosen])
