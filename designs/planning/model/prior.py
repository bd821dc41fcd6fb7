"""What is believed of the weights and the noise before any run.

A point of the prior is a vector of standard normal variables: those of the kernel's extensions, one for each of
its other parts, and then those named below. That lets the sampler move without knowing what they mean.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from designs.planning.arrays import Floats, Mask
from designs.planning.model.kernel import Kernel
from designs.planning.model.nuisance import DRIFT, Nuisance
from designs.planning.model.observations import Observations

Belief = Literal["recipe", "variables", "nothing"]
REACH, NOISE, SCALE, STANDOUTS, SPARSE_SET, NUISANCE = -8, -7, -6, -5, -4, slice(-3, None)

NOISE_FLOOR = 1e-6
NOISE_QUANTILES = ((-0.9, -0.6, 0.0, 1.0, 1.5, 2.0, 3.0), np.log([1e-3, 0.03, 0.13, 0.3, 0.8, 3.0, 10.0]))
"""Noise SD / signal SD, at these normal quantiles. A fifth of labs count as exact."""
WEIGHED_QUANTILES = (
    (-1.7, -1.4, -0.6, *NOISE_QUANTILES[0][2:]),
    np.log([1e-3, 0.015, 0.04, 0.13, 0.3, 0.8, 3.0, 10.0]),
)
"""The same with variables. Beside their effect the order's can be as small as noise, and must not pass for it."""
PASS_FAIL_QUANTILES = ((-2.0, -1.0, 0.0, 1.0, 2.0), np.log([0.1, 0.35, 1.1, 2.2, 5.0]))
"""The same for what decides between pass and fail, where chance usually plays a larger part."""
LOG_REACH = (0.2, 1.1)
"""The mean and SD. A short reach leaves one part with all the weight, a long one mixes them all."""
NUISANCE_CHANCES = (0.5, 0.25, 0.3)
"""That a lab has shifts, drift, or readings for replicates. Higher finds them sooner, and costs tidy labs runs."""
DRIFT_BY_NOISE = ((-0.9, 0.0), (0.02, 1.0))
"""The share of that chance of drift at these normal quantiles of the noise: what is exact does not drift either."""
EXACT_NUISANCE_CHANCES = (0.1, 0.0, 0.0)
"""A lab that calls its responses exact may still have blocks that differ."""
NUISANCE_QUANTILES = ((0.0, 0.2, 0.5, 0.8, 0.95, 1.0), np.log([0.1, 0.3, 0.6, 1.2, 4.0, 50.0]))
"""The SD of one that is there, against that of signal and noise, at these quantiles."""
LEAST_REMAINDER = 1e-3
"""The share left to other effects beside standouts. Less sizes those better, but misses small ones for longer."""


@dataclass(frozen=True)
class Draws:
    """Values of the hyperparameters. Variances are relative to the overall scale, which is estimated."""

    weights: Floats
    """[draw, part of the kernel]."""
    nuisance: Floats
    """[draw, part of the nuisance]."""
    noise: Floats
    scale: Floats
    """How many SDs the overall scale lies from its estimate. Without limits it is integrated out, and this is 0."""

    def __len__(self) -> int:
        return len(self.noise)

    def __getitem__(self, some: slice) -> "Draws":
        return Draws(*(values[some] for values in vars(self).values()))

    @property
    def total(self) -> Floats:
        """The variance of a run."""
        return np.asarray(self.weights.any(axis=1) + self.noise + self.nuisance.sum(axis=1))


