"""Which measured recipe leads within the limits, free of blocks, drift and luck."""

from math import isclose
from statistics import fmean

import numpy as np

from designs.planning.adaptive.feasibility import Feasibility
from designs.planning.adaptive.other_responses import SAFE
from designs.planning.adaptive.run_log import RunLog
from designs.planning.arrays import Floats, Recipes, as_tuples
from designs.planning.history import Best
from designs.planning.lazy import lazy
from designs.planning.model.fitting import Fit
from designs.planning.model.objective import Objective
from designs.planning.model.posterior import mixture_moments
from designs.planning.model.verdict import shows_effect
from designs.planning.problem import Recipe
from designs.planning.steps import steps_of

CONTENDERS = 24
"""The measured recipes whose uncertainty is worked out too, which decides among those near a target."""
MAX_CONSIDERED = 200
MAX_FEASIBILITY_BONUS = 2.0
"""In SDs of the response. More seeks a first recipe within the limits with less regard for how good it is."""
NEGLIGIBLE_SPREAD, NEGLIGIBLE_NOISE = 0.02, 0.25
"""In SDs of the responses, and of the noise. A recipe with more steps must be better by the larger of the two."""
MAX_REPEATS = 3
"""The most runs of a recipe whose main response is exact, to learn whether it keeps the limits."""


