"""The bookkeeping of full orders that needs no model: which are measured, open, or still to try."""

from collections import Counter
from math import sqrt
from statistics import fmean

import numpy as np
from scipy.special import betaincinv, stdtrit

from designs.planning.arrays import Orders
from designs.planning.history import Best, History, Proposal, Stage
from designs.planning.model.observations import is_pass_fail, resolution_of
from designs.planning.problem import Order, Problem
from designs.planning.response import possible_range
from designs.planning.space import space_of


class Tried:
    """All keys are canonical orders."""

    def __init__(self, problem: Problem, history: History) -> None:
        self.problem = problem
        self.history = history
        self.space = space_of(problem)
        self._all_responses = history.responses(problem)
        self.responses = {key: v for key, v in self._all_responses.items() if len(key) == problem.size}
        self.pending = Counter(problem.canonical(o) for o in history.pending if len(o) == problem.size)
        self.ruled_out = {problem.canonical(order) for order in history.ruled_out}
        self.censored = {
            problem.canonical(run.order): run.censored for run in history.measured if run.censored
        }
        self.keys = self.responses.keys() | self.pending.keys()
        self.spellings = self._recommendable()
        """The measured orders that may be recommended, as they were first run where that is allowed."""

    def untried(self, orders: Orders) -> Orders:
        return self.space.distinct(orders, without=self.keys | self.ruled_out)

    def exhausted(self) -> bool:
        """Whether every allowed order is measured, pending or ruled out."""
        listed = self.space.listed
        if listed is None or len(listed) > len(self.keys) + len(self.ruled_out):
            return False
        return not len(self.untried(listed))

    def all_ruled_out(self) -> bool:
        listed = self.space.listed
        if listed is None or len(listed) > len(self.ruled_out):
            return False
        return not len(self.space.distinct(listed, without=self.ruled_out))

    def runs_of(self, key: Order) -> int:
        return len(self.responses.get(key, ())) + self.pending[key]

    def owed_replicates(self, stage: Stage) -> list[Proposal]:
        """The runs that bring every tried order up to `replicates`."""
        wanted = self.problem.replicates
        owed = []
        for key in dict.fromkeys([*self.responses, *self.pending]) if wanted > 1 else ():
            if key not in self.ruled_out and (order := self.spellings.get(key) or self.space.spelling(key)):
                reason = f"A replicate: each order is run {wanted} times."
                owed += [Proposal(order, stage, reason, replicate=True)] * (wanted - self.runs_of(key))
        return owed

    def replicated(self, proposal: Proposal) -> list[Proposal]:
        again = Proposal(proposal.order, proposal.stage, proposal.reason, replicate=True)
        return [proposal, *[again] * (self.problem.replicates - 1)]

    def best_observed(self) -> Best | None:
        """The best mean response, with the interval that the stated noise or the replicates give it."""
        means = {key: fmean(self.responses[key]) for key in self.spellings}
        key = min(means, key=lambda key: self.problem.loss(means[key], len(key)), default=None)
        if key is None:
            return None
        return Best(self.spellings[key], means[key], means[key], self._interval(key), self.censored.get(key))

    def _recommendable(self) -> dict[Order, Order]:
        orders = [run.order for run in self.history.measured if len(run.order) == self.problem.size]
        found: dict[Order, Order] = {}
        for order, allowed in zip(orders, self.space.allows(self.space.stack(orders)), strict=True):
            if spelling := order if allowed else self.space.spelling(order):
                found.setdefault(self.problem.canonical(order), spelling)
        # An order that cannot be run again is no use to recommend, unless nothing else is measured.
        return {key: order for key, order in found.items() if key not in self.ruled_out} or found

    def _interval(self, key: Order) -> tuple[float, float] | None:
        problem, values = self.problem, self.responses[key]
        everything, mean = np.array([run.value for run in self.history.measured]), fmean(values)
        if is_pass_fail(problem, everything) and problem.noise_sd != 0:
            low, high = betaincinv(
                sum(values) + 0.5, len(values) - sum(values) + 0.5, [0.025, 0.975]
            ).tolist()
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
        freedom = sum(len(values) - 1 for _, values in groups)
        scatter = sum((value - mean) ** 2 for mean, values in groups for value in values)
        # Rounding hides an error of this variance, however well the values agree.
        return float(stdtrit(freedom, 0.975)) * sqrt(max(scatter / freedom, resolution**2 / 12) / count)
