"""The linear models that a fixed design can be optimal for, and how well a design estimates them."""

from functools import lru_cache
from math import comb, log

import numpy as np

from designs.planning.arrays import Floats, Orders, Recipes, generator, joined, orders_of
from designs.planning.names import name_key
from designs.planning.problem import DesignModel, Shape
from designs.planning.space import Space
from designs.planning.space.tables import AHEAD, PLACE, SHARED, STEP, USED, tabulate

MAX_QUICK_PARAMETERS = 250
"""A design for a larger model takes too long for a preview."""
REFERENCE_ORDERS = 3000


def model_matrix(orders: Orders, model: DesignModel, shape: Shape) -> Floats:
    """Return the model matrix [order, column]: an intercept, and columns that have full rank over all orders.

    A loop is read from its first listed factor, so that its rotations give the same row.
    """
    count, size = orders.shape
    if shape == "cycle":
        orders = np.take_along_axis(orders, (orders.argmin(axis=1)[:, None] + np.arange(size)) % size, axis=1)
        if model != "adjacency":
            return model_matrix(orders[:, 1:] - 1, model, "path")
    tables = tabulate(orders, shape).reshape(4, count, size, size)
    if model == "pwo":
        columns = tables[AHEAD][:, *np.triu_indices(size, k=1)]
    elif model == "position":
        columns = tables[PLACE][:, 1:, :-1].reshape(count, (size - 1) ** 2)
    elif shape == "path":
        columns = tables[STEP][:, ~np.eye(size, dtype=bool)][:, :-1]
    else:
        columns = tables[STEP][:, :-1, :-1][:, ~np.eye(size - 1, dtype=bool)][:, :-1]
    return np.column_stack([np.ones(count), columns])


def _flexible_matrix(space: Space, orders: Orders, model: DesignModel) -> Floats:
    """Return the model's columns, and one for each optional factor and each pair that may share a step.

    Some of them may depend on others, as those of the optional factors do where the number of factors is fixed.
    """
    assert space.composition
    count, size = orders.shape
    tables = tabulate(orders, "steps").reshape(-1, count, size, size)
    optional, joinable = (
        list(space.composition.optional),
        np.isin(np.arange(size), space.composition.joinable),
    )
    cells = {
        "pwo": (AHEAD, ~np.tri(size, dtype=bool)),
        "adjacency": (STEP, ~np.eye(size, dtype=bool)),
        "position": (PLACE, np.tile(np.arange(size) < space.composition.most, (size, 1))),
    }
    table, wanted = cells[model]
    sharing = tables[SHARED][:, np.triu(np.outer(joinable, joinable), 1)]
    return np.column_stack(
        [np.ones(count), tables[table][:, wanted], tables[USED][:, optional, optional], sharing]
    )


def design_matrix(space: Space, recipes: Recipes, model: DesignModel) -> Floats:
    """Return the model matrix [recipe, column]: the order's columns, and then each variable's own."""
    orders = orders_of(recipes, space.size)
    columns = (
        _flexible_matrix(space, orders, model)
        if space.composition
        else model_matrix(orders, model, space.shape)
    )
    return np.hstack([columns, space.grid.columns(recipes[:, space.size :])]) if space.grid else columns


def parameter_count(space: Space, model: DesignModel) -> int:
    example = joined(np.arange(space.size)[None], space.grid.sample(generator(0), 1))
    return len(design_matrix(space, example, model)[0])


def design_space(space: Space) -> Space:
    """Return the recipes that a design chooses from, with only the ends and the middle of each range.

    An amount in a total keeps its whole range, since three values of each may never add up to a mixture.
    """
    summed = {name_key(name) for total in space.totals for name in total.variables}
    return space.replace(variables=space.grid.coarse(keeping=summed))


def efficiency(space: Space, recipes: Recipes, model: DesignModel) -> float | None:
    """Return the D-efficiency of these recipes, against running every recipe of the `design_space` once.

    It is 0 if they cannot estimate what those could, and None if constraints make it too slow to find.
    """
    matrix = design_matrix(space, recipes, model)
    reference = full_log_determinant(space.size, model, space.shape)
    if space.constraints or space.composition or space.totals or space.grid.is_held.any():
        if matrix.shape[1] > MAX_QUICK_PARAMETERS:
            return None
        coarse = design_space(space)
        allowed = (
            coarse.sample(generator(0), REFERENCE_ORDERS) if coarse.enumerated is None else coarse.enumerated
        )
        everything = design_matrix(space, allowed, model)
        spectrum, axes = np.linalg.eigh(everything.T @ everything / len(everything))
        # A constraint fixes some effects, and no design can be blamed for not estimating those.
        free = spectrum > 1e-10 * spectrum[-1]
        matrix, reference = matrix @ axes[:, free], np.log(spectrum[free]).sum()
    if len(matrix) < matrix.shape[1]:
        return 0.0
    spectrum = np.linalg.eigvalsh(matrix.T @ matrix / len(matrix))
    if spectrum[0] < 1e-10 * spectrum[-1]:
        return 0.0
    return min(1.0, round(float(np.exp((np.log(spectrum).sum() - reference) / len(spectrum))), 9))


@lru_cache(maxsize=32)
def full_log_determinant(size: int, model: DesignModel, shape: Shape) -> float:
    """Return the log determinant of the moment matrix of all orders, found without listing them."""
    if shape == "cycle" and model != "adjacency":
        return full_log_determinant(size - 1, model, "path")
    if model == "pwo":
        return (size - 1) * log(size + 1) - comb(size, 2) * log(3)
    if model == "position":
        # The cells' covariance is C ⊗ C / (m - 1), where C centres m values and keeps m - 1; det C = 1 / m.
        return -2 * (size - 1) * log(size) - (size - 1) ** 2 * log(size - 1)
    nodes = size - 1 if shape == "cycle" else size
    tail, head = (ends[:-1] for ends in np.nonzero(~np.eye(nodes, dtype=bool)))
    # Any two steps that can occur together are equally likely to.
    one = 1 / nodes
    clash = (
        (tail == tail[:, None]) | (head == head[:, None]) | (tail == head[:, None]) & (head == tail[:, None])
    )
    moments = np.where(clash, 0, one / (nodes - 1)) + one * np.eye(len(tail))
    return float(np.linalg.slogdet(moments - one**2)[1])
