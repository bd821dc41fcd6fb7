"""Where an experiment stands by its model: the leader, its rivals, and the chance that one is better."""

from math import isclose
from statistics import fmean

import numpy as np

from designs.planning.adaptive.tried import Tried
from designs.planning.arrays import Floats, Orders, as_tuples, generator
from designs.planning.history import Best, Plan
from designs.planning.lazy import lazy
from designs.planning.model.fitting import Fit
from designs.planning.model.objective import Objective
from designs.planning.model.posterior import pooled
from designs.planning.problem import Order
from designs.planning.space.moves import climb, neighbours
from designs.planning.space.tables import tabulate

OPTIMISM = 2.0
"""Expected improvement settles too soon, so while runs remain it sees this many times the uncertainty."""
SHORTLIST = 64
CLIMBERS = 32
FUTURES = 800
TOLERANCE_OF_SPREAD = 0.02
TOLERANCE_OF_NOISE = 0.5


class Outlook:
    """Needs a tried with an order that may be recommended."""

    def __init__(self, tried: Tried, fit: Fit) -> None:
        self.tried = tried
        self.problem = problem = tried.problem
        self.fit = fit
        self.model = fit.model
        self.objective = Objective.of(problem, self.model.transform)
        self._rng = generator(problem.seed, len(tried.history.measured), 2)

        measured = tried.space.stack(tried.spellings.values())
        self.ranked: Orders = measured[np.argsort(self._measured_losses(), kind="stable")]
        self.leader: Order = as_tuples(self.ranked[:1])[0]
        self._leader_score, variance = self.model.marginal(self.ranked[:1])
        self.bar: Floats = self.objective.expected_loss(self._leader_score, np.sqrt(variance))
        """The leader's expected loss under each draw."""

    @property
    def standing(self) -> Plan:
        """A plan that says where things stand, and proposes nothing yet."""
        warnings = tuple(self.fit.warnings(self.problem, self.tried.history))
        return Plan((), self.best, "in_progress", self.chance_better, self.tolerance, warnings)

    @lazy
    def best(self) -> Best:
        tried, order = self.tried, self.leader
        means = {spelling: fmean(tried.responses[key]) for key, spelling in tried.spellings.items()}
        if self.model.readings.exact:
            # Of true ties, such as a route and its reverse, the one that the lab knew first.
            order = next(tied for tied, mean in means.items() if isclose(mean, means[order], rel_tol=1e-14))
        observed = means[order]
        if self.problem.noise_sd == 0:
            return Best(order, observed, observed, (observed, observed))
        estimate, low, high = self.model.intervals(tried.space.stack([order]))[0].tolist()
        return Best(order, observed, estimate, (low, high))

    @lazy
    def noise_sd(self) -> float:
        """In the response's unit, at the leader's response."""
        if self.model.readings.exact or self.problem.noise_sd:
            return self.problem.noise_sd or 0.0
        variance = self.model.noise_variance
        if self.model.readings.counts.max() == 1:
            # Without replicates, the noise is whatever no effect explains, as in a regression.
            variance = variance + self.model.weights[:, -1] * self.model.scale
        slope = self.model.transform.slope(np.array(self.best.estimate))
        return float(np.sqrt(np.median(variance)) / slope)

    @lazy
    def tolerance(self) -> float:
        if self.problem.tolerance is not None:
            return self.problem.tolerance
        spread = float(self.model.readings.full_values.std())
        return max(TOLERANCE_OF_SPREAD * spread, TOLERANCE_OF_NOISE * self.noise_sd if spread else 0.0)

    @lazy
    def chance_better(self) -> float:
        """The chance that some order beats the leader by more than the tolerance."""
        exact_target = self.problem.goal == "target" and self.problem.noise_sd == 0
        if exact_target and self.problem.loss(self.best.observed, self.problem.size) <= self.tolerance:
            return 0.0
        if np.ptp(self.model.readings.full_values) == 0:
            # No model can be scaled to identical responses. This is Jeffreys' rule of succession.
            return 0.0 if self.tried.exhausted() else 0.5 / (len(self.tried.responses) + 1)
        mean, covariance = self.joint
        draws = self._rng.standard_normal((len(mean), FUTURES // len(mean), mean.shape[1]))
        # The scale is uncertain too, which makes the normal draws Student's t.
        draws /= np.sqrt(self._rng.chisquare(self.model.freedom, (*draws.shape[:2], 1)) / self.model.freedom)
        futures = mean[:, None] + draws @ _root(covariance)
        losses = Objective.of(self.problem).loss(self.model.transform.response(futures))
        rivals = self.open_to_doubt(self.shortlist)
        # The model's floor on the noise would otherwise keep exact ties apart for ever.
        blur = 0.005 / self.model.transform.slope(np.array(self.best.estimate))
        gain = losses[:, :, 0] - losses[:, :, rivals].min(axis=2, initial=np.inf)
        return float((gain > max(self.tolerance, blur)).mean())

    @lazy
    def too_good(self) -> list[Order]:
        """Canonical orders whose only reading is doubted, but would beat the leader if it were true."""
        problem, tried = self.problem, self.tried
        bar = problem.loss(self.best.estimate, problem.size)
        doubted = [tried.history.measured[index] for index in sorted(self.fit.suspects)]
        keys = [
            problem.canonical(run.order) for run in doubted if problem.loss(run.value, problem.size) < bar
        ]
        return [key for key in keys if key in tried.spellings and len(tried.responses[key]) == 1]

    def favourites(self, count: int) -> Orders:
        """The orders with the best expected loss, measured or not."""
        space = self.tried.space
        orders = space.distinct(np.vstack([self.ranked[:count], self._rivals(0.0)]), self.tried.ruled_out)
        if not len(orders):
            return self.ranked[:count]
        mean, variance = self.model.marginal(orders)
        losses = self.objective.expected_loss(mean, np.sqrt(variance)).mean(axis=0)
        return orders[np.argsort(losses, kind="stable")[:count]]

    def open_to_doubt(self, orders: Orders) -> list[bool]:
        """For each order, whether a run of it could tell anything new."""
        keys = self.tried.space.keys(orders)
        if not self.model.readings.exact:
            return [key not in self.tried.ruled_out for key in keys]
        known = self.tried.responses if self.problem.noise_sd == 0 else set(self.model.readings.orders)
        return [key not in known and key not in self.tried.ruled_out for key in keys]

    @lazy
    def joint(self) -> tuple[Floats, Floats]:
        return self.model.joint(self.shortlist)

    @lazy
    def shortlist(self) -> Orders:
        """The leader, the pending orders, and the allowed orders with most hope of beating it."""
        tried, space = self.tried, self.tried.space
        hopeful = self._rivals(OPTIMISM)
        pending = space.stack(space.spelling(key) or key for key in tried.pending)
        orders = space.distinct(np.vstack([self.ranked[:1], pending, self.ranked[1:12], hopeful]))
        return orders[space.allows(orders)]

    def _measured_losses(self) -> list[float]:
        """What to rank the measured orders by. Exact readings need no model; doubted ones come last."""
        problem, tried = self.problem, self.tried
        if problem.noise_sd == 0:
            return [problem.loss(fmean(tried.responses[key]), problem.size) for key in tried.spellings]
        mean, variance = self.model.fitted()
        expected = self.objective.expected_loss(mean, np.sqrt(variance)).mean(axis=0)
        losses = dict(zip(self.model.readings.orders, expected.tolist(), strict=True))
        return [losses.get(key, np.inf) for key in tried.spellings]

    def _rivals(self, optimism: float) -> Orders:
        """The most hopeful untried orders."""
        listed = self.tried.space.listed
        wanted = SHORTLIST + 2 * (self.problem.batch_size - 1)
        if listed is None or len(listed) > 1000 + 2 * len(self.tried.keys):
            return self._search(wanted, optimism)
        pool = self.tried.untried(listed)
        return pool[np.argsort(-self._hope(pool, optimism), kind="stable")[:wanted]]

    def _hope(self, orders: Orders, optimism: float) -> Floats:
        if not len(orders):
            return np.zeros(0)
        mean, variance = self.model.marginal(orders)
        if not optimism:
            return np.asarray(-self.objective.expected_loss(mean, np.sqrt(variance)).mean(axis=0))
        gain = self.objective.improvement(mean, optimism * np.sqrt(variance), self.bar).mean(axis=0)
        # Where nothing has hope left, the expected loss still gives a ranking.
        return np.asarray(gain - 1e-12 * self.objective.loss(pooled(mean, variance)[0]))

    def _search(self, wanted: int, optimism: float) -> Orders:
        """The optima of plausible effects, then the neighbours of whichever orders look most hopeful."""
        tried, space, rng = self.tried, self.tried.space, self._rng
        optima = tried.untried(self._plausible_optima())
        pool = tried.untried(
            np.vstack([optima, neighbours(space, self.ranked[0], rng, 150), space.sample(rng, wanted // 2)])
        )
        hope = self._hope(pool, optimism)
        visited: set[int] = set()
        for _ in range(3):
            if not len(pool) or (centre := int(hope.argmax())) in visited:
                break
            visited.add(centre)
            more = tried.untried(np.vstack([pool, neighbours(space, pool[centre], rng, 150)]))[len(pool) :]
            pool, hope = np.vstack([pool, more]), np.concatenate([hope, self._hope(more, optimism)])
        # The optima stay whatever their hope: they stand for the many far orders that the pool lacks.
        return np.vstack([pool[np.argsort(-hope, kind="stable")[:wanted]], optima])

    def _plausible_optima(self) -> Orders:
        space, rng = self.tried.space, self._rng
        each = max(2, CLIMBERS // len(self.bar))
        boldness = rng.choice([0.0, 0.5, 1.0, 1.0], size=(len(self.bar), each))
        effects = self.model.effect_draws(rng, each, boldness)
        starts = space.sample(rng, len(effects))
        starts[::2] = self.ranked[np.minimum(rng.geometric(0.4, len(starts[::2])), len(self.ranked)) - 1]
        # Effects leave out the mean response, which matters for a target; the leader's score supplies it.
        at_leader = effects.reshape(len(effects), -1) @ tabulate(self.ranked[:1], space.shape).ravel()
        offsets = np.repeat(self._leader_score, each) - at_leader
        return climb(space, starts, effects, offsets, self.objective.loss)


def _root(covariance: Floats) -> Floats:
    """R with RᵀR = covariance. Where exact readings leave no doubt, rounding can spoil the quick way."""
    try:
        return np.asarray(np.linalg.cholesky(covariance).transpose(0, 2, 1))
    except np.linalg.LinAlgError:
        spectrum, axes = np.linalg.eigh(covariance)
        return np.asarray(np.sqrt(spectrum.clip(0))[:, :, None] * axes.transpose(0, 2, 1))
