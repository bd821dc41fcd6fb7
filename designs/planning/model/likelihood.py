"""How well hyperparameters account for what was recorded: the marginal likelihood, on each of several scales."""

from collections.abc import Sequence
from math import isqrt

import numpy as np

from designs.planning.arrays import Floats, spaced
from designs.planning.model import censoring
from designs.planning.model.kernel import Kernel
from designs.planning.model.nuisance import Nuisance
from designs.planning.model.observations import Observations
from designs.planning.model.prior import NOISE_FLOOR, Draws
from designs.planning.model.transform import Transform

SCALE_PRIOR = 2.0
"""The scores' SD is about 1; that belief weighs as much as this many runs."""
MAX_ROWS = 600
MAX_CENSORED = 150
MAX_ENTRIES = 6_000_000
"""Beyond these, an even sample of the rows stands for all: time grows with their cube."""


class Likelihood:
    """The log marginal likelihood of the observations, as a function of the hyperparameters."""

    def __init__(
        self,
        kernel: Kernel,
        observations: Observations,
        nuisance: Nuisance,
        options: Sequence[Transform],
        *,
        stated_noise: bool,
    ) -> None:
        self.rows = count = len(observations.counts)
        most = min(MAX_ROWS, isqrt(MAX_ENTRIES // len(kernel.extended)))
        rows = spaced(count, min(most, MAX_CENSORED * count // max(1, count - observations.uncensored_rows)))
        self.size, self._uncensored = len(rows), int((rows < observations.uncensored_rows).sum())
        encoded = kernel.encode_any([observations.recipes[row] for row in rows.tolist()])
        self._parts = np.vstack([kernel.between(encoded, encoded), nuisance.between(rows)])
        self._mean_covariance = kernel.mean_covariance(encoded, encoded) * options[0].mean_prior_scale
        self._sides = observations.sides[observations.first_runs[rows[self._uncensored :]]]

        scores = [observations.scores(option, stated_noise=stated_noise) for option in options]
        self._means = np.array([scale.means[rows] for scale in scores])
        self._scatter = np.array([scale.scatter for scale in scores])
        self._dof = scores[0].dof
        self._relative_noise = (scores[0].relative_noise / observations.counts)[rows]
        self.stated_noise = float(self._scatter[0] / self._dof) if stated_noise else None

        repeats = np.delete(observations.seen, observations.first_runs) if self._dof else np.zeros(0)
        used = np.concatenate([observations.means(observations.seen)[rows[: self._uncensored]], repeats])
        slopes = np.array([option.slope(used) for option in options])
        if not observations.resolution:
            # Equal exact values are equal on any scale. A steep one must not be rewarded once for each of them.
            is_tie = ~np.isin(np.arange(len(used)), np.unique(used, return_index=True)[1])
            slopes[:, is_tie] = slopes[0, is_tie]
        # One run goes to finding the mean, so its share of the Jacobian does not count.
        jacobians = np.log(slopes).sum(axis=1) * (1 - 1 / max(1, len(used)))
        self._scale_priors = np.array([option.log_prior for option in options]) + jacobians
        self._steps = observations.resolution * slopes if observations.resolution else None

    def __call__(self, draws: Draws) -> Floats:
        """Return the log likelihood as [draw, transform]. The overall scale is integrated out."""
        factor, uncensored, noise = self._bordered_cholesky(draws), self._uncensored, draws.noise[:, None]
        whitened = factor[:, self.size :, :uncensored]
        sds = np.diagonal(factor, axis1=1, axis2=2)[:, :uncensored]
        total = draws.total[:, None]
        squares = (whitened**2).sum(axis=2) + self._scatter / noise + SCALE_PRIOR / total
        dof = max(0, uncensored - 1) + self._dof + SCALE_PRIOR
        log_likelihood = (
            self._scale_priors
            - np.log(sds).sum(axis=1, keepdims=True)
            - self._dof / 2 * np.log(noise)
            - SCALE_PRIOR / 2 * np.log(total)
            - dof / 2 * np.log(squares)
        )
        scale = drawn_scale(squares, dof, draws.scale[:, None])
        if self._steps is not None:
            log_likelihood -= self._rounding_correction(self._steps, sds, noise, scale)
        if uncensored < self.size:
            log_likelihood += self._log_chance_of_censored(
                factor[:, uncensored : self.size, : self.size], whitened, scale
            )
        return np.asarray(log_likelihood)

    def _bordered_cholesky(self, draws: Draws) -> Floats:
        """Return each draw's Cholesky factor. The scores are extra rows of the matrix, so it also holds every solve."""
        size, whole = self.size, self.size + len(self._means)
        bordered = np.zeros((len(draws), whole, whole))
        covariance = np.hstack([draws.weights, draws.nuisance]) @ self._parts.reshape(-1, size * size)
        np.add(covariance.reshape(-1, size, size), self._mean_covariance, out=bordered[:, :size, :size])
        bordered[:, size:, :size] = self._means
        diagonal = bordered.reshape(len(draws), -1)[:, :: whole + 1]
        diagonal[:, :size] += np.maximum(draws.noise[:, None] * self._relative_noise, NOISE_FLOOR / 10)
        diagonal[:, size:] = 1e20
        return np.asarray(np.linalg.cholesky(bordered))

    def _rounding_correction(self, steps: Floats, sds: Floats, noise: Floats, scale: Floats) -> Floats:
        """Return how much [draw, transform] the log density overstates, since a rounded value's chance is at most 1.

        So a tie between scores of 1 to 5 is weak evidence of an exact lab, and one to six digits is strong.
        """
        variances = np.hstack([sds**2, np.repeat(noise, steps.shape[1] - sds.shape[1], axis=1)])
        peaks = steps**2 / (2 * np.pi * variances[:, None] * scale[:, :, None])
        return np.asarray(np.log1p(peaks * peaks).sum(axis=2) / 4)

    def _log_chance_of_censored(self, factor: Floats, whitened: Floats, scale: Floats) -> Floats:
        """Return the log chance [draw, transform] of the censored rows, given the others."""
        uncensored, count = self._uncensored, len(self._sides)
        expected = whitened @ factor[:, :, :uncensored].transpose(0, 2, 1)
        mean = self._sides * (expected - self._means[:, uncensored:]) / np.sqrt(scale)[:, :, None]
        root = self._sides[:, None] * factor[:, :, uncensored:]
        covariance = np.repeat(root @ root.transpose(0, 2, 1), len(self._means), axis=0)
        return censoring.log_chance(mean.reshape(-1, count), covariance).reshape(scale.shape)


def drawn_scale(squares: Floats, dof: float, variable: Floats) -> Floats:
    """Return the overall scale that lies `variable` SDs from its estimate, which is `squares / dof`."""
    return np.asarray(squares / dof * np.exp(variable * np.sqrt(2 / dof)))
