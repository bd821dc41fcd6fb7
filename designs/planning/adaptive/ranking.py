"""Which measured recipe leads within the limits, free of blocks, drift and luck."""

from math import isclose
from statistics import fmean

import numpy as np

from designs.planning.adaptive.feasibility import Viability
from designs.planning.adaptive.other_responses import SAFE
from designs.planning.adaptive.tried import Tried
from designs.planning.arrays import Floats, Recipes, as_tuples
from designs.planning.history import Best
from designs.planning.lazy import lazy
from designs.planning.model.fitting import Fit
from designs.planning.model.objective import Objective
from designs.planning.model.posterior import pooled
from designs.planning.model.verdict import shows_effect
from designs.planning.problem import Recipe

CONTENDERS = 24
"""The measured recipes whose uncertainty is worked out too, which decides among those near a target."""
LOOKED_AT = 200
WORTH_OF_SAFETY = 2.0
"""In SDs of the response. More looks for a first recipe within the limits with less regard for how good it is."""
MOST_REPEATS = 3
"""Of a recipe whose main response is exact, to learn whether it keeps the limits."""


class Ranking:
    """Needs a recipe that may be recommended."""

    def __init__(self, tried: Tried, fit: Fit, viability: Viability) -> None:
        self.tried = tried
        self.viability = viability
        self.problem = tried.problem
        self.fit = fit
        self.model = fit.model
        self.objective = Objective.of(self.problem, self.model.transform)
        self.at_face_value = self.problem.noise_sd == 0 and self.model.exact
        """Whether a measured recipe needs no model."""

        self.ranked: Recipes = self._safest_first(self._rank())
        self.leader: Recipe = as_tuples(self.ranked[:1])[0]
        self.leader_score, variance = self.model.marginal(self.ranked[:1])
        self.bar: Floats = self.objective.expected_loss(self.leader_score, np.sqrt(variance))
        """The leader's expected loss under each draw."""
        self.chance_within = float(np.exp(viability.log_within(self.ranked[:1])[0]))
        self.unsafety = WORTH_OF_SAFETY * max(0.0, 1 - self.chance_within / SAFE)
        """What any recipe within the limits would gain over the leader, whatever its response."""

    @lazy
    def best(self) -> Best:
        tried, recipe = self.tried, self.leader
        means = {spelling: fmean(tried.responses[key]) for key, spelling in tried.spellings.items()}
        if self.model.exact and not self.model.observations.sides.any():
            # Of true ties, such as a route and its reverse, the one that the lab knew first.
            ties = tried.space.stack(
                one for one, mean in means.items() if isclose(mean, means[recipe], rel_tol=1e-14)
            )
            recipe = as_tuples(ties[self.viability.safest(ties)])[0]
        observed = means[recipe]
        if self.is_known(self.problem.canonical(recipe)):
            return tried.as_best(recipe, observed, (observed, observed))
        estimate, low, high = self.model.intervals(tried.space.stack([recipe]))[0].tolist()
        return tried.as_best(recipe, estimate, (low, high))

    @lazy
    def shows_effect(self) -> bool:
        return shows_effect(self.fit, self.tried.history)

    @lazy
    def too_good(self) -> list[Recipe]:
        """Canonical recipes whose only value is doubted, but would beat the leader if it were true."""
        problem, tried = self.problem, self.tried
        bar = problem.loss(self.best.estimate, problem.size)
        doubted = [tried.history.measured[index] for index in sorted(self.fit.suspects)]
        keys = [
            problem.canonical(run.recipe) for run in doubted if problem.loss(run.value, problem.size) < bar
        ]
        return [key for key in keys if key in tried.spellings and len(tried.responses[key]) == 1]

    def is_known(self, key: Recipe) -> bool:
        """Whether this recipe's value is its true response."""
        return self.at_face_value and key in self.tried.responses and key not in self.tried.censored

    def open_to_doubt(self, recipes: Recipes) -> list[bool]:
        """For each recipe, whether a run of it could tell anything new."""
        settled: set[Recipe] = set()
        if self.model.exact:
            settled.update(self.tried.responses if self.at_face_value else self.model.observations.recipes)
        tried, keys = self.tried, self.tried.space.keys(recipes)
        borderline = np.abs(np.exp(self.viability.log_within(recipes)) - 0.5) < 0.45
        return [
            key not in tried.ruled_out
            and (key not in tried.responses or tried.may_repeat(key))
            and (key not in settled or (unsure and tried.runs_of(key) < MOST_REPEATS))
            for key, unsure in zip(keys, borderline.tolist(), strict=True)
        ]

    def expected_losses(self, recipes: Recipes) -> Floats:
        mean, variance = self.model.marginal(recipes)
        typical = self.model.transform.typical(mean, variance)
        return np.asarray(self.objective.expected_loss(typical, np.sqrt(pooled(mean, variance)[1])))

    def _safest_first(self, ranked: Recipes) -> Recipes:
        """Of very many, the poorer ones are looked at only if none of the better ones is safe."""
        enough = len(ranked) > LOOKED_AT and self.viability.log_within(ranked[:LOOKED_AT]).max() >= np.log(
            SAFE
        )
        head, tail = np.vsplit(ranked, [LOOKED_AT if enough else len(ranked)])
        return np.vstack([head[np.argsort(~self.viability.safest(head), kind="stable")], tail])

    def _rank(self) -> Recipes:
        """Doubted values come last."""
        problem, tried, model = self.problem, self.tried, self.model
        recipes = tried.space.stack(tried.spellings.values())
        fitted = self.objective.loss(model.fitted()).mean(axis=0)
        by_recipe = dict(zip(model.observations.recipes, fitted.tolist(), strict=True))
        losses = np.array([by_recipe.get(key, np.inf) for key in tried.spellings])
        if self.at_face_value:
            values = np.array(
                [problem.loss(fmean(tried.responses[key]), problem.size) for key in tried.spellings]
            )
            # Censored values tie at their limit, and only the model can tell them apart.
            return recipes[
                np.lexsort((np.where([key in tried.censored for key in tried.spellings], losses, 0), values))
            ]
        recipes = recipes[np.argsort(losses, kind="stable")]
        count = min(CONTENDERS, int(np.isfinite(losses).sum()))
        if count and (problem.goal == "target" or model.observations.pass_fail):
            recipes[:count] = recipes[np.argsort(self.expected_losses(recipes[:count]), kind="stable")]
        return recipes
