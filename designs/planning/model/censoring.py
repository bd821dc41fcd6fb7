"""Normal variables of which it is known only that each lies beyond a limit: censored values, passes and fails.

Both functions take the variables less their limits, and turned so that each is known to be positive.
Arrays lead with a batch.
"""

import numpy as np
from scipy.special import log_ndtr

from designs.planning.arrays import Floats

ROUNDS = 14
DAMPING = 0.6
"""The share of each update that is taken. All sites move at once, so whole steps can oscillate."""


def log_chance(mean: Floats, covariance: Floats) -> Floats:
    """That all are positive, by assumed-density filtering: each in turn, as if the rest then stayed normal."""
    mean, learnt = mean.copy(), np.zeros_like(covariance)
    total = np.zeros(len(mean))
    for row in range(mean.shape[1]):
        column = covariance[:, row, row:] - (learnt[:, None, :row, row] @ learnt[:, :row, row:])[:, 0]
        sd = np.sqrt(np.maximum(column[:, :1], 1e-12))
        log_mass, push, shrinkage = _truncated(mean[:, row, None] / sd)
        total += log_mass[:, 0]
        mean[:, row:] += column * (push / sd)
        learnt[:, row, row:] = column * (np.sqrt(shrinkage) / sd)
    return total


def stand_ins(mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The values and variances of noisy readings that would say as much, by expectation propagation."""
    own = np.einsum("bii->bi", covariance)
    precision, pull = 1e-6 / own, 1e-6 / own * mean
    for _ in range(ROUNDS):
        inverse = np.linalg.inv(covariance + np.eye(mean.shape[1]) / precision[:, None])
        diagonal = np.einsum("bii->bi", inverse)
        cavity_mean = pull / precision - np.einsum("bij,bj->bi", inverse, pull / precision - mean) / diagonal
        cavity_sd = np.sqrt(np.maximum(1 / diagonal - 1 / precision, 1e-9 * own))
        _, push, shrinkage = _truncated(cavity_mean / cavity_sd)
        new_precision = shrinkage / (1 - shrinkage) / cavity_sd**2
        pull += DAMPING * (new_precision * (cavity_mean + cavity_sd * push / shrinkage) - pull)
        precision += DAMPING * (new_precision - precision)
    return pull / precision, 1 / precision


def _truncated(z: Floats) -> tuple[Floats, Floats, Floats]:
    """For N(z, 1) cut off below 0: the log of its mass, the rise of its mean and the fall of its variance."""
    z = np.maximum(z, -1e3)
    log_mass = log_ndtr(z)
    push = np.exp(-0.5 * z * z - 0.5 * np.log(2 * np.pi) - log_mass)
    return log_mass, push, np.minimum(np.maximum(push * (push + z), 1e-6), 1 - 1e-6)
