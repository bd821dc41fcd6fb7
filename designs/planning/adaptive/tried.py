"""The bookkeeping of full orders that needs no model: which are measured, open, or still to try."""

from collections import Counter
from math import sqrt
from statistics import fmean

from scipy.special import stdtrit

from designs.planning.arrays import Orders
from designs.planning.history import Best, History, Proposal, Stage
from designs.planning.problem import Order, Problem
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
        mean, margin = means[key], self._margin(len(self.responses[key]))
        return Best(
            self.spellings[key], mean, mean, None if margin is None else (mean - margin, mean + margin)
        )

    def warnings(self) -> list[str]:
        if self.responses and not self.spellings:
            return ["Every measured order breaks a constraint, so none of them is recommended."]
        return []

    def _recommendable(self) -> dict[Order, Order]:
        orders = [run.order for run in self.history.measured if len(run.order) == self.problem.size]
        found: dict[Order, Order] = {}
        for order, allowed in zip(orders, self.space.allows(self.space.stack(orders)), strict=True):
            if spelling := order if allowed else self.space.spelling(order):
                found.setdefault(self.problem.canonical(order), spelling)
        # An order that cannot be run again is no use to recommend, unless nothing else is measured.
        return {key: order for key, order in found.items() if key not in self.ruled_out} or found

    def _margin(self, count: int) -> float | None:
        if self.problem.noise_sd is not None:
            return 1.96 * self.problem.noise_sd / sqrt(count)
        groups = [(fmean(values), values) for values in self._all_responses.values() if len(values) > 1]
        if not groups:
            return None
        freedom = sum(len(values) - 1 for _, values in groups)
        scatter = sum((value - mean) ** 2 for mean, values in groups for value in values)
        return float(stdtrit(freedom, 0.975)) * sqrt(scatter / freedom / count)
