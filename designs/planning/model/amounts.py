"""The kernel's parts for variables: what each does alone, with the order, and with the others.

Each variable has a smooth curve and a rough one. Each curve counts once by itself, once times where its
factor stands, and once times which factors come before that. For a condition of the whole run, the last two
are taken over all the factors. Three parts remain: pairs of variables, everything at once, and a bend that all
the ranges share, since labs tend to choose each so that the best value lies inside.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from designs.planning.arrays import Floats, Mask, Recipes, orders_of
from designs.planning.problem import Shape, Variable
from designs.planning.space.grid import Grid
from designs.planning.space.tables import AHEAD, PLACE, STEP, tabulate

LENGTHS = np.array([0.5, 0.18])
"""Of the two curves, in ranges. Shorter follows sharper peaks, and needs more runs for a plain one."""
COUPLINGS = ("alone", "with its place", "with what is ahead")
LOG_ODDS = (0.2, 1.4)
"""The mean and SD for the variables' own variance against the order's."""
LOG_INEQUALITY = (-0.2, 0.7)
"""How much the variables differ in importance. More finds the one that matters sooner, and neglects the rest."""
ROUGHNESS = (-3.0, 2.2)
"""The mean and SD of the logit of the rough curve's share."""
INTERACTIONS = np.array([0.35, 0.35, 0.3, 0.12, 0.12])
"""The typical variance of each kind that is there, against the variables' own. """
READINESS = np.array([0.1, 0.1, 1.0, 0.1, 0.1])
"""The normal quantile of the chance that each is there."""
SHARED = 8
"""The prior's variables that belong to no one variable."""
REFERENCE = np.linspace(0, 1, 11)


class Encoded(NamedTuple):
    coordinates: Floats
    """[recipe, variable]."""
    means: Floats
    """[recipe, curve, variable]: its likeness to an average value."""
    places: Floats
    ahead: Floats
    """Both [recipe, factor, entry]."""


