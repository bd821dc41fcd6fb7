"""What it costs to change the recommended order, with the variables kept as recommended."""

from collections.abc import Sequence

import numpy as np

from designs.planning.adaptive.other_responses import OtherResponseModel
from designs.planning.adaptive.ranking import Ranking
from designs.planning.arrays import Floats, Ints, Mask, Orders, Recipes, generator, with_values
from designs.planning.model.objective import Objective
from designs.planning.model.posterior import Posterior
from designs.planning.report import Protected, Reason, Steps
from designs.planning.space.rules import Rule, keep_all, nearest_violation

SAMPLE = 240
POSTERIOR_SAMPLES = 320
SMALL_SHARE = 0.2
"""An SD of at most this share of the SD over all orders, or of twice the tolerance, counts as no difference."""
ORDERS_TRIED, ORDERS_AVERAGED = 60, 20
"""A rule is broken in so many orders, and its cost is the mean over so many in which that changes least else."""
NOTABLE_RISK = 0.05
"""A change that adds less to the chance of a failure, or of leaving a limit, counts as safe."""


class RuleCosts:
    """Posterior samples of how other orders compare with the leader, in response, limits and failures."""

    def __init__(self, ranking: Ranking, tolerance: float) -> None:
        self._ranking, size = ranking, ranking.problem.size
        self._rng = generator(ranking.problem.seed, 8)
        self.leader: Ints = np.array(ranking.best.order)
        self.space = ranking.run_log.space.arrangements_of(self.leader)
        self._values = ranking.ranked[0, size:]
        self.sample = self.space.sample(self._rng, SAMPLE)
        """Random allowed orders."""
        spread = float(np.median(self._responses(ranking.model, self.sample).std(axis=1)))
        self.small = max(2 * tolerance, SMALL_SHARE * spread)
        """A difference in the main response that is not worth a rule."""

    def losses(self, orders: Orders) -> Floats:
        """Return samples [sample, order] of the main response, turned so that smaller is better."""
        return Objective.of(self._ranking.problem).loss(self._responses(self._ranking.model, orders))

    def risks(self, orders: Orders) -> Floats:
        """Return samples [sample, order]: 1 if the order would fail or leave a limit, where the leader would not."""
        feasibility = self._ranking.feasibility
        found = np.zeros((POSTERIOR_SAMPLES, len(orders)), dtype=bool)
        if feasibility.failures:
            fails = self._responses(feasibility.works, np.vstack([self.leader, orders])) < 0.5
            found |= (fails[:, 1:] & ~fails[:, :1])[self._rng.integers(len(fails), size=POSTERIOR_SAMPLES)]
        for other in feasibility.limited:
            found |= self._leaves_limit(other, orders)
        return found.astype(float)

    def keeping(self, rules: Sequence[Rule], orders: Orders) -> Orders:
        """Return a fresh sample of the orders that keep the rules, by random moves from those among `orders`."""
        orders = self._rng.choice(np.vstack([orders[keep_all(rules, orders)], self.leader]), SAMPLE)
        for _ in range(3 * self.space.size):
            moved = self.space.perturbed(orders, self._rng)
            orders = np.where(keep_all(rules, moved)[:, None], moved, orders)
        return orders

    def reason(
        self, rule: Rule, others: Sequence[Rule], orders: Orders, *, for_safety: bool
    ) -> Reason | None:
        """Say what it costs to break this rule in `orders`, which keep it. There is no reason if it cannot be broken.

        `for_safety` looks at the limits and at failures, and otherwise the main response is meant.
        """
        contexts = np.vstack([self.leader, orders[:ORDERS_TRIED]])
        violations = [nearest_violation(self.space, order, rule, others) for order in contexts]
        pairs = [
            (*violation, order) for violation, order in zip(violations, contexts, strict=True) if violation
        ]
        if not pairs:
            return None
        nearest = sorted(pairs, key=lambda pair: pair[1])[:ORDERS_AVERAGED]
        broken, _, kept = map(np.array, zip(*nearest, strict=True))
        both = np.vstack([kept, broken])
        test = self._ranking.problem.named_steps(tuple(violations[0][0].tolist())) if violations[0] else None
        if for_safety:
            return self._safety_reason(both, test)
        return _reason("main", None, _rise(self.losses(both)), test)

    def _safety_reason(self, both: Orders, test: Steps | None) -> Reason | None:
        """Name the limit, or the risk of failure, that the second half of the orders endangers most."""
        feasibility = self._ranking.feasibility
        failing = 1 - feasibility.chance(self._recipes(both))
        risks = [
            float(_rise(self._leaves_limit(other, both).astype(float)).mean())
            for other in feasibility.limited
        ]
        failure = float(_rise(failing[None])[0])
        if max([*risks, failure]) < NOTABLE_RISK:
            return None
        if failure >= max(risks, default=0):
            return _reason("failure", None, -_rise(self._responses(feasibility.works, both)), test)
        other = feasibility.limited[int(np.argmax(risks))]
        assert other.fit
        rise = _rise(self._responses(other.fit.model, both))
        return _reason("other", other.response.name, rise * other.worse_way(float(rise.mean())), test)

    def _leaves_limit(self, other: OtherResponseModel, orders: Orders) -> Mask:
        within = other.sample_within_limits(
            self._recipes(np.vstack([self.leader, orders])), self._rng, POSTERIOR_SAMPLES
        )
        return np.asarray(within[:, :1] & ~within[:, 1:])

    def _responses(self, model: Posterior, orders: Orders) -> Floats:
        return model.responses(
            model.sample_scores(*model.joint(self._recipes(orders)), self._rng, POSTERIOR_SAMPLES)
        )

    def _recipes(self, orders: Orders) -> Recipes:
        return with_values(orders, self._values)


def _rise(samples: Floats) -> Floats:
    """Return, for each sample, the mean over the second half of the orders less that over the first."""
    kept, broken = np.hsplit(samples, 2)
    return np.asarray(broken.mean(axis=1) - kept.mean(axis=1))


def _reason(protects: Protected, response: str | None, costs: Floats, test: Steps | None) -> Reason:
    low, high = np.quantile(costs, [0.025, 0.975]).tolist()
    estimate = float(np.clip(costs.mean(), low, high))
    order = [name for step in test for name in step] if test else None
    return Reason(protects, response, estimate, (low, high), low < estimate / 2, order, test)
