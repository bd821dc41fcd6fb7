"""Arrays of orders as the step at which each factor goes in, and back. `designs.planning.steps` explains the marks."""

import numpy as np

from designs.planning.arrays import Floats, Ints, Orders
from designs.planning.steps import JOINS, LEFT_OUT, OWN_STEP

ABSENT = -1
"""The place of a factor that is left out."""


def places_of(orders: Orders) -> Ints:
    """Return each factor's step, counted from 0, as [factor, order]. It is `ABSENT` where a factor is left out."""
    size = orders.shape[1]
    if orders.max(initial=0) < size:
        return np.argsort(orders, axis=1).T
    marks, factors = np.divmod(orders, size)
    steps = np.where(marks == LEFT_OUT, ABSENT, np.cumsum(marks == OWN_STEP, axis=1) - 1)
    return np.take_along_axis(steps, np.argsort(factors, axis=1), axis=1).T


def orders_from_times(times: Floats) -> Orders:
    """Return the orders that add each factor at `times[order, factor]`.

    Factors with the same time share a step, and one whose time is infinite is left out.
    """
    factors = np.argsort(times, axis=1, kind="stable")
    ascending = np.take_along_axis(times, factors, axis=1)
    marks = np.full(times.shape, OWN_STEP)
    marks[:, 1:][ascending[:, 1:] == ascending[:, :-1]] = JOINS
    marks[np.isinf(ascending)] = LEFT_OUT
    return np.asarray(factors + times.shape[1] * marks)


def times_of(orders: Orders) -> Floats:
    """Return times [order, factor] from which `orders_from_times` would make these orders."""
    places = places_of(orders).T
    return np.where(places == ABSENT, np.inf, places)
