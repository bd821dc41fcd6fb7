"""Sets of a few large effects, which may stand out from all the small ones.

A weight that hundreds of effects share shrinks a large one to a fraction of its size. So the prior also allows that a
few single effects carry nearly all of the order's variance: a spike-and-slab prior. There are far too many such sets
to try them all in the Gaussian process. A beam search over least-squares fits therefore finds the plausible ones, and
the sampler chooses among those. Each set pays its own prior chance, so that the search itself counts as no evidence.
"""

from math import log
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.special import softmax

from designs.planning.arrays import Floats, Ints, spaced
from designs.planning.model.kernel import Kernel, SparseSets, Standout
from designs.planning.model.nuisance import BLOCK, DRIFT, Nuisance
from designs.planning.model.observations import Observations
from designs.planning.space import space_of

SPARSITY = 1.5
"""The prior odds against each further standout. Higher invents fewer, and needs more runs to find them."""
KINDS = {"neighbours": 1 / 3, "steps": 1 / 3, "precedence": 2.0, "position": 1 / 3}
"""A Dirichlet prior on the kinds of a set's effects. They tend to be of one kind, and most often precedence."""
MOST = 10
ROWS_EACH = 3
FEWEST_SEEN = 2
"""An effect that fewer runs have, or lack, would as readily stand for a typo."""
MAX_ROWS = 600
BEAM = 12
MOST_SETS = 32
MOST_EFFECTS = 16
"""In all the sets together. Each is one more part of the kernel, and so costs time."""
HOPELESS = -3.0
"""If no set has a higher log posterior odds than this against no effect at all, none is tried."""
TEMPERING = 0.5
"""Least squares only approximates the model, so the sampler is offered the runners-up more often than they deserve."""


class _Fit(NamedTuple):
    columns: tuple[int, ...]
    log_prior: float
    score: float
    """The log prior plus the log Bayes factor against no effect, by the Bayesian information criterion."""


