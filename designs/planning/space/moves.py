"""Local search for the best order under effects that are linear in an order's tables.

A move rearranges positions, so what it does to the tables is the same for every order. One sparse
product therefore prices every move of every climber.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy import sparse

from designs.planning.arrays import Floats, Ints, Orders, Recipes, generator, with_values
from designs.planning.problem import Shape
from designs.planning.space.allowed import Space
from designs.planning.space.constraints import keeps_constraints
from designs.planning.space.tables import PLACE, layout, tabulate

RANDOM_MOVES = 200
"""How many moves each climber among flexible orders tries in all."""
ENTRIES_PER_ROUND = 3_000_000


@lru_cache(maxsize=8)
def moves(size: int) -> Orders:
    """Return swaps, reversals, rotations and short shifts as [move, position]. `order[move]` is the neighbour."""
    same = tuple(range(size))
    longest = 3 if size <= 25 else 1
    found = {same[cut:] + same[:cut] for cut in range(size)}
    for start, last in combinations(same, 2):
        head, stretch, tail = same[:start], same[start : last + 1], same[last + 1 :]
        found.add(head + stretch[::-1] + tail)
        found.add((*head, last, *stretch[1:-1], start, *tail))
        for length in range(1, min(longest + 1, len(stretch))):
            for way in (1, -1):
                found.add(head + stretch[length:] + stretch[:length][::way] + tail)
                found.add(head + stretch[-length:][::way] + stretch[:-length] + tail)
    return np.array(sorted(found - {same}))


@lru_cache(maxsize=4)
def _changes(size: int, shape: Shape) -> Floats | sparse.csr_array:
    """Return what each move adds to the tables of the order 0, 1, 2, ..., as [move, entry]."""
    blocks = []
    for chunk in np.array_split(moves(size), size):
        tables = tabulate(chunk, shape).transpose(1, 0, 2).reshape(len(chunk), 4 * size * size)
        blocks.append(sparse.csr_array(tables - layout(size, shape).ravel()))
    changes = sparse.vstack(blocks, format="csr")
    return changes.toarray() if size <= 10 else changes


def climb(
    space: Space, starts: Orders, effects: Floats, offsets: Floats, loss: Callable[[Floats], Floats]
) -> Orders:
    """Improve each start until no move helps, under its own `effects[start, table, a, b]`.

    An order's score, which `loss` judges, is the start's offset plus the effects summed over its tables.
    """
    if space.composition:
        return _climb_at_random(space, starts, effects.reshape(*effects.shape[:2], -1), offsets, loss)
    size = space.size
    orders = starts.copy()
    options, changes = moves(size), _changes(size, space.shape)
    destinations = np.argsort(options, axis=1).T.astype(np.int8)
    climbing = np.arange(len(orders))
    for _ in range(2 * size):
        current = orders[climbing]
        rows = np.arange(len(current))
        seen = effects[climbing[:, None], :, current].transpose(0, 2, 1, 3)
        seen[:, :PLACE] = np.take_along_axis(seen[:, :PLACE], current[:, None, None, :], axis=3)
        flat = seen.reshape(len(current), -1)
        now = offsets[climbing] + flat @ layout(size, space.shape).ravel()
        losses = loss(now[:, None] + (changes @ flat.T).T)
        if space.constraints:
            places = destinations[np.argsort(current, axis=1).T]
            losses[~keeps_constraints(space.constraints, space.shape, places)] = np.inf
        chosen = losses.argmin(axis=1)
        better = losses[rows, chosen] < loss(now) - 1e-9
        climbing = climbing[better]
        if not len(climbing):
            break
        orders[climbing] = np.take_along_axis(current[better], options[chosen[better]], axis=1)
    return orders


def _climb_at_random(
    space: Space, starts: Orders, effects: Floats, offsets: Floats, loss: Callable[[Floats], Floats]
) -> Orders:
    """Climb among flexible orders, whose moves cannot be priced in advance, by the best of some random moves."""
    rng, orders = generator(0, 14), starts.copy()
    tries = int(np.clip(ENTRIES_PER_ROUND // effects.size, 2, 24))
    rows = np.arange(len(orders))
    for _ in range(RANDOM_MOVES // tries):
        moved = space.orders.perturbed(np.repeat(orders, tries, axis=0), rng).reshape(len(orders), tries, -1)
        moved[:, 0] = orders
        tables = tabulate(moved.reshape(-1, space.size), "steps").reshape(
            -1, len(orders), tries, space.size**2
        )
        scores = (tables @ effects.transpose(1, 0, 2)[..., None]).sum(axis=0)[:, :, 0]
        orders = moved[rows, loss(offsets[:, None] + scores).argmin(axis=1)]
    return orders


def neighbouring_orders(space: Space, order: Ints) -> Orders:
    """Return the allowed orders that are one move from this one."""
    orders = space.composition.neighbours(order) if space.composition else order[moves(space.size)]
    return orders[space.orders.allows(orders)]


def neighbours(space: Space, recipe: Recipes, rng: np.random.Generator, limit: int) -> Recipes:
    """Return the allowed recipes whose order is one move from this one: all of them, or a random `limit`."""
    orders = neighbouring_orders(space, recipe[: space.size].astype(np.intp))
    orders = orders if len(orders) <= limit else rng.choice(orders, limit, replace=False)
    return space.snapped(with_values(orders, recipe[space.size :]))
