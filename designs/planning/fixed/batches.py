"""Sharing a design's runs among batches, so that a shift between them is mistaken for no effect of order."""

import numpy as np
from scipy.linalg import orth

from designs.planning.arrays import Recipes
from designs.planning.fixed.efficiency import design_matrix
from designs.planning.problem import DesignModel
from designs.planning.space import Space

WINDOW = 200
"""Runs are exchanged within stretches of about this many, since the time grows with its cube."""


def balanced(space: Space, model: DesignModel, runs: Recipes, batch_size: int) -> Recipes:
    """Return the runs in a sequence that makes the batches as alike as possible in every column of the model."""
    if not 1 < batch_size < len(runs):
        return runs
    chunk_size = batch_size * max(2, WINDOW // batch_size)
    return np.vstack(
        [
            _exchanged(space, model, runs[at : at + chunk_size], batch_size)
            for at in range(0, len(runs), chunk_size)
        ]
    )


def _exchanged(space: Space, model: DesignModel, runs: Recipes, batch_size: int) -> Recipes:
    """Swap runs while that shrinks the part of the batches' indicators which the model's columns can mimic."""
    columns = design_matrix(space, runs, model)[:, 1:]
    columns = columns - columns.mean(axis=0)
    # With as many columns as runs they mimic anything, so then the columns themselves are balanced.
    axes = orth(columns) if columns.shape[1] < len(runs) - len(runs) // batch_size else columns
    similarity = axes @ axes.T
    own = similarity.diagonal()
    batch = np.arange(len(runs)) // batch_size
    distances = own[:, None] + own - 2 * similarity
    sizes = np.bincount(batch)
    for _ in range(2 * len(runs)):
        shared = similarity @ np.eye(len(sizes))[batch]
        # What the batch of the row's run gains in squared length if it takes the column's run instead.
        with_own_batch = shared[np.arange(len(runs)), batch, None]
        growth = (2 * (shared[:, batch].T - with_own_batch) + distances) / sizes[batch, None]
        change = np.where(batch[:, None] == batch, 0, growth + growth.T).round(9)
        one, other = divmod(int(change.argmin()), len(runs))
        if change[one, other] >= 0:
            break
        batch[[one, other]] = batch[[other, one]]
    return runs[np.argsort(batch, kind="stable")]
