"""What is believed of the weights and the noise before any run.

A point of the prior is a vector of standard normal variables: those of the kernel's extensions, one for each of
its other parts, and then those indexed below. That lets the sampler move without knowing what they mean.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from designs.planning.arrays import Floats, Mask
from designs.planning.model.kernel import Kernel
from designs.planning.model.nuisance import DRIFT, Nuisance
from designs.planning.model.observations import Observations

Hypothesis = Literal["recipe", "variables", "nothing"]
"""What may have an effect: the whole recipe, only its variables, or nothing."""
NAMED_DIMENSIONS = 8
MIXING_WIDTH, NOISE, SCALE, SPARSE_SHARE, SPARSE_SET, NUISANCE = -8, -7, -6, -5, -4, slice(-3, None)
"""The indices of a point's last dimensions. The nugget's own comes just before them."""

NOISE_FLOOR = 1e-6
NOISE_QUANTILES = ((-0.9, -0.6, 0.0, 1.0, 1.5, 2.0, 3.0), np.log([1e-3, 0.03, 0.13, 0.3, 0.8, 3.0, 10.0]))
"""Noise SD / signal SD, at these normal quantiles. A fifth of labs count as exact."""
NOISE_QUANTILES_WITH_VARIABLES = (
    (-1.7, -1.4, -0.6, *NOISE_QUANTILES[0][2:]),
    np.log([1e-3, 0.015, 0.04, 0.13, 0.3, 0.8, 3.0, 10.0]),
)
"""Beside the variables' effect, the order's can be as small as noise, and must not pass for it."""
PASS_FAIL_QUANTILES = ((-2.0, -1.0, 0.0, 1.0, 2.0), np.log([0.1, 0.35, 1.1, 2.2, 5.0]))
"""The noise in what decides between pass and fail, where chance usually plays a larger part."""
LOG_MIXING_WIDTH = (0.2, 1.1)
"""The mean and SD. A narrow width leaves the strongest part with all the weight, and a wide one mixes them all."""
NUISANCE_CHANCES = (0.5, 0.25, 0.3)
"""The chances of shifts, drift, and readings as replicates. Higher finds them sooner, but costs tidy labs runs."""
DRIFT_BY_NOISE = ((-0.9, 0.0), (0.02, 1.0))
"""The share of that chance of drift at these normal quantiles of the noise: what is exact does not drift either."""
EXACT_NUISANCE_CHANCES = (0.1, 0.0, 0.0)
"""A lab that calls its responses exact may still have blocks that differ."""
NUISANCE_QUANTILES = ((0.0, 0.2, 0.5, 0.8, 0.95, 1.0), np.log([0.1, 0.3, 0.6, 1.2, 4.0, 50.0]))
"""The SD of a nuisance that is present, against that of signal and noise, at these quantiles."""
LEAST_REMAINDER = 1e-3
"""The least share of the effects beside sparse ones. Less sizes those better, but misses small ones for longer."""


@dataclass(frozen=True)
class Draws:
    """Values of the hyperparameters. Variances are relative to the overall scale, which is estimated."""

    weights: Floats
    """[draw, part of the kernel]."""
    nuisance: Floats
    """[draw, part of the nuisance]."""
    noise: Floats
    scale: Floats
    """How many SDs the overall scale lies from its estimate. Without censoring it is integrated out, and this is 0."""

    def __len__(self) -> int:
        return len(self.noise)

    def __getitem__(self, some: slice) -> "Draws":
        return Draws(*(values[some] for values in vars(self).values()))

    @property
    def total(self) -> Floats:
        """The variance [draw] of a run, in which the whole signal counts as 1."""
        return np.asarray(self.weights.any(axis=1) + self.noise + self.nuisance.sum(axis=1))


class Prior:
    """Maps standard normal points to hyperparameters. `noise` is a stated noise variance, in scores."""

    def __init__(
        self,
        kernel: Kernel,
        observations: Observations,
        nuisance: Nuisance,
        *,
        noise: float | None = None,
        hypothesis: Hypothesis = "recipe",
    ) -> None:
        self._kernel, self._stated, self._hypothesis = kernel, noise, hypothesis
        self._only_noise = only_noise = hypothesis == "nothing"
        self._pass_fail = observations.pass_fail
        has_variables = bool(observations.problem.variables)
        self._quantiles = NOISE_QUANTILES_WITH_VARIABLES if has_variables else NOISE_QUANTILES
        step = observations.resolution
        self._rounding = min(step / observations.values.std(), 2) ** 2 / 12 if step else 0.0
        self._exact = observations.problem.noise_sd == 0 and not only_noise
        self._has_censored = observations.uncensored_rows < len(observations.counts) and not self._pass_fail
        self._chances = nuisance.possible * (EXACT_NUISANCE_CHANCES if self._exact else NUISANCE_CHANCES)
        if only_noise:
            # Replicates that agree are evidence for an effect of order, if they are what they claim.
            self._chances = nuisance.possible * (0.7, 0.5, 0.0)

        self._is_dense: Mask = np.isfinite(kernel.log_prior_weights)
        self._log_prior_weights = kernel.log_prior_weights[self._is_dense]
        self.move_probabilities = self._move_probabilities()

    def _move_probabilities(self) -> Floats:
        """Return, for each dimension, the chance that a step of the sampler moves it. Unused ones have 0."""
        parts = len(self._log_prior_weights)
        own = np.zeros(parts + NAMED_DIMENSIONS)
        own[:parts] = 1.5 / parts if self._hypothesis == "recipe" else 0
        own[MIXING_WIDTH] = 0.3
        own[NOISE] = 0 if self._exact else 0.4
        own[SCALE] = 0.3 if self._has_censored else 0
        own[[SPARSE_SHARE, SPARSE_SET]] = 0.3 if self._kernel.sparse_effects else 0
        own[NUISANCE] = np.where(self._chances > 0, 0.25, 0)
        return np.concatenate([*(extension.move_probabilities for extension in self._kernel.extensions), own])

    def __call__(self, points: Floats) -> tuple[Draws, Floats]:
        """Return the draws at `points[point, dimension]`, and the log of each one's importance weight."""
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
        return Draws(weights, nuisance, noise, points[:, SCALE] * self._has_censored), log_weight

    def _weights(self, points: Floats, noise: Floats) -> tuple[Floats, Floats]:
        kernel = self._kernel
        weights = np.zeros((len(points), len(kernel.extended)))
        log_weight: Floats = np.zeros(len(points))
        if self._only_noise:
            return weights, log_weight
        if self._hypothesis == "recipe":
            weights[:, ~kernel.extended], log_weight = self._order_weights(points)
        if kernel.extensions:
            ends = np.cumsum([len(extension.move_probabilities) for extension in kernel.extensions])
            added = []
            for extension, own in zip(kernel.extensions, np.hsplit(points, ends), strict=False):
                may_count = extension.ignores_order | (self._hypothesis == "recipe")
                added.append(extension.relative_weights(own) * may_count)
            weights[:, kernel.extended] = np.hstack(added)
            weights /= weights.sum(axis=1, keepdims=True)
        # Until replicates tell them apart, what looks like noise may be the nugget, which is the last part.
        weights[:, -1] += 1.5 * np.minimum(noise, 0.3) * np.maximum(0, points[:, MIXING_WIDTH - 1] + 0.5)
        return weights, log_weight

    def _order_weights(self, points: Floats) -> tuple[Floats, Floats]:
        """Weigh the strongest part, those near it, and perhaps a set of sparse effects. The rest get 0."""
        parts = len(self._log_prior_weights)
        strengths = points[:, MIXING_WIDTH - parts : MIXING_WIDTH] + self._log_prior_weights
        width = np.exp(LOG_MIXING_WIDTH[0] + LOG_MIXING_WIDTH[1] * points[:, MIXING_WIDTH, None])
        dense = np.maximum(0, 1 - (strengths.max(axis=1, keepdims=True) - strengths) / width) ** 3
        dense /= dense.sum(axis=1, keepdims=True)
        if (sets := self._kernel.sparse_sets) is None:
            return dense, np.zeros(len(points))
        chosen = np.searchsorted(sets.proposal_chances.cumsum()[:-1], ndtr(points[:, SPARSE_SET]))
        members = sets.members[chosen]
        remainder = LEAST_REMAINDER ** (2 * ndtr(points[:, SPARSE_SHARE, None]) - 1).clip(0)
        weights = np.empty((len(points), len(self._is_dense)))
        weights[:, self._is_dense] = remainder * dense
        weights[:, ~self._is_dense] = (1 - remainder) * members / members.sum(axis=1, keepdims=True)
        # A set is proposed more often than its prior would have it, and this weight makes up for that.
        log_weight = (sets.log_priors - np.log(sets.proposal_chances))[chosen]
        return weights, np.where(points[:, SPARSE_SHARE] > 0, log_weight, 0.0)

    def _noise(self, normal: Floats) -> Floats:
        if self._only_noise:
            return np.ones(len(normal))
        if self._pass_fail:
            quantile = normal - 9 if self._exact else normal  # an exact lab gets the least noise
            return np.asarray(np.exp(2 * np.interp(quantile, *PASS_FAIL_QUANTILES)))
        if self._exact:
            return np.full(len(normal), NOISE_FLOOR)
        if self._stated:
            return np.maximum(self._stated * np.exp(1.2 * normal), NOISE_FLOOR)
        # Whole numbers may be exact. If they are not, then rounding is a part of their noise.
        rounding = np.where(normal > self._quantiles[0][0], self._rounding, 0.0)
        return np.asarray(np.exp(2 * np.interp(normal, *self._quantiles)) + rounding)
