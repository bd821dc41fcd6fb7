"""Names for the arrays that the planner passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from designs.planning.problem import Recipe

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Orders = NDArray[np.intp]
"""Full orders, one a row."""
Settings = NDArray[Any]
"""Numbers and words, as [recipe, variable]."""
Recipes = NDArray[Any]
"""Each row is a full order and then its settings. Without variables, these are `Orders`."""


def as_tuples(recipes: Recipes) -> list[Recipe]:
    return [tuple(row) for row in recipes.tolist()]


def orders_of(recipes: Recipes, size: int) -> Orders:
    return recipes[:, :size].astype(np.intp, copy=False)


def joined(orders: Orders, settings: Settings) -> Recipes:
    """Return the recipes made of these orders [recipe, position] and settings [recipe, variable]."""
    return np.hstack([orders.astype(object), settings]) if settings.shape[1] else orders


def with_values(orders: Orders, values: Settings) -> Recipes:
    """Return recipes that give each of the orders the same `values[variable]`."""
    return joined(orders, np.tile(values, (len(orders), 1)))


def spaced(count: int, most: int) -> Ints:
    """Return at most `most` of the numbers below `count`, evenly spread."""
    return np.arange(count) if count <= most else np.linspace(0, count - 1, most).round().astype(np.intp)


def generator(seed: int, *purpose: int) -> np.random.Generator:
    """Return a random generator that depends only on the experiment's seed and on what it is used for."""
    return np.random.default_rng([seed % 2**64, *purpose])
