"""D-optimal designs, by exchanging rows for better ones."""

from functools import lru_cache
from math import comb, log

import numpy as np
from scipy.linalg import solve_triangular

from designs.planning.arrays import Floats, Orders
from designs.planning.problem import DesignModel, Order, Shape
from designs.planning.space import Space
from designs.planning.tables import AHEAD, PLACE, STEP, tabulate

RIDGE = 1e-3
"""Keeps the determinant useful while there are fewer runs than parameters."""


def model_matrix(orders: Orders, model: DesignModel, shape: Shape) -> Floats:
    """An intercept and the model's columns, which have full rank over all orders.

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


def parameter_count(size: int, model: DesignModel, shape: Shape) -> int:
    return len(model_matrix(np.arange(size)[None], model, shape)[0])


def efficiency(orders: Orders, model: DesignModel, shape: Shape) -> float:
    """D-efficiency against running every order once; 0 if the model cannot be estimated."""
    matrix = model_matrix(orders, model, shape)
    if len(matrix) < matrix.shape[1]:
        return 0.0
    spectrum = np.linalg.eigvalsh(matrix.T @ matrix / len(matrix))
    if spectrum[0] < 1e-10 * spectrum[-1]:
        return 0.0
    shortfall = np.log(spectrum).sum() - _full_log_determinant(orders.shape[1], model, shape)
    return min(1.0, round(float(np.exp(shortfall / len(spectrum))), 9))


@lru_cache(maxsize=32)
def _full_log_determinant(size: int, model: DesignModel, shape: Shape) -> float:
    """Of the moment matrix of all orders, found without listing them."""
    if shape == "cycle" and model != "adjacency":
        return _full_log_determinant(size - 1, model, "path")
    if model == "pwo":
        return (size - 1) * log(size + 1) - comb(size, 2) * log(3)
    if model == "position":
        # The cells' covariance is C ⊗ C / (m - 1), where C centres m values and keeps m - 1; det C = 1 / m.
        return -2 * (size - 1) * log(size) - (size - 1) ** 2 * log(size - 1)
    nodes = size - (shape == "cycle")
    tail, head = (ends[:-1] for ends in np.nonzero(~np.eye(nodes, dtype=bool)))
    # Any two steps that can occur together are equally likely to.
    one = 1 / nodes
    clash = (
        (tail == tail[:, None]) | (head == head[:, None]) | (tail == head[:, None]) & (head == tail[:, None])
    )
    moments = np.where(clash, 0, one / (nodes - 1)) + one * np.eye(len(tail))
    return float(np.linalg.slogdet(moments - one**2)[1])


def optimal_design(
    space: Space, model: DesignModel, count: int, done: Orders, barred: set[Order], rng: np.random.Generator
) -> Orders:
    """`count` orders that best add to those `done`. None repeats while an untried one is left."""
    used = barred | set(space.keys(done))
    whole = self_evident = space.stack(())
    if space.listed is not None:
        fresh = space.distinct(space.listed, without=used)
        if len(fresh) <= count:
            allowed = space.distinct(space.listed, without=barred)
            if not len(allowed):
                return whole
            rounds, rest = divmod(count - len(fresh), len(allowed))
            whole = np.vstack([rng.permutation(fresh), *(rng.permutation(allowed) for _ in range(rounds))])
            self_evident = np.vstack([done, whole])
            design = rng.permutation(allowed)[:rest]
            return np.vstack([whole, _improve(space, model, design, self_evident, barred, rng)])
        design = rng.permutation(fresh)[:count]
    else:
        design = space.distinct(space.sample(rng, 2 * count + 20), without=used)[:count]
    return _improve(space, model, design, done, used, rng)


def _improve(
    space: Space,
    model: DesignModel,
    design: Orders,
    done: Orders,
    barred: set[Order],
    rng: np.random.Generator,
) -> Orders:
    """Rounds of exchange between some rows and a pool of candidates, within a fixed amount of arithmetic."""
    if not len(design):
        return design
    design = design.copy()
    matrix = model_matrix(np.vstack([done, design]), model, space.shape)
    width = matrix.shape[1]
    information = matrix.T @ matrix + RIDGE * np.eye(width)
    listed = None if space.listed is None else space.distinct(space.listed, without=barred)
    whole_pool = listed is not None and len(listed) <= 150
    rounds = 1 if whole_pool else int(np.clip(4e9 / (width**2 * (width + 600) + 3e7), 4, 40))
    for _ in range(rounds):
        rows = rng.permutation(len(design))[: 150 if whole_pool else 40]
        if listed is not None and whole_pool:
            candidates = listed
        else:
            parents = design[rng.choice(rows, 140)]
            candidates = np.vstack([space.nudged(parents, rng), space.sample(rng, 40)])
        pool = np.vstack([design[rows], space.distinct(candidates, without=barred | set(space.keys(design)))])
        features = model_matrix(pool, model, space.shape)
        whitened = solve_triangular(np.linalg.cholesky(information), features.T, lower=True)
        ceiling = width * log(len(matrix)) + _full_log_determinant(space.size, model, space.shape)
        headroom = ceiling - np.linalg.slogdet(information)[1] if whole_pool else np.inf
        chosen = _exchange(whitened.T @ whitened, len(rows), 2500 if whole_pool else 0, headroom, rng)
        information += features[chosen].T @ features[chosen] - features[: len(rows)].T @ features[: len(rows)]
        design[rows] = pool[chosen]
    return design


def _exchange(
    leverage: Floats, count: int, detours: int, headroom: float, rng: np.random.Generator
) -> list[int]:
    """Fedorov's exchange on a pool whose first `count` rows are in the design.

    `leverage` is X M⁻¹ Xᵀ over the pool. With `detours` it is a tabu search, which takes that many
    steps, downhill if it must, or until the log determinant has gained all the `headroom`.
    """
    chosen = np.arange(count)
    best, gained, best_gain = chosen.tolist(), 0.0, 0.0
    free_at = np.zeros(len(leverage))
    for step in range(1, (detours or count) + 1):
        own = leverage.diagonal()
        ratios = np.outer(1 - own[chosen], 1 + own) + leverage[chosen] ** 2
        ratios[:, chosen] = 0
        ratios[:, free_at > step] = 0
        ratios[free_at[chosen] > step] = 0
        place, new = divmod(int(ratios.argmax()), len(leverage))
        if ratios[place, new] < (0.01 if detours else 1 + 1e-6):
            if detours and free_at.max() > step:
                continue
            break
        gained += log(ratios[place, new])
        old, chosen[place] = chosen[place], new
        for row, sign in ((new, 1), (old, -1)):
            leverage -= np.outer(leverage[row], leverage[row] / (sign + leverage[row, row]))
        if detours:
            free_at[[old, new]] = step + rng.integers(2, (12, 5))
        if gained > best_gain + 1e-9:
            best, best_gain = chosen.tolist(), gained
        if best_gain > headroom:
            break
    return best
