"""A second response over the same recipes: what to expect of it, and whether a recipe keeps it within its limits."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from math import ceil
from statistics import fmean
from typing import Any, Self

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri, stdtrit

from designs.planning.arrays import Floats, Mask, Recipes, spaced
from designs.planning.history import Earlier, History, Observation, OtherEstimate
from designs.planning.lazy import lazy
from designs.planning.model import fitting
from designs.planning.model.posterior import Posterior
from designs.planning.problem import OtherResponse, Problem, Recipe
from designs.planning.response import possible_range
from designs.planning.space import space_of

SAFE = 0.8
"""The chance of keeping the limits that a recommendation should have. Higher gives up more of the main response."""
FEWEST = 3
RUNS_IN_ALL = 800
"""The most runs of all the other responses together. Beyond its share, each keeps the best runs and a sample."""
CHUNK_SIZE = 400


class OtherResponseModel:
    """The values and the model of one other response, and each recipe's chance of keeping its limits."""

    def __init__(
        self,
        problem: Problem,
        response: OtherResponse,
        history: History,
        saved: Mapping[str, Any] | None = None,
    ) -> None:
        """`history` holds this response's values. `saved` is an earlier `Fit.saved` of them."""
        self.response, self.history, self._saved = response, history, saved
        self.problem = replace(problem, kind=response.kind, bounds=response.bounds, noise_sd=None)
        self._space = space_of(problem)
        self._runs: dict[Recipe, list[Observation]] = {}
        for run in history.measured:
            self._runs.setdefault(problem.canonical(run.recipe), []).append(run)
        low, high = possible_range(response.kind, response.bounds)
        least, most = response.at_least, response.at_most
        self._low = -np.inf if least is None or least <= low else least
        self._high = np.inf if most is None or most >= high else most

    @classmethod
    def of(
        cls, problem: Problem, response: OtherResponse, history: History, saved: Mapping[str, Any] | None
    ) -> Self:
        """Take one other response's values out of the experiment's history."""

        def values(runs: tuple[Observation, ...]) -> list[Observation]:
            return [
                replace(run, value=outcome.value, censored=outcome.censored, others={})
                for run in runs
                if (outcome := run.others.get(response.name))
            ]

        full = [
            run for run in history.measured if len(run.order) == problem.size and response.name in run.others
        ]
        most = RUNS_IN_ALL // max(2, len(problem.other_responses))
        if len(full) > most:
            best = np.argsort([problem.loss(run.value, problem.size) for run in full], kind="stable")
            full = [full[index] for index in np.union1d(best[: most // 2], spaced(len(full), most // 2))]
        earlier = tuple(Earlier(tuple(values(source.runs))) for source in history.earlier)
        return cls(problem, response, History(tuple(values(tuple(full))), earlier=earlier), saved)

    @lazy
    def fit(self) -> fitting.Fit | None:
        """The model of this response, or None while the values are too few, or too alike, to give it a scale."""
        runs = self.history.measured
        varied = len(self._runs) >= FEWEST and len({run.value for run in runs}) > 1
        if not (varied or (runs and self.response.kind == "pass_fail")):
            return None
        return fitting.restore(self.problem, self.history, self._saved or {})

    def has_value(self, recipe: Recipe) -> bool:
        return self.problem.canonical(recipe) in self._runs

    def estimates(self, recipes: Recipes) -> list[OtherEstimate | None]:
        """Return what to expect of each recipe, or None where there is neither a model nor a run."""
        expected = self.fit.model.intervals(recipes).tolist() if self.fit else None
        found: list[OtherEstimate | None] = []
        for row, key in enumerate(self._space.keys(recipes)):
            runs = self._runs.get(key, [])
            observed = fmean(run.value for run in runs) if runs else None
            censored = next(filter(None, (run.censored for run in runs)), None)
            own = (observed, censored, len(self.beyond_limit(key)))
            if expected:
                found.append(OtherEstimate(expected[row][0], (expected[row][1], expected[row][2]), *own))
            else:
                found.append(None if observed is None else OtherEstimate(observed, None, *own))
        return found

    def beyond_limit(self, recipe: Recipe) -> list[Observation]:
        """Return the recipe's own runs that lay beyond a limit, also those that differ from it by a weighing error.

        A single run cannot break a limit on a chance of passing.
        """
        if self.response.kind == "pass_fail" and 0 < max(self._low, 1 - self._high) < 1:
            return []
        size, key = self.problem.size, self.problem.canonical(recipe)
        runs = self._beyond_by_order.get(key[:size], [])
        if not runs or not self._space.grid:
            return runs
        used, asked = self._space.stack(run.recipe for run in runs), self._space.stack([key])
        return list(compress(runs, self._space.grid.about_the_same(used[:, size:], asked[:, size:])))

    def worse_way(self, change: float) -> int:
        """Return 1 if a rise leads towards the limit, and -1 if a fall does. Between two limits, `change` decides."""
        if np.isfinite(self._low) == np.isfinite(self._high):
            return 1 if change > 0 else -1
        return 1 if np.isfinite(self._high) else -1

    def log_chance(self, recipes: Recipes, *, after_one_run: bool = False) -> Floats:
        """Return the log chance that each recipe's true response is within the limits.

        `after_one_run` is stricter: one more run must show it to be. Where the limit is "must pass", it is the chance
        that a run passes.
        """
        if not self.fit or not len(recipes):
            return self._by_counting(recipes)
        chunks = np.array_split(recipes, ceil(len(recipes) / CHUNK_SIZE))
        found = np.concatenate([self._by_model(self.fit.model, some, after_one_run) for some in chunks])
        if disputed := self._disputed:
            found[[key in disputed for key in self._space.keys(recipes)]] += np.log(0.3)
        return found

    def sample_within_limits(self, recipes: Recipes, rng: np.random.Generator, count: int) -> Mask:
        """Say which recipes are within the limits in each of `count` posterior samples, as [sample, recipe]."""
        if not self.fit:
            return np.ones((count, len(recipes)), dtype=bool)
        model = self.fit.model
        low, high = self._limits_in_scores(model)
        mean, covariance = model.joint(recipes)
        scores = model.sample_scores(mean, covariance + model.block_variance[:, None, None], rng, count)
        return np.asarray((low <= scores) & (scores <= high))[rng.integers(len(scores), size=count)]

    def _by_model(self, model: Posterior, recipes: Recipes, after_one_run: bool) -> Floats:
        mean, variance = model.marginal(recipes)
        blocks = model.block_variance[:, None]
        margin: Floats | float = 0.0
        if self._of_single_runs(model):
            variance = variance + blocks + 1
        elif after_one_run:
            moved = variance**2 / (variance + model.noise_variance[:, None])
            margin, variance = ndtri(SAFE) * np.sqrt((variance - moved).clip(0) + blocks), moved
        else:
            variance = variance + blocks
        low, high = self._limits_in_scores(model)
        # A window that is narrower than the doubt about it is still worth aiming at.
        margin = np.minimum(margin, (high - low) / 4)
        sd = np.sqrt(variance) * stdtrit(model.dof, 0.95) / ndtri(0.95) + 1e-9
        above, below = log_ndtr((mean - low - margin) / sd), log_ndtr((high - margin - mean) / sd)
        nearer, further = np.minimum(above, below), np.maximum(above, below)
        inside = np.maximum(1 + np.expm1(further) * np.exp(np.minimum(-nearer, 700)), 1e-12)
        return np.asarray(logsumexp(nearer + np.log(inside), axis=0) - np.log(len(mean)))

    def _of_single_runs(self, model: Posterior) -> bool:
        """Say whether the limit is that a run passes, or fails. No chance is ever known to be "at least 1"."""
        return model.observations.pass_fail and (self._low >= 1 or self._high <= 0)

    def _limits_in_scores(self, model: Posterior) -> tuple[float, float]:
        """Return the lower and the upper limit as scores."""
        if self._of_single_runs(model):
            return (0.0, np.inf) if self._low >= 1 else (-np.inf, 0.0)
        # An exact value that lies on the limit is within it.
        slack = 0.02 if model.exact else 0.0
        low, high = (
            limit if np.isinf(limit) else float(model.transform.score(np.array(limit)))
            for limit in (self._low, self._high)
        )
        return low - slack, max(low, high) + slack

    def _keeps(self, run: Observation) -> float:
        """Return 1 if the run kept the limits, 0 if not, and a half where a censored value leaves it open."""
        least = -np.inf if run.censored == "below" else run.value
        most = np.inf if run.censored == "above" else run.value
        if self._low <= least and most <= self._high:
            return 1.0
        return 0.5 if least < self._high and most > self._low else 0.0

    def _by_counting(self, recipes: Recipes) -> Floats:
        """Return log chances without a model: from a recipe's own runs, with the share among all runs as one more."""
        kept = {key: list(map(self._keeps, runs)) for key, runs in self._runs.items()}
        usual = (sum(map(sum, kept.values())) + 0.5) / (len(self.history.measured) + 1)
        return np.log([fmean([usual, *kept.get(key, ())]) for key in self._space.keys(recipes)])

    @lazy
    def _beyond_by_order(self) -> dict[Recipe, list[Observation]]:
        found: dict[Recipe, list[Observation]] = {}
        for key, runs in self._runs.items():
            found.setdefault(key[: self.problem.size], []).extend(run for run in runs if not self._keeps(run))
        return found

    @lazy
    def _disputed(self) -> set[Recipe]:
        """The recipes whose only value breaks a limit. That the model takes it for a typo does not make them safe."""
        suspects = [self.history.measured[index] for index in self.fit.suspects] if self.fit else []
        keys = [self.problem.canonical(run.recipe) for run in suspects if not self._keeps(run)]
        return {key for key in keys if len(self._runs[key]) == 1}
