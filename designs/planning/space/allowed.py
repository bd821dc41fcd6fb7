"""The recipes that a problem allows: all of them where they are few, and otherwise a sample."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from designs.planning.arrays import Ints, Mask, Recipes, as_tuples, generator, joined, orders_of
from designs.planning.lazy import lazy
from designs.planning.problem import Constraint, Layout, Problem, Recipe, Shape, Total, Variable
from designs.planning.space.amounts import Amounts
from designs.planning.space.composition import Composition
from designs.planning.space.grid import Grid
from designs.planning.space.orders import MAX_LISTED, MAX_SIFTED, allowed_orders
from designs.planning.steps import steps_of

SAMPLING_ROUNDS = 12


class Space:
    """The allowed recipes: orders of `size` factors that keep the constraints, with values from the grid."""

    def __init__(
        self,
        size: int,
        shape: Shape,
        constraints: tuple[Constraint, ...],
        variables: tuple[Variable, ...] = (),
        composition: Composition | None = None,
        totals: tuple[Total, ...] = (),
    ) -> None:
        self.size = size
        self.shape = shape
        self.layout: Layout = "steps" if composition else shape
        self.constraints = constraints
        self.composition = composition
        self.totals = totals
        self.orders = allowed_orders(size, shape, constraints, composition)
        self.grid = Grid(variables)
        self.amounts = Amounts(self.grid, composition, totals)
        self.fits_values = bool(totals or (variables and composition and composition.optional))
        """Whether a variable's value depends on the order or on other values."""

    def replace(
        self, constraints: tuple[Constraint, ...] | None = None, variables: tuple[Variable, ...] | None = None
    ) -> "Space":
        """Return the space with other constraints or other variables. `variables=()` gives the orders alone."""
        return _cached_space(
            self.size,
            self.shape,
            self.constraints if constraints is None else constraints,
            self.grid.variables if variables is None else variables,
            self.composition,
            () if variables == () else self.totals,
        )

    def arrangements_of(self, order: Ints) -> "Space":
        """Return the allowed orders, without variables, that use the same factors as this one."""
        used = tuple(sorted(factor for step in steps_of(order.tolist(), self.size) for factor in step))
        composition = self.composition and self.composition.with_only(used)
        return _cached_space(self.size, self.shape, self.constraints, (), composition, ())

    def allows(self, recipes: Recipes) -> Mask:
        """Mark the recipes that may be recommended."""
        good = self.orders.allows(orders_of(recipes, self.size))
        return good & self.amounts.allows(recipes) if self.grid else good

    def may_propose(self, recipes: Recipes) -> Mask:
        """Mark the recipes whose values keep the totals exactly, and are as held."""
        return self.amounts.may_propose(recipes) if self.grid else np.ones(len(recipes), dtype=bool)

    def allowed_form(self, recipe: Recipe) -> Recipe | None:
        """Return the recipe if it is allowed, or else a rotation of a loop that is, or else None."""
        if not (self.constraints or self.grid or self.composition):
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
        values = self.grid.values(self.grid.ticks(recipes[:, self.size :]))
        return self.with_fitting_values(joined(orders_of(recipes, self.size), values))

    def with_fitting_values(self, recipes: Recipes, rng: np.random.Generator | None = None) -> Recipes:
        """Return the recipes with their values changed as little as the totals and the left-out factors require."""
        return self.amounts.fitted(recipes, rng or generator(0)) if self.fits_values else recipes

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
        orders, each = self.orders.enumerated, self.grid.combinations
        if orders is None or not self.grid:
            return orders
        if len(orders) * each > (MAX_SIFTED if self.fits_values else MAX_LISTED):
            return None
        recipes = joined(np.repeat(orders, each, axis=0), np.tile(self.grid.everything(), (len(orders), 1)))
        if self.fits_values:
            recipes = self.amounts.without_unused(recipes)
            recipes = self.distinct(recipes[self._is_sound(recipes)])
        return recipes if len(recipes) <= MAX_LISTED else None

    @lazy
    def has_recipes(self) -> bool:
        """Whether any allowed recipe can be found."""
        if self.enumerated is not None:
            return len(self.enumerated) > 0
        return len(self._examples if self.fits_values else self.orders.constructed) > 0

    def sample(self, rng: np.random.Generator, count: int) -> Recipes:
        """Return `count` random allowed recipes, which may repeat."""
        recipes = self._sample_some(rng, count)
        if len(recipes) == count:
            return recipes
        found = np.vstack([recipes, self._sample_some(rng, 3 * count), self._examples])
        return np.vstack([found[:count], rng.choice(found, max(0, count - len(found)))])

    def perturbed(self, recipes: Recipes, rng: np.random.Generator) -> Recipes:
        """Return each recipe after a small random change to its order, to its values, or to both."""
        orders, values = orders_of(recipes, self.size), recipes[:, self.size :]
        if not self.grid:
            return self.orders.perturbed(orders, rng)
        chance = rng.random((len(recipes), 1))
        moved = joined(
            np.where(chance < 0.45, self.orders.perturbed(orders, rng), orders),
            np.where(chance > 0.3, self.grid.perturbed(values, rng), values),
        )
        if not self.fits_values:
            return moved
        moved = self.with_fitting_values(moved, rng)
        return np.where(self._is_sound(moved)[:, None], moved, recipes)

    def _sample_some(self, rng: np.random.Generator, count: int) -> Recipes:
        """Return up to `count` random allowed recipes. Those whose values cannot be made to fit are left out."""
        orders = self.orders.sample(rng, count)
        if not self.grid:
            return orders
        recipes = self.with_fitting_values(joined(orders, self.grid.sample(rng, count)), rng)
        return recipes[self._is_sound(recipes)] if self.fits_values else recipes

    @lazy
    def _examples(self) -> Recipes:
        """Some allowed recipes, for totals that few random ones can be made to keep. There may be none."""
        if self.enumerated is not None:
            return self.enumerated
        rng = generator(0, 13)
        tries = (self._sample_some(rng, 500) for _ in range(SAMPLING_ROUNDS))
        return next((found for found in tries if len(found)), self.stack(()))

    def _is_sound(self, recipes: Recipes) -> Mask:
        return self.amounts.allows(recipes) & self.amounts.may_propose(recipes)


_cached_space = lru_cache(maxsize=32)(Space)


def space_of(problem: Problem) -> Space:
    constraints, composition = tuple(dict.fromkeys(problem.constraints)), Composition.of(problem)
    return _cached_space(
        problem.size, problem.shape, constraints, problem.variables, composition, problem.totals
    )
