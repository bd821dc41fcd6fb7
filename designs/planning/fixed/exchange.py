"""D-optimal designs, by exchanging rows for better ones."""

from math import log

import numpy as np
from scipy.linalg import solve_triangular

from designs.planning.arrays import Floats, Recipes
from designs.planning.fixed.efficiency import (
    MAX_QUICK_PARAMETERS,
    design_matrix,
    design_space,
    full_log_determinant,
)
from designs.planning.problem import DesignModel, Recipe
from designs.planning.space import Space

RIDGE = 1e-3
"""Keeps the determinant useful while there are fewer runs than parameters."""
POOL = 240
EFFORT = 300_000_000
"""Roughly the nanoseconds spent on a design; ten times as many for a model that is not quick."""


def optimal_design(
    space: Space,
    model: DesignModel,
    count: int,
    done: Recipes,
    excluded: set[Recipe],
    rng: np.random.Generator,
) -> Recipes:
    """Return the `count` recipes that best add to those `done`. None repeats while an untried one is left."""
    used = excluded | set(space.keys(done))
    coarse = design_space(space)
    if coarse.enumerated is None:
        start = space.distinct(coarse.sample(rng, 2 * count + 20), without=used)[:count]
        return _improve(space, model, start, done, used, rng)
    fresh = rng.permutation(space.distinct(coarse.enumerated, without=used))
    allowed = rng.permutation(space.distinct(coarse.enumerated, without=excluded))
    if count < len(fresh) or not len(allowed):
        return _improve(space, model, fresh[:count], done, used, rng)
    rounds, rest = divmod(count - len(fresh), len(allowed))
    whole = np.vstack([fresh, *[allowed] * rounds])
    return np.vstack([whole, _improve(space, model, allowed[:rest], np.vstack([done, whole]), excluded, rng)])


def _improve(
    space: Space,
    model: DesignModel,
    design: Recipes,
    done: Recipes,
    excluded: set[Recipe],
    rng: np.random.Generator,
) -> Recipes:
    """Improve the design by rounds of exchange between some of its rows and a pool of candidates."""
    if not len(design):
        return design
    design = design.copy()
    matrix = design_matrix(space, np.vstack([done, design]), model)
    width = matrix.shape[1]
    information = matrix.T @ matrix + RIDGE * np.eye(width)
    ceiling = width * log(len(matrix)) + full_log_determinant(space.size, model, space.shape)
    if space.composition:
        ceiling = np.inf
    coarse = design_space(space)
    enumerated = (
        coarse.enumerated if coarse.enumerated is not None and len(coarse.enumerated) <= 720 else None
    )
    active = min(len(design), 64)
    rounds, steps = _effort(width, active, None if enumerated is None else len(enumerated))
    for _ in range(rounds):
        rows = rng.permutation(len(design))[:active]
        if enumerated is None:
            candidates = np.vstack(
                [coarse.perturbed(design[rng.choice(rows, POOL)], rng), coarse.sample(rng, 20)]
            )
        else:
            candidates = enumerated
        pool = np.vstack(
            [design[rows], space.distinct(candidates, without=excluded | set(space.keys(design)))]
        )
        features = design_matrix(space, pool, model)
        factor = np.linalg.cholesky(information)
        whitened = solve_triangular(factor, features.T, lower=True).T
        chosen = _exchange(whitened, active, steps, ceiling - 2 * np.log(factor.diagonal()).sum(), rng)
        information += features[chosen].T @ features[chosen] - features[:active].T @ features[:active]
        design[rows] = pool[chosen]
    return design


def _effort(width: int, active: int, enumerated: int | None) -> tuple[int, int]:
    """Return how many rounds, and steps in each, fit `EFFORT`. Counting work, not time, keeps plans reproducible."""
    pool = enumerated or POOL + active
    step = 80_000 + pool * (4 * width + 6 * active)
    if enumerated:
        return 2, EFFORT // 2 // step
    one_round = 1_500_000 + width**2 * (width + 3 * pool) // 25 + active * step
    allowance = EFFORT * (1 if width <= MAX_QUICK_PARAMETERS else 10)
    return max(1, allowance // one_round), active


def _exchange(pool: Floats, count: int, steps: int, max_gain: float, rng: np.random.Generator) -> list[int]:
    """Choose the rows of `pool[row, column]` to replace its first `count`, by Fedorov's exchange as a tabu search.

    The pool is whitened, so that the design's information matrix starts as the identity. Each step takes
    the best exchange that undoes no recent one, until the log determinant has gained all the `max_gain`.
    """
    chosen = np.arange(count)
    solved = pool.copy()
    leverages, cross = (pool**2).sum(axis=1), pool[:count] @ pool.T
    best, gained, best_gain = chosen.tolist(), 0.0, 0.0
    free_at = np.zeros(len(pool))
    for step in range(1, steps + 1):
        if best_gain > max_gain:
            break
        ratios = np.outer(1 - leverages[chosen], 1 + leverages) + cross**2
        ratios[:, chosen] = ratios[:, free_at > step] = ratios[free_at[chosen] > step] = 0
        place, new = divmod(int(ratios.argmax()), len(pool))
        if ratios[place, new] < 0.01:
            if free_at.max() <= step:
                break
            continue
        gained += log(ratios[place, new])
        old, chosen[place] = chosen[place], new
        cross[place] = pool @ solved[new]
        for row, sign in ((new, 1), (old, -1)):
            leverage = pool @ solved[row]
            share = leverage / (sign + leverage[row])
            solved -= np.outer(share, solved[row])
            cross -= np.outer(leverage[chosen], share)
            leverages -= leverage * share
        free_at[[old, new]] = step + rng.integers(2, (12, 5))
        if gained > best_gain + 1e-9:
            best, best_gain = chosen.tolist(), gained
    return best
