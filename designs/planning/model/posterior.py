"""What the runs say about every recipe: a Gaussian process for each draw of the hyperparameters.

Everything here is in scores, and arrays lead with the draw.
"""

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtr, ndtri, stdtrit

from designs.planning.arrays import Floats, Mask, Recipes
from designs.planning.lazy import lazy
from designs.planning.model import censoring
from designs.planning.model.kernel import Encoded, Kernel
from designs.planning.model.likelihood import SCALE_PRIOR, drawn_scale
from designs.planning.model.nuisance import BLOCK, PREPARATION, Nuisance
from designs.planning.model.observations import Observations
from designs.planning.model.prior import NOISE_FLOOR, Draws
from designs.planning.model.transform import Transform
from designs.planning.problem import Recipe
from designs.planning.response import possible_range
from designs.planning.space import space_of

CHUNK = 3_000_000
"""Pairs of recipes compared at a time, times the kernel's parts, which bounds the memory."""
EVIDENT = 0.8
"""The share of draws that must agree before something is said to be so."""
SELECTION_INFLATION = 1.12
"""By this factor a draw with sparse effects has its errors widened. Only the best sets of them are tried, and
without this, 95% intervals covered about 90% of the truths in the audit of claims."""


class Posterior:
    """A mixture of Gaussian processes, one for each draw, conditioned on the observations."""

    def __init__(
        self, kernel: Kernel, observations: Observations, transform: Transform, draws: Draws
    ) -> None:
        self.kernel = kernel
        self.observations = observations
        self.transform = transform
        self.draws = draws
        self.nuisance = Nuisance(observations)
        problem = observations.problem
        self._range = possible_range("pass_fail" if observations.pass_fail else problem.kind, problem.bounds)
        self.encoded = kernel.encode_any(observations.recipes)
        scores, uncensored = observations.scores(transform), observations.uncensored_rows
        self.errors = np.maximum(
            np.outer(draws.noise, scores.relative_noise / observations.counts), NOISE_FLOOR / 10
        )
        """The variance of each row's mean around its true score, from noise alone."""
        self.targets: Floats = np.tile(scores.means, (len(draws), 1))
        """Each row's mean score [draw, row] or, if it is censored, a pseudo-observation with `site_variances`."""
        self.site_variances = np.zeros_like(self.targets)

        # The rows' covariance, which becomes its Cholesky factor and then that factor's inverse.
        self._whiten = self.covariance(self.encoded, self.encoded)
        for matrix, errors, weights in zip(self._whiten, self.errors, draws.nuisance, strict=True):
            self.nuisance.add_to(matrix, weights)
            matrix[np.diag_indices_from(matrix)] += errors + weights[PREPARATION]
            matrix[:] = np.linalg.cholesky(matrix)
        whitened = np.zeros((len(draws), uncensored))
        for matrix, solved in zip(self._whiten if uncensored else (), whitened, strict=False):
            solved[:] = lapack.dtrtrs(
                matrix[:uncensored, :uncensored], scores.means[:uncensored], lower=True
            )[0]
        self.squares = (whitened**2).sum(axis=1) + scores.scatter / draws.noise + SCALE_PRIOR / draws.total
        self.dof = max(0, uncensored - 1) + scores.dof + SCALE_PRIOR
        self.scale: Floats = drawn_scale(self.squares, self.dof, draws.scale)
        if observations.pass_fail:
            # A probit is measured in SDs of the noise, so there is no scale to estimate.
            self.scale, self.dof = 1 / draws.noise, 1e6
        if uncensored < len(scores.means):
            self._add_pseudo_observations(whitened)
        for matrix in self._whiten:
            matrix[:] = lapack.dtrtri(matrix, lower=True)[0]
        self._whitened = (self._whiten @ self.targets[:, :, None])[:, :, 0]
        self.squares += (self._whitened[:, uncensored:] ** 2).sum(axis=1)
        """The sum of squares [draw] that the model leaves unexplained. Censored values add to it too."""

    def _add_pseudo_observations(self, whitened: Floats) -> None:
        """Replace the censored rows by pseudo-observations, and update the Cholesky factor to match."""
        uncensored, observations = self.observations.uncensored_rows, self.observations
        sides, sd = observations.sides[observations.first_runs[uncensored:]], np.sqrt(self.scale)[:, None]
        expected = (self._whiten[:, uncensored:, :uncensored] @ whitened[:, :, None])[:, :, 0]
        root = self._whiten[:, uncensored:, uncensored:]
        covariance = root @ root.transpose(0, 2, 1)
        margins = sides * (expected - self.targets[:, uncensored:]) / sd
        values, variances = censoring.pseudo_observations(margins, covariance * np.outer(sides, sides))
        self.targets[:, uncensored:] += sides * values * sd
        self.site_variances[:, uncensored:] = variances
        root[:] = np.linalg.cholesky(covariance + variances[:, None] * np.eye(len(sides)))

    @property
    def noise_variance(self) -> Floats:
        """The variance [draw] of a fresh run within one block."""
        return (self.draws.noise + self.draws.nuisance[:, PREPARATION]) * self.scale

    @property
    def block_variance(self) -> Floats:
        """The variance [draw] that all scores share, since the blocks so far may not have been average ones."""
        return np.asarray(self.draws.nuisance[:, BLOCK] * self.scale * (self.nuisance.shares**2).sum())

    @property
    def sparse_weights(self) -> Floats:
        """The weights of the sparse effects, as [draw, sparse effect]."""
        terms = len(self.kernel.terms)
        return self.draws.weights[:, terms - len(self.kernel.sparse_effects) : terms]

    @property
    def sd_inflation(self) -> Floats:
        """For each draw, the factor on the errors that are reported."""
        return np.where(self.sparse_weights.any(axis=1), SELECTION_INFLATION, 1.0)

    def shows(self, *parts: int) -> bool:
        """Say whether the runs show that one of these parts of the nuisance is present."""
        present = (self.draws.nuisance * self.nuisance.possible)[:, parts].any(axis=1)
        return bool(present.mean() >= EVIDENT)

    @lazy
    def exact(self) -> bool:
        """Whether a value is its order's true response: the lab says so, or its replicates leave no doubt."""
        observations = self.observations
        if observations.problem.noise_sd is not None:
            return observations.problem.noise_sd == 0 and not self.shows(BLOCK)
        pairs = set(zip(observations.recipe_ids.tolist(), observations.values.tolist(), strict=True))
        agree = len(pairs) == len(set(observations.recipes)) < len(observations.values)
        return bool(agree and self.draws.noise.max() < 100 * NOISE_FLOOR)

    def given(self, observations: Observations) -> "Posterior":
        """Return a model of other runs with the same hyperparameters and transform."""
        if np.array_equal(observations.indices, self.observations.indices):
            return self
        return Posterior(self.kernel, observations, self.transform, self.draws)

    def fitted(self) -> Floats:
        """Return the mean true score [draw, row] of each row's recipe, without evaluating the kernel."""
        weights, alpha = self.draws.nuisance, self.inverse[1]
        mean = self.targets - (self.errors + self.site_variances + weights[:, PREPARATION, None]) * alpha
        for part, features in enumerate(self.nuisance.features):
            mean -= weights[:, part, None] * (alpha @ features) @ features.T
        return np.asarray(mean)

    def marginal(self, recipes: Recipes) -> tuple[Floats, Floats]:
        """Return the mean and the variance of each recipe's true score, both as [draw, recipe]."""
        encoded = self.kernel.encode(recipes)
        mean, explained = self.condition(encoded)
        prior = self.draws.weights @ self.kernel.diagonal(encoded) + self.mean_covariance(
            encoded[:1], encoded[:1]
        )
        variance = prior - np.einsum("dpn,dpn->dp", explained, explained)
        return mean, np.maximum(variance, 1e-12) * self.scale[:, None]

    def joint(self, recipes: Recipes) -> tuple[Floats, Floats]:
        """Return the means [draw, recipe] and the covariance [draw, recipe, recipe] of the true scores."""
        encoded = self.kernel.encode(recipes)
        mean, explained = self.condition(encoded)
        covariance = self.covariance(encoded, encoded) - explained @ explained.transpose(0, 2, 1)
        return mean, (covariance + 1e-8 * np.eye(len(recipes))) * self.scale[:, None, None]

    def differences_from_first(self, recipes: Recipes) -> tuple[Floats, Floats]:
        """Return the mean and the variance, over all draws, of each further recipe's score less the first one's."""
        means, covariance = self.joint(recipes)
        variances = np.diagonal(covariance, axis1=1, axis2=2) + covariance[:, :1, 0] - 2 * covariance[:, 0]
        return mixture_moments((means - means[:, :1])[:, 1:], variances[:, 1:].clip(0))

    def sample_scores(self, mean: Floats, covariance: Floats, rng: np.random.Generator, count: int) -> Floats:
        """Return about `count` posterior samples [sample, recipe] of the true scores, from what `joint` gave."""
        draws = rng.standard_normal((len(mean), count // len(mean), mean.shape[1]))
        # The scale is uncertain too, which makes the normal draws Student's t.
        draws /= np.sqrt(rng.chisquare(self.dof, (*draws.shape[:2], 1)) / self.dof)
        draws *= self.sd_inflation[:, None, None]
        return np.asarray(mean[:, None] + draws @ covariance_root(covariance)).reshape(-1, mean.shape[1])

    def responses(self, scores: Floats) -> Floats:
        """Turn scores into responses, within the response's bounds."""
        return np.clip(self.transform.response(scores), *self._range)

    def intervals(self, recipes: Recipes) -> Floats:
        """Return [recipe, 3] in the response's unit: the estimate, and the two ends of its 95% interval."""
        means, variances = self.marginal(recipes)
        estimate = self.responses(self.transform.typical(means, variances))
        sds = np.sqrt(variances + self.block_variance[:, None]) * stdtrit(self.dof, 0.975) / ndtri(0.975)
        sds *= self.sd_inflation[:, None]
        # However often an order gives the same rounded value, its truth may be half a step away.
        rounding = self.observations.resolution / 2
        ends = np.array([-_upper_end(-means, sds), _upper_end(means, sds)])
        low, high = self.responses(np.clip(ends, *self.censored_range(recipes, means.mean(axis=0))))
        low = estimate - np.hypot(estimate - low, rounding)
        high = estimate + np.hypot(high - estimate, rounding)
        return np.clip(np.column_stack([estimate, low, high]), *self._range)

    def censored_range(self, recipes: Recipes, expected: Floats) -> tuple[Floats, Floats]:
        """Return the lowest and the highest score that each recipe's own censored runs leave possible.

        The model replaces a censored value by a normal distribution, whose tail reaches far back across the detection
        limit. Where the `expected` score is beyond that limit too, the truth can only fall short of it by the noise.
        """
        observations = self.observations
        lows, highs = np.full(len(recipes), -np.inf), np.full(len(recipes), np.inf)
        if observations.pass_fail or not observations.sides.any():
            return lows, highs
        run_variance = (self.draws.noise + self.draws.nuisance.sum(axis=1)) * self.scale
        margin = stdtrit(self.dof, 0.975) * np.sqrt(run_variance.mean())
        limits, sides = self.transform.score(observations.seen), observations.sides
        ids = dict(zip(observations.recipes, observations.recipe_ids[observations.first_runs], strict=True))
        for place, key in enumerate(space_of(observations.problem).keys(recipes)):
            agrees = (observations.recipe_ids == ids.get(key)) & (sides * (expected[place] - limits) > 0)
            lows[place] = limits[agrees & (sides > 0)].max(initial=-np.inf) - margin
            highs[place] = limits[agrees & (sides < 0)].min(initial=np.inf) + margin
        return lows, highs

    def estimate(self, recipe: Recipe) -> float:
        """Return the response expected of one recipe, whose order may be partial."""
        return float(self.responses(self.condition(self.kernel.encode_any([recipe]))[0].mean(axis=0))[0])

    def nuisance_effect(self, contrasts: Floats, *parts: int) -> tuple[Floats, Floats]:
        """Return the mean and the variance of what these parts add to each of `contrasts[contrast, row]`."""
        prior = np.zeros((len(self.draws), len(contrasts)))
        shared = np.zeros((len(self.draws), *contrasts.T.shape))
        for part in parts:
            weights, features = self.draws.nuisance[:, part, None], self.nuisance.features[part]
            effects = contrasts @ features
            prior += weights * (effects**2).sum(axis=1)
            shared += weights[:, :, None] * (features @ effects.T)
        explained = self._whiten @ shared
        variance = (prior - (explained**2).sum(axis=1)).clip(0) * self.scale[:, None]
        return mixture_moments(np.einsum("dn,dnc->dc", self._whitened, explained), variance)

    def solve(self, values: Floats) -> Floats:
        """Multiply `values[draw, any, row]` by the inverse of the rows' covariance."""
        return values @ self._whiten.transpose(0, 2, 1) @ self._whiten

    @lazy
    def inverse(self) -> tuple[Floats, Floats]:
        """The diagonal of the rows' inverse covariance, and `alpha`, both as [draw, row]."""
        whiten = self._whiten
        return np.einsum("dij,dij->dj", whiten, whiten), np.einsum("dij,di->dj", whiten, self._whitened)

    def condition(self, recipes: Encoded) -> tuple[Floats, Floats]:
        """Return the mean scores [draw, recipe], and the whitened covariance with the rows [draw, recipe, row].

        The square of the second is what the runs take off the prior covariance.
        """
        explained = self.covariance(recipes, self.encoded) @ self._whiten.transpose(0, 2, 1)
        return (explained @ self._whitened[:, :, None])[:, :, 0], explained

    def mean_covariance(self, one: Encoded, other: Encoded) -> Floats:
        return self.kernel.mean_covariance(one, other) * self.transform.mean_prior_scale

    def covariance(self, one: Encoded, other: Encoded, parts: Mask | bool = True) -> Floats:
        """Return the prior covariance [draw, one, other] under these parts of the kernel and the unknown mean."""
        weights = self.draws.weights * parts
        covariance = np.empty((len(weights), len(one), len(other)))
        needed = np.asarray(weights.any(axis=0))
        chunk_size = max(1, CHUNK // len(other) // len(needed))
        for start in range(0, len(one), chunk_size):
            rows = slice(start, start + chunk_size)
            # Among themselves, the upper triangle is a copy of the lower one.
            columns = slice(rows.stop if one is other else None)
            left, right = one[rows], other[columns]
            summed = np.tensordot(weights, self.kernel.between(left, right, needed), axes=1)
            np.add(summed, self.mean_covariance(left, right), out=covariance[:, rows, columns])
            if one is other:
                covariance[:, :start, rows] = covariance[:, rows, :start].transpose(0, 2, 1)
        return covariance


def covariance_root(covariance: Floats) -> Floats:
    """Return R with RᵀR = covariance for each draw. Where exact values make that singular, Cholesky can fail."""
    try:
        return np.asarray(np.linalg.cholesky(covariance).transpose(0, 2, 1))
    except np.linalg.LinAlgError:
        spectrum, axes = np.linalg.eigh(covariance)
        return np.asarray(np.sqrt(spectrum.clip(0))[:, :, None] * axes.transpose(0, 2, 1))


def _upper_end(means: Floats, sds: Floats) -> Floats:
    """Return the 97.5% quantile [recipe] of the mixture of normal distributions [draw, recipe], by bisection."""
    own = means + ndtri(0.975) * sds
    low, high = own.min(axis=0), own.max(axis=0)
    for _ in range(16):
        middle = (low + high) / 2
        below = ndtr((middle - means) / sds).mean(axis=0) < 0.975
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.asarray(high)


def mixture_moments(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance of the mixture of all draws, from those of each as [draw, ...]."""
    return mean.mean(axis=0), variance.mean(axis=0) + mean.var(axis=0)