class Prior:
    """`noise` is a stated noise variance, in scores. `belief` is what may have an effect."""

    def __init__(
        self,
        kernel: Kernel,
        observations: Observations,
        nuisance: Nuisance,
        *,
        noise: float | None = None,
        belief: Belief = "recipe",
    ) -> None:
        self._kernel, self._stated, self._belief = kernel, noise, belief
        self._only_noise = only_noise = belief == "nothing"
        self._pass_fail = observations.pass_fail
        self._quantiles = WEIGHED_QUANTILES if observations.problem.variables else NOISE_QUANTILES
        step = observations.resolution
        self._rounding = min(step / observations.values.std(), 2) ** 2 / 12 if step else 0.0
        self._exact = observations.problem.noise_sd == 0 and not only_noise
        self._limits = observations.numbers < len(observations.counts) and not self._pass_fail
        self._chances = nuisance.possible * (EXACT_NUISANCE_CHANCES if self._exact else NUISANCE_CHANCES)
        if only_noise:
            # Replicates that agree are evidence for an effect of order, if they are what they claim.
            self._chances = nuisance.possible * (0.7, 0.5, 0.0)

        self._is_dense: Mask = np.isfinite(kernel.favour)
        self._favour = kernel.favour[self._is_dense]
        self.restlessness = np.concatenate(
            [
                *(extension.restlessness for extension in kernel.extensions),
                np.full(len(self._favour), (belief == "recipe") * 1.5 / len(self._favour)),
                [0.3, 0.4 * (not self._exact), 0.3 * self._limits],
                np.full(2, 0.3 * bool(kernel.standouts)),
                np.where(self._chances > 0, 0.25, 0),
            ]
        )
        """How often the sampler should move each variable."""

    def __call__(self, points: Floats) -> tuple[Draws, Floats]:
        """The draws at these points, and the log of each one's weight in the prior."""
        noise = self._noise(points[:, NOISE])
        weights, log_weight = self._weights(points, noise)
        nuisance = np.zeros((len(points), len(self._chances)))
        if self._chances.any():
            chances = np.tile(self._chances, (len(points), 1))
            if not self._only_noise and not self._stated:
                chances[:, DRIFT] *= np.interp(points[:, NOISE], *DRIFT_BY_NOISE)
            quantiles = 1 - ndtr(-points[:, NUISANCE]) / np.maximum(chances, 1e-12)
            sizes = np.exp(2 * np.interp(quantiles, *NUISANCE_QUANTILES))
            nuisance = sizes * (points[:, NUISANCE] > -ndtri(chances)) * (1 + noise[:, None])
        if self._pass_fail:
            # Only ratios matter here, and the prior of the mean is set against a total of 1.
            total = weights.sum(axis=1, keepdims=True) + noise[:, None]
            weights, nuisance, noise = weights / total, nuisance / total, noise / total[:, 0]
        return Draws(weights, nuisance, noise, points[:, SCALE] * self._limits), log_weight

    def _weights(self, points: Floats, noise: Floats) -> tuple[Floats, Floats]:
        kernel = self._kernel
        weights = np.zeros((len(points), len(kernel.extended)))
        log_weight: Floats = np.zeros(len(points))
        if self._only_noise:
            return weights, log_weight
        if self._belief == "recipe":
            weights[:, ~kernel.extended], log_weight = self._order_weights(points)
        if kernel.extensions:
            ends = np.cumsum([len(extension.restlessness) for extension in kernel.extensions])
            weights[:, kernel.extended] = np.hstack(
                [
                    extension.odds(own) * (extension.orderless | (self._belief == "recipe"))
                    for extension, own in zip(kernel.extensions, np.hsplit(points, ends), strict=False)
                ]
            )
            weights /= weights.sum(axis=1, keepdims=True)
        # Until replicates tell them apart, what looks like noise may be the last part: the recipe's own quirk.
        weights[:, -1] += 1.5 * np.minimum(noise, 0.3) * np.maximum(0, points[:, REACH - 1] + 0.5)
        return weights, log_weight

    def _order_weights(self, points: Floats) -> tuple[Floats, Floats]:
        """The strongest part and those within reach of it, and perhaps a set of standouts. The rest get nothing."""
        strengths = points[:, REACH - len(self._favour) : REACH] + self._favour
        reach = np.exp(LOG_REACH[0] + LOG_REACH[1] * points[:, REACH, None])
        dense = np.maximum(0, 1 - (strengths.max(axis=1, keepdims=True) - strengths) / reach) ** 3
        dense /= dense.sum(axis=1, keepdims=True)
        if (sets := self._kernel.sparse_sets) is None:
            return dense, np.zeros(len(points))
        chosen = np.searchsorted(sets.offers.cumsum()[:-1], ndtr(points[:, SPARSE_SET]))
        members = sets.members[chosen]
        remainder = LEAST_REMAINDER ** (2 * ndtr(points[:, STANDOUTS, None]) - 1).clip(0)
        weights = np.empty((len(points), len(self._is_dense)))
        weights[:, self._is_dense] = remainder * dense
        weights[:, ~self._is_dense] = (1 - remainder) * members / members.sum(axis=1, keepdims=True)
        # A set is offered more often than its prior would have it, and this weight makes up for that.
        log_weight = (sets.log_priors - np.log(sets.offers))[chosen]
        return weights, np.where(points[:, STANDOUTS] > 0, log_weight, 0.0)

    def _noise(self, variable: Floats) -> Floats:
        if self._only_noise:
            return np.ones(len(variable))
        if self._pass_fail:
            return np.asarray(np.exp(2 * np.interp(variable - 9 * self._exact, *PASS_FAIL_QUANTILES)))
        if self._exact:
            return np.full(len(variable), NOISE_FLOOR)
        if self._stated:
            return np.maximum(self._stated * np.exp(1.2 * variable), NOISE_FLOOR)
        # Whole numbers may be exact. If they are not, then rounding is a part of their noise.
        rounding = self._rounding * (variable > self._quantiles[0][0])
        return np.asarray(np.exp(2 * np.interp(variable, *self._quantiles)) + rounding)
