"""The kernel's parts for variables: what each does alone, with the order, and with the others.

Each variable has a smooth curve and a rough one. Each curve counts once by itself, once times where its
factor stands, and once times which factors come before that. For a condition of the whole run, the last two
are taken over all the factors. Three parts remain: pairs of variables, everything at once, and a quadratic that
all the ranges share, since labs tend to choose each so that the best value lies inside.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from designs.planning.arrays import Floats, Mask, Recipes, orders_of
from designs.planning.problem import Layout, Variable
from designs.planning.space.amounts import used_variables
from designs.planning.space.grid import Grid
from designs.planning.space.tables import AHEAD, PLACE, STEP, tabulate

LENGTH_SCALES = np.array([0.5, 0.18])
"""Those of the smooth and the rough curve, in ranges. Shorter follows sharper peaks, but needs more runs."""
COUPLINGS = ("alone", "with its place", "with what is ahead")
LOG_VARIANCE_RATIO = (0.2, 1.4)
"""The mean and SD of the log of the variables' own variance over the order's."""
LOG_INEQUALITY = (-0.2, 0.7)
"""How much the variables differ in importance. More finds the one that matters sooner, and neglects the rest."""
ROUGHNESS = (-3.0, 2.2)
"""The mean and SD of the logit of the rough curve's share."""
INTERACTIONS = np.array([0.35, 0.35, 0.3, 0.12, 0.12])
"""The typical variance of each kind of interaction that is present, against the variables' own."""
INTERACTION_QUANTILES = np.array([0.1, 0.1, 1.0, 0.1, 0.1])
"""The normal quantile of the chance that each kind of interaction is present."""
SHARED_DIMENSIONS = 8
"""How many dimensions of the prior are common to all the variables."""
REFERENCE = np.linspace(0, 1, 11)


class Encoded(NamedTuple):
    coordinates: Floats
    """[recipe, variable]."""
    means: Floats
    """[recipe, curve, variable]: the mean similarity of its value to the reference values."""
    places: Floats
    ahead: Floats
    """Both [recipe, factor, entry]."""
    used: Mask
    """[recipe, variable]. The variable of a factor that is left out has no effect."""


