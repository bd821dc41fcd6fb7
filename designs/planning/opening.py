"""The first runs of an adaptive experiment: orders as unlike each other as possible."""

import numpy as np

from designs.planning.arrays import as_tuples, generator
from designs.planning.kernel import kernel_of
from designs.planning.ledger import Ledger
from designs.planning.problem import Order, Problem


def opening_size(problem: Problem) -> int:
    """How many different orders to measure before a model is worth asking."""
    return max(4, min(problem.size - 1, 12))


def can_model(ledger: Ledger) -> bool:
    if not ledger.spellings:
        return False
    enough = len(ledger.history.responses(ledger.problem)) >= opening_size(ledger.problem)
    return enough or (ledger.exhausted() and len(ledger.responses) > 1 and not ledger.pending)


def spread_out(ledger: Ledger, count: int) -> list[Order]:
    """Untried orders, each the one that the tried orders say least about under any kind of effect."""
    if not count:
        return []
    space, kernel = ledger.space, kernel_of(ledger.problem)
    rng = generator(ledger.problem.seed, len(ledger.tried), 1)
    wanted = 100 + 3 * count
    candidates = space.sample(rng, wanted) if space.listed is None else rng.permutation(space.listed)
    fresh = ledger.untried(candidates)[:wanted]
    if not len(fresh):
        return []
    tried = space.stack(sorted(ledger.tried)[:200])
    encoded = kernel.encode(np.vstack([tried, fresh]))
    covariance = kernel.between(encoded, encoded)[kernel.favour >= 0].mean(axis=0) + 0.05 * np.eye(
        len(encoded)
    )
    chosen: list[int] = []
    for step in range(len(tried) + min(count, len(fresh))):
        row = step
        if step >= len(tried):
            # Rounded, so that orders which tie on paper go by the seed and not by rounding error.
            row = int(covariance.diagonal().round(9).argmax())
            chosen.append(row - len(tried))
        covariance -= np.outer(covariance[row], covariance[row] / covariance[row, row])
    return as_tuples(fresh[chosen])
