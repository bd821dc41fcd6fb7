"""The leader's regret: how much better the best allowed recipe may be, as `chance_better` and `headroom`."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from designs.planning.adaptive.candidates import scores_every_recipe
from designs.planning.adaptive.ranking import Ranking
from designs.planning.arrays import Floats, Orders, Recipes, generator, orders_of, spaced, with_values
from designs.planning.model.effect_samples import sample_effects
from designs.planning.model.objective import Objective
from designs.planning.response import possible_range
from designs.planning.space.moves import climb
from designs.planning.space.tables import tabulate

POSTERIOR_SAMPLES = 800
HEADROOM_QUANTILE = 0.9
FEW_CLIMBS, MANY_CLIMBS = 20, 160
FRESH_STARTS = 80
FEW_FACTORS = 12
"""With more, a thorough look also climbs from that many random orders. With fewer, the search's own climbs suffice."""
LOCAL_OPTIMUM_INFLATION = 1.25
"""A climb ends at a local optimum, and a few samples understate a quantile. This factor makes up for both."""
NEARLY_SETTLED = 0.1
"""Below this chance of a better recipe a stop is near, and so the look at far orders is a thorough one."""


@dataclass(frozen=True)
class Regret:
    chance_better: float
    """The chance that some allowed recipe beats the leader by more than the tolerance, or by keeping the limits."""
    headroom: float | None
    """A 90% upper bound on how much better it is, in the response's unit. None while all responses are equal."""


def estimate_regret(
    ranking: Ranking, rivals: Recipes, mean: Floats, covariance: Floats, tolerance: float
) -> Regret:
    """Compare the leader, which is the first of the `rivals`, with those and with the orders far from them.

    `mean` and `covariance` are the rivals' `Posterior.joint`.
    """
    problem, model, best = ranking.problem, ranking.model, ranking.best
    ends = possible_range(problem.kind, problem.bounds)
    ideal = 0.0 if problem.goal == "target" else min(problem.loss(end, problem.size) for end in ends)
    from_ideal = problem.loss(best.observed, problem.size) - ideal
    if ranking.is_known(problem.canonical(best.recipe)) and from_ideal <= tolerance:
        return Regret(0.0, from_ideal)
    if not np.ptp(model.observations.full_values) and not model.observations.pass_fail:
        return Regret(_chance_after_identical_responses(ranking), None)

    rng = generator(problem.seed, len(ranking.run_log.history.measured), 5)
    losses = Objective.of(problem).loss(
        model.responses(model.sample_scores(mean, covariance, rng, POSTERIOR_SAMPLES))
    )
    within = np.ones(losses.shape, dtype=bool)
    for other in ranking.feasibility.limited:
        within &= other.sample_within_limits(rivals, rng, len(losses))
    regrets = losses[:, 0] - np.where(within, losses, np.inf)[:, 1:].min(axis=1, initial=np.inf)
    # The model's floor on the noise would otherwise keep exact ties apart for ever.
    margin = max(tolerance, float(0.005 / model.transform.slope(np.array(best.estimate))))
    chance = float(((regrets > margin) | (~within[:, 0] & within.any(axis=1))).mean())
    headroom = float(np.quantile(regrets.clip(0), HEADROOM_QUANTILE))
    if not scores_every_recipe(ranking):
        far = _regrets_of_far_orders(ranking, rng, MANY_CLIMBS if chance < NEARLY_SETTLED else FEW_CLIMBS)
        chance = max(chance, float((far > margin).mean()))
        headroom = max(headroom, LOCAL_OPTIMUM_INFLATION * float(np.quantile(far, HEADROOM_QUANTILE)))
    return Regret(chance, headroom)


def _regrets_of_far_orders(ranking: Ranking, rng: np.random.Generator, count: int) -> Floats:
    """Sample the linear effects, and return by how much the optimum of each sample beats the leader in that sample.

    Among very many orders, each posterior sample has an optimum of its own, which no fixed list of rivals holds.
    """
    model, space, leader = ranking.model, ranking.feasibility.space, ranking.ranked[:1]
    each = ceil(count / len(model.draws))
    effects = sample_effects(model, rng, each)
    flat = effects.reshape(len(effects), -1)
    start = orders_of(leader, space.size)
    at_leader = tabulate(start, space.layout).ravel()
    offsets = np.repeat(ranking.leader_score, each) - flat @ at_leader
    orders = climb(space, np.repeat(start, len(effects), axis=0), effects, offsets, ranking.objective.loss)
    if count > FEW_CLIMBS and space.size > FEW_FACTORS:
        orders = _best_of_fresh_starts(ranking, orders, effects, offsets, rng)
    optima = space.with_fitting_values(with_values(orders, leader[0, space.size :]))

    # Row i holds what every sample makes of sample i's optimum. Sample i itself deviates from the others.
    changes = (
        tabulate(orders, space.layout).transpose(1, 0, 2).reshape(len(orders), -1) - at_leader
    ) @ flat.T
    others = changes[~np.eye(len(changes), dtype=bool)].reshape(len(changes), -1)
    deviation = changes.diagonal() - others.mean(axis=1)
    # The whole model, with its nonlinear parts, says what to expect of that optimum, and may leave less doubt.
    expected, uncertainty = model.differences_from_first(np.vstack([leader, optima]))
    deviation *= np.minimum(1, np.sqrt(uncertainty) / np.maximum(others.std(axis=1), 1e-12))

    loss, score = Objective.of(ranking.problem).loss, ranking.leader_score.mean(axis=0)
    gains = loss(model.responses(score)) - loss(model.responses(score + expected + deviation))
    keeps_limits = np.log(rng.random(len(optima))) < ranking.feasibility.log_chance_within(optima)
    is_feasible = ranking.feasibility.is_likely(optima) & keeps_limits & space.allows(optima)
    return np.where(is_feasible & ranking.is_informative(optima), gains.clip(0), 0.0)


def _best_of_fresh_starts(
    ranking: Ranking, optima: Orders, effects: Floats, offsets: Floats, rng: np.random.Generator
) -> Orders:
    """Climb from random orders too, and return for each sample the best order that any climb reached.

    The leader is often a local optimum, from which no climb gets to a better order that is quite unlike it.
    """
    space, loss = ranking.feasibility.space, ranking.objective.loss
    some = spaced(len(effects), FRESH_STARTS)
    starts = orders_of(space.sample(rng, len(some)), space.size)
    reached = np.vstack([optima, climb(space, starts, effects[some], offsets[some], loss)])
    tables = tabulate(reached, space.layout).transpose(1, 0, 2).reshape(len(reached), -1)
    best = loss(tables @ effects.reshape(len(effects), -1).T + offsets).argmin(axis=0)
    return np.asarray(reached[best])


def _chance_after_identical_responses(ranking: Ranking) -> float:
    """Return the chance of a better recipe by Jeffreys' rule of succession, since no model fits equal values."""
    if ranking.run_log.exhausted():
        return 0.0
    # Nothing but zeros, where more is wanted, is a search that has not found anything yet.
    nothing_yet = ranking.best.observed == 0 and ranking.problem.goal == "maximize"
    return 0.5 if nothing_yet else 0.5 / (len(ranking.run_log.responses) + 1)
