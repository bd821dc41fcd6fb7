"""A few effects that stand out from the rest, found by forward selection.

Weights that are shared by hundreds of effects shrink a large one to a fraction of its size. The standouts
get a part of the kernel to themselves. It pays the prior odds of picking just these from all that there
are, so that having searched for them counts as no evidence.
"""

from math import log

import numpy as np
from scipy.linalg import orth

from designs.planning.arrays import Floats, spaced
from designs.planning.model.features import PLAIN
from designs.planning.model.kernel import Kernel, Standout
from designs.planning.model.nuisance import BLOCK, DRIFT, Nuisance
from designs.planning.model.observations import Observations
from designs.planning.space import space_of

SPARSITY = 2.0
"""The prior odds against each further standout. Higher invents fewer, and needs more runs to find them."""
MOST = 10
ROWS_EACH = 3
FEWEST_SEEN = 3
"""An effect that fewer runs have, or lack, would as readily stand for a typo."""
MAX_ROWS = 600


def with_standouts(kernel: Kernel, observations: Observations, nuisance: Nuisance) -> Kernel:
    rows = np.flatnonzero(observations.full)
    rows = rows[spaced(len(rows), MAX_ROWS)]
    values = observations.means(observations.values)[rows]
    if len(rows) <= 2 * ROWS_EACH or not np.ptp(values) > 1e-200:
        return kernel
    space = space_of(observations.problem)
    recipes = space.stack(observations.recipes[row] for row in rows.tolist())
    encoded = kernel.encode(recipes)
    plain = {t.name: f for t, f in zip(kernel.terms, encoded.features, strict=True) if t.name in PLAIN}
    names = [Standout(name, column) for name, block in plain.items() for column in range(block.shape[1])]
    costs = np.concatenate(
        [np.full(b.shape[1], log(SPARSITY * len(plain) * b.shape[1])) for b in plain.values()]
    )

    blocks = nuisance.features[BLOCK][rows]
    shared = blocks[:, (blocks > 0).sum(axis=0) > 1]
    curves = space.grid.columns(recipes[:, space.size :])
    conditions = orth(
        np.column_stack([np.ones(len(rows)), shared, nuisance.features[DRIFT][rows, 0], curves])
    )
    scores = (values - values.mean()) / np.ptp(values)
    # Values at one limit are all alike, so an effect for each of the few others would fit perfectly.
    sides = observations.sides[observations.firsts[rows]]
    telling = len(rows) - max((sides < 0).sum(), (sides > 0).sum())
    most = min(MOST, max(1, telling // ROWS_EACH))
    chosen = _select(np.hstack(list(plain.values())), scores, conditions, costs, most)
    log_prior = sum(log(place) - costs[column] for place, column in enumerate(chosen, start=1))
    return kernel.with_standouts([names[column] for column in sorted(chosen)], float(log_prior))


def _select(columns: Floats, scores: Floats, taken: Floats, costs: Floats, most: int) -> list[int]:
    """The columns with the best extended BIC along the greedy path, beyond the orthonormal ones `taken`."""
    floor = 1e-6 * (columns**2).sum(axis=0) + 1e-12
    unusual = np.minimum(
        (columns > columns.min(axis=0)).sum(axis=0), (columns < columns.max(axis=0)).sum(axis=0)
    )
    columns = columns * (unusual >= FEWEST_SEEN)
    columns = columns - taken @ (taken.T @ columns)
    residual = scores - taken @ (taken.T @ scores)
    lengths = (columns**2).sum(axis=0)
    freedom, least = len(scores) - taken.shape[1], 1e-4 * float(residual @ residual) + 1e-20
    path: list[int] = []
    gains = [0.0]
    basis = np.zeros((len(scores), 0))
    for count in range(1, min(most, freedom // ROWS_EACH) + 1):
        squares = float(residual @ residual)
        left = squares - (residual @ columns) ** 2 / np.maximum(lengths, floor) * (lengths > floor)
        gain = freedom / 2 * np.log((squares + least) / (left.clip(0) + least)) - costs
        best = int(np.where(lengths > floor, gain, -np.inf).argmax())
        if lengths[best] <= floor[best]:
            break
        direction = columns[:, best] - basis @ (basis.T @ columns[:, best])
        direction /= np.linalg.norm(direction)
        basis = np.column_stack([basis, direction])
        residual = residual - direction * (direction @ residual)
        lengths = lengths - (direction @ columns) ** 2
        path.append(best)
        gains.append(gains[-1] + gain[best] + log(count) - log(freedom) / 2)
    return path[: int(np.argmax(gains))]
