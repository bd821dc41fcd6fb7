"""Finding the few unmeasured recipes that are worth a closer look, among all that are allowed.

Pending runs play no part here, so the chance of a better one is the same before and after they are planned.
"""

import numpy as np

from designs.planning.adaptive.other_responses import SAFE
from designs.planning.adaptive.ranking import MAX_CONSIDERED, Ranking
from designs.planning.arrays import Floats, Recipes, generator, joined, orders_of
from designs.planning.model.effect_samples import sample_effects
from designs.planning.space.moves import climb, neighbours
from designs.planning.space.search import ROUNDS, Utility, stochastic_climb
from designs.planning.space.tables import tabulate

EXPLORATION = 2.0
"""Expected improvement settles too soon, so while runs remain it is given this many times the model's SD."""
LESSER_EXPLORATION = 1.5
"""Used with variables or limits, whose edges always offer some uncertainty to spend a run on."""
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


def exploration_factor(ranking: Ranking, left: int) -> float:
    """Return the factor on the model's SD in expected improvement, while `left` more recipes may be tried."""
    usual = LESSER_EXPLORATION if ranking.problem.variables or ranking.problem.limits else EXPLORATION
    return usual if left > LAST_RUNS else usual / 2


def shortlist(ranking: Ranking) -> Recipes:
    """Return the leader, the runners-up, and the unmeasured recipes with the highest expected improvement."""
    left = (ranking.problem.max_runs - len(ranking.run_log.history.measured)) // ranking.problem.replicates
    sd_inflation = exploration_factor(ranking, left if ranking.problem.variables else LAST_RUNS + 1)

    def acquisition(recipes: Recipes) -> Floats:
        mean, variance = ranking.model.marginal(recipes)
        gain = ranking.objective.improvement(
            mean, sd_inflation * np.sqrt(variance), ranking.leader_loss
        ).mean(axis=0)
        # Where nothing is expected to improve, the expected loss still gives a ranking.
        gain += 1e-12 * (np.pi / 2 - np.arctan(ranking.objective.loss(mean.mean(axis=0))))
        return np.asarray((gain + ranking.feasibility_bonus) * ranking.feasibility.weight(recipes))

    space = ranking.run_log.space
    measured, behind = np.vsplit(ranking.ranked[:MAX_CONSIDERED], [RUNNERS_UP])
    if ranking.problem.limits and len(behind):
        # A recipe near a limit ranks behind every safe one, yet one more run may show it to be the best.
        measured = np.vstack(
            [measured, behind[np.argsort(-acquisition(behind), kind="stable")[: RUNNERS_UP // 2]]]
        )
    recipes = space.distinct(np.vstack([measured, _best_by(acquisition, ranking)]))
    return recipes[space.allows(recipes)]


def best_predicted(ranking: Ranking, count: int) -> Recipes:
    """Return the feasible orders with the best expected loss, measured or not, each with its best values."""
    run_log, feasibility = ranking.run_log, ranking.feasibility

    def utility(recipes: Recipes) -> Floats:
        risk = np.maximum(0, np.log(SAFE) - feasibility.log_chance_within(recipes))
        return np.where(
            feasibility.is_likely(recipes), -ranking.expected_losses(recipes) - 50 * risk, -np.inf
        )

    recipes = run_log.space.distinct(
        np.vstack([ranking.ranked[:count], _best_by(utility, ranking)]), run_log.ruled_out
    )
    if not len(recipes):
        return ranking.ranked[:count]
    utilities = utility(recipes)
    recipes = recipes[np.argsort(-utilities, kind="stable")[: max(1, np.isfinite(utilities).sum())]]
    orders = run_log.space.replace(variables=()).keys(orders_of(recipes, run_log.space.size))
    return recipes[[orders.index(order) for order in dict.fromkeys(orders)][:count]]


def scores_every_recipe(ranking: Ranking) -> bool:
    """Say whether the allowed recipes are few enough to be scored one by one, with no search."""
    enumerated = ranking.run_log.space.enumerated
    if enumerated is None:
        return False
    # A search among flexible orders is slower than one among plain ones.
    return ranking.problem.is_flexible or len(enumerated) <= MAX_SCORED + 2 * len(ranking.run_log.responses)


def _best_by(utility: Utility, ranking: Ranking) -> Recipes:
    """Return the unmeasured recipes of highest utility.

    If there are too many to score all, the search starts from the optima of sampled effects and from the leader.
    """
    run_log, space = ranking.run_log, ranking.run_log.space
    wanted = SHORTLIST + 2 * (ranking.problem.batch_size - 1)
    closed = run_log.responses.keys() | run_log.ruled_out
    pool, utilities = space.stack(()), np.zeros(0)

    def extend(recipes: Recipes) -> None:
        nonlocal pool, utilities
        if space.fits_values:
            recipes = recipes[space.allows(recipes) & space.may_propose(recipes)]
        if len(new := space.distinct(np.vstack([pool, recipes]), closed)[len(pool) :]):
            pool, utilities = np.vstack([pool, new]), np.concatenate([utilities, utility(new)])

    def top(count: int) -> Recipes:
        return pool[np.argsort(-utilities, kind="stable")[:count]]

    if space.enumerated is not None and scores_every_recipe(ranking):
        extend(space.enumerated)
        return top(wanted)

    rng = generator(ranking.problem.seed, len(run_log.history.measured), 2)
    optima = space.distinct(_plausible_optima(ranking, rng), closed)
    optima = optima[space.may_propose(optima)]
    near = neighbours(space, ranking.ranked[0], rng, 150)
    extend(np.vstack([optima, near, space.sample(rng, 2 * wanted if space.grid else wanted // 2)]))
    if ranking.model.kernel.extensions or space.composition:
        # The optima know nothing of these parts, and moves of the order alone leave the values as they are.
        count = ASCENTS + min(ranking.problem.batch_size - 1, 36)
        starts = np.vstack([top(count // 2), optima[: count // 4]])
        starts = np.vstack([starts, space.snapped(ranking.ranked[: count - len(starts)])])
        rounds = ROUNDS if len(run_log.responses) <= MANY_RECIPES else ROUNDS // 2
        extend(stochastic_climb(space, starts, utility, rng, rounds)[0])
    visited: set[int] = set()
    for _ in range(3):
        if not len(pool) or (centre := int(utilities.argmax())) in visited:
            break
        visited.add(centre)
        extend(neighbours(space, pool[centre], rng, 150))
    # The optima stay whatever their utility: they stand for the many far orders that the pool lacks.
    return np.vstack([top(wanted), optima])


def _plausible_optima(ranking: Ranking, rng: np.random.Generator) -> Recipes:
    """Return the best order under each of some samples of the effects, with the values of its starting recipe."""
    space, ranked, draws = ranking.feasibility.space, ranking.ranked, len(ranking.leader_loss)
    each = max(2, CLIMBERS // draws)
    effects = sample_effects(ranking.model, rng, each, rng.choice([0.0, 0.5, 1.0, 1.0], size=(draws, each)))
    starts = space.sample(rng, len(effects))
    starts[::2] = ranked[np.minimum(rng.geometric(0.4, len(starts[::2])), len(ranked)) - 1]
    # Effects leave out the mean response, which matters for a target; the leader's score supplies it.
    leader_tables = tabulate(orders_of(ranked[:1], space.size), space.layout).ravel()
    at_leader = effects.reshape(len(effects), -1) @ leader_tables
    offsets = np.repeat(ranking.leader_score, each) - at_leader
    orders = climb(space, orders_of(starts, space.size), effects, offsets, ranking.objective.loss)
    return space.snapped(joined(orders, starts[:, space.size :]))
