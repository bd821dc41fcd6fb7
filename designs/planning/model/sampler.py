"""Draws the kernel's weights and the noise from their posterior, by parallel Metropolis chains.

A few dozen runs rarely single out one explanation. A planner that commits to the likeliest is
often sure and wrong, so the model averages over the draws instead.

Each chain is a vector of standard normal variables: one for each part of the kernel, one for how
many parts share the weight, and one for the noise. Every move keeps that prior, so accepting it
depends on the likelihood alone. The overall scale is integrated out.
"""

from collections.abc import Sequence

import numpy as np

from designs.planning.arrays import Floats
from designs.planning.model.kernel import Kernel
from designs.planning.model.observations import Observations, Scores
from designs.planning.model.transform import Transform

NOISE_FLOOR = 1e-6
NOISE_QUANTILES = ((-0.9, -0.6, 0.0, 1.0, 2.0, 3.0), np.log([1e-3, 0.03, 0.13, 0.3, 1.0, 6.0]))
"""The prior of noise SD / signal SD, at these normal quantiles. A fifth of labs count as exact."""
SCALE_PRIOR = 2.0
"""The scores' SD is about 1; that belief weighs as much as this many readings."""
LOG_REACH = (0.2, 1.1)
"""The prior mean and SD. A short reach leaves one part with all the weight, a long one mixes them all."""
MAX_ROWS = 600
FIRST_GUESSES = 96
EVALUATIONS = 400


class Sampler:
    def __init__(
        self, kernel: Kernel, readings: Observations, options: Sequence[Transform], *, stated_noise: bool
    ) -> None:
        self._favour = kernel.favour
        self._exact = readings.exact
        rows = np.unique(np.linspace(0, len(readings.orders) - 1, MAX_ROWS).round().astype(np.intp))
        encoded = readings.encoded(kernel)[rows]
        self._parts = kernel.between(encoded, encoded).reshape(len(kernel.names), -1)
        self._level = kernel.level(encoded, encoded)

        scores = [readings.scores(transform, stated_noise=stated_noise) for transform in options]
        self._means = np.array([scale.means[rows] for scale in scores])
        self._scatter = np.array([scale.scatter for scale in scores])
        self._freedom = scores[0].freedom
        self._noisiness = (scores[0].noisiness / readings.counts)[rows]
        self._stated = _pooled(scores[0]) if stated_noise else None
        used = readings.means(readings.values)[rows]
        if self._freedom:
            repeats = np.ones(len(readings.rows), dtype=bool)
            repeats[np.unique(readings.rows, return_index=True)[1]] = False
            used = np.concatenate([used, readings.values[repeats]])
        # One reading goes to finding the mean, so its share of the Jacobian does not count.
        self._warp_priors = np.array(
            [
                transform.log_prior + np.log(transform.slope(used)).mean() * (len(used) - 1)
                for transform in options
            ]
        )

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats, int]:
        """The weights [draw, part], the noise variance of each draw, and the likeliest transform."""
        count = int(np.clip(1200 // len(self._level), 2, 16))
        guesses = rng.standard_normal((FIRST_GUESSES, len(self._favour) + 2))
        heights = np.concatenate([self._height(chunk) for chunk in np.split(guesses, 2 if count > 8 else 48)])
        # The largest of log weight plus Gumbel noise is a draw in proportion to the weights.
        picks = (heights + rng.gumbel(size=(count, len(heights)))).argmax(axis=1)
        chains, heights = guesses[picks], heights[picks]

        shape = (EVALUATIONS // count, *chains.shape)
        often = np.array([1.5 / len(self._favour)] * len(self._favour) + [0.3, 0.0 if self._exact else 0.4])
        strides = (rng.random(shape) < often) * np.minimum(1, np.exp(rng.uniform(-2.5, 0.7, shape)))
        kicks = strides * rng.standard_normal(shape)
        bars = -rng.standard_exponential(shape[:2])
        for keep, kick, bar in zip(np.sqrt(1 - strides**2), kicks, bars, strict=True):
            moved = chains * keep + kick
            new_heights = self._height(moved)
            accepted = new_heights - heights > bar
            chains[accepted], heights[accepted] = moved[accepted], new_heights[accepted]

        # A chain that is stuck far below the others is a failure to mix, and no posterior draw.
        sound = heights > heights.max() - 8
        chains, heights = chains[sound], heights[sound]
        support = np.exp(self._log_likelihood(chains) - heights[:, None]).sum(axis=0)
        return self._weights(chains), self._noise(chains), int(support.argmax())

    def _weights(self, chains: Floats) -> Floats:
        """The strongest part, and those within reach of it. The rest get exactly nothing."""
        strengths = chains[:, :-2] + self._favour
        reach = np.exp(LOG_REACH[0] + LOG_REACH[1] * chains[:, -2:-1])
        weights = np.maximum(0, 1 - (strengths.max(axis=1, keepdims=True) - strengths) / reach) ** 3
        weights /= weights.sum(axis=1, keepdims=True)
        # Until replicates tell them apart, what looks like noise may be the last part: the order's own quirk.
        weights[:, -1] += 1.5 * np.minimum(self._noise(chains), 0.3) * np.maximum(0, chains[:, -3] + 0.5)
        return np.asarray(weights)

    def _noise(self, chains: Floats) -> Floats:
        if self._exact:
            return np.full(len(chains), NOISE_FLOOR)
        if self._stated:
            return np.maximum(self._stated * np.exp(1.2 * chains[:, -1]), NOISE_FLOOR)
        return np.asarray(np.exp(2 * np.interp(chains[:, -1], *NOISE_QUANTILES)))

    def _height(self, chains: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce(self._log_likelihood(chains), axis=1))

    def _log_likelihood(self, chains: Floats) -> Floats:
        """[chain, transform]. With the scores as extra rows, one Cholesky factor also holds every solve."""
        extra, size = self._means.shape
        noise = self._noise(chains)[:, None]
        bordered = np.zeros((len(chains), size + extra, size + extra))
        covariance = (self._weights(chains) @ self._parts).reshape(-1, size, size)
        np.add(covariance, self._level, out=bordered[:, :size, :size])
        bordered[:, size:, :size] = self._means
        diagonal = bordered.reshape(len(chains), -1)[:, :: size + extra + 1]
        diagonal[:, :size] += np.maximum(noise * self._noisiness, NOISE_FLOOR / 10)
        diagonal[:, size:] = 1e20
        factor = np.linalg.cholesky(bordered)
        squares = (
            (factor[:, size:, :size] ** 2).sum(axis=2) + self._scatter / noise + SCALE_PRIOR / (1 + noise)
        )
        return np.asarray(
            self._warp_priors
            - np.log(np.diagonal(factor, axis1=1, axis2=2)[:, :size]).sum(axis=1, keepdims=True)
            - self._freedom / 2 * np.log(noise)
            - SCALE_PRIOR / 2 * np.log1p(noise)
            - (size - 1 + self._freedom + SCALE_PRIOR) / 2 * np.log(squares)
        )


def _pooled(scores: Scores) -> float | None:
    return scores.scatter / scores.freedom if scores.freedom else None