class Ranking:
    """The measured recipes by the model, the best first. At least one of them must be recommendable."""

    def __init__(self, run_log: RunLog, fit: Fit, feasibility: Feasibility) -> None:
        self.run_log = run_log
        self.feasibility = feasibility
        self.problem = run_log.problem
        self.fit = fit
        self.model = fit.model
        self.objective = Objective.of(self.problem, self.model.transform)
        self.values_are_exact = self.problem.noise_sd == 0 and self.model.exact
        """Whether a measured recipe needs no model."""

        self.ranked: Recipes = self._simplest_first(self._safest_first(self._rank()))
        self.leader: Recipe = as_tuples(self.ranked[:1])[0]
        self.leader_score, variance = self.model.marginal(self.ranked[:1])
        self.leader_loss: Floats = self.objective.expected_loss(self.leader_score, np.sqrt(variance))
        """The leader's expected loss under each draw."""
        self.chance_within = float(np.exp(feasibility.log_chance_within(self.ranked[:1])[0]))
        self.feasibility_bonus = MAX_FEASIBILITY_BONUS * max(0.0, 1 - self.chance_within / SAFE)
        """What any recipe within the limits would gain over the leader, whatever its response."""

    @lazy
    def best(self) -> Best:
        """The recommendation, with its estimate and interval."""
        run_log, recipe = self.run_log, self.leader
        means = {
            allowed_form: fmean(run_log.responses[key]) for key, allowed_form in run_log.recommendable.items()
        }
        if self.model.exact and not self.model.observations.sides.any() and not self.problem.is_flexible:
            # Of true ties, such as a route and its reverse, the one that the lab knew first.
            ties = run_log.space.stack(
                one for one, mean in means.items() if isclose(mean, means[recipe], rel_tol=1e-14)
            )
            recipe = as_tuples(ties[self.feasibility.safest(ties)])[0]
        observed = means[recipe]
        if self.is_known(self.problem.canonical(recipe)):
            return run_log.as_best(recipe, observed, (observed, observed))
        estimate, low, high = self.model.intervals(run_log.space.stack([recipe]))[0].tolist()
        return run_log.as_best(recipe, estimate, (low, high))

    @lazy
    def shows_effect(self) -> bool:
        return shows_effect(self.fit, self.run_log.history)

    @lazy
    def suspiciously_good(self) -> list[Recipe]:
        """Canonical recipes whose only value is a suspected typo, but would beat the leader if it were true."""
        problem, run_log = self.problem, self.run_log
        leader_loss = problem.loss(self.best.estimate, problem.size)
        suspects = [run_log.history.measured[index] for index in sorted(self.fit.suspects)]
        keys = [
            problem.canonical(run.recipe)
            for run in suspects
            if problem.loss(run.value, problem.size) < leader_loss
        ]
        return [key for key in keys if key in run_log.recommendable and len(run_log.responses[key]) == 1]

    def is_known(self, key: Recipe) -> bool:
        """Say whether this recipe's measured value is its true response."""
        return self.values_are_exact and key in self.run_log.responses and key not in self.run_log.censored

    def is_informative(self, recipes: Recipes) -> list[bool]:
        """Say, for each recipe, whether a run of it could tell anything new."""
        settled: set[Recipe] = set()
        if self.model.exact:
            settled.update(
                self.run_log.responses if self.values_are_exact else self.model.observations.recipes
            )
        run_log, keys = self.run_log, self.run_log.space.keys(recipes)
        borderline = np.abs(np.exp(self.feasibility.log_chance_within(recipes)) - 0.5) < 0.45
        return [
            key not in run_log.ruled_out
            and (key not in run_log.responses or run_log.may_repeat(key))
            and (key not in settled or (unsure and run_log.runs_of(key) < MAX_REPEATS))
            for key, unsure in zip(keys, borderline.tolist(), strict=True)
        ]

    def expected_losses(self, recipes: Recipes) -> Floats:
        """Return each recipe's expected loss over all the draws, in scores."""
        mean, variance = self.model.marginal(recipes)
        typical = self.model.transform.typical(mean, variance)
        return np.asarray(self.objective.expected_loss(typical, np.sqrt(mixture_moments(mean, variance)[1])))

    @property
    def negligible(self) -> float:
        """The difference in scores up to which two recipes count as equally good."""
        return max(NEGLIGIBLE_SPREAD, NEGLIGIBLE_NOISE * float(np.sqrt(self.model.noise_variance.mean())))

    def _simplest_first(self, ranked: Recipes) -> Recipes:
        """Of the recipes that are as good and as safe as the first, move the one with the fewest steps to the front."""
        if not self.problem.is_flexible:
            return ranked
        head = ranked[:CONTENDERS]
        keys = self.run_log.space.keys(head)
        if self.values_are_exact:
            means = np.array([fmean(self.run_log.responses[key]) for key in keys])
            is_equal = np.isclose(means, means[0], rtol=1e-12, atol=0)
        else:
            losses = self.objective.loss(self.model.marginal(head)[0]).mean(axis=0)
            is_equal = losses <= losses[0] + self.negligible
        trusted = set(self.model.observations.recipes)
        is_equal &= self.feasibility.safest(head) & [key in trusted for key in keys]
        steps = [steps_of(key, self.problem.size) for key in keys]
        first = min(
            [0, *np.flatnonzero(is_equal).tolist()],
            key=lambda row: (len(steps[row]), sum(map(len, steps[row]))),
        )
        return np.vstack([ranked[first], np.delete(ranked, first, axis=0)])

    def _safest_first(self, ranked: Recipes) -> Recipes:
        """Move the recipes likeliest to keep the limits to the front.

        Of very many, the poorer ones are looked at only if none of the better ones is safe.
        """
        head = ranked[:MAX_CONSIDERED]
        enough = len(ranked) > MAX_CONSIDERED and self.feasibility.log_chance_within(head).max() >= np.log(
            SAFE
        )
        head, tail = np.vsplit(ranked, [MAX_CONSIDERED if enough else len(ranked)])
        return np.vstack([head[np.argsort(~self.feasibility.safest(head), kind="stable")], tail])

    def _rank(self) -> Recipes:
        """Sort the recommendable recipes by their loss. Those with only suspected typos come last."""
        problem, run_log, model = self.problem, self.run_log, self.model
        recipes = run_log.space.stack(run_log.recommendable.values())
        fitted = self.objective.loss(model.fitted()).mean(axis=0)
        by_recipe = dict(zip(model.observations.recipes, fitted.tolist(), strict=True))
        losses = np.array([by_recipe.get(key, np.inf) for key in run_log.recommendable])
        if self.values_are_exact:
            values = np.array(
                [problem.loss(fmean(run_log.responses[key]), problem.size) for key in run_log.recommendable]
            )
            # Censored values tie at their limit, and only the model can tell them apart.
            is_censored = [key in run_log.censored for key in run_log.recommendable]
            return recipes[np.lexsort((np.where(is_censored, losses, 0), values))]
        recipes = recipes[np.argsort(losses, kind="stable")]
        count = min(CONTENDERS, int(np.isfinite(losses).sum()))
        if count and (problem.goal == "target" or model.observations.pass_fail):
            recipes[:count] = recipes[np.argsort(self.expected_losses(recipes[:count]), kind="stable")]
        return recipes
