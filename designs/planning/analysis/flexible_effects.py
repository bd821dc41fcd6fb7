"""The effects on one response where factors may be left out or share a step.

Posterior samples of the response are fitted by least squares, as in `effect_tables`. What a factor adds by being used
is taken over all the allowed recipes. The effects of order are taken over the arrangements of the recommended factors,
because those are what the protocol is about.
"""

from itertools import combinations

import numpy as np

from designs.planning.analysis.effects import CAPTIONS, Explanation, largest_clear
from designs.planning.analysis.wording import with_error
from designs.planning.arrays import Floats, Ints, Orders, Recipes, generator, orders_of, with_values
from designs.planning.model.effect_samples import sample_effects_and_scores
from designs.planning.model.posterior import Posterior
from designs.planning.report import Effect, EffectKind, EffectMap
from designs.planning.space import space_of
from designs.planning.space.places import ABSENT, places_of
from designs.planning.space.tables import tabulate
from designs.planning.steps import steps_of

ORDERS = 500
SAMPLES = 400
Column = tuple[EffectKind, tuple[int, ...]]


def explain_flexible(model: Posterior, recommended: Recipes) -> Explanation:
    """Describe the model's effects. A pair is named the way round that the `recommended` recipe has it."""
    problem = model.observations.problem
    space, rng = space_of(problem).replace(variables=()), generator(problem.seed, 4)
    [order] = orders_of(recommended[None], space.size)
    used = [factor for step in steps_of(order.tolist(), space.size) for factor in step]
    pairs = list(combinations(used, 2))
    fits = [
        _fit(
            model,
            recommended,
            space.sample(rng, ORDERS),
            [("presence", (one,)) for one in problem.optional_factors],
        ),
        _fit(
            model,
            recommended,
            space.arrangements_of(order).sample(rng, ORDERS),
            [(kind, pair) for kind in ("precedence", "together") for pair in pairs],
        ),
    ]
    effects = [effect for found, _ in fits for effect in found]
    variances = {kind: variance for _, found in fits for kind, variance in found.items()} or {"presence": 1.0}
    shares = {str(kind): round(one / (sum(variances.values()) or 1), 4) for kind, one in variances.items()}
    kind = max(variances, key=variances.__getitem__)
    clear = largest_clear(effects)
    # Without a clear effect of order, a map would show noise in full colour.
    has_order = any(effect.kind == "precedence" for effect in clear)
    return Explanation(
        kind, shares, clear, _precedence_map(effects, problem.names(tuple(used))) if has_order else None
    )


def _fit(
    model: Posterior, recommended: Recipes, orders: Orders, columns: list[Column]
) -> tuple[list[Effect], dict[EffectKind, float]]:
    """Return the effect of each column that varies among the orders, and the variance that each kind accounts for."""
    problem, places = model.observations.problem, places_of(orders)
    values = {column: _values(places, *column) for column in columns}
    columns = [column for column in columns if np.ptp(values[column]) > 0]
    if not columns:
        return [], {}
    design = np.column_stack([values[column] for column in columns])
    rng = generator(problem.seed, 10)
    scores = _sample_scores(model, with_values(orders, recommended[problem.size :]), rng)
    centred = design - design.mean(axis=0)
    inverse = np.linalg.pinv(centred, rcond=1e-6)
    coefficients = scores @ inverse.T
    # What the columns leave unexplained makes the coefficients depend on which orders were sampled.
    residuals = scores - scores.mean(axis=1, keepdims=True) - coefficients @ centred.T
    coefficients += (residuals * rng.standard_normal(residuals.shape)) @ inverse.T

    # With a fixed number of factors, using one means doing without another.
    is_relative = columns[0][0] == "presence" and np.ptp(design.sum(axis=1)) == 0
    if is_relative:
        coefficients *= len(columns) / (len(columns) - 1)
    effects = []
    for (kind, factors), has_it, samples in zip(columns, design.T, coefficients.T, strict=True):
        without = scores - np.outer(samples, has_it)
        change = (model.responses(without + samples[:, None]) - model.responses(without)).mean(axis=1)
        effects.append(_effect(kind, problem.names(factors), change, is_relative=is_relative))
    kinds, means = np.array([kind for kind, _ in columns]), coefficients.mean(axis=0)
    return effects, {kind: float((centred @ (means * (kinds == kind))).var()) for kind, _ in columns}


def _values(places: Ints, kind: EffectKind, factors: tuple[int, ...]) -> Floats:
    """Return 1 for each order that has this feature, and otherwise 0. A shared step is half way for precedence."""
    one, other = places[factors[0]], places[factors[-1]]
    if kind == "precedence":
        return np.asarray((1 + np.sign(other - one)) / 2)
    return np.asarray(one != ABSENT if kind == "presence" else one == other, dtype=float)


def _sample_scores(model: Posterior, recipes: Recipes, rng: np.random.Generator) -> Floats:
    tables, scores = sample_effects_and_scores(model, recipes, rng, SAMPLES // len(model.draws))
    features = tabulate(orders_of(recipes, model.kernel.size), "steps")
    return np.asarray(
        scores + np.tensordot(tables.reshape(*tables.shape[:2], -1), features, ([1, 2], [0, 2]))
    )


def _effect(kind: EffectKind, names: list[str], samples: Floats, *, is_relative: bool) -> Effect:
    subjects = {
        "presence": "Using {} in place of an average other factor" if is_relative else "Using {}",
        "precedence": "{} before {}",
        "together": "{} together with {}",
    }
    estimate, error = float(samples.mean()), float(samples.std())
    size = f"{'adds' if estimate > 0 else 'takes off'} {with_error(abs(estimate), error)}"
    return Effect(kind, f"{subjects[kind].format(*names)} {size}", estimate, error, names)


def _precedence_map(effects: list[Effect], names: list[str]) -> EffectMap:
    sizes = {tuple(one.factors): one.estimate for one in effects if one.kind == "precedence"}
    sizes |= {pair[::-1]: -size for pair, size in sizes.items()}
    values = [[sizes.get((row, column)) for column in names] for row in names]
    return EffectMap("precedence", CAPTIONS["precedence"], names, names, values)
