"""Which measured order leads, free of blocks, drift and luck."""

from math import isclose
from statistics import fmean

import numpy as np

from designs.planning.adaptive.tried import Tried
from designs.planning.arrays import Floats, Orders, as_tuples
from designs.planning.history import Best
from designs.planning.lazy import lazy
from designs.planning.model.fitting import Fit
from designs.planning.model.objective import Objective
from designs.planning.model.posterior import pooled
from designs.planning.problem import Order

CONTENDERS = 24
"""The measured orders whose uncertainty is worked out too, which decides among those near a target."""


class Ranking:
    """Needs an order that may be recommended."""

    def __init__(self, tried: Tried, fit: Fit) -> None:
        self.tried = tried
        self.problem = tried.problem
        self.fit = fit
        self.model = fit.model
        self.objective = Objective.of(self.problem, self.model.transform)
        self.at_face_value = self.problem.noise_sd == 0 and self.model.exact
        """Whether a measured order needs no model."""

        self.ranked: Orders = self._rank()
        self.leader: Order = as_tuples(self.ranked[:1])[0]
        self.leader_score, variance = self.model.marginal(self.ranked[:1])
        self.bar: Floats = self.objective.expected_loss(self.leader_score, np.sqrt(variance))
        """The leader's expected loss under each draw."""

    @lazy
    def best(self) -> Best:
        tried, order = self.tried, self.leader
        means = {spelling: fmean(tried.responses[key]) for key, spelling in tried.spellings.items()}
        if self.model.exact and not self.model.observations.sides.any():
            # Of true ties, such as a route and its reverse, the one that the lab knew first.
            order = next(tied for tied, mean in means.items() if isclose(mean, means[order], rel_tol=1e-14))
        observed = means[order]
        if self.is_known(self.problem.canonical(order)):
            return Best(order, observed, observed, (observed, observed))
        estimate, low, high = self.model.intervals(tried.space.stack([order]))[0].tolist()
        return Best(order, observed, estimate, (low, high), tried.censored.get(self.problem.canonical(order)))

    @lazy
    def too_good(self) -> list[Order]:
        """Canonical orders whose only value is doubted, but would beat the leader if it were true."""
        problem, tried = self.problem, self.tried
        bar = problem.loss(self.best.estimate, problem.size)
        doubted = [tried.history.measured[index] for index in sorted(self.fit.suspects)]
        keys = [
            problem.canonical(run.order) for run in doubted if problem.loss(run.value, problem.size) < bar
        ]
        return [key for key in keys if key in tried.spellings and len(tried.responses[key]) == 1]

    def is_known(self, key: Order) -> bool:
        """Whether this order's value is its true response."""
        return self.at_face_value and key in self.tried.responses and key not in self.tried.censored

    def open_to_doubt(self, orders: Orders) -> list[bool]:
        """For each order, whether a run of it could tell anything new."""
        settled = set(self.tried.ruled_out)
        if self.model.exact:
            settled.update(self.tried.responses if self.at_face_value else self.model.observations.orders)
        return [key not in settled for key in self.tried.space.keys(orders)]

    def expected_losses(self, orders: Orders) -> Floats:
        mean, variance = self.model.marginal(orders)
        typical = self.model.transform.typical(mean, variance)
        return np.asarray(self.objective.expected_loss(typical, np.sqrt(pooled(mean, variance)[1])))

    def _rank(self) -> Orders:
        """Doubted values come last."""
        problem, tried, model = self.problem, self.tried, self.model
        orders = tried.space.stack(tried.spellings.values())
        fitted = self.objective.loss(model.fitted()).mean(axis=0)
        by_order = dict(zip(model.observations.orders, fitted.tolist(), strict=True))
        losses = np.array([by_order.get(key, np.inf) for key in tried.spellings])
        if self.at_face_value:
            values = np.array(
                [problem.loss(fmean(tried.responses[key]), problem.size) for key in tried.spellings]
            )
            # Censored values tie at their limit, and only the model can tell them apart.
            return orders[
                np.lexsort((np.where([key in tried.censored for key in tried.spellings], losses, 0), values))
            ]
        orders = orders[np.argsort(losses, kind="stable")]
        count = min(CONTENDERS, int(np.isfinite(losses).sum()))
        if count and (problem.goal == "target" or model.observations.pass_fail):
            orders[:count] = orders[np.argsort(self.expected_losses(orders[:count]), kind="stable")]
        return orders
