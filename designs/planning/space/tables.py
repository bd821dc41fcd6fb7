"""An order as tables of numbers, in which every linear effect is a weighted sum.

| Table   | Entry [a, b]                                                                    |
|---------|---------------------------------------------------------------------------------|
| `STEP`  | 1 where b directly follows a                                                    |
| `AHEAD` | +1 where b comes after a, and -1 where before; on a loop it fades with the gap  |
| `NEAR`  | 1 / gap where b comes after a                                                   |
| `PLACE` | 1 where a is at position b; all 0 on a loop, which has no positions             |

Where factors may be left out or share a step, a position is a step, and an entry is 0 unless its factors are used.
There are then three more tables.

| Table    | Entry [a, b]                                                                   |
|----------|--------------------------------------------------------------------------------|
| `USED`   | 1 where both are used, and so on the diagonal where a is                       |
| `SHARED` | 1 where they share a step                                                      |
| `ENDS`   | For b = 0, 0.5 to the power of a's steps from the start; for b = 1, to the end |
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from designs.planning.arrays import Floats, Orders
from designs.planning.problem import Layout, Order
from designs.planning.space.places import ABSENT, places_of

STEP, AHEAD, NEAR, PLACE, USED, SHARED, ENDS = range(7)


def table_count(shape: Layout) -> int:
    return ENDS + 1 if shape == "steps" else PLACE + 1


@lru_cache(maxsize=16)
def layout(size: int, shape: Layout) -> Floats:
    """Return the tables [table, a, b] of the order 0, 1, 2, ..., which the other orders only rearrange."""
    gap = np.arange(size) - np.arange(size)[:, None]
    if shape == "cycle":
        gap %= size
    ahead = np.sign(gap) - (2 * gap / size if shape == "cycle" else 0)
    near = (gap > 0) / np.maximum(gap, 1)
    place = np.eye(size) if shape == "path" else np.zeros((size, size))
    return np.array([gap == 1, ahead, near, place], dtype=float)


def tabulate(orders: Orders, shape: Layout) -> Floats:
    """Return the flattened tables of full orders, as [table, order, entry]."""
    if shape == "steps":
        return _tabulate_steps(orders)
    count, size = orders.shape
    places = np.argsort(orders, axis=1)
    base = layout(size, shape)
    pairs = (places[:, :, None] * size + places[:, None, :]).reshape(count, size * size)
    tables = np.empty((4, count, size * size))
    tables[:PLACE] = base[:PLACE].reshape(PLACE, -1).take(pairs, axis=1)
    tables[PLACE] = base[PLACE][places].reshape(count, size * size)
    return tables


def tabulate_any(orders: Sequence[Order], size: int, shape: Layout) -> Floats:
    """Return the tables [table, order, entry] of full or partial orders. A partial one fills only `STEP`."""
    full = [row for row, order in enumerate(orders) if len(order) == size]
    tables = np.zeros((table_count(shape), len(orders), size * size))
    tables[:, full] = tabulate(np.array([orders[row] for row in full], np.intp).reshape(-1, size), shape)
    for row, order in enumerate(orders):
        if len(order) < size:
            stops = np.array(order + order[:1] if shape == "cycle" else order)
            tables[STEP, row, stops[:-1] * size + stops[1:]] = 1
    return tables


def _tabulate_steps(orders: Orders) -> Floats:
    count, size = orders.shape
    places = places_of(orders).T.astype(np.int8)
    used = places != ABSENT
    both = used[:, :, None] & used[:, None, :]
    gap = (places[:, None, :] - places[:, :, None]) * both
    tables = np.zeros((ENDS + 1, count, size, size))
    tables[STEP], tables[AHEAD], tables[USED] = gap == 1, np.sign(gap), both
    tables[NEAR] = (gap > 0) / np.maximum(gap, 1)
    tables[PLACE] = places[:, :, None] == np.arange(size)
    tables[SHARED] = both & (gap == 0) & ~np.eye(size, dtype=bool)
    tables[ENDS, :, :, 0] = used * 0.5**places
    tables[ENDS, :, :, 1] = used * 0.5 ** (places.max(axis=1, keepdims=True, initial=0) - places)
    return tables.reshape(ENDS + 1, count, size * size)
