"""The recipes that differ from one recipe in which factors it uses or premixes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from designs.planning.arrays import Orders, Recipes, orders_of, with_values
from designs.planning.report import Change
from designs.planning.space import Space
from designs.planning.steps import order_from_steps, steps_of

Variant = tuple[Change, tuple[int, ...], Recipes]
"""A change, the factors that it concerns, and each allowed recipe that makes it."""


def variants(space: Space, recipe: Recipes) -> Iterator[Variant]:
    """Yield each change that the space allows. A factor is replaced only where it cannot simply be dropped."""
    dropped = set()
    for change, factors, orders in _changes(space, orders_of(recipe[None], space.size)[0]):
        recipes = space.with_fitting_values(with_values(orders, recipe[space.size :]))
        recipes = recipes[space.allows(recipes)]
        if len(recipes) and not (change == "replace" and factors in dropped):
            dropped |= {factors} if change == "drop" else set()
            yield change, factors, recipes


def _changes(space: Space, order: Orders) -> Iterator[tuple[Change, tuple[int, ...], Orders]]:
    assert space.composition
    steps = steps_of(order.tolist(), space.size)
    used = [factor for step in steps for factor in step]
    unused = [factor for factor in space.composition.optional if factor not in used]

    def orders(*options: list[list[int]]) -> Orders:
        found = [order_from_steps([step for step in option if step], space.size) for option in options]
        return np.array(found, dtype=np.intp).reshape(-1, space.size)

    def substituted(old: int, new: list[int]) -> list[list[int]]:
        return [[one for one in step if one != old] + (new if old in step else []) for step in steps]

    for factor in (factor for factor in used if factor in space.composition.optional):
        yield "drop", (factor,), orders(substituted(factor, []))
        yield "replace", (factor,), orders(*(substituted(factor, [other]) for other in unused))
    for factor in unused:
        yield "add", (factor,), space.composition.placings(order, factor)[:-1]
    for place, (first, second) in enumerate(pairwise(steps)):
        yield "premix", (*first, *second), orders([*steps[:place], first + second, *steps[place + 2 :]])
    for place, step in enumerate(steps):
        splits = [[[one], [other for other in step if other != one]] for one in step if len(step) > 1]
        options = [
            [*steps[:place], *split[::way], *steps[place + 1 :]] for split in splits for way in (1, -1)
        ]
        yield "separate", tuple(step), np.unique(orders(*options), axis=0)
