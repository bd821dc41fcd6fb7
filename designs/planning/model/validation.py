"""Leave-one-out cross-validation: each run as predicted from all the others, its block and time included."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from designs.planning.arrays import Floats
from designs.planning.model.posterior import Posterior


@dataclass(frozen=True)
class LeaveOneOut:
    """What the other runs predict for each run. All arrays are [run]."""

    predicted: Floats
    p_values: Floats
    """The chance of a value at least that far from its prediction."""
    log_density: Floats
    """In the response's unit, so that transforms can be compared. For a censored value, it is a log chance."""


def leave_one_out(model: Posterior) -> LeaveOneOut:
    """Predict each run from all the others in closed form (Rasmussen and Williams, section 5.4.2)."""
    observations, transform, rows = model.observations, model.transform, model.observations.rows
    scores, counts, sides = transform.score(observations.seen), observations.counts[rows], observations.sides
    precision, alpha = model.inverse
    mean = (model.targets - alpha / precision)[:, rows]
    variance = np.maximum(1 / precision - model.errors - model.site_variances, 1e-12)[:, rows]

    # What the other runs of its own row add.
    error, rest = model.errors[:, rows] * counts, observations.means(scores)[rows] * counts - scores
    mean = (mean * error + rest * variance) / (error + (counts - 1) * variance)
    variance = variance * error / (error + (counts - 1) * variance)
    predicted = model.responses(transform.typical(mean, variance * model.scale[:, None]))
    variance += error

    # The scale is estimated without the run too, or an extreme one would hide behind it.
    misses = (scores - mean) ** 2 / variance
    dof = model.dof - 1
    scale = np.maximum(model.squares[:, None] - misses, 1e-3) / dof
    density = (1 + misses / scale / dof) ** (-(dof + 1) / 2) / np.sqrt(2 * np.pi * variance * scale)
    density *= transform.slope(observations.seen)
    if observations.resolution:
        density = np.minimum(density, 1 / observations.resolution)
    beyond = stdtr(dof, sides * (mean - scores) / np.sqrt(variance * model.scale[:, None])).mean(axis=0)
    return LeaveOneOut(
        predicted,
        p_values=np.where(sides, beyond, 2 * stdtr(dof, -np.sqrt(misses / scale)).mean(axis=0)),
        log_density=np.log(np.where(sides, beyond, density.mean(axis=0)) + 1e-300),
    )
