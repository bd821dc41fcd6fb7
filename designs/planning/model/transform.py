"""The scale on which responses are modelled: as they are, or a logarithm that undoes their skew."""

from dataclasses import dataclass, replace

import numpy as np

from designs.planning.arrays import Floats

POLE_DISTANCES = (1.0, 0.3, 0.1, 0.03)
"""How far outside the responses a logarithm's zero may lie, as a share of their range."""


@dataclass(frozen=True)
class Transform:
    """A rising map from responses to scores, which have mean 0 and SD 1."""

    origin: float
    span: float
    bend: float = 0.0
    """0 for a straight line, above 0 to pull in a long upper tail, below 0 a lower one."""
    log_prior: float = 0.0
    centre: float = 0.0
    spread: float = 1.0

    def score(self, responses: Floats) -> Floats:
        shares = (responses - self.origin) / self.span
        if self.bend:
            shares = np.log(self._from_pole(responses)) / self.bend
        return (shares - self.centre) / self.spread

    def response(self, scores: Floats) -> Floats:
        shares = scores * self.spread + self.centre
        if self.bend:
            shares = np.expm1(np.minimum(shares * self.bend, 50)) / self.bend
        return self.origin + shares * self.span

    def slope(self, responses: Floats) -> Floats:
        """Scores per unit of response."""
        return 1 / (self._from_pole(responses) * self.span * self.spread)

    def _from_pole(self, responses: Floats) -> Floats:
        return np.maximum(1 + self.bend * (responses - self.origin) / self.span, 1e-9)


def transforms(responses: Floats) -> list[Transform]:
    """The scales worth trying, the straight one first."""
    low, high = float(responses.min()), float(responses.max())
    span = high - low
    if span < 1e-200:
        return [Transform(low, max(abs(low) * 1e-12, 1e-100))]
    options = [Transform(low, span)]
    for distance in POLE_DISTANCES:
        options += [Transform(low, span, 1 / distance, -4.0), Transform(high, span, -1 / distance, -4.5)]
    if 1e-12 * span < low < 3 * span:
        options.append(Transform(low, span, span / low, -2.5))
    scores = [option.score(responses) for option in options]
    return [
        replace(option, centre=float(raw.mean()), spread=float(raw.std()))
        for option, raw in zip(options, scores, strict=True)
    ]
