"""The least-squares fits that a paper would report."""

from collections.abc import Iterator
from itertools import combinations, product
from typing import Literal

import numpy as np
from scipy.linalg import lapack

from designs.planning.arrays import Floats, Orders, Recipes, as_tuples, orders_of
from designs.planning.fixed.efficiency import model_matrix
from designs.planning.history import History
from designs.planning.paper import adjacency_matrix, adjacency_pairs, pwod_array
from designs.planning.problem import Problem
from designs.planning.report import ClassicalFit, Coefficient
from designs.planning.space import space_of

ModelName = Literal["adjacency", "adjacency_unsigned", "pwod", "pwo", "position"]
TITLES: dict[ModelName, str] = {
    "adjacency": "Adjacency, signed (Zeng and Xie)",
    "adjacency_unsigned": "Adjacency, the same both ways",
    "pwod": "Pairwise order distance (PWOD)",
    "pwo": "Pairwise order",
    "position": "Component-position",
}


def classical_fits(problem: Problem, history: History) -> list[ClassicalFit]:
    """Return every classical model fitted to all the full runs, typos included, or the reason why it cannot be."""
    runs = [run for run in history.measured if len(run.order) == problem.size]
    recipes = space_of(problem).stack(problem.canonical(run.recipe) for run in runs)
    responses = np.array([run.value for run in runs])
    return [_fit(problem, model, recipes, responses) for model in TITLES]


def _fit(problem: Problem, model: ModelName, recipes: Recipes, responses: Floats) -> ClassicalFit:
    orders, grid = orders_of(recipes, problem.size), space_of(problem).grid
    terms = ["Intercept", *_terms(problem, model), *grid.column_names()]
    distinct = len(set(as_tuples(recipes)))
    if distinct < len(terms) or len(orders) == len(terms):
        return ClassicalFit(
            model,
            TITLES[model],
            f"It has {len(terms)} parameters, so it needs at least {len(terms)} different full {problem.noun}s and "
            f"{len(terms) + 1} runs. There are {distinct} {problem.noun}s in {len(orders)} runs.",
        )
    matrix = np.hstack([_matrix(problem, model, orders), grid.columns(recipes[:, problem.size :])])
    information = matrix.T @ matrix
    rank = lapack.dpstrf(information, tol=1e-9 * information.max())[2]
    if rank < len(terms):
        return ClassicalFit(
            model,
            TITLES[model],
            f"The orders run so far separate only {rank} of its {len(terms)} parameters. It needs more varied "
            "orders, which constraints may not allow.",
        )
    inverse = np.linalg.inv(information)
    centred = responses - responses.mean()
    estimates = inverse @ (matrix.T @ centred)
    squares, total = float(((centred - matrix @ estimates) ** 2).sum()), float((centred**2).sum())
    estimates[0] += responses.mean()
    dof = len(orders) - len(terms)
    errors = np.sqrt(inverse.diagonal() * squares / dof)
    return ClassicalFit(
        model,
        TITLES[model],
        coefficients=[
            Coefficient(*row) for row in zip(terms, estimates.tolist(), errors.tolist(), strict=True)
        ],
        r_squared=1 - squares / total if np.ptp(responses) and total else None,
        residual_sd=(squares / dof) ** 0.5,
        degrees_of_freedom=dof,
    )


def _matrix(problem: Problem, model: ModelName, orders: Orders) -> Floats:
    loop = problem.shape == "cycle"
    if model == "pwo" or model == "position":
        return model_matrix(orders, model, problem.shape)
    if model == "pwod":
        # The distances from the first factor fix all the others, and on a loop their sum is fixed too.
        count = problem.size - 2 if loop else problem.size - 1
        return np.column_stack([np.ones(len(orders)), pwod_array(orders.tolist())[:, :count]])
    matrix = adjacency_matrix(orders.tolist(), signed=model == "adjacency", closed=loop, baseline=loop)
    return matrix[:, : 1 + len(_adjacent_pairs(problem, model))].astype(float)


def _adjacent_pairs(problem: Problem, model: ModelName) -> list[tuple[int, int]]:
    pairs = adjacency_pairs(problem.size, baseline=problem.shape == "cycle")
    # Every path has the same number of neighbours, so one pair is the baseline.
    return pairs[:-1] if problem.shape == "path" and model == "adjacency_unsigned" else pairs


def _terms(problem: Problem, model: ModelName) -> Iterator[str]:
    """Name the model's columns after the intercept."""
    names = [factor.name for factor in problem.factors]
    # A loop is read from its first factor, which therefore has no effects of its own.
    skipped, start = (1, f", from {names[0]}") if problem.shape == "cycle" else (0, "")
    if model == "pwod":
        return (f"Steps from {names[0]} to {name}" for name in names[1 : len(names) - skipped])
    if model == "pwo":
        return (f"{one} before {other}{start}" for one, other in combinations(names[skipped:], 2))
    if model == "position":
        cells = product(names[1 + skipped :], range(1 + skipped, len(names)))
        return (f"{name} at position {place}" for name, place in cells)
    wording = "{1} directly after {0}" if model == "adjacency" else "{0} next to {1}"
    return (wording.format(*problem.names(pair)) for pair in _adjacent_pairs(problem, model))
