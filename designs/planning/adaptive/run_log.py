"""The bookkeeping of full recipes that needs no model: which are measured, open, or still to try."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from math import sqrt
from statistics import fmean

import numpy as np
from scipy.special import betaincinv, stdtrit

from designs.planning.arrays import Recipes, as_tuples
from designs.planning.history import Best, History, Proposal, Stage
from designs.planning.lazy import lazy
from designs.planning.model.observations import is_pass_fail, resolution_of
from designs.planning.problem import Problem, Recipe
from designs.planning.response import possible_range
from designs.planning.space import space_of
from designs.planning.space.amounts import used_variables


class RunLog:
    """A history's full recipes, sorted into measured, pending and ruled out. A key is a recipe's canonical form."""

    def __init__(self, problem: Problem, history: History) -> None:
        self.problem = problem
        self.history = history
        self.space = space_of(problem)
        self._all_responses = history.responses(problem)
        self.responses = {key: v for key, v in self._all_responses.items() if len(key) >= problem.size}
        self.pending = Counter(problem.canonical(o) for o in history.pending if len(o) >= problem.size)
        self.ruled_out = {problem.canonical(recipe) for recipe in history.ruled_out}
        self.censored = {
            problem.canonical(run.recipe): run.censored for run in history.measured if run.censored
        }
        self.keys = self.responses.keys() | self.pending.keys()
        self.recommendable = self._recommendable()
        """The measured recipes that may be recommended, as they were first run where that is allowed."""

    def untried(self, recipes: Recipes) -> Recipes:
        return self.space.distinct(recipes, without=self.keys | self.ruled_out)

    def exhausted(self) -> bool:
        """Say whether every allowed recipe is measured, pending or ruled out."""
        enumerated = self.space.enumerated
        if enumerated is None or len(enumerated) > len(self.keys) + len(self.ruled_out):
            return False
        return not len(self.untried(enumerated))

    def all_ruled_out(self) -> bool:
        enumerated = self.space.enumerated
        if enumerated is None or len(enumerated) > len(self.ruled_out):
            return False
        return not len(self.space.distinct(enumerated, without=self.ruled_out))

    def measured_like(self, key: Recipe) -> list[Recipe]:
        """Return the measured recipes that are this one, give or take a weighing error."""
        size = self.problem.size
        if not (keys := self._by_order.get(key[:size])) or not self.space.grid:
            return keys or []
        same = self.space.grid.about_the_same(*(self.space.stack(some)[:, size:] for some in (keys, [key])))
        return list(compress(keys, same))

    def runs_of(self, key: Recipe) -> int:
        """Count the measured and the pending runs of a recipe."""
        return sum(len(self.responses[like]) for like in self.measured_like(key)) + self.pending[key]

    def on_grid(self, recipe: Recipe) -> Recipe:
        """Return the recipe with its values on the grid of proposals. What the lab used may lie between its steps."""
        return as_tuples(self.space.snapped(self.space.stack([recipe])))[0] if self.space.grid else recipe

    def proposal(self, recipe: Recipe, stage: Stage, reason: str, *, replicate: bool = False) -> Proposal:
        """Propose this recipe with its values on the grid. If that makes it a new recipe, it is no replicate."""
        size, proposed = self.problem.size, self.on_grid(recipe)
        replicate = replicate and (proposed == recipe or self.problem.canonical(proposed) in self.keys)
        return Proposal(proposed[:size], stage, reason, replicate, proposed[size:])

    def may_repeat(self, key: Recipe) -> bool:
        """Say whether a recipe may be proposed again: it is not ruled out, and has any value that is held."""
        return key not in self.ruled_out and self.on_grid(key) not in self.ruled_out and self.is_as_held(key)

    def is_as_held(self, recipe: Recipe) -> bool:
        """Say whether the recipe has the value of each variable that is held, give or take a weighing error."""
        grid = self.space.grid
        if not grid.is_held.any():
            return True
        recipes = self.space.stack([recipe])
        values = recipes[:, self.problem.size :]
        is_fixed = grid.is_held & used_variables(grid.variables, recipes)
        return bool(grid.about_the_same(values, np.where(is_fixed, grid.ends[:1], values))[0])

    def owed_replicates(self, stage: Stage) -> list[Proposal]:
        """Return the runs that bring every measured or pending recipe up to the problem's `replicates`."""
        wanted = self.problem.replicates
        owed = []
        for key in dict.fromkeys([*self.responses, *self.pending]) if wanted > 1 else ():
            recipe = self.recommendable.get(key) or self.space.allowed_form(key)
            if recipe and key not in self.ruled_out and self.on_grid(key) == key:
                reason = f"A replicate: each {self.problem.noun} is run {wanted} times."
                owed += [self.proposal(recipe, stage, reason, replicate=True)] * (wanted - self.runs_of(key))
        return owed

    def replicated(self, proposal: Proposal) -> list[Proposal]:
        """Return the proposal as many times as the problem's `replicates` asks for."""
        return [proposal, *[replace(proposal, replicate=True)] * (self.problem.replicates - 1)]

    def best_observed(self, among: Sequence[Recipe]) -> Best | None:
        """Return the recipe with the best mean response, and the interval that stated noise or replicates give it."""
        means = {key: fmean(self.responses[key]) for key in among}
        key = min(means, key=lambda key: self.problem.loss(means[key], self.problem.size), default=None)
        if key is None:
            return None
        return self.as_best(self.recommendable[key], means[key], self._interval(key))

    def as_best(self, recipe: Recipe, estimate: float, interval: tuple[float, float] | None) -> Best:
        size, key = self.problem.size, self.problem.canonical(recipe)
        observed = fmean(self.responses[key])
        return Best(recipe[:size], observed, estimate, interval, self.censored.get(key), recipe[size:])

    @lazy
    def _by_order(self) -> dict[Recipe, list[Recipe]]:
        found: dict[Recipe, list[Recipe]] = {}
        for key in self.responses:
            found.setdefault(key[: self.problem.size], []).append(key)
        return found

    def _recommendable(self) -> dict[Recipe, Recipe]:
        recipes = [run.recipe for run in self.history.measured if len(run.order) == self.problem.size]
        found: dict[Recipe, Recipe] = {}
        for recipe, allowed in zip(recipes, self.space.allows(self.space.stack(recipes)), strict=True):
            if allowed_form := recipe if allowed else self.space.allowed_form(recipe):
                found.setdefault(self.problem.canonical(recipe), allowed_form)
        # An order that cannot be run again is no use to recommend, unless nothing else is measured.
        return {key: recipe for key, recipe in found.items() if key not in self.ruled_out} or found

    def _interval(self, key: Recipe) -> tuple[float, float] | None:
        problem, values = self.problem, self.responses[key]
        everything, mean = np.array([run.value for run in self.history.measured]), fmean(values)
        if is_pass_fail(problem, everything) and problem.noise_sd != 0:
            passes = sum(values)
            low, high = betaincinv(passes + 0.5, len(values) - passes + 0.5, [0.025, 0.975]).tolist()
            return min(low, mean), max(high, mean)
        if key in self.censored or (margin := self._margin(len(values), resolution_of(everything))) is None:
            return None
        low, high = possible_range(problem.kind, problem.bounds)
        return max(float(low), mean - margin), min(float(high), mean + margin)

    def _margin(self, count: int, resolution: float) -> float | None:
        if self.problem.noise_sd is not None:
            return 1.96 * self.problem.noise_sd / sqrt(count)
        groups = [
            (fmean(v), v) for key, v in self._all_responses.items() if len(v) > 1 and key not in self.censored
        ]
        if not groups:
            return None
        dof = sum(len(values) - 1 for _, values in groups)
        scatter = sum((value - mean) ** 2 for mean, values in groups for value in values)
        # Rounding hides an error of this variance, however well the values agree.
        return float(stdtrit(dof, 0.975)) * sqrt(max(scatter / dof, resolution**2 / 12) / count)