class Amounts:
    def __init__(self, size: int, shape: Shape, variables: tuple[Variable, ...]) -> None:
        self._size, self._shape, self.grid = size, shape, Grid(variables)
        count = len(variables)
        self.names = [
            *(
                f"{curve} variable {place + 1} {coupling}"
                for coupling in COUPLINGS
                for curve in ("smooth", "rough")
                for place in range(count)
            ),
            "bend of all variables",
            "pairs of variables",
            "everything",
        ]
        self.orderless: Mask = np.array([name.endswith(("alone", "variables")) for name in self.names])
        self.restlessness = np.concatenate([np.full(SHARED, 0.15), np.full(2 * count, 0.6 / count)])
        self._owners = [size if one.factor is None else one.factor for one in variables]
        self._usual = [
            REFERENCE if numeric and ticks > len(REFERENCE) else np.arange(ticks) / ((ticks - 1) ** numeric)
            for ticks, numeric in zip(self.grid.counts.tolist(), self.grid.numeric.tolist(), strict=True)
        ]
        squares = [(usual - 0.5) ** 2 for usual in self._usual]
        self._mean_squares = np.array([one.mean() for one in squares])
        bends = self.grid.numeric * np.array([one.var() for one in squares])
        self._bending = (bends > 0) / np.sqrt(bends.sum() or 1.0)
        self._mean = np.array(
            [self._likeness_to_usual(usual, column).mean(axis=0) for column, usual in enumerate(self._usual)]
        ).T
        curves = np.linalg.qr(np.vander(np.linspace(-1, 1, size), 3, increasing=True))[0][:, 1:]
        curves = curves * np.array([1.0, 0.4])[: curves.shape[1]]
        self._positions = curves * np.sqrt(size / (curves**2).sum())

    def odds(self, points: Floats) -> Floats:
        """Each part's weight against that of all the order's own, at these points of the prior."""
        count = len(self.grid)
        total, inequality, roughness = points[:, :3].T[:, :, None]
        importance, rough = points[:, SHARED : SHARED + count], points[:, SHARED + count :]
        importance = softmax(importance * np.exp(LOG_INEQUALITY[0] + LOG_INEQUALITY[1] * inequality), axis=1)
        rough = expit(ROUGHNESS[0] + ROUGHNESS[1] * (0.6 * roughness + 0.8 * rough))
        own = np.hstack([importance * (1 - rough), importance * rough])
        kinds = INTERACTIONS * np.maximum(0, points[:, 3:SHARED] + READINESS) ** 2
        parts = np.hstack(
            [
                own,
                own * kinds[:, :1],
                own * kinds[:, 1:2],
                kinds[:, 2:] * [np.count_nonzero(self._bending) > 1, count > 1, 1],
            ]
        )
        return np.asarray(parts * np.exp(LOG_ODDS[0] + LOG_ODDS[1] * total))

    def encode(self, recipes: Recipes) -> Encoded:
        size = self._size
        coordinates = self.grid.coordinates(recipes[:, size:])
        means = [self._likeness_to_usual(values, column) for column, values in enumerate(coordinates.T)]
        tables = tabulate(orders_of(recipes, size), self._shape).reshape(4, -1, size, size)
        if self._shape == "path":
            places = tables[PLACE] @ self._positions
        else:
            places = (tables[STEP] + tables[STEP].transpose(0, 2, 1)) / np.sqrt(2)
        ahead = tables[AHEAD] / np.sqrt(np.maximum((tables[AHEAD] ** 2).sum(axis=2, keepdims=True), 1e-12))
        return Encoded(coordinates, np.stack(means, axis=2), places, ahead)

    def between(self, one: Encoded, other: Encoded) -> Floats:
        count, shape = len(self.grid), (len(one.ahead), len(other.ahead))
        gaps = self._gaps(one.coordinates.T[:, :, None] - other.coordinates.T[:, None])
        parts = np.empty((len(self.names), *shape))
        coupled = parts[:-3].reshape(len(COUPLINGS), 2, count, *shape)
        curves = np.exp(gaps / (-2 * LENGTHS**2)[:, None, None, None], out=coupled[0])
        curves -= one.means.transpose(1, 2, 0)[..., None] - self._mean[..., None, None]
        curves -= other.means.transpose(1, 2, 0)[:, :, None]
        curves /= 1 - self._mean[..., None, None]
        for target, left, right in zip(coupled[1:], one[2:], other[2:], strict=True):
            shared = {owner: self._shared(left, right, owner) for owner in set(self._owners)}
            np.multiply(curves, np.array([shared[owner] for owner in self._owners]), out=target)
        parts[-3] = np.outer(self._bend(one), self._bend(other))
        parts[-2] = self._pairs(curves[0])
        parts[-1] = np.exp(self._shared(one.ahead, other.ahead, self._size) - 1 - 3 * gaps.mean(axis=0))
        return parts

    def own(self, recipes: Encoded) -> Floats:
        curves = (1 - 2 * recipes.means.transpose(1, 2, 0) + self._mean[..., None]) / (
            1 - self._mean[..., None]
        )
        coupled = [curves]
        for table in recipes[2:]:
            lengths = (table**2).sum(axis=2).T
            coupled.append(curves * np.vstack([lengths, lengths.mean(axis=0)])[self._owners])
        count = len(recipes.ahead)
        return np.vstack(
            [
                np.reshape(coupled, (-1, count)),
                self._bend(recipes) ** 2,
                self._pairs(curves[0]),
                np.ones(count),
            ]
        )

    def _bend(self, recipes: Encoded) -> Floats:
        """The sum of the squared distances from the middles, with a variance of 1."""
        squares = (recipes.coordinates.clip(-0.2, 1.2) - 0.5) ** 2 - self._mean_squares
        return np.asarray(squares @ self._bending)

    def _gaps(self, differences: Floats) -> Floats:
        """Squared, for [variable, ...]. Two words are as unlike as the ends of a range."""
        squares = differences**2
        squares[~self.grid.numeric] = squares[~self.grid.numeric] > 0
        return squares

    def _likeness_to_usual(self, coordinates: Floats, column: int) -> Floats:
        squares = (coordinates[:, None] - self._usual[column]) ** 2
        squares = squares if self.grid.numeric[column] else np.sign(squares)
        return np.asarray(np.exp(squares[:, None] / (-2 * LENGTHS[:, None] ** 2)).mean(axis=2))

    def _shared(self, one: Floats, other: Floats, owner: int) -> Floats:
        if owner < self._size:
            return one[:, owner] @ other[:, owner].T
        return one.reshape(len(one), -1) @ other.reshape(len(other), -1).T / self._size

    def _pairs(self, curves: Floats) -> Floats:
        count = len(curves)
        return np.asarray((curves.sum(axis=0) ** 2 - (curves**2).sum(axis=0)) / max(1, count * (count - 1)))