def with_standouts(kernel: Kernel, observations: Observations, nuisance: Nuisance) -> Kernel:
    """Return the kernel with a part for each effect of the plausible sets, or as it is if there are none."""
    rows = np.flatnonzero(observations.full)
    rows = rows[spaced(len(rows), MAX_ROWS)]
    values = observations.means(observations.values)[rows]
    if len(rows) <= 2 * ROWS_EACH or not np.ptp(values) > 1e-200:
        return kernel
    space = space_of(observations.problem)
    recipes = space.stack(observations.recipes[row] for row in rows.tolist())
    encoded = kernel.encode(recipes)
    plain = {t.name: f for t, f in zip(kernel.terms, encoded.features, strict=True) if t.name in KINDS}
    names = [Standout(name, column) for name, block in plain.items() for column in range(block.shape[1])]
    kinds = np.repeat(np.arange(len(plain)), [block.shape[1] for block in plain.values()])

    blocks = nuisance.features[BLOCK][rows]
    shared = blocks[:, (blocks > 0).sum(axis=0) > 1]
    curves = space.grid.columns(recipes[:, space.size :])
    conditions = orth(
        np.column_stack([np.ones(len(rows)), shared, nuisance.features[DRIFT][rows, 0], curves])
    )
    scores = (values - values.mean()) / np.ptp(values)
    # Values at one limit are all alike, so an effect for each of the few others would fit perfectly.
    sides = observations.sides[observations.firsts[rows]]
    telling = len(rows) - max((sides < 0).sum(), (sides > 0).sum())
    most = min(MOST, max(1, telling // ROWS_EACH))
    favour = np.array([KINDS[name] for name in plain])
    fits = _best_few(_search(np.hstack(list(plain.values())), scores, conditions, kinds, favour, most))
    if not fits:
        return kernel
    used = sorted({column for fit in fits for column in fit.columns})
    sets = SparseSets(
        members=np.array([[column in fit.columns for column in used] for fit in fits]),
        log_priors=np.array([fit.log_prior for fit in fits]),
        offers=softmax(TEMPERING * np.array([fit.score for fit in fits])),
    )
    return kernel.with_standouts([names[column] for column in used], sets)


def _best_few(fits: list[_Fit]) -> list[_Fit]:
    """Keep the best sets, as many as have no more than `MOST_EFFECTS` effects among them."""
    kept: list[_Fit] = []
    used: set[int] = set()
    for fit in sorted(fits, key=lambda fit: -fit.score):
        if len(kept) == MOST_SETS or fit.score < (kept[0].score - 8 if kept else HOPELESS):
            break
        if len(used.union(fit.columns)) <= MOST_EFFECTS:
            kept.append(fit)
            used.update(fit.columns)
    return kept


def _search(
    columns: Floats, scores: Floats, taken: Floats, kinds: Ints, favour: Floats, most: int
) -> list[_Fit]:
    """Grow the best `BEAM` sets of columns by one column at a time, beyond the orthonormal columns `taken`."""
    floor = 1e-6 * (columns**2).sum(axis=0) + 1e-12
    unusual = np.minimum(
        (columns > columns.min(axis=0)).sum(axis=0), (columns < columns.max(axis=0)).sum(axis=0)
    )
    columns = columns * (unusual >= FEWEST_SEEN)
    columns = columns - taken @ (taken.T @ columns)
    freedom, sizes = len(scores) - taken.shape[1], np.bincount(kinds)

    # These arrays lead with the set. A length is what is left of a column's sum of squares beside the set.
    fits = [_Fit((), 0.0, 0.0)]
    residuals = (scores - taken @ (taken.T @ scores))[None]
    lengths, bases = (columns**2).sum(axis=0)[None], np.zeros((1, 0, len(scores)))
    counts = np.zeros((1, len(favour)))
    total = float((residuals**2).sum())
    least = 1e-4 * total + 1e-20
    found: list[_Fit] = []
    for size in range(1, min(most, freedom // ROWS_EACH) + 1):
        chances = (favour + counts) / (favour.sum() + size - 1) / np.maximum(sizes - counts, 1)
        log_priors = np.array([[fit.log_prior] for fit in fits]) + np.log(size / SPARSITY * chances)[:, kinds]
        left = (residuals**2).sum(axis=1, keepdims=True) - (residuals @ columns) ** 2 / np.maximum(
            lengths, floor
        )
        evidence = freedom / 2 * np.log((total + least) / (left.clip(0) + least)) - size / 2 * log(freedom)
        ranking = np.where(lengths > floor, log_priors + evidence, -np.inf)

        grown: dict[tuple[int, ...], tuple[int, int]] = {}
        for parent, column in zip(
            *np.unravel_index(_largest(ranking.ravel(), 3 * BEAM), ranking.shape), strict=True
        ):
            if len(grown) < BEAM and np.isfinite(ranking[parent, column]):
                grown.setdefault(tuple(sorted((*fits[parent].columns, int(column)))), (parent, column))
        if not grown:
            break
        fits = [_Fit(key, float(log_priors[place]), float(ranking[place])) for key, place in grown.items()]
        found += fits

        parents, added = np.array(list(grown.values())).T
        bases, new = bases[parents], columns.T[added]
        new = new - np.einsum("sk,skn->sn", np.einsum("skn,sn->sk", bases, new), bases)
        new /= np.linalg.norm(new, axis=1, keepdims=True)
        bases = np.concatenate([bases, new[:, None]], axis=1)
        residuals = residuals[parents] - new * (new * residuals[parents]).sum(axis=1, keepdims=True)
        lengths = lengths[parents] - (new @ columns) ** 2
        counts = counts[parents] + np.eye(len(favour))[kinds[added]]
    return found


def _largest(values: Floats, count: int) -> Ints:
    """Return the places of the largest values, the largest first."""
    places = np.argpartition(-values, count)[:count] if len(values) > count else np.arange(len(values))
    return places[np.argsort(-values[places], kind="stable")]
