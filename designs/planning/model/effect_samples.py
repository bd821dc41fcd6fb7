"""Posterior samples of the linear effects, as the tables of `space.tables`.

They are drawn by Matheron's rule: take a sample from the prior, see what runs it would have given, and correct it
by how far those are from the real ones.
"""

import numpy as np

from designs.planning.arrays import Floats, Mask, Recipes, as_tuples
from designs.planning.model.kernel import Encoded
from designs.planning.model.nuisance import PREPARATION
from designs.planning.model.posterior import Posterior, covariance_root
from designs.planning.space.tables import table_count


def sample_effects(
    model: Posterior, rng: np.random.Generator, per_draw: int, sd_factor: Floats | float = 1.0
) -> Floats:
    """Return `per_draw` samples for every draw of the hyperparameters, as [sample, table, a, b].

    `sd_factor` multiplies the posterior SD, so 0 gives the mean. To save time, the order's nonlinear parts count
    as noise here.
    """
    sampler, extended = _Sampler(model, rng, per_draw, sd_factor), model.kernel.extended
    like_noise = model.draws.weights[:, sampler.nonlinear & ~extended].sum(axis=1)
    simulated = sampler.normal(like_noise[:, None], len(model.encoded))
    if extended.any():
        simulated += sampler.prior_of(extended, model.encoded)
    return sampler.conditioned(simulated)[0]


def sample_effects_and_scores(
    model: Posterior, recipes: Recipes, rng: np.random.Generator, per_draw: int
) -> tuple[Floats, Floats]:
    """Return samples of the linear effects, and what all the other parts add to these recipes in the same samples.

    The second array is [sample, recipe], and includes the mean score.
    """
    # The scale is uncertain too, which makes the samples Student's t.
    sd_factor = np.sqrt(model.dof / rng.chisquare(model.dof, (len(model.draws), per_draw)))
    sampler, rows = (
        _Sampler(model, rng, per_draw, sd_factor * model.sd_inflation[:, None]),
        len(model.encoded),
    )
    both = model.kernel.encode_any([*model.observations.recipes, *as_tuples(recipes)])
    prior = sampler.prior_of(sampler.nonlinear, both)
    tables, alpha = sampler.conditioned(prior[:, :, :rows])
    scores = prior[:, :, rows:] + alpha @ model.covariance(model.encoded, both[rows:], sampler.nonlinear)
    return tables, scores.reshape(len(tables), -1)


class _Sampler:
    """The steps of Matheron's rule for one model. Its arrays are [draw, sample of that draw, ...]."""

    def __init__(
        self, model: Posterior, rng: np.random.Generator, per_draw: int, sd_factor: Floats | float
    ) -> None:
        self._model, self._rng, self._shape = model, rng, (len(model.draws), per_draw)
        self._spread = (np.sqrt(model.scale)[:, None] * sd_factor)[:, :, None]
        self.nonlinear: Mask = np.arange(len(model.kernel.extended)) >= len(model.kernel.terms)

    def normal(self, variance: Floats, count: int) -> Floats:
        """Return independent values with these variances, which are [draw, 1] or [draw, count]."""
        return np.asarray(
            self._spread * np.sqrt(variance)[:, None] * self._rng.standard_normal((*self._shape, count))
        )

    def prior_of(self, parts: Mask, recipes: Encoded) -> Floats:
        """Return what these parts of the kernel add to the recipes, sampled from the prior."""
        model = self._model
        covariance = model.covariance(recipes, recipes, parts)
        covariance -= model.mean_covariance(recipes, recipes) - 1e-7 * np.eye(len(recipes))
        return self.normal(np.ones((self._shape[0], 1)), len(recipes)) @ covariance_root(covariance)

    def conditioned(self, nonlinear: Floats) -> tuple[Floats, Floats]:
        """Given the nonlinear parts' prior sample at the rows, return the posterior tables and their `alpha`."""
        model, draws = self._model, self._model.draws
        size, terms, seen = model.kernel.size, model.kernel.terms, model.encoded
        errors = model.errors + model.site_variances + draws.nuisance[:, PREPARATION, None]
        simulated = nonlinear + self.normal(errors, len(seen))
        for part, features in enumerate(model.nuisance.features):
            simulated += self.normal(draws.nuisance[:, part, None], features.shape[1]) @ features.T
        priors = {}
        for index in np.flatnonzero(draws.weights[:, : len(terms)].any(axis=0)).tolist():
            priors[index] = self.normal(draws.weights[:, index, None], seen.features[index].shape[1])
            simulated += priors[index] @ seen.features[index].T
        alpha = model.solve(model.targets[:, None] - simulated)
        tables = np.zeros((self._shape[0] * self._shape[1], table_count(model.kernel.shape), size * size))
        for index, prior in priors.items():
            effects = prior + draws.weights[:, index, None, None] * (alpha @ seen.features[index])
            tables[:, terms[index].table] += effects.reshape(len(tables), -1) @ terms[index].basis.T
        return tables.reshape(len(tables), -1, size, size), alpha
