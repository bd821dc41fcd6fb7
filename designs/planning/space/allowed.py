"""The recipes that a problem allows: all of them where they are few, and otherwise a sample."""

from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from itertools import islice, permutations
from math import factorial
from random import Random

import numpy as np

from designs.planning.arrays import Mask, Orders, Recipes, as_tuples, joined, orders_of
from designs.planning.lazy import lazy
from designs.planning.problem import MAX_RUNS, Constraint, Problem, Recipe, Shape, Variable
from designs.planning.space.constraints import keeps_constraints
from designs.planning.space.grid import Grid
from designs.planning.space.sequencer import Sequencer, StepLimitReached

MAX_LISTED = MAX_RUNS + 100
"""No budget can exhaust more recipes than this, so larger spaces are never listed."""


class Space:
    """The allowed recipes: orders of `size` factors that keep the constraints, with values from the grid."""

    def __init__(
        self,
        size: int,
        shape: Shape,
        constraints: tuple[Constraint, ...],
        variables: tuple[Variable, ...] = (),
    ) -> None:
        self.size = size
        self.shape = shape
        self.constraints = constraints
        self.grid = Grid(variables)

    def replace(
        self, constraints: tuple[Constraint, ...] | None = None, variables: tuple[Variable, ...] | None = None
    ) -> "Space":
        """Return the space with other constraints or other variables. `variables=()` gives the orders alone."""
        return _cached_space(
            self.size,
            self.shape,
            self.constraints if constraints is None else constraints,
            self.grid.variables if variables is None else variables,
        )

    def allows(self, recipes: Recipes) -> Mask:
        good = self._keeps(orders_of(recipes, self.size))
        return good & self.grid.allows(recipes[:, self.size :]) if self.grid else good

    def allowed_form(self, recipe: Recipe) -> Recipe | None:
        """Return the recipe if it is allowed, or else a rotation of a loop that is, or else None."""
        if not self.constraints and not self.grid:
            return recipe
        size = self.size
        starts = range(size if self.shape == "cycle" else 1)
        rotations = [recipe[start:size] + recipe[:start] + recipe[size:] for start in starts]
        allowed = self.allows(self.stack(rotations))
        return rotations[int(allowed.argmax())] if allowed.any() else None

    def snapped(self, recipes: Recipes) -> Recipes:
        """Return the recipes with each value rounded to the nearest one that may be proposed."""
        if not self.grid:
            return recipes
        return joined(
            orders_of(recipes, self.size), self.grid.values(self.grid.ticks(recipes[:, self.size :]))
        )

    def keys(self, recipes: Recipes) -> list[Recipe]:
        """Return the canonical form of each recipe, as `Problem.canonical` gives it."""
        if self.shape == "cycle":
            orders = orders_of(recipes, self.size)
            turns = (orders.argmin(axis=1)[:, None] + np.arange(self.size)) % self.size
            recipes = joined(np.take_along_axis(orders, turns, axis=1), recipes[:, self.size :])
        return as_tuples(recipes)

    def distinct(self, recipes: Recipes, without: Iterable[Recipe] = ()) -> Recipes:
        """Return the recipes without duplicates, and without those whose key is in `without`."""
        seen = set(without)
        rows = []
        for row, key in enumerate(self.keys(recipes)):
            if key not in seen:
                seen.add(key)
                rows.append(row)
        return recipes[rows]

    def stack(self, recipes: Iterable[Recipe]) -> Recipes:
        """Turn recipes given as tuples into one array, with a row for each."""
        kind = object if self.grid else np.intp
        return np.array(list(recipes), dtype=kind).reshape(-1, self.size + len(self.grid))

    def sorted(self, recipes: Iterable[Recipe]) -> list[Recipe]:
        """Put recipes into a fixed sequence, whatever mix of numbers and words their values are."""
        return sorted(recipes, key=lambda recipe: (recipe[: self.size], repr(recipe)))

    @lazy
    def enumerated(self) -> Recipes | None:
        """Every allowed recipe, in one form each, or None if there are too many."""
        if self.grid:
            plain, each = self.replace(variables=()).enumerated, self.grid.combinations
            if plain is None or len(plain) * each > MAX_LISTED:
                return None
            return joined(np.repeat(plain, each, axis=0), np.tile(self.grid.everything(), (len(plain), 1)))
        if not self.constraints:
            pinned = (0,) if self.shape == "cycle" else ()
            if factorial(self.size - len(pinned)) > MAX_LISTED:
                return None
            return self.stack(pinned + rest for rest in permutations(range(len(pinned), self.size)))
        found = self.stack(())
        orders = self._sequencer.orders(max_steps=60_000)
        with suppress(StepLimitReached):
            while len(found) <= MAX_LISTED:
                if not (more := list(islice(orders, MAX_LISTED + 1))):
                    return found
                found = self.distinct(np.vstack([found, more]))
        return None

    def sample(self, rng: np.random.Generator, count: int) -> Recipes:
        """Return `count` random allowed recipes, which may repeat."""
        if self.grid:
            return joined(self.replace(variables=()).sample(rng, count), self.grid.sample(rng, count))
        if self.enumerated is not None:
            return self.enumerated[rng.integers(len(self.enumerated), size=count)]
        tries = count * (20 if self.constraints else 1)
        orders = rng.permuted(np.tile(np.arange(self.size), (tries, 1)), axis=1)
        orders = orders[self.allows(orders)][:count]
        if len(orders) == count:
            return orders
        built = self._constructed[rng.integers(len(self._constructed), size=count - len(orders))]
        return np.vstack([orders, self._randomised(built, rng)])

    @lazy
    def _sequencer(self) -> Sequencer:
        return Sequencer(self.size, self.shape, self.constraints)

    @lazy
    def _constructed(self) -> Orders:
        """Assorted allowed orders, for constraints that a random order rarely keeps."""
        found = [self._sequencer.example()]
        for seed in range(128):
            with suppress(StepLimitReached):
                found.append(next(self._sequencer.orders(2 * self.size, Random(seed))))
        return self.stack(order for order in found if order)

    def perturbed(self, recipes: Recipes, rng: np.random.Generator) -> Recipes:
        """Return each recipe after a small random change to its order, to its values, or to both."""
        orders, values = orders_of(recipes, self.size), recipes[:, self.size :]
        if not self.grid:
            return self._reordered(orders, rng)
        chance = rng.random((len(recipes), 1))
        return joined(
            np.where(chance < 0.45, self._reordered(orders, rng), orders),
            np.where(chance > 0.3, self.grid.perturbed(values, rng), values),
        )

    def _keeps(self, orders: Orders) -> Mask:
        if not self.constraints:
            return np.ones(len(orders), dtype=bool)
        return keeps_constraints(self.constraints, self.shape, np.argsort(orders, axis=1).T)

    def _reordered(self, orders: Orders, rng: np.random.Generator) -> Orders:
        """Exchange two random adjoining stretches of each order, unless the constraints forbid the result."""
        places = np.arange(self.size)
        start = rng.integers(self.size - 1, size=(len(orders), 1))
        middle = np.minimum(start + rng.geometric(0.4, size=start.shape), self.size - 1)
        end = np.minimum(middle + rng.geometric(3 / (self.size + 3), size=start.shape), self.size)
        turned = start + (places - start + middle - start) % (end - start)
        sources = np.where((start <= places) & (places < end), turned, places)
        mirrored = rng.random(start.shape) < 0.5
        sources = np.where(mirrored, self.size - 1 - sources[:, ::-1], sources)
        moved = np.take_along_axis(orders, sources, axis=1)
        return np.where(self._keeps(moved)[:, None], moved, orders)

    def _randomised(self, orders: Orders, rng: np.random.Generator) -> Orders:
        for _ in range(2 * self.size):
            orders = self.perturbed(orders, rng)
        return orders


_cached_space = lru_cache(maxsize=32)(Space)


def space_of(problem: Problem) -> Space:
    return _cached_space(
        problem.size, problem.shape, tuple(dict.fromkeys(problem.constraints)), problem.variables
    )
