"""The model's view of a response over orders, summed up as tables of the three classical kinds of effect.

The model has many more parts than can be put into words. So posterior samples of the whole response are taken over
random allowed orders, with the variables as recommended, and each sample is fitted by least squares. An effect is
then a summary of the same model that recommends and predicts, whichever of its parts holds that effect.

The fit is made on the model's scale of scores, and only then is each effect put into the response's unit. A skewed
response multiplies effects, and fitting a sum to their product would invent effects for pairs that have none.
"""

from dataclasses import dataclass

import numpy as np

from designs.planning.arrays import Floats, Mask, Orders, Recipes, generator, with_values
from designs.planning.model.effect_samples import sample_effects_and_scores
from designs.planning.model.posterior import Posterior
from designs.planning.report import EffectKind
from designs.planning.space import space_of
from designs.planning.space.tables import AHEAD, PLACE, STEP, tabulate

KINDS: dict[EffectKind, int] = {"adjacency": STEP, "precedence": AHEAD, "position": PLACE}
SAMPLES = 400
ORDERS = (200, 700)
"""The fewest and the most. In between, there are three for each entry of a table."""
RIDGE = 0.02
"""Against the mean variance of an order. It only settles what the sample of orders leaves open."""
CLEAR = 2.0
"""Standard errors from zero. More names fewer false effects, and fewer true ones."""
MOST_OF_ANOTHER_KIND = 12
MOST_CONVERTED = 40
"""So many of the largest effects are converted exactly. For the others, the mean slope of the scale will do."""


@dataclass(frozen=True)
class EffectTables:
    """Tables of effects that are fitted to posterior samples of the `scores` of random `orders`."""

    kind: EffectKind
    """The kind that accounts for most."""
    shares: dict[EffectKind, float]
    tables: dict[EffectKind, Floats]
    """Samples [sample, a, b], in scores."""
    fitted: dict[EffectKind, Mask]
    """The entries that were fitted: all of the main kind, and those of the other kinds that stand out."""
    model: Posterior
    orders: Orders
    scores: Floats
    """[sample, order]."""

    def in_response_unit(self, kind: EffectKind, effects: Floats) -> Floats:
        """Convert samples [sample, a, b] of effects in scores, each to its mean over the orders."""
        problem, responses = self.model.observations.problem, self.model.responses
        # Random weights make the error of having only a sample of the orders a part of each effect's error.
        weights = generator(problem.seed, 10).dirichlet(np.ones(len(self.orders)), len(self.scores))

        def mean_change(without: Floats, effect: Floats | float) -> Floats:
            return np.asarray((weights * (responses(without + effect) - responses(without))).sum(axis=1))

        flat = effects.reshape(len(effects), -1)
        converted = flat * (mean_change(self.scores - 0.05, 0.1) / 0.1)[:, None]
        table = tabulate(self.orders, problem.shape)[KINDS[kind]]
        for cell in np.argsort(-np.abs(flat.mean(axis=0)), kind="stable")[:MOST_CONVERTED].tolist():
            has_it = (table[:, cell] + 1) / 2 if kind == "precedence" else table[:, cell]
            converted[:, cell] = mean_change(
                self.scores - np.outer(flat[:, cell], has_it), flat[:, cell, None]
            )
        return converted.reshape(effects.shape)


def fit_effect_tables(model: Posterior, recommended: Recipes) -> EffectTables:
    """Fit tables to the model's response. `recommended` is one recipe, whose variables' values are kept."""
    problem, size = model.observations.problem, model.kernel.size
    rng = generator(problem.seed, 4)
    orders = space_of(problem).replace(variables=()).sample(rng, int(np.clip(3 * size**2, *ORDERS)))
    recipes = with_values(orders, recommended[size:])
    tables, scores = sample_effects_and_scores(model, recipes, rng, SAMPLES // len(model.draws))
    tables, features = tables.reshape(len(tables), 4, -1), tabulate(orders, problem.shape)
    scores += sum(tables[:, table] @ features[table].T for table in range(4))
    features -= features.mean(axis=1, keepdims=True)
    centred = scores - scores.mean(axis=1, keepdims=True)

    shares = _shares(centred.mean(axis=0), tables.mean(axis=0), features)
    main = max(shares, key=shares.__getitem__)
    fitted = {
        kind: _large_entries(tables[:, table], size, kind) | (kind == main) for kind, table in KINDS.items()
    }
    columns = np.hstack([features[table][:, fitted[kind]] for kind, table in KINDS.items()])
    # The model's own tables are the first guess, which least squares then corrects.
    guess = np.hstack([tables[:, table, fitted[kind]] for kind, table in KINDS.items()])
    independent = size * (size - 1) // (2 if main == "precedence" else 1)
    estimates = guess + _correction(columns, centred - guess @ columns.T, len(orders) / independent, rng)

    found, start = {}, 0
    for kind, entries in fitted.items():
        found[kind] = np.zeros((len(tables), size * size))
        end = start + entries.sum()
        found[kind][:, entries] = estimates[:, start:end]
        start = end
    return EffectTables(
        main,
        shares,
        {kind: table.reshape(-1, size, size) for kind, table in found.items()},
        {kind: entries.reshape(size, size) for kind, entries in fitted.items()},
        model,
        orders,
        scores,
    )


def _dual_weights(gram: Floats, targets: Floats) -> Floats:
    """Solve a ridge regression in its dual form, for targets [..., order]."""
    ridge = RIDGE * gram.diagonal().mean() + 1e-12
    return np.asarray(np.linalg.solve(gram + ridge * np.eye(len(gram)), targets.T).T)


def _shares(scores: Floats, tables: Floats, features: Floats) -> dict[EffectKind, float]:
    """Divide the variation among the kinds. Each has its own table, and what it best explains of the rest."""
    parts = {kind: features[table] @ tables[table] for kind, table in KINDS.items()}
    grams = {kind: features[table] @ features[table].T for kind, table in KINDS.items()}
    grams = {kind: gram / max(gram.diagonal().mean(), 1e-12) for kind, gram in grams.items()}
    weights = _dual_weights(np.sum(list(grams.values()), axis=0), scores - sum(parts.values()))
    amounts = {kind: max(1e-9, float((parts[kind] + grams[kind] @ weights) @ scores)) for kind in KINDS}
    return {kind: amount / sum(amounts.values()) for kind, amount in amounts.items()}


def _large_entries(table: Floats, size: int, kind: EffectKind) -> Mask:
    """Mark the largest entries that are clearly not zero, of a table given as [sample, entry]."""
    sizes = np.abs(table.mean(axis=0))
    sizes *= sizes > CLEAR * table.std(axis=0)
    chosen: Mask = (sizes > 0) & (sizes >= np.sort(sizes)[-min(MOST_OF_ANOTHER_KIND, len(sizes))])
    return chosen | chosen.reshape(size, size).T.ravel() if kind == "precedence" else chosen


def _correction(columns: Floats, residuals: Floats, orders_each: float, rng: np.random.Generator) -> Floats:
    """Return the coefficients that explain the residuals, which are [sample, order].

    With fewer orders than effects, a fit finds only that share of each effect, mixed up with others. It is then
    scaled up to be right on average, and given the error that this mixing causes.
    """
    found = _dual_weights(columns @ columns.T, residuals) @ columns
    if orders_each >= 1:
        return found
    mixing = np.sqrt((1 - orders_each) * (found**2).mean(axis=1, keepdims=True))
    return np.asarray((found + mixing * rng.standard_normal(found.shape)) / orders_each)
