"""The scale on which responses are modelled: as they are, a logarithm that undoes their skew, or a probit."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from designs.planning.arrays import Floats, Mask

POLE_DISTANCES = (1.0, 0.3, 0.1, 0.03)
"""How far outside the responses a logarithm's zero may lie, as a share of their range."""


@dataclass(frozen=True)
class Transform:
    """A rising map from responses to scores, which have mean 0 and SD 1. `response` is the inverse of `score`."""

    origin: float
    span: float
    curvature: float = 0.0
    """0 for a straight line, above 0 to pull in a long upper tail, below 0 a lower one."""
    log_prior: float = 0.0
    centre: float = 0.0
    spread: float = 1.0
    mean_prior_scale = 1.0
    """The factor on the kernel's prior variance of the mean score."""

    def score(self, responses: Floats) -> Floats:
        shares = (responses - self.origin) / self.span
        if self.curvature:
            shares = np.log(self._from_pole(responses)) / self.curvature
        return (shares - self.centre) / self.spread

    def response(self, scores: Floats) -> Floats:
        shares = scores * self.spread + self.centre
        if self.curvature:
            shares = np.expm1(np.minimum(shares * self.curvature, 50)) / self.curvature
        return self.origin + shares * self.span

    def slope(self, responses: Floats) -> Floats:
        """Return the derivative of the score at these responses, in scores per unit of response."""
        return 1 / (self._from_pole(responses) * self.span * self.spread)

    def typical(self, mean: Floats, variance: Floats) -> Floats:
        """Return the score whose response is the estimate, from each draw's mean and variance [draw, recipe]."""
        return np.asarray(mean.mean(axis=0))

    def _from_pole(self, responses: Floats) -> Floats:
        return np.maximum(1 + self.curvature * (responses - self.origin) / self.span, 1e-9)


@dataclass(frozen=True)
class Probit(Transform):
    """The transform for pass and fail: a run passes if its score plus a standard normal error is above 0."""

    origin: float = 0.0
    span: float = 1.0
    mean_prior_scale = 0.015

    def score(self, responses: Floats) -> Floats:
        return np.asarray(ndtri(np.clip(responses, 1e-6, 1 - 1e-6)))

    def response(self, scores: Floats) -> Floats:
        return np.asarray(ndtr(scores))

    def slope(self, responses: Floats) -> Floats:
        return np.asarray(np.sqrt(2 * np.pi) * np.exp(self.score(responses) ** 2 / 2))

    def typical(self, mean: Floats, variance: Floats) -> Floats:
        """Return the score of the mean chance of passing, which uncertainty pulls towards a half."""
        return self.score(ndtr(mean / np.sqrt(1 + variance)).mean(axis=0))


def transforms(responses: Floats, is_censored: Mask, resolution: float) -> list[Transform]:
    """Return the transforms that are worth trying for these responses, the linear one first."""
    low, high = float(responses.min()), float(responses.max())
    span = high - low
    if span < 1e-200:
        return [Transform(low, max(abs(low) * 1e-12, 1e-100))]
    options = [Transform(low, span)]
    # A logarithm's zero within a step of rounded values would make much of how they were rounded.
    for distance in (distance for distance in POLE_DISTANCES if distance * span > 0.99 * resolution):
        options += [Transform(low, span, 1 / distance, -4.0), Transform(high, span, -1 / distance, -4.5)]
    if max(1e-12 * span, 0.99 * resolution) < low < 3 * span:
        options.append(Transform(low, span, span / low, -2.5))
    scores = [option.score(responses) for option in options]
    return [
        replace(option, centre=float(raw.mean()), spread=_spread(raw, is_censored))
        for option, raw in zip(options, scores, strict=True)
    ]


def _spread(scores: Floats, is_censored: Mask) -> float:
    """Estimate the SD that the scores would have if none were censored."""
    if is_censored.all() or not is_censored.any():
        return float(scores.std())
    distance = np.sqrt(((scores[~is_censored] - scores[is_censored].mean()) ** 2).mean())
    return float(max(scores.std(), 1.5 * np.sqrt(is_censored.mean()) * distance))
