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
MAX_LIMITS = 150
MAX_ENTRIES = 6_000_000
"""Beyond these, an even sample of the rows stands for all: time grows with their cube."""


class Likelihood:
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
        rows = spaced(count, min(most, MAX_LIMITS * count // max(1, count - observations.numbers)))
        self.size, self._numbers = len(rows), int((rows < observations.numbers).sum())
        encoded = kernel.encode_any([observations.recipes[row] for row in rows.tolist()])
        self._parts = np.vstack([kernel.between(encoded, encoded), nuisance.between(rows)])
        self._level = kernel.level(encoded, encoded) * options[0].vagueness
        self._sides = observations.sides[observations.firsts[rows[self._numbers :]]]

        scores = [observations.scores(option, stated_noise=stated_noise) for option in options]
        self._means = np.array([scale.means[rows] for scale in scores])
        self._scatter = np.array([scale.scatter for scale in scores])
        self._freedom = scores[0].freedom
        self._noisiness = (scores[0].noisiness / observations.counts)[rows]
        self.stated_noise = float(self._scatter[0] / self._freedom) if stated_noise else None

        repeats = np.delete(observations.seen, observations.firsts) if self._freedom else np.zeros(0)
        used = np.concatenate([observations.means(observations.seen)[rows[: self._numbers]], repeats])
        slopes = np.array([option.slope(used) for option in options])
        # One run goes to finding the mean, so its share of the Jacobian does not count.
        jacobians = np.log(slopes).sum(axis=1) * (1 - 1 / max(1, len(used)))
        self._scale_priors = np.array([option.log_prior for option in options]) + jacobians
        self._steps = observations.resolution * slopes if observations.resolution else None

    def __call__(self, draws: Draws) -> Floats:
        """The logarithm, as [draw, transform]. The overall scale is integrated out."""
        factor, numbers, noise = self._factor(draws), self._numbers, draws.noise[:, None]
        whitened = factor[:, self.size :, :numbers]
        sds = np.diagonal(factor, axis1=1, axis2=2)[:, :numbers]
        total = draws.total[:, None]
        squares = (whitened**2).sum(axis=2) + self._scatter / noise + SCALE_PRIOR / total
        freedom = max(0, numbers - 1) + self._freedom + SCALE_PRIOR
        height = (
            self._scale_priors
            - np.log(sds).sum(axis=1, keepdims=True)
            - self._freedom / 2 * np.log(noise)
            - SCALE_PRIOR / 2 * np.log(total)
            - freedom / 2 * np.log(squares)
        )
        scale = drawn_scale(squares, freedom, draws.scale[:, None])
        if self._steps is not None:
            height -= self._rounding(self._steps, sds, noise, scale)
        if numbers < self.size:
            height += self._beyond(factor[:, numbers : self.size, : self.size], whitened, scale)
        return np.asarray(height)

    def _factor(self, draws: Draws) -> Floats:
        """With the scores as extra rows, one Cholesky factor also holds every solve."""
        size, whole = self.size, self.size + len(self._means)
        bordered = np.zeros((len(draws), whole, whole))
        covariance = np.hstack([draws.weights, draws.nuisance]) @ self._parts.reshape(-1, size * size)
        np.add(covariance.reshape(-1, size, size), self._level, out=bordered[:, :size, :size])
        bordered[:, size:, :size] = self._means
        diagonal = bordered.reshape(len(draws), -1)[:, :: whole + 1]
        diagonal[:, :size] += np.maximum(draws.noise[:, None] * self._noisiness, NOISE_FLOOR / 10)
        diagonal[:, size:] = 1e20
        return np.asarray(np.linalg.cholesky(bordered))

    def _rounding(self, steps: Floats, sds: Floats, noise: Floats, scale: Floats) -> Floats:
        """What a density overstates: a rounded value has a chance of at most 1, however well it was predicted.

        So a tie between scores of 1 to 5 is weak evidence of an exact lab, and one to six digits is strong.
        """
        variances = np.hstack([sds**2, np.repeat(noise, steps.shape[1] - sds.shape[1], axis=1)])
        peaks = steps**2 / (2 * np.pi * variances[:, None] * scale[:, :, None])
        return np.asarray(np.log1p(peaks * peaks).sum(axis=2) / 4)

    def _beyond(self, factor: Floats, whitened: Floats, scale: Floats) -> Floats:
        """The log chance of the rows that have a limit, given those that have a number."""
        numbers, count = self._numbers, len(self._sides)
        expected = whitened @ factor[:, :, :numbers].transpose(0, 2, 1)
        mean = self._sides * (expected - self._means[:, numbers:]) / np.sqrt(scale)[:, :, None]
        root = self._sides[:, None] * factor[:, :, numbers:]
        covariance = np.repeat(root @ root.transpose(0, 2, 1), len(self._means), axis=0)
        return censoring.log_chance(mean.reshape(-1, count), covariance).reshape(scale.shape)


def drawn_scale(squares: Floats, freedom: float, variable: Floats) -> Floats:
    """The overall scale, `variable` SDs from what the numbers make of it."""
    return np.asarray(squares / freedom * np.exp(variable * np.sqrt(2 / freedom)))
