"""Which recipes are feasible: they can be run at all, and keep the other responses within their limits.

Failure is one more response, pass or fail, with the limit that it must pass.
"""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from designs.planning.adaptive.other_responses import SAFE, OtherResponseModel
from designs.planning.adaptive.patterns import Pattern, failure_patterns
from designs.planning.adaptive.run_log import RunLog
from designs.planning.arrays import Floats, Mask, Recipes, orders_of, spaced
from designs.planning.history import History, Observation, OtherEstimate
from designs.planning.lazy import lazy
from designs.planning.model.posterior import Posterior
from designs.planning.problem import OtherResponse, Recipe
from designs.planning.space import Space

REPEATEDLY = 2
"""A recipe that has failed this often, and never worked, is no accident."""
SUCCESS_EXPONENT = 3.0
"""A recipe's utility is multiplied by its chance of working to this power. One that fails is never measured and so
stays promising, and the plain chance would send the end of every search into failures."""
MIN_RELATIVE_CHANCE = 0.35
"""Below this share of the usual chance, a recipe is no rival, and is run only if nothing else is left."""
MAX_EXAMPLES = 150
WORKS = OtherResponse("works", kind="pass_fail", at_least=1)


class Feasibility:
    """The models of failure and of the other responses, which together say how likely a recipe is to be feasible."""

    def __init__(self, run_log: RunLog, saved: Mapping[str, Any] | None = None) -> None:
        """`saved` is an earlier result of the method `saved`, and spares fitting the other responses again."""
        self._tried = run_log
        problem = run_log.problem
        self.repeated_failures = _repeated_failures(run_log)
        """The recipes that keep failing but are not ruled out, and how often each has."""
        failures = (key for key in {*run_log.ruled_out, *self.repeated_failures} if len(key) >= problem.size)
        self.failures = run_log.space.sorted(failures)
        self.successes = [key for key in run_log.responses if key not in run_log.ruled_out]
        self._least_chance = (
            MIN_RELATIVE_CHANCE * (len(self.successes) + 1) / (len(self.successes) + len(self.failures) + 1)
        )
        self.others = [
            OtherResponseModel.of(problem, response, run_log.history, (saved or {}).get(response.name))
            for response in problem.other_responses
        ]
        self.limited = [other for other in self.others if other.response.is_limited]

    def saved(self) -> dict[str, Any]:
        return {other.response.name: other.fit.saved(other.history) for other in self.others if other.fit}

    def estimates(self, recipes: Recipes) -> list[dict[str, OtherEstimate]]:
        """Return, for each recipe, the estimates by name of those other responses of which anything is known."""
        columns = {other.response.name: other.estimates(recipes) for other in self.others}
        return [
            {name: known for name, column in columns.items() if (known := column[row])}
            for row in range(len(recipes))
        ]

    def chances_within(self, recipes: Recipes) -> list[float | None]:
        """Return each recipe's chance of keeping the limits; None without limits, or while one has no value at all."""
        if not self.limited or not all(other.history.measured for other in self.limited):
            return [None] * len(recipes)
        return [min(1.0, chance) for chance in np.exp(self.log_chance_within(recipes)).tolist()]

    def chance(self, recipes: Recipes) -> Floats:
        """Return, for each recipe, the chance that a run of it gives a response."""
        return np.exp(self._works.log_chance(recipes)) if self.failures else np.ones(len(recipes))

    def is_likely(self, recipes: Recipes) -> Mask:
        """Mark the recipes that have worked, or are likely enough to work."""
        worked = set(self.successes)
        known = np.array([key in worked for key in self._tried.space.keys(recipes)], dtype=bool)
        return np.asarray(known | (self.chance(recipes) >= self._least_chance))

    def log_chance_within(self, recipes: Recipes, *, after_one_run: bool = False) -> Floats:
        """Return the log chance that each recipe keeps every limit."""
        chances = [other.log_chance(recipes, after_one_run=after_one_run) for other in self.limited]
        return np.asarray(np.sum([np.zeros(len(recipes)), *chances], axis=0))

    def safest(self, recipes: Recipes) -> Mask:
        """Mark the recipes that are about as likely as any of them to keep the limits, or else come nearest."""
        chances = self.log_chance_within(recipes)
        return np.asarray(chances >= chances.max(initial=-np.inf) + np.log(SAFE))

    def weight(self, recipes: Recipes) -> Floats:
        """Return the factor on each recipe's utility that allows for failures and limits.

        A recipe that has worked gets no more than its like, or replicates would crowd out the search.
        """
        chance, within = self.chance(recipes), self.log_chance_within(recipes, after_one_run=True)
        # Where all are far beyond a limit, the nearest must still stand out.
        within = np.exp(within) + 1e-12 / (1 - within) if self.limited else np.exp(within)
        return np.asarray(chance**SUCCESS_EXPONENT * np.where(chance < self._least_chance, 1e-30, 1) * within)

    @lazy
    def patterns(self) -> list[list[Pattern]]:
        """Each clear cause of failure that no constraint keeps out yet, as the patterns that fit it equally well."""
        space, plain = self._tried.space, self._tried.space.replace(variables=())
        failures, successes = (
            orders_of(space.stack(keys), space.size) for keys in (self.failures, self.successes)
        )
        still_allowed = [plain.allowed_form(tuple(order)) is not None for order in failures.tolist()]
        return failure_patterns(plain, failures[np.array(still_allowed, dtype=bool)], successes)

    @lazy
    def space(self) -> Space:
        """The allowed recipes, without those that have a clear cause of failure."""
        space = self._tried.space
        constraints = tuple(
            alike[0].constraint for alike in self.patterns if len(alike) == 1 and alike[0].constraint
        )
        narrower = space.replace(tuple(dict.fromkeys(space.constraints + constraints)))
        if not constraints or not narrower.allows(narrower.stack(self.successes)).any():
            return space
        return space if (space.composition or space.fits_values) and not narrower.has_recipes else narrower

    @property
    def works(self) -> Posterior:
        """The model of the chance that a run gives a response. It needs a failure."""
        assert self._works.fit
        return self._works.fit.model

    @lazy
    def _works(self) -> OtherResponseModel:
        problem = self._tried.problem

        def some(recipes: list[Recipe], value: float) -> list[Observation]:
            chosen = (recipes[index] for index in spaced(len(recipes), MAX_EXAMPLES))
            return [
                Observation(one[: problem.size], value, time=0, variables=one[problem.size :])
                for one in chosen
            ]

        return OtherResponseModel(
            problem, WORKS, History((*some(self.successes, 1), *some(self.failures, 0)))
        )


def _repeated_failures(run_log: RunLog) -> dict[Recipe, int]:
    counts = Counter(map(run_log.problem.canonical, run_log.history.failed))
    return {
        key: count
        for key, count in counts.items()
        if count >= REPEATEDLY and key not in run_log.responses and key not in run_log.ruled_out
    }
