"""Leave-one-out cross-validation: each run as predicted from all the others, its block and time included."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from designs.planning.arrays import Floats
from designs.planning.model.posterior import Posterior


@dataclass(frozen=True)
class LeftOut:
    predicted: Floats
    surprise: Floats
    """The chance of a value at least that far from its prediction."""
    log_density: Floats
    """In the response's unit, so that models on different scales can be compared. For a limit, a log chance."""


def left_out(model: Posterior) -> LeftOut:
    observations, transform, rows = model.observations, model.transform, model.observations.rows
    scores, counts, sides = transform.score(observations.seen), observations.counts[rows], observations.sides
    precision, pull = model.inverse
    mean = (model.targets - pull / precision)[:, rows]
    variance = np.maximum(1 / precision - model.errors - model.vagueness, 1e-12)[:, rows]

    # What the other runs of its own row add.
    error, rest = model.errors[:, rows] * counts, observations.means(scores)[rows] * counts - scores
    mean = (mean * error + rest * variance) / (error + (counts - 1) * variance)
    variance = variance * error / (error + (counts - 1) * variance)
    predicted = model.responses(transform.typical(mean, variance * model.scale[:, None]))
    variance += error

    # The scale is estimated without the run too, or a wild one would hide behind it.
    misses = (scores - mean) ** 2 / variance
    freedom = model.freedom - 1
    scale = np.maximum(model.squares[:, None] - misses, 1e-3) / freedom
    density = (1 + misses / scale / freedom) ** (-(freedom + 1) / 2) / np.sqrt(2 * np.pi * variance * scale)
    density *= transform.slope(observations.seen)
    if observations.resolution:
        density = np.minimum(density, 1 / observations.resolution)
    beyond = stdtr(freedom, sides * (mean - scores) / np.sqrt(variance * model.scale[:, None])).mean(axis=0)
    return LeftOut(
        predicted,
        surprise=np.where(sides, beyond, 2 * stdtr(freedom, -np.sqrt(misses / scale)).mean(axis=0)),
        log_density=np.log(np.where(sides, beyond, density.mean(axis=0)) + 1e-300),
    )
