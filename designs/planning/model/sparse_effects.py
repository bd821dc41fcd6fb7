"""Sparse effects: sets of a few effects that may be far larger than all the others.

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
from designs.planning.model.kernel import Kernel, SparseEffect, SparseSets
from designs.planning.model.nuisance import BLOCK, DRIFT, Nuisance
from designs.planning.model.observations import Observations
from designs.planning.space import space_of

SPARSITY = 1.5
"""The prior odds against each further effect. Higher invents fewer, and needs more runs to find them."""
KINDS = {
    "neighbours": 1 / 3,
    "steps": 1 / 3,
    "precedence": 2.0,
    "position": 1 / 3,
    "presence": 2.0,
    "combinations": 1 / 3,
    "sharing": 1.0,
}
"""A Dirichlet prior on the kinds of a set's effects. They tend to be of one kind, and most often precedence."""
MAX_SET_SIZE = 10
ROWS_PER_EFFECT = 3
FEWEST_SEEN = 2
"""An effect that fewer runs have, or lack, would as readily stand for a typo.

Sharing a step is an exception. Many pairs do so in one run only, and a large effect of that would be put down to
several others.
"""
MAX_ROWS = 600
BEAM_WIDTH = 12
MAX_SETS = 32
MAX_EFFECTS = 16
"""The most effects in all the sets together. Each is one more part of the kernel, and so costs time."""
MIN_LOG_ODDS = -3.0
"""If no set has a higher log posterior odds than this against no effect at all, none is tried."""
TEMPERING = 0.5
"""Least squares only approximates the model, so the sampler proposes the runners-up more often than they deserve."""


class _Fit(NamedTuple):
    columns: tuple[int, ...]
    log_prior: float
    score: float
    """The log prior plus the log Bayes factor against no effect, by the Bayesian information criterion."""


