"""How the values of a recipe depend on its order and on each other: left-out factors, totals and held values."""

import numpy as np

from designs.planning.arrays import Mask, Recipes, orders_of
from designs.planning.problem import Total, Variable, amount_of
from designs.planning.space.composition import Composition
from designs.planning.space.grid import Grid
from designs.planning.space.places import ABSENT, places_of
from designs.planning.space.totals import Totals
from designs.planning.variables import allows, usual


def used_variables(variables: tuple[Variable, ...], recipes: Recipes) -> Mask:
    """Mark, as [recipe, variable], the variables that do not belong to a factor which the recipe leaves out."""
    used = np.ones((len(recipes), len(variables)), dtype=bool)
    places = places_of(orders_of(recipes, recipes.shape[1] - len(variables)))
    for column, variable in enumerate(variables):
        if variable.factor is not None:
            used[:, column] = places[variable.factor] != ABSENT
    return used


class Amounts:
    """The rules for the values of whole recipes. A variable that is not used always has its `usual` value."""

    def __init__(self, grid: Grid, composition: Composition | None, totals: tuple[Total, ...]) -> None:
        self._grid, self._count = grid, len(grid)
        self._is_flexible = composition is not None
        self._totals = Totals(grid.variables, totals) if totals else None
        self._usual = np.array([usual(variable) for variable in grid.variables], dtype=object)
        amounts = [
            amount_of(grid.variables, factor) for factor in (composition.optional if composition else ())
        ]
        self._never_zero: Mask = np.isin(np.arange(len(grid)), [one for one in amounts if one is not None])
        """The amounts of optional factors. None of such a factor is the same recipe as leaving it out."""

    def allows(self, recipes: Recipes) -> Mask:
        """Mark the recipes whose values lie within their ranges, and keep the totals within a weighing error."""
        values, used = recipes[:, -self._count :], self._used(recipes)
        within = [list(map(allows, self._grid.variables, row)) for row in values.tolist()]
        is_sound = np.array(within, dtype=bool).reshape(used.shape) & ~(self._never_zero & (values == 0))
        good = np.asarray((is_sound | ~used).all(axis=1))
        return good & self._totals.kept(values, used, exactly=False).all(axis=1) if self._totals else good

    def may_propose(self, recipes: Recipes) -> Mask:
        """Mark the recipes whose values keep the totals exactly, and are as held."""
        values, used = recipes[:, -self._count :], self._used(recipes)
        good = np.asarray((self._grid.is_as_held(values) | ~used).all(axis=1))
        return good & self._totals.kept(values, used, exactly=True).all(axis=1) if self._totals else good

    def without_unused(self, recipes: Recipes) -> Recipes:
        """Return the recipes with the `usual` value for each variable of a factor that is left out."""
        recipes = recipes.copy()
        recipes[:, -self._count :] = np.where(self._used(recipes), recipes[:, -self._count :], self._usual)
        return recipes

    def fitted(self, recipes: Recipes, rng: np.random.Generator) -> Recipes:
        """Return the recipes with values that suit their factors and, as far as that succeeds, keep the totals."""
        grid, used, recipes = self._grid, self._used(recipes), recipes.copy()
        values = recipes[:, -self._count :]
        is_zero = self._never_zero & (values == 0)
        if is_zero.any():
            values = np.where(
                is_zero, grid.values(np.minimum(grid.ticks(values) + 1, grid.counts - 1)), values
            )
        if self._totals:
            values = self._totals.repaired(grid, values, used, rng)
        recipes[:, -self._count :] = np.where(used, values, self._usual)
        return recipes

    def around(self, recipes: Recipes, column: int, rng: np.random.Generator) -> Recipes:
        """Return those recipes that can keep the totals with this variable as it is, and the other amounts to suit."""
        if not self._totals:
            return recipes
        used, recipes = self._used(recipes), recipes.copy()
        values = self._totals.repaired(self._grid, recipes[:, -self._count :], used, rng, fixed=column)
        recipes[:, -self._count :] = values
        return recipes[self._totals.kept(values, used, exactly=False).all(axis=1)]

    def _used(self, recipes: Recipes) -> Mask:
        if not self._is_flexible:
            return np.ones((len(recipes), self._count), dtype=bool)
        return used_variables(self._grid.variables, recipes)
