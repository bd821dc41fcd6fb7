"""The first runs of an adaptive experiment: orders as unlike each other as possible."""

import numpy as np

from designs.planning.adaptive.tried import Tried
from designs.planning.arrays import as_tuples, generator
from designs.planning.model.kernel import kernel_of
from designs.planning.problem import Order, Problem


def opening_size(problem: Problem) -> int:
    """How many different orders to measure before a model is worth asking."""
    return max(4, min(problem.size - 1, 12))


def can_model(tried: Tried) -> bool:
    if not tried.spellings:
        return False
    enough = len(tried.history.responses(tried.problem)) >= opening_size(tried.problem)
    return enough or (tried.exhausted() and len(tried.responses) > 1 and not tried.pending)


def spread_out(tried: Tried, count: int) -> list[Order]:
    """Untried orders, each the one that the tried orders say least about under any kind of effect."""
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
    chosen: list[int] = []
    for step in range(len(known) + min(count, len(fresh))):
        row = step
        if step >= len(known):
            # Rounded, so that orders which tie on paper go by the seed and not by rounding error.
            row = int(covariance.diagonal().round(9).argmax())
            chosen.append(row - len(known))
        covariance -= np.outer(covariance[row], covariance[row] / covariance[row, row])
    return as_tuples(fresh[chosen])
