"""What the readings say about every order: a Gaussian process for each draw of the weights.

Everything here is in scores, and arrays lead with the draw.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import stdtr, stdtrit

from designs.planning.arrays import Floats, Orders
from designs.planning.lazy import lazy
from designs.planning.model.kernel import Encoded, Kernel
from designs.planning.model.observations import Observations
from designs.planning.model.sampler import NOISE_FLOOR, SCALE_PRIOR
from designs.planning.model.transform import Transform
from designs.planning.problem import Order

CHUNK = 250_000
"""Pairs of orders compared at a time, which bounds the memory."""


@dataclass(frozen=True)
class LeftOut:
    """Each reading, as predicted from all the others."""

    predicted: Floats
    surprise: Floats
    """The chance of a reading at least that far from its prediction."""
    log_density: Floats
    """In the response's unit, so that models on different scales can be compared."""


class Posterior:
    def __init__(
        self, kernel: Kernel, readings: Observations, transform: Transform, weights: Floats, noise: Floats
    ) -> None:
        self.kernel = kernel
        self.readings = readings
        self.transform = transform
        self.weights = weights
        self.noise = noise
        self._seen = readings.encoded(kernel)
        self._scores = scores = readings.scores(transform)
        self._errors = np.maximum(np.outer(noise, scores.noisiness / readings.counts), NOISE_FLOOR / 10)

        self._whiten = self._covariance(self._seen, self._seen)
        for matrix, errors in zip(self._whiten, self._errors, strict=True):
            matrix[:] = lapack.dtrtri(np.linalg.cholesky(matrix + np.diag(errors)), lower=True)[0]
        self._whitened = self._whiten @ scores.means
        self._squares = (self._whitened**2).sum(axis=1) + scores.scatter / noise + SCALE_PRIOR / (1 + noise)
        self.freedom = len(scores.means) - 1 + scores.freedom + SCALE_PRIOR
        self.scale: Floats = self._squares / self.freedom

    @property
    def noise_variance(self) -> Floats:
        return self.noise * self.scale

    def given(self, readings: Observations) -> "Posterior":
        """The same weights, noise and scale of scores, applied to other readings."""
        if np.array_equal(readings.indices, self.readings.indices):
            return self
        return Posterior(self.kernel, readings, self.transform, self.weights, self.noise)

    def fitted(self) -> tuple[Floats, Floats]:
        """`marginal` of the readings' own orders, which needs no kernel."""
        precision, pull = self._inverse
        variance = np.maximum(self._errors - self._errors**2 * precision, 1e-12)
        return self._scores.means - self._errors * pull, variance * self.scale[:, None]

    def marginal(self, orders: Orders) -> tuple[Floats, Floats]:
        """The mean and the variance of each order's true score."""
        encoded = self.kernel.encode(orders)
        mean, explained = self._condition(encoded)
        prior = self.weights @ self.kernel.own(encoded) + self.kernel.level(encoded[:1], encoded[:1])
        variance = prior - np.einsum("dpn,dpn->dp", explained, explained)
        return mean, np.maximum(variance, 1e-12) * self.scale[:, None]

    def joint(self, orders: Orders) -> tuple[Floats, Floats]:
        """The means and the covariance of the orders' true scores."""
        encoded = self.kernel.encode(orders)
        mean, explained = self._condition(encoded)
        covariance = self._covariance(encoded, encoded) - explained @ explained.transpose(0, 2, 1)
        return mean, (covariance + 1e-8 * np.eye(len(orders))) * self.scale[:, None, None]

    def intervals(self, orders: Orders) -> Floats:
        """For each order, in the response's unit: the estimate, and the ends of its 95% interval."""
        mean, variance = pooled(*self.marginal(orders))
        margin = stdtrit(self.freedom, 0.975) * np.sqrt(variance)
        return self.transform.response(np.column_stack([mean, mean - margin, mean + margin]))

    def estimate(self, order: Order) -> float:
        """The response expected of one order, which may be partial."""
        full = np.array([order] if len(order) == self.kernel.size else [], dtype=np.intp)
        encoded = self.kernel.encode(full.reshape(-1, self.kernel.size), [] if len(full) else [order])
        return float(self.transform.response(self._condition(encoded)[0].mean(axis=0))[0])

    def effect_draws(self, rng: np.random.Generator, each: int, boldness: Floats | float = 1.0) -> Floats:
        """`each` plausible sets of linear effects for every draw, as [set, table, a, b].

        A boldness of 0 gives the posterior mean. The nonlinear parts count as noise here.
        """
        size, terms = self.kernel.size, self.kernel.terms
        shape = (len(self.weights), each)
        spread = (np.sqrt(self.scale)[:, None] * boldness)[:, :, None]
        unexplained = self._errors + self.weights[:, len(terms) :].sum(axis=1, keepdims=True)
        imagined = spread * np.sqrt(unexplained)[:, None] * rng.standard_normal((*shape, len(self._seen)))
        active = [index for index in range(len(terms)) if self.weights[:, index].any()]
        priors = {}
        for index in active:
            features = self._seen.features[index]
            sd = spread * np.sqrt(self.weights[:, index, None, None])
            priors[index] = sd * rng.standard_normal((*shape, features.shape[1]))
            imagined += priors[index] @ features.T
        pull = (self._scores.means - imagined) @ self._whiten.transpose(0, 2, 1) @ self._whiten
        tables = np.zeros((shape[0] * each, 4, size * size))
        for index in active:
            effects = priors[index] + self.weights[:, index, None, None] * (pull @ self._seen.features[index])
            tables[:, terms[index].table] += effects.reshape(len(tables), -1) @ terms[index].basis.T
        return tables.reshape(-1, 4, size, size)

    @lazy
    def left_out(self) -> LeftOut:
        readings, rows = self.readings, self.readings.rows
        scores = self.transform.score(readings.values)
        precision, pull = self._inverse
        mean = (self._scores.means - pull / precision)[:, rows]
        variance = np.maximum(1 / precision - self._errors, 1e-12)[:, rows]

        others = readings.counts[rows] - 1
        error = self._errors[:, rows] * readings.counts[rows]
        total = self._scores.means[rows] * readings.counts[rows] - scores
        mean = (mean * error + total * variance) / (error + others * variance)
        variance = variance * error / (error + others * variance) + error

        # The scale is estimated without the reading too, or a wild one would hide behind it.
        misses = (scores - mean) ** 2 / variance
        freedom = self.freedom - 1
        scale = np.maximum(self._squares[:, None] - misses, 1e-3) / freedom
        density = (1 + misses / scale / freedom) ** (-(freedom + 1) / 2) / np.sqrt(
            2 * np.pi * variance * scale
        )
        return LeftOut(
            predicted=self.transform.response(mean.mean(axis=0)),
            surprise=2 * stdtr(freedom, -np.sqrt(misses / scale)).mean(axis=0),
            log_density=np.log(density.mean(axis=0) + 1e-300) + np.log(self.transform.slope(readings.values)),
        )

    @lazy
    def _inverse(self) -> tuple[Floats, Floats]:
        """The diagonal of the readings' inverse covariance, and that inverse times their scores."""
        whiten = self._whiten
        return np.einsum("dij,dij->dj", whiten, whiten), np.einsum("dij,di->dj", whiten, self._whitened)

    def _condition(self, orders: Encoded) -> tuple[Floats, Floats]:
        explained = self._covariance(orders, self._seen) @ self._whiten.transpose(0, 2, 1)
        return (explained @ self._whitened[:, :, None])[:, :, 0], explained

    def _covariance(self, one: Encoded, other: Encoded) -> Floats:
        covariance = np.empty((len(self.weights), len(one), len(other)))
        needed = np.asarray(self.weights.any(axis=0))
        stride = max(1, CHUNK // len(other))
        for start in range(0, len(one), stride):
            rows = slice(start, start + stride)
            # Among themselves, the upper triangle is a copy of the lower one.
            columns = slice(rows.stop if one is other else None)
            left, right = one[rows], other[columns]
            parts = np.tensordot(self.weights, self.kernel.between(left, right, needed), axes=1)
            np.add(parts, self.kernel.level(left, right), out=covariance[:, rows, columns])
            if one is other:
                covariance[:, :start, rows] = covariance[:, rows, :start].transpose(0, 2, 1)
        return covariance


def pooled(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance over all draws."""
    return mean.mean(axis=0), variance.mean(axis=0) + mean.var(axis=0)
