"""An order as four tables of numbers, in which every linear effect is a weighted sum.

| Table   | Entry [a, b]                                                                    |
|---------|---------------------------------------------------------------------------------|
| `STEP`  | 1 where b directly follows a                                                    |
| `AHEAD` | +1 where b comes after a, and -1 where before; on a loop it fades with the gap  |
| `NEAR`  | 1 / gap where b comes after a                                                   |
| `PLACE` | 1 where a is at position b; all 0 on a loop, which has no positions             |
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from designs.planning.arrays import Floats, Orders
from designs.planning.problem import Order, Shape

STEP, AHEAD, NEAR, PLACE = range(4)


@lru_cache(maxsize=16)
def layout(size: int, shape: Shape) -> Floats:
    """Return the tables [table, a, b] of the order 0, 1, 2, ..., which the other orders only rearrange."""
    gap = np.arange(size) - np.arange(size)[:, None]
    if shape == "cycle":
        gap %= size
    ahead = np.sign(gap) - (2 * gap / size if shape == "cycle" else 0)
    near = (gap > 0) / np.maximum(gap, 1)
    place = np.eye(size) if shape == "path" else np.zeros((size, size))
    return np.array([gap == 1, ahead, near, place], dtype=float)


def tabulate(orders: Orders, shape: Shape) -> Floats:
    """Return the flattened tables of full orders, as [table, order, entry]."""
    count, size = orders.shape
    places = np.argsort(orders, axis=1)
    base = layout(size, shape)
    pairs = (places[:, :, None] * size + places[:, None, :]).reshape(count, size * size)
    tables = np.empty((4, count, size * size))
    tables[:PLACE] = base[:PLACE].reshape(PLACE, -1).take(pairs, axis=1)
    tables[PLACE] = base[PLACE][places].reshape(count, size * size)
    return tables


def tabulate_any(orders: Sequence[Order], size: int, shape: Shape) -> Floats:
    """Return the tables [table, order, entry] of full or partial orders. A partial one fills only `STEP`."""
    full = [row for row, order in enumerate(orders) if len(order) == size]
    tables = np.zeros((4, len(orders), size * size))
    tables[:, full] = tabulate(np.array([orders[row] for row in full], np.intp).reshape(-1, size), shape)
    for row, order in enumerate(orders):
        if len(order) < size:
            stops = np.array(order + order[:1] if shape == "cycle" else order)
            tables[STEP, row, stops[:-1] * size + stops[1:]] = 1
    return tables