class VariableKernel:
    """The kernel `Extension` for a problem's variables. Its `names` are stored in saved fits."""

    def __init__(self, size: int, shape: Layout, variables: tuple[Variable, ...]) -> None:
        self._size, self._shape, self.grid = size, shape, Grid(variables)
        count = len(variables)
        self.names = _part_names(count)
        self.ignores_order: Mask = np.array([name.endswith(("alone", "variables")) for name in self.names])
        self.move_probabilities = np.concatenate(
            [np.full(SHARED_DIMENSIONS, 0.15), np.full(2 * count, 0.6 / count)]
        )
        self._owners = [size if one.factor is None else one.factor for one in variables]
        self._reference = list(map(_reference_values, self.grid.counts.tolist(), self.grid.numeric.tolist()))
        squares = [(reference - 0.5) ** 2 for reference in self._reference]
        self._mean_squares = np.array([one.mean() for one in squares])
        variances = self.grid.numeric * np.array([one.var() for one in squares])
        self._quadratic_weights = (variances > 0) / np.sqrt(variances.sum() or 1.0)
        self._mean = np.array(
            [
                self._mean_similarity(reference, column).mean(axis=0)
                for column, reference in enumerate(self._reference)
            ]
        ).T
        self._positions = _position_curves(size)

    def relative_weights(self, points: Floats) -> Floats:
        """Return each part's weight against the order's total, as [point, part], for `points[point, dimension]`."""
        count = len(self.grid)
        total, inequality, roughness = points[:, :3].T[:, :, None]
        importance, rough = (
            points[:, SHARED_DIMENSIONS : SHARED_DIMENSIONS + count],
            points[:, SHARED_DIMENSIONS + count :],
        )
        importance = softmax(importance * np.exp(LOG_INEQUALITY[0] + LOG_INEQUALITY[1] * inequality), axis=1)
        rough = expit(ROUGHNESS[0] + ROUGHNESS[1] * (0.6 * roughness + 0.8 * rough))
        own = np.hstack([importance * (1 - rough), importance * rough])
        kinds = INTERACTIONS * np.maximum(0, points[:, 3:SHARED_DIMENSIONS] + INTERACTION_QUANTILES) ** 2
        with_place, with_ahead = own * kinds[:, :1], own * kinds[:, 1:2]
        # The shared quadratic and the pairs each need two variables.
        is_possible = [np.count_nonzero(self._quadratic_weights) > 1, count > 1, True]
        parts = np.hstack([own, with_place, with_ahead, kinds[:, 2:] * is_possible])
        return np.asarray(parts * np.exp(LOG_VARIANCE_RATIO[0] + LOG_VARIANCE_RATIO[1] * total))

    def encode(self, recipes: Recipes) -> Encoded:
        size = self._size
        coordinates = self.grid.coordinates(recipes[:, size:])
        means = [self._mean_similarity(values, column) for column, values in enumerate(coordinates.T)]
        tables = tabulate(orders_of(recipes, size), self._shape)[: PLACE + 1].reshape(4, -1, size, size)
        if self._shape != "cycle":
            places = tables[PLACE] @ self._positions
        else:
            places = (tables[STEP] + tables[STEP].transpose(0, 2, 1)) / np.sqrt(2)
        ahead = tables[AHEAD] / np.sqrt(np.maximum((tables[AHEAD] ** 2).sum(axis=2, keepdims=True), 1e-12))
        return Encoded(
            coordinates, np.stack(means, axis=2), places, ahead, used_variables(self.grid.variables, recipes)
        )

    def between(self, one: Encoded, other: Encoded) -> Floats:
        count, shape = len(self.grid), (len(one.ahead), len(other.ahead))
        distances = self._squared_distances(one.coordinates.T[:, :, None] - other.coordinates.T[:, None])
        parts = np.empty((len(self.names), *shape))
        coupled = parts[:-3].reshape(len(COUPLINGS), 2, count, *shape)
        curves = np.exp(distances / (-2 * LENGTH_SCALES**2)[:, None, None, None], out=coupled[0])
        curves -= one.means.transpose(1, 2, 0)[..., None] - self._mean[..., None, None]
        curves -= other.means.transpose(1, 2, 0)[:, :, None]
        curves /= 1 - self._mean[..., None, None]
        if self._shape == "steps":
            curves *= one.used.T[:, :, None] & other.used.T[:, None]
        for target, left, right in zip(
            coupled[1:], (one.places, one.ahead), (other.places, other.ahead), strict=True
        ):
            shared = {owner: self._order_similarity(left, right, owner) for owner in set(self._owners)}
            np.multiply(curves, np.array([shared[owner] for owner in self._owners]), out=target)
        parts[-3] = np.outer(self._quadratic(one), self._quadratic(other))
        parts[-2] = self._pairs(curves[0])
        parts[-1] = np.exp(
            self._order_similarity(one.ahead, other.ahead, self._size) - 1 - 3 * distances.mean(axis=0)
        )
        return parts

    def diagonal(self, recipes: Encoded) -> Floats:
        mean = self._mean[..., None]
        curves = (1 - 2 * recipes.means.transpose(1, 2, 0) + mean) / (1 - mean) * recipes.used.T
        coupled = [curves]
        for table in (recipes.places, recipes.ahead):
            lengths = (table**2).sum(axis=2).T
            coupled.append(curves * np.vstack([lengths, lengths.mean(axis=0)])[self._owners])
        count = len(recipes.ahead)
        everything = np.exp(lengths.mean(axis=0) - 1) if self._shape == "steps" else np.ones(count)
        joint_parts = [self._quadratic(recipes) ** 2, self._pairs(curves[0]), everything]
        return np.vstack([np.reshape(coupled, (-1, count)), *joint_parts])

    def _quadratic(self, recipes: Encoded) -> Floats:
        """Return each recipe's sum of squared distances from the middles of the ranges, scaled to variance 1."""
        squares = (recipes.coordinates.clip(-0.2, 1.2) - 0.5) ** 2 - self._mean_squares
        return np.asarray(squares @ self._quadratic_weights)

    def _squared_distances(self, differences: Floats) -> Floats:
        """Square the differences [variable, ...]. Two different words are as far apart as the ends of a range."""
        squares = differences**2
        squares[~self.grid.numeric] = squares[~self.grid.numeric] > 0
        return squares

    def _mean_similarity(self, coordinates: Floats, column: int) -> Floats:
        """Return one variable's mean kernel value against its reference values, as [value, curve]."""
        squares = (coordinates[:, None] - self._reference[column]) ** 2
        squares = squares if self.grid.numeric[column] else np.sign(squares)
        return np.asarray(np.exp(squares[:, None] / (-2 * LENGTH_SCALES[:, None] ** 2)).mean(axis=2))

    def _order_similarity(self, one: Floats, other: Floats, owner: int) -> Floats:
        """Return how alike the orders [one, other] place the factor `owner`, or all factors if that is `size`."""
        if owner < self._size:
            return one[:, owner] @ other[:, owner].T
        return one.reshape(len(one), -1) @ other.reshape(len(other), -1).T / self._size

    def _pairs(self, curves: Floats) -> Floats:
        count = len(curves)
        return np.asarray((curves.sum(axis=0) ** 2 - (curves**2).sum(axis=0)) / max(1, count * (count - 1)))


def _part_names(count: int) -> list[str]:
    cells = product(COUPLINGS, ("smooth", "rough"), range(1, count + 1))
    own = [f"{curve} variable {number} {coupling}" for coupling, curve, number in cells]
    return [*own, "bend of all variables", "pairs of variables", "everything"]


def _reference_values(count: int, is_numeric: bool) -> Floats:
    """Return the coordinates over which a variable with `count` values is averaged."""
    if not is_numeric:
        return np.arange(count, dtype=float)
    return REFERENCE if count > len(REFERENCE) else np.arange(count) / (count - 1)


def _position_curves(size: int) -> Floats:
    """Return a linear and a weaker quadratic function of a factor's position, as [position, curve]."""
    curves = np.linalg.qr(np.vander(np.linspace(-1, 1, size), 3, increasing=True))[0][:, 1:]
    curves = curves * np.array([1.0, 0.4])[: curves.shape[1]]
    return np.asarray(curves * np.sqrt(size / (curves**2).sum()))
