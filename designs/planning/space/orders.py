"""The orders that a problem allows, without the values of its variables."""

from contextlib import suppress
from functools import lru_cache
from itertools import islice, permutations
from math import factorial
from random import Random

import numpy as np

from designs.planning.arrays import Ints, Mask, Orders, as_tuples, generator
from designs.planning.lazy import lazy
from designs.planning.problem import MAX_RUNS, Constraint, Shape
from designs.planning.space.composition import Composition
from designs.planning.space.constraints import keeps_constraints
from designs.planning.space.places import places_of
from designs.planning.space.sequencer import Sequencer, StepLimitReached

MAX_LISTED = MAX_RUNS + 100
"""No budget can exhaust more recipes than this, so larger spaces are never listed."""
MAX_SIFTED = 10 * MAX_LISTED
"""So many candidates may be listed to find the few that are allowed."""
SEARCHERS, SEARCH_ROUNDS = 256, 400
"""The effort that goes into finding flexible orders which keep tight constraints."""


class FullOrders:
    """The orders that have every factor in a step of its own, and keep the constraints."""

    def __init__(self, size: int, shape: Shape, constraints: tuple[Constraint, ...]) -> None:
        self.size, self.shape, self.constraints = size, shape, constraints

    def allows(self, orders: Orders) -> Mask:
        if not self.constraints:
            return np.ones(len(orders), dtype=bool)
        return keeps_constraints(self.constraints, self.shape, places_of(orders))

    @lazy
    def enumerated(self) -> Orders | None:
        """Every allowed order, in one form each, or None if there are too many."""
        if not self.constraints:
            pinned = (0,) if self.shape == "cycle" else ()
            if factorial(self.size - len(pinned)) > MAX_LISTED:
                return None
            return np.array([pinned + rest for rest in permutations(range(len(pinned), self.size))])
        found: dict[tuple[int, ...], tuple[int, ...]] = {}
        orders = self._sequencer.orders(max_steps=60_000)
        with suppress(StepLimitReached):
            while len(found) <= MAX_LISTED:
                if not (more := list(islice(orders, MAX_LISTED + 1))):
                    return np.array(list(found.values()), dtype=np.intp).reshape(-1, self.size)
                for order in more:
                    start = order.index(0) if self.shape == "cycle" else 0
                    found.setdefault(order[start:] + order[:start], order)
        return None

    def sample(self, rng: np.random.Generator, count: int) -> Orders:
        """Return `count` random allowed orders, which may repeat."""
        if self.enumerated is not None:
            return self.enumerated[rng.integers(len(self.enumerated), size=count)]
        orders = self._random(rng, count * (20 if self.constraints else 1))
        orders = orders[self.allows(orders)][:count]
        if len(orders) == count:
            return orders
        built = self.constructed[rng.integers(len(self.constructed), size=count - len(orders))]
        for _ in range(2 * self.size):
            built = self.perturbed(built, rng)
        return np.vstack([orders, built])

    def perturbed(self, orders: Orders, rng: np.random.Generator) -> Orders:
        """Return each order after a small random change, or as it is if that change is not allowed."""
        moved = self._moved(orders, rng)
        return np.where(self.allows(moved)[:, None], moved, orders)

    def placings(self, order: Ints, factor: int) -> Orders:
        """Return the allowed orders that differ from this one at most in where the factor goes in."""
        others = order[order != factor]
        orders = np.array([np.insert(others, place, factor) for place in range(len(others) + 1)])
        return orders[self.allows(orders)]

    @lazy
    def constructed(self) -> Orders:
        """Assorted allowed orders, for constraints that a random order rarely keeps."""
        found = [self._sequencer.example()]
        for seed in range(128):
            with suppress(StepLimitReached):
                found.append(next(self._sequencer.orders(2 * self.size, Random(seed))))
        return np.array([order for order in found if order], dtype=np.intp).reshape(-1, self.size)

    @lazy
    def _sequencer(self) -> Sequencer:
        return Sequencer(self.size, self.shape, self.constraints)

    def _random(self, rng: np.random.Generator, count: int) -> Orders:
        return rng.permuted(np.tile(np.arange(self.size), (count, 1)), axis=1)

    def _moved(self, orders: Orders, rng: np.random.Generator) -> Orders:
        """Exchange two random adjoining stretches of each order."""
        places = np.arange(self.size)
        start = rng.integers(self.size - 1, size=(len(orders), 1))
        middle = np.minimum(start + rng.geometric(0.4, size=start.shape), self.size - 1)
        end = np.minimum(middle + rng.geometric(3 / (self.size + 3), size=start.shape), self.size)
        turned = start + (places - start + middle - start) % (end - start)
        sources = np.where((start <= places) & (places < end), turned, places)
        mirrored = rng.random(start.shape) < 0.5
        sources = np.where(mirrored, self.size - 1 - sources[:, ::-1], sources)
        return np.take_along_axis(orders, sources, axis=1)