def with_sparse_effects(kernel: Kernel, observations: Observations, nuisance: Nuisance) -> Kernel:
    """Return the kernel with a part for each effect of the plausible sets, or as it is if there are none."""
    rows = np.flatnonzero(observations.full)
    rows = rows[spaced(len(rows), MAX_ROWS)]
    values = observations.means(observations.values)[rows]
    if len(rows) <= 2 * ROWS_PER_EFFECT or not np.ptp(values) > 1e-200:
        return kernel
    space = space_of(observations.problem)
    recipes = space.stack(observations.recipes[row] for row in rows.tolist())
    encoded = kernel.encode(recipes)
    features = zip(kernel.terms, encoded.features, strict=True)
    plain = {term.name: block for term, block in features if term.name in KINDS}
    kinds = np.repeat(np.arange(len(plain)), [block.shape[1] for block in plain.values()])
    concentrations = np.array([KINDS[name] for name in plain])
    scores = (values - values.mean()) / np.ptp(values)
    conditions = _covariates(nuisance, rows, space.grid.columns(recipes[:, space.size :]))
    # Values at one detection limit are all alike, so an effect for each of the few others would fit perfectly.
    sides = observations.sides[observations.first_runs[rows]]
    informative = len(rows) - max((sides < 0).sum(), (sides > 0).sum())
    most = min(MAX_SET_SIZE, max(1, informative // ROWS_PER_EFFECT))
    columns = np.hstack(
        [block if name == "sharing" else _seen_enough(block) for name, block in plain.items()]
    )
    fits = _best_few(_beam_search(columns, scores, conditions, kinds, concentrations, most))
    return _with_sets(kernel, plain, fits) if fits else kernel


def _seen_enough(columns: Floats) -> Floats:
    """Return the columns, with zeros for each effect that fewer than `FEWEST_SEEN` runs have or lack."""
    unusual = np.minimum(
        (columns > columns.min(axis=0)).sum(axis=0), (columns < columns.max(axis=0)).sum(axis=0)
    )
    return np.asarray(columns * (unusual >= FEWEST_SEEN))


def _covariates(nuisance: Nuisance, rows: Ints, variables: Floats) -> Floats:
    """Return orthonormal columns [row, column] for the mean, the blocks, linear drift and the variables."""
    blocks = nuisance.features[BLOCK][rows]
    shared = blocks[:, (blocks > 0).sum(axis=0) > 1]
    drift = nuisance.features[DRIFT][rows, 0]
    return np.asarray(orth(np.column_stack([np.ones(len(rows)), shared, drift, variables])))


def _with_sets(kernel: Kernel, features: dict[str, Floats], fits: list[_Fit]) -> Kernel:
    """Add these sets to the kernel. Their columns count through the `features` of all the terms."""
    effects = [
        SparseEffect(name, column) for name, block in features.items() for column in range(block.shape[1])
    ]
    used = sorted({column for fit in fits for column in fit.columns})
    sets = SparseSets(
        members=np.array([np.isin(used, fit.columns) for fit in fits]),
        log_priors=np.array([fit.log_prior for fit in fits]),
        proposal_chances=softmax(TEMPERING * np.array([fit.score for fit in fits])),
    )
    return kernel.with_sparse_effects([effects[column] for column in used], sets)


def _best_few(fits: list[_Fit]) -> list[_Fit]:
    """Keep the best sets, as many as have no more than `MAX_EFFECTS` effects among them."""
    kept: list[_Fit] = []
    used: set[int] = set()
    for fit in sorted(fits, key=lambda fit: -fit.score):
        if len(kept) == MAX_SETS or fit.score < (kept[0].score - 8 if kept else MIN_LOG_ODDS):
            break
        if len(used.union(fit.columns)) <= MAX_EFFECTS:
            kept.append(fit)
            used.update(fit.columns)
    return kept


def _beam_search(
    columns: Floats, scores: Floats, taken: Floats, kinds: Ints, concentrations: Floats, most: int
) -> list[_Fit]:
    """Grow the best `BEAM_WIDTH` sets of columns by one column at a time, beyond the orthonormal columns `taken`."""
    floor = 1e-6 * (columns**2).sum(axis=0) + 1e-12
    columns = columns - taken @ (taken.T @ columns)
    dof, sizes = len(scores) - taken.shape[1], np.bincount(kinds)

    # These arrays lead with the set. A length is what is left of a column's sum of squares beside the set.
    fits = [_Fit((), 0.0, 0.0)]
    residuals = (scores - taken @ (taken.T @ scores))[None]
    lengths, bases = (columns**2).sum(axis=0)[None], np.zeros((1, 0, len(scores)))
    counts = np.zeros((1, len(concentrations)))
    total = float((residuals**2).sum())
    least = 1e-4 * total + 1e-20
    found: list[_Fit] = []
    for size in range(1, min(most, dof // ROWS_PER_EFFECT) + 1):
        chances = (
            (concentrations + counts) / (concentrations.sum() + size - 1) / np.maximum(sizes - counts, 1)
        )
        log_priors = np.array([[fit.log_prior] for fit in fits]) + np.log(size / SPARSITY * chances)[:, kinds]
        explained = (residuals @ columns) ** 2 / np.maximum(lengths, floor)
        unexplained = (residuals**2).sum(axis=1, keepdims=True) - explained
        evidence = dof / 2 * np.log((total + least) / (unexplained.clip(0) + least)) - size / 2 * log(dof)
        ranking = np.where(lengths > floor, log_priors + evidence, -np.inf)

        grown: dict[tuple[int, ...], tuple[int, int]] = {}
        best = np.unravel_index(_largest(ranking.ravel(), 3 * BEAM_WIDTH), ranking.shape)
        for parent, column in zip(*best, strict=True):
            if len(grown) < BEAM_WIDTH and np.isfinite(ranking[parent, column]):
                grown.setdefault(tuple(sorted((*fits[parent].columns, int(column)))), (parent, column))
        if not grown:
            break
        fits = [_Fit(key, float(log_priors[place]), float(ranking[place])) for key, place in grown.items()]
        found += fits

        # Make each new column orthogonal to its set (Gram-Schmidt), and take it out of what is left.
        parents, added = np.array(list(grown.values())).T
        bases, new = bases[parents], columns.T[added]
        new = new - np.einsum("sk,skn->sn", np.einsum("skn,sn->sk", bases, new), bases)
        new /= np.linalg.norm(new, axis=1, keepdims=True)
        bases = np.concatenate([bases, new[:, None]], axis=1)
        residuals = residuals[parents] - new * (new * residuals[parents]).sum(axis=1, keepdims=True)
        lengths = lengths[parents] - (new @ columns) ** 2
        counts = counts[parents] + np.eye(len(concentrations))[kinds[added]]
    return found


def _largest(values: Floats, count: int) -> Ints:
    """Return the places of the largest values, the largest first."""
    places = np.argpartition(-values, count)[:count] if len(values) > count else np.arange(len(values))
    return places[np.argsort(-values[places], kind="stable")]
