"""Which orders can be run at all. Failure is a second response, pass or fail, with a model like the first's."""

from collections import Counter
from dataclasses import replace

import numpy as np

from designs.planning.adaptive.patterns import Pattern, failure_patterns
from designs.planning.adaptive.tried import Tried
from designs.planning.arrays import Floats, Mask, Orders, spaced
from designs.planning.history import History, Observation
from designs.planning.lazy import lazy
from designs.planning.model.learning import learn
from designs.planning.model.observations import Observations
from designs.planning.model.posterior import Posterior
from designs.planning.problem import Order
from designs.planning.space import Space, space_of

REPEATEDLY = 2
"""An order that has failed this often, and never worked, is no accident."""
CAUTION = 3.0
"""The power of its chance by which an order's worth is multiplied. An order that fails keeps its promise for
ever, since it is never measured, so the plain chance would send the end of every search into failures."""
WRITTEN_OFF = 0.35
"""Below this share of the usual chance, an order is no rival, and is run only if nothing else is left."""
MAX_EXAMPLES = 150


class Viability:
    def __init__(self, tried: Tried) -> None:
        self._tried = tried
        problem = tried.problem
        counts = Counter(map(problem.canonical, tried.history.failed))
        self.stubborn = {
            key: count
            for key, count in counts.items()
            if count >= REPEATEDLY and key not in tried.responses and key not in tried.ruled_out
        }
        """The orders that keep failing but are not ruled out, and how often each has."""
        self.failures = sorted(key for key in {*tried.ruled_out, *self.stubborn} if len(key) == problem.size)
        self.successes = [key for key in tried.responses if key not in tried.ruled_out]
        self._least_chance = (
            WRITTEN_OFF * (len(self.successes) + 1) / (len(self.successes) + len(self.failures) + 1)
        )

    def chance(self, orders: Orders) -> Floats:
        """That a run of each order gives a response."""
        if not self.failures or not len(orders):
            return np.ones(len(orders))
        model = self._model
        return model.responses(model.transform.typical(*model.marginal(orders)))

    def is_likely(self, orders: Orders) -> Mask:
        worked = set(self.successes)
        known = np.array([key in worked for key in self._tried.space.keys(orders)], dtype=bool)
        return np.asarray(known | (self.chance(orders) >= self._least_chance))

    def weight(self, orders: Orders) -> Floats:
        """By which to multiply what each order is worth if it works.

        An order that has worked gets no more than its like, or replicates would crowd out the search.
        """
        chance = self.chance(orders)
        return np.asarray(chance**CAUTION * np.where(chance < self._least_chance, 1e-30, 1))

    @lazy
    def patterns(self) -> list[list[Pattern]]:
        """Each clear cause of failure, as the patterns that fit it equally well."""
        space = self._tried.space
        return failure_patterns(space, space.stack(self.failures), space.stack(self.successes))

    @lazy
    def space(self) -> Space:
        """The allowed orders, without those that have a clear cause of failure."""
        tried = self._tried
        rules = tuple(alike[0].rule for alike in self.patterns if len(alike) == 1 and alike[0].rule)
        narrower = space_of(replace(tried.problem, constraints=tried.problem.constraints + rules))
        return narrower if rules and narrower.allows(narrower.stack(self.successes)).any() else tried.space

    @lazy
    def _model(self) -> Posterior:
        def some(orders: list[Order], value: float) -> list[Observation]:
            return [Observation(orders[index], value, time=0) for index in spaced(len(orders), MAX_EXAMPLES)]

        problem = replace(self._tried.problem, kind="pass_fail", noise_sd=None)
        history = History((*some(self.successes, 1), *some(self.failures, 0)))
        return learn(Observations(problem, history))