class FlexibleOrders(FullOrders):
    """The orders of a composition that keep the constraints. They may leave factors out, and share steps."""

    def __init__(self, composition: Composition, constraints: tuple[Constraint, ...]) -> None:
        super().__init__(composition.size, "path", constraints)
        self.composition = composition

    def allows(self, orders: Orders) -> Mask:
        return np.asarray(super().allows(orders) & (self.composition.faults(places_of(orders)) == 0))

    @lazy
    def enumerated(self) -> Orders | None:
        orders = self.composition.everything(MAX_SIFTED if self.constraints else MAX_LISTED)
        if orders is None:
            return None
        orders = orders[self.allows(orders)]
        return orders if len(orders) <= MAX_LISTED else None

    def placings(self, order: Ints, factor: int) -> Orders:
        orders = np.unique(self.composition.placings(order, factor), axis=0)
        return orders[self.allows(orders)]

    @lazy
    def constructed(self) -> Orders:
        """Allowed orders that a random search for ever fewer faults has found. There may be none."""
        rng = generator(0, 11)
        orders = self._random(rng, SEARCHERS)
        if len(self.composition.required) + len(self.composition.optional) == self.size:
            orders = np.vstack([orders, self._full_example()])
        faults = self._faults(orders)
        for _ in range(SEARCH_ROUNDS):
            if (faults == 0).mean() > 0.25:
                break
            moved = self._moved(orders, rng)
            new_faults = self._faults(moved)
            is_taken = new_faults <= faults + (faults > 0) * (rng.random(len(faults)) < 0.02)
            orders[is_taken], faults[is_taken] = moved[is_taken], new_faults[is_taken]
        return np.array(list(dict.fromkeys(as_tuples(orders[faults == 0]))), dtype=np.intp).reshape(
            -1, self.size
        )

    def _full_example(self) -> Orders:
        """Return a plain order that keeps the constraints on order, if there is one. Long chains need such a start."""
        on_order = [one for one in self.constraints if one.type not in ("requires", "excludes")]
        with suppress(StepLimitReached):
            if order := Sequencer(self.size, "path", on_order).example():
                return np.tile(order, (SEARCHERS // 4, 1))
        return np.zeros((0, self.size), dtype=np.intp)

    def _faults(self, orders: Orders) -> Ints:
        places = places_of(orders)
        broken = [~keeps_constraints([one], "path", places) for one in self.constraints]
        return np.asarray(self.composition.faults(places) + np.sum(broken, axis=0, dtype=np.intp))

    def _random(self, rng: np.random.Generator, count: int) -> Orders:
        return self.composition.sample(rng, count)

    def _moved(self, orders: Orders, rng: np.random.Generator) -> Orders:
        return self.composition.perturbed(orders, rng)


@lru_cache(maxsize=32)
def allowed_orders(
    size: int, shape: Shape, constraints: tuple[Constraint, ...], composition: Composition | None
) -> FullOrders:
    """Return the allowed orders. They are cached, since listing or constructing them can be slow."""
    return FlexibleOrders(composition, constraints) if composition else FullOrders(size, shape, constraints)
