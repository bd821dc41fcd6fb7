"""Choosing a well for each run and each control, at random but balanced over the rows and columns."""

from collections.abc import Hashable, Sequence
from math import lcm

import numpy as np

from designs.planning.arrays import Floats, Ints
from runs.plates.wells import SHAPES, well_name

OTHER_CONTROLS = 0.1
"""How much it matters that two different controls are apart, where 1 is for two wells of one recipe or control."""
MOST_PASSES = 8


def usable_wells(size: int, edge: int) -> int:
    """Return how many wells of a plate are left if `edge` outer rings stay empty."""
    rows, columns = SHAPES[size]
    return max(rows - 2 * edge, 0) * max(columns - 2 * edge, 0)


def lay_out(
    size: int, edge: int, recipes: Sequence[Hashable], controls: Sequence[Hashable], seed: Sequence[int]
) -> tuple[list[str], list[str]]:
    """Return a well for each of `recipes`, and one for each of `controls`. Equal items are replicates.

    The numbers of used wells in any two rows, or any two columns, differ by one at most. As far as the plate allows,
    replicates share no row or column and are not neighbours.
    """
    rng = np.random.default_rng(seed)
    rows, columns = (side - 2 * edge for side in SHAPES[size])
    places = rng.permutation(_balanced_places(rows, columns, len(recipes) + len(controls), rng))
    places = places[_separated(_kinship(recipes, controls), _closeness(places), rng)]
    wells = [well_name(row + edge, column + edge) for row, column in places.tolist()]
    return wells[: len(recipes)], wells[len(recipes) :]


def _balanced_places(rows: int, columns: int, count: int, rng: np.random.Generator) -> Ints:
    """Return the row and column of `count` wells, by filling a plate's diagonals and shuffling rows and columns."""
    index = np.arange(count)
    row, column = index % rows, (index + index // lcm(rows, columns)) % columns
    return np.column_stack([rng.permutation(rows)[row], rng.permutation(columns)[column]])


def _kinship(recipes: Sequence[Hashable], controls: Sequence[Hashable]) -> Floats:
    """Return, for each pair of items, how much it matters that they are apart."""
    items = [*(("recipe", one) for one in recipes), *(("control", one) for one in controls)]
    numbers = {item: number for number, item in enumerate(items)}
    groups = np.array([numbers[item] for item in items])
    is_control = np.arange(len(items)) >= len(recipes)
    kinship = np.where(groups[:, None] == groups, 1.0, OTHER_CONTROLS * np.outer(is_control, is_control))
    np.fill_diagonal(kinship, 0)
    return kinship


def _closeness(places: Ints) -> Floats:
    """Return, for each pair of wells, 1 if they share a row or a column, plus a half if they are neighbours."""
    gaps = np.abs(places[:, None] - places)
    closeness: Floats = (gaps.min(axis=2) == 0) + 0.5 * (gaps.max(axis=2) == 1)
    np.fill_diagonal(closeness, 0)
    return closeness


def _separated(kinship: Floats, closeness: Floats, rng: np.random.Generator) -> Ints:
    """Return the place of each item, after swapping pairs for as long as that moves related items apart."""
    place = np.arange(len(kinship))
    cost = kinship @ closeness  # of each item at each place, while the others stay where they are
    for _ in range(MOST_PASSES):
        for item in rng.permutation(len(place)):
            now = cost[np.arange(len(place)), place]
            if now[item] < 1e-9:
                continue
            change = cost[item, place] + cost[:, place[item]] - now[item] - now
            change += 2 * kinship[item] * closeness[place[item], place]
            change[item] = change[kinship[item] == 1] = np.inf  # no swap with itself or with a replicate
            # A swap that changes nothing is taken too, since it can lead out of a dead end.
            if len(best := np.flatnonzero(change <= min(change.min(), 0) + 1e-9)):
                other = rng.choice(best)
                cost += np.outer(
                    kinship[item] - kinship[other], closeness[place[other]] - closeness[place[item]]
                )
                place[[item, other]] = place[[other, item]]
    return place
