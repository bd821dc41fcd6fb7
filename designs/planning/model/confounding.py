"""Whether a block that reads differently does so for its conditions or for its orders."""

import numpy as np

from designs.planning.model.nuisance import BLOCK, DRIFT
from designs.planning.model.posterior import Posterior
from designs.planning.space.tables import AHEAD, PLACE, STEP, tabulate

CLEAR_DIFFERENCE = 4.0
"""The standard errors by which a block's mean must differ from that of the others."""
FEWEST_ROWS = 3
MAX_BLOCKS = 50


def confounded_blocks(model: Posterior) -> list[int]:
    """Return the blocks that clearly differ from the rest for an unknown cause, as indices of `Nuisance.labels`."""
    observations, nuisance = model.observations, model.nuisance
    if not nuisance.possible[BLOCK] or not observations.full.all() or len(nuisance.labels) > MAX_BLOCKS:
        return []
    if observations.problem.noise_sd == 0 and model.exact:
        return []
    values, counts = observations.means(observations.values), np.bincount(nuisance.membership)
    means = np.bincount(nuisance.membership, values) / counts
    within = np.sqrt(((values - means[nuisance.membership]) ** 2).sum() / (len(values) - len(counts)))
    contrasts = nuisance.block_contrasts(np.arange(len(counts)))
    differences = contrasts @ values
    clear = np.abs(differences) > CLEAR_DIFFERENCE * within * np.sqrt(1 / counts + 1 / (len(values) - counts))
    clear &= np.minimum(counts, len(values) - counts) >= FEWEST_ROWS
    if not clear.any():
        return []
    _, variances = model.nuisance_effect(contrasts, BLOCK, DRIFT)
    errors = np.sqrt(variances) / model.transform.slope(np.array(np.median(values)))
    is_open = errors > np.abs(differences) / 3
    blocks = np.flatnonzero(clear).tolist()
    found = [block for block in blocks if is_open[block] or _has_its_own_effect(model, block)]
    return found[-1:] if len(counts) == 2 else found


def _has_its_own_effect(model: Posterior, block: int) -> bool:
    """Say whether the orders of this block all share something that none of the others has, or the reverse."""
    inside = model.nuisance.membership == block
    orders = np.array([recipe[: model.kernel.size] for recipe in model.observations.recipes])
    for rows in (slice(40), slice(None)):  # the first few settle most cases
        tables = tabulate(np.vstack([orders[inside][rows], orders[~inside][rows]]), model.kernel.shape)
        has, count = tables[[STEP, AHEAD, PLACE]] > 0, len(orders[inside][rows])
        same_inside = (has[:, :count] == has[:, :1]).all(axis=1)
        different_outside = (has[:, count:] != has[:, :1]).all(axis=1)
        if not (same_inside & different_outside).any():
            return False
    return True
