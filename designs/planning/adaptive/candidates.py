"""Finding the few unmeasured recipes that are worth a closer look, among all that are allowed.

Pending runs play no part here, so the chance of a better one is the same before and after they are planned.
"""

import numpy as np

from designs.planning.adaptive.other_responses import SAFE
from designs.planning.adaptive.ranking import LOOKED_AT, Ranking
from designs.planning.arrays import Floats, Recipes, generator, joined, orders_of
from designs.planning.model.effect_samples import sample_effects
from designs.planning.space.moves import climb, neighbours
from designs.planning.space.search import ROUNDS, Merit, ascend
from designs.planning.space.tables import tabulate

OPTIMISM = 2.0
"""Expected improvement settles too soon, so while runs remain it sees this many times the uncertainty."""
LESSER_OPTIMISM = 1.5
"""The ends of ranges, and the edge of a limit, always offer some uncertainty to spend a run on."""
LAST_RUNS = 2
"""The end of the budget goes to the best bets, since only a measured recipe can be recommended."""
SHORTLIST = 64
"""More candidates make the chance of a better one fairer, and cost time by their square."""
RUNNERS_UP = 12
CLIMBERS = 32
ASCENTS = 12
MANY_RECIPES = 500
"""Beyond this many, each round of a search is dear, and its starts are good already."""
MAX_SCORED = 1000
"""Up to about this many allowed recipes, scoring all is quicker than searching."""


def optimism(ranking: Ranking, left: int) -> float:
    """By which to widen the uncertainty, while that many recipes may still be tried."""
    usual = LESSER_OPTIMISM if ranking.problem.variables or ranking.problem.limits else OPTIMISM
    return usual if left > LAST_RUNS else usual / 2


def shortlist(ranking: Ranking) -> Recipes:
    """The leader, the runners-up, and the unmeasured recipes with most hope of beating it."""
    left = (ranking.problem.max_runs - len(ranking.tried.history.measured)) // ranking.problem.replicates
    widening = optimism(ranking, left if ranking.problem.variables else LAST_RUNS + 1)

    def hope(recipes: Recipes) -> Floats:
        mean, variance = ranking.model.marginal(recipes)
        gain = ranking.objective.improvement(mean, widening * np.sqrt(variance), ranking.bar).mean(axis=0)
        # Where nothing has hope left, the expected loss still gives a ranking.
        gain += 1e-12 * (np.pi / 2 - np.arctan(ranking.objective.loss(mean.mean(axis=0))))
        return np.asarray((gain + ranking.unsafety) * ranking.viability.weight(recipes))

    space = ranking.tried.space
    measured, behind = np.vsplit(ranking.ranked[:LOOKED_AT], [RUNNERS_UP])
    if ranking.problem.limits and len(behind):
        # A recipe near a limit ranks behind every safe one, yet one more run may show it to be the best.
        measured = np.vstack([measured, behind[np.argsort(-hope(behind), kind="stable")[: RUNNERS_UP // 2]]])
    recipes = space.distinct(np.vstack([measured, _best_by(hope, ranking)]))
    return recipes[space.allows(recipes)]


def favourites(ranking: Ranking, count: int) -> Recipes:
    """The orders with the best expected loss, measured or not, each with its best values, of those likely to do."""
    tried, viability = ranking.tried, ranking.viability

    def merit(recipes: Recipes) -> Floats:
        risk = np.maximum(0, np.log(SAFE) - viability.log_within(recipes))
        return np.where(viability.is_likely(recipes), -ranking.expected_losses(recipes) - 50 * risk, -np.inf)

    recipes = tried.space.distinct(
        np.vstack([ranking.ranked[:count], _best_by(merit, ranking)]), tried.ruled_out
    )
    if not len(recipes):
        return ranking.ranked[:count]
    merits = merit(recipes)
    recipes = recipes[np.argsort(-merits, kind="stable")[: max(1, np.isfinite(merits).sum())]]
    orders = tried.space.but(variables=()).keys(orders_of(recipes, tried.space.size))
    return recipes[[orders.index(order) for order in dict.fromkeys(orders)][:count]]


def scores_every_recipe(ranking: Ranking) -> bool:
    listed = ranking.tried.space.listed
    return listed is not None and len(listed) <= MAX_SCORED + 2 * len(ranking.tried.responses)


def _best_by(merit: Merit, ranking: Ranking) -> Recipes:
    """Every unmeasured recipe is scored or, of many, the optima of plausible effects and the neighbours of the best."""
    tried, space = ranking.tried, ranking.tried.space
    wanted = SHORTLIST + 2 * (ranking.problem.batch_size - 1)
    closed = tried.responses.keys() | tried.ruled_out
    pool, merits = space.stack(()), np.zeros(0)

    def extend(recipes: Recipes) -> None:
        nonlocal pool, merits
        if len(new := space.distinct(np.vstack([pool, recipes]), closed)[len(pool) :]):
            pool, merits = np.vstack([pool, new]), np.concatenate([merits, merit(new)])

    def top(count: int) -> Recipes:
        return pool[np.argsort(-merits, kind="stable")[:count]]

    if space.listed is not None and scores_every_recipe(ranking):
        extend(space.listed)
        return top(wanted)

    rng = generator(ranking.problem.seed, len(tried.history.measured), 2)
    optima = space.distinct(_plausible_optima(ranking, rng), closed)
    near = neighbours(space, ranking.ranked[0], rng, 150)
    extend(np.vstack([optima, near, space.sample(rng, 2 * wanted if space.grid else wanted // 2)]))
    if ranking.model.kernel.extensions:
        # The optima know nothing of these parts, and moves of the order alone leave the values as they are.
        count = ASCENTS + min(ranking.problem.batch_size - 1, 36)
        starts = np.vstack([top(count // 2), optima[: count // 4]])
        starts = np.vstack([starts, space.snapped(ranking.ranked[: count - len(starts)])])
        rounds = ROUNDS if len(tried.responses) <= MANY_RECIPES else ROUNDS // 2
        extend(ascend(space, starts, merit, rng, rounds)[0])
    visited: set[int] = set()
    for _ in range(3):
        if not len(pool) or (centre := int(merits.argmax())) in visited:
            break
        visited.add(centre)
        extend(neighbours(space, pool[centre], rng, 150))
    # The optima stay whatever their merit: they stand for the many far orders that the pool lacks.
    return np.vstack([top(wanted), optima])


def _plausible_optima(ranking: Ranking, rng: np.random.Generator) -> Recipes:
    """Each keeps the values of the recipe that its climb starts from."""
    space, ranked, draws = ranking.viability.space, ranking.ranked, len(ranking.bar)
    each = max(2, CLIMBERS // draws)
    effects = sample_effects(ranking.model, rng, each, rng.choice([0.0, 0.5, 1.0, 1.0], size=(draws, each)))
    starts = space.sample(rng, len(effects))
    starts[::2] = ranked[np.minimum(rng.geometric(0.4, len(starts[::2])), len(ranked)) - 1]
    # Effects leave out the mean response, which matters for a target; the leader's score supplies it.
    at_leader = (
        effects.reshape(len(effects), -1) @ tabulate(orders_of(ranked[:1], space.size), space.shape).ravel()
    )
    offsets = np.repeat(ranking.leader_score, each) - at_leader
    orders = climb(space, orders_of(starts, space.size), effects, offsets, ranking.objective.loss)
    return space.snapped(joined(orders, starts[:, space.size :]))
