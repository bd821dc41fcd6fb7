"""Normal variables that are known only to lie on one side of a threshold: censored values, passes and fails.

Both functions take the variables less their thresholds, with signs such that each is known to be positive. The mean is
[batch, variable], and the covariance [batch, variable, variable].
"""

import numpy as np
from scipy.special import log_ndtr

from designs.planning.arrays import Floats

ROUNDS = 14
DAMPING = 0.6
"""The share of each update that is taken. All sites move at once, so whole steps can oscillate."""


def log_chance(mean: Floats, covariance: Floats) -> Floats:
    """Return the log chance [batch] that all the variables are positive, by assumed-density filtering.

    It conditions on each variable in turn, as if the rest then stayed normal.
    """
    mean, factor = mean.copy(), np.zeros_like(covariance)
    total = np.zeros(len(mean))
    for row in range(mean.shape[1]):
        column = covariance[:, row, row:] - (factor[:, None, :row, row] @ factor[:, :row, row:])[:, 0]
        sd = np.sqrt(np.maximum(column[:, :1], 1e-12))
        log_mass, mean_shift, shrinkage = _truncated(mean[:, row, None] / sd)
        total += log_mass[:, 0]
        mean[:, row:] += column * (mean_shift / sd)
        factor[:, row, row:] = column * (np.sqrt(shrinkage) / sd)
    return total


def pseudo_observations(mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Return values and variances [batch, variable] of noisy observations that say as much as "all are positive".

    They are the site parameters of expectation propagation (Rasmussen and Williams, section 3.6).
    """
    prior_variance = np.einsum("bii->bi", covariance)
    precision, precision_mean = 1e-6 / prior_variance, 1e-6 / prior_variance * mean
    for _ in range(ROUNDS):
        inverse = np.linalg.inv(covariance + np.eye(mean.shape[1]) / precision[:, None])
        diagonal = np.einsum("bii->bi", inverse)
        cavity_mean = (
            precision_mean / precision
            - np.einsum("bij,bj->bi", inverse, precision_mean / precision - mean) / diagonal
        )
        cavity_sd = np.sqrt(np.maximum(1 / diagonal - 1 / precision, 1e-9 * prior_variance))
        _, mean_shift, shrinkage = _truncated(cavity_mean / cavity_sd)
        new_precision = shrinkage / (1 - shrinkage) / cavity_sd**2
        precision_mean += DAMPING * (
            new_precision * (cavity_mean + cavity_sd * mean_shift / shrinkage) - precision_mean
        )
        precision += DAMPING * (new_precision - precision)
    return precision_mean / precision, 1 / precision


def _truncated(z: Floats) -> tuple[Floats, Floats, Floats]:
    """For N(z, 1) cut off below 0, return the log of its mass, the rise of its mean and the fall of its variance."""
    z = np.maximum(z, -1e3)
    log_mass = log_ndtr(z)
    mean_shift = np.exp(-0.5 * z * z - 0.5 * np.log(2 * np.pi) - log_mass)
    return log_mass, mean_shift, np.minimum(np.maximum(mean_shift * (mean_shift + z), 1e-6), 1 - 1e-6)
