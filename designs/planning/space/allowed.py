"""The orders that a problem allows: all of them where they are few, and otherwise a sample."""

from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from itertools import islice, permutations
from math import factorial
from random import Random

import numpy as np

from designs.planning.arrays import Mask, Orders, as_tuples
from designs.planning.lazy import lazy
from designs.planning.problem import MAX_RUNS, Constraint, Order, Problem, Shape
from designs.planning.space.constraints import kept
from designs.planning.space.sequencer import OutOfPatience, Sequencer

MAX_LISTED = MAX_RUNS + 100
"""No budget can exhaust more orders than this, so larger spaces are never listed."""


class Space:
    def __init__(self, size: int, shape: Shape, constraints: tuple[Constraint, ...]) -> None:
        self.size = size
        self.shape = shape
        self.constraints = constraints

    def allows(self, orders: Orders) -> Mask:
        if not self.constraints:
            return np.ones(len(orders), dtype=bool)
        return kept(self.constraints, self.shape, np.argsort(orders, axis=1).T)

    def spelling(self, order: Order) -> Order | None:
        """The order if it keeps the constraints, or else a rotation of a loop that does."""
        if not self.constraints:
            return order
        starts = range(self.size if self.shape == "cycle" else 1)
        spellings = [order[start:] + order[:start] for start in starts]
        allowed = self.allows(np.array(spellings))
        return spellings[int(allowed.argmax())] if allowed.any() else None

    def keys(self, orders: Orders) -> list[Order]:
        """`Problem.canonical` of each order."""
        if self.shape == "cycle":
            turns = (orders.argmin(axis=1)[:, None] + np.arange(self.size)) % self.size
            orders = np.take_along_axis(orders, turns, axis=1)
        return as_tuples(orders)

    def distinct(self, orders: Orders, without: Iterable[Order] = ()) -> Orders:
        """The first of each run among these orders, leaving out those whose key is in `without`."""
        seen = set(without)
        rows = []
        for row, key in enumerate(self.keys(orders)):
            if key not in seen:
                seen.add(key)
                rows.append(row)
        return orders[rows]

    def stack(self, orders: Iterable[Order]) -> Orders:
        return np.array(list(orders), dtype=np.intp).reshape(-1, self.size)

    @lazy
    def listed(self) -> Orders | None:
        """Every allowed order, one spelling each, or None if there are too many."""
        if not self.constraints:
            pinned = (0,) if self.shape == "cycle" else ()
            if factorial(self.size - len(pinned)) > MAX_LISTED:
                return None
            return self.stack(pinned + rest for rest in permutations(range(len(pinned), self.size)))
        found = self.stack(())
        orders = self._sequencer.orders(patience=60_000)
        with suppress(OutOfPatience):
            while len(found) <= MAX_LISTED:
                if not (more := list(islice(orders, MAX_LISTED + 1))):
                    return found
                found = self.distinct(np.vstack([found, more]))
        return None

    def sample(self, rng: np.random.Generator, count: int) -> Orders:
        """Random allowed orders, which may repeat."""
        if self.listed is not None:
            return self.listed[rng.integers(len(self.listed), size=count)]
        tries = count * (20 if self.constraints else 1)
        orders = rng.permuted(np.tile(np.arange(self.size), (tries, 1)), axis=1)
        orders = orders[self.allows(orders)][:count]
        if len(orders) == count:
            return orders
        built = self._built[rng.integers(len(self._built), size=count - len(orders))]
        return np.vstack([orders, self._shaken(built, rng)])

    @lazy
    def _sequencer(self) -> Sequencer:
        return Sequencer(self.size, self.shape, self.constraints)

    @lazy
    def _built(self) -> Orders:
        """Assorted allowed orders, for constraints that a random order rarely keeps."""
        found = [self._sequencer.example()]
        for seed in range(128):
            with suppress(OutOfPatience):
                found.append(next(self._sequencer.orders(2 * self.size, Random(seed))))
        return self.stack(order for order in found if order)

    def nudged(self, orders: Orders, rng: np.random.Generator) -> Orders:
        """Each order with two adjoining stretches exchanged, or as it was where that is not allowed."""
        places = np.arange(self.size)
        start = rng.integers(self.size - 1, size=(len(orders), 1))
        middle = np.minimum(start + rng.geometric(0.4, size=start.shape), self.size - 1)
        end = np.minimum(middle + rng.geometric(3 / (self.size + 3), size=start.shape), self.size)
        turned = start + (places - start + middle - start) % (end - start)
        sources = np.where((start <= places) & (places < end), turned, places)
        mirrored = rng.random(start.shape) < 0.5
        sources = np.where(mirrored, self.size - 1 - sources[:, ::-1], sources)
        moved = np.take_along_axis(orders, sources, axis=1)
        return np.where(self.allows(moved)[:, None], moved, orders)

    def _shaken(self, orders: Orders, rng: np.random.Generator) -> Orders:
        for _ in range(2 * self.size):
            orders = self.nudged(orders, rng)
        return orders


_cached_space = lru_cache(maxsize=32)(Space)


def space_of(problem: Problem) -> Space:
    return _cached_space(problem.size, problem.shape, tuple(dict.fromkeys(problem.constraints)))
