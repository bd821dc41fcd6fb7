"""Finding the few unmeasured orders that are worth a closer look, among all that are allowed.

Pending runs play no part here, so the chance of a better order is the same before and after they are planned.
"""

from collections.abc import Callable

import numpy as np

from designs.planning.adaptive.ranking import Ranking
from designs.planning.adaptive.viability import Viability
from designs.planning.arrays import Floats, Orders, generator
from designs.planning.space.moves import climb, neighbours
from designs.planning.space.tables import tabulate

OPTIMISM = 2.0
"""Expected improvement settles too soon, so while runs remain it sees this many times the uncertainty."""
SHORTLIST = 64
"""More candidates make the chance of a better order fairer, and cost time by their square."""
CLIMBERS = 32
MAX_SCORED = 1000
"""Up to about this many allowed orders, scoring all is quicker than searching."""


def shortlist(ranking: Ranking, viability: Viability) -> Orders:
    """The leader, the runners-up, and the unmeasured orders with most hope of beating it."""

    def hope(orders: Orders) -> Floats:
        mean, variance = ranking.model.marginal(orders)
        gain = ranking.objective.improvement(mean, OPTIMISM * np.sqrt(variance), ranking.bar).mean(axis=0)
        # Where nothing has hope left, the expected loss still gives a ranking.
        gain += 1e-12 * (np.pi / 2 - np.arctan(ranking.objective.loss(mean.mean(axis=0))))
        return np.asarray(gain * viability.weight(orders))

    space = ranking.tried.space
    orders = space.distinct(np.vstack([ranking.ranked[:12], _best_by(hope, ranking, viability)]))
    return orders[space.allows(orders)]


def favourites(ranking: Ranking, viability: Viability, count: int) -> Orders:
    """The orders with the best expected loss, measured or not, of those that are likely to work."""

    def merit(orders: Orders) -> Floats:
        return np.where(viability.is_likely(orders), -ranking.expected_losses(orders), -np.inf)

    tried = ranking.tried
    orders = np.vstack([ranking.ranked[:count], _best_by(merit, ranking, viability)])
    orders = tried.space.distinct(orders, tried.ruled_out)
    if not len(orders):
        return ranking.ranked[:count]
    merits = merit(orders)
    return orders[np.argsort(-merits, kind="stable")[: max(1, min(count, np.isfinite(merits).sum()))]]


def _best_by(merit: Callable[[Orders], Floats], ranking: Ranking, viability: Viability) -> Orders:
    """Every unmeasured order is scored or, of many, the optima of plausible effects and the neighbours of the best."""
    tried, space = ranking.tried, ranking.tried.space
    wanted = SHORTLIST + 2 * (ranking.problem.batch_size - 1)
    closed = tried.responses.keys() | tried.ruled_out

    def scored(orders: Orders) -> Floats:
        return merit(orders) if len(orders) else np.zeros(0)

    if space.listed is not None and len(space.listed) <= MAX_SCORED + 2 * len(tried.responses):
        pool = space.distinct(space.listed, closed)
        return pool[np.argsort(-scored(pool), kind="stable")[:wanted]]

    rng = generator(ranking.problem.seed, len(tried.history.measured), 2)
    optima = space.distinct(_plausible_optima(ranking, viability, rng), closed)
    near = neighbours(space, ranking.ranked[0], rng, 150)
    pool = space.distinct(np.vstack([optima, near, space.sample(rng, wanted // 2)]), closed)
    merits = scored(pool)
    visited: set[int] = set()
    for _ in range(3):
        if not len(pool) or (centre := int(merits.argmax())) in visited:
            break
        visited.add(centre)
        more = space.distinct(np.vstack([pool, neighbours(space, pool[centre], rng, 150)]), closed)[
            len(pool) :
        ]
        pool, merits = np.vstack([pool, more]), np.concatenate([merits, scored(more)])
    # The optima stay whatever their merit: they stand for the many far orders that the pool lacks.
    return np.vstack([pool[np.argsort(-merits, kind="stable")[:wanted]], optima])


def _plausible_optima(ranking: Ranking, viability: Viability, rng: np.random.Generator) -> Orders:
    space, ranked, draws = viability.space, ranking.ranked, len(ranking.bar)
    each = max(2, CLIMBERS // draws)
    effects = ranking.model.effect_draws(rng, each, rng.choice([0.0, 0.5, 1.0, 1.0], size=(draws, each)))
    starts = space.sample(rng, len(effects))
    starts[::2] = ranked[np.minimum(rng.geometric(0.4, len(starts[::2])), len(ranked)) - 1]
    # Effects leave out the mean response, which matters for a target; the leader's score supplies it.
    at_leader = effects.reshape(len(effects), -1) @ tabulate(ranked[:1], space.shape).ravel()
    offsets = np.repeat(ranking.leader_score, each) - at_leader
    return climb(space, starts, effects, offsets, ranking.objective.loss)
