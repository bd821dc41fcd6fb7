"""Names for the arrays that the planner passes around."""

import numpy as np
from numpy.typing import NDArray

from designs.planning.problem import Order

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Orders = NDArray[np.intp]
"""Full orders, one a row."""


def as_tuples(orders: Orders) -> list[Order]:
    return [tuple(row) for row in orders.tolist()]


def spaced(count: int, most: int) -> Ints:
    """At most `most` of the numbers below `count`, evenly spread."""
    return np.arange(count) if count <= most else np.linspace(0, count - 1, most).round().astype(np.intp)


def generator(seed: int, *purpose: int) -> np.random.Generator:
    """Random numbers that depend only on the experiment's seed and on what they are for."""
    return np.random.default_rng([seed % 2**64, *purpose])
