"""Which factors of the recommended recipe earn their place, which can be dropped, and which may be premixed.

Each verdict compares the recommended recipe with its nearest variants, in the same posterior samples that the
recommendation comes from.
"""

import re
from math import floor, log10

import numpy as np

from designs.planning.adaptive.ranking import Ranking
from designs.planning.adaptive.variants import variants
from designs.planning.analysis.protocol import SMALL_RISK
from designs.planning.analysis.rule_costs import SMALL_SHARE
from designs.planning.arrays import Recipes, as_tuples, generator
from designs.planning.model.objective import Objective
from designs.planning.report import Change, Choice, ChoiceVerdict
from designs.planning.steps import left_out_of

POSTERIOR_SAMPLES = 800
MAX_VARIANTS = 24
LARGE_RISK = 0.5
SUBJECTS: dict[Change, str] = {
    "drop": "leaving it out",
    "replace": "using {1} in its place",
    "add": "adding it",
    "premix": "adding them in one step",
    "separate": "adding them one after the other",
}
CLAIMS: dict[tuple[Change, ChoiceVerdict], str] = {
    ("drop", "harms"): "{0} earns its place",
    ("drop", "harmless"): "{0} can be dropped",
    ("drop", "open"): "Whether {0} is needed is still open",
    ("replace", "harms"): "{0} earns its place",
    ("replace", "harmless"): "{0} can be replaced",
    ("replace", "open"): "Whether {0} is the best choice is still open",
    ("add", "harms"): "{0} is better left out",
    ("add", "harmless"): "{0} is not needed",
    ("premix", "harms"): "{all} must not be premixed",
    ("premix", "harmless"): "{all} may be premixed",
    ("premix", "open"): "Whether {all} may be premixed is still open",
    ("separate", "harms"): "{all} must go in together",
    ("separate", "harmless"): "{all} need not go in together",
    ("separate", "open"): "Whether {all} must go in together is still open",
}
"""Nothing is said of an unused factor until something is known, since there may be dozens."""


def choices(ranking: Ranking, tolerance: float) -> list[Choice]:
    """Judge each way to drop, replace, add, premix or separate factors in the recommended recipe."""
    if not ranking.problem.is_flexible:
        return []
    [leader] = ranking.run_log.space.stack([ranking.best.recipe])
    judged = (
        _judge(ranking, tolerance, leader, change, factors, recipes)
        for change, factors, recipes in variants(ranking.run_log.space, leader)
    )
    return [choice for choice in judged if choice]


def _judge(
    ranking: Ranking,
    tolerance: float,
    leader: Recipes,
    change: Change,
    factors: tuple[int, ...],
    recipes: Recipes,
) -> Choice | None:
    """Judge one change, of which `recipes` are the possible forms. It harms only if every one of them does."""
    problem, model, feasibility = ranking.problem, ranking.model, ranking.feasibility
    feasible = np.exp(feasibility.log_chance_within(np.vstack([leader, recipes])))
    feasible *= feasibility.chance(np.vstack([leader, recipes]))
    risks = feasible[0] - feasible[1:]
    ranks = np.lexsort((ranking.expected_losses(recipes), risks.clip(SMALL_RISK).round(1)))[:MAX_VARIANTS]
    recipes, risks = recipes[ranks], risks[ranks]

    rng = generator(problem.seed, 12)
    scores = model.sample_scores(*model.joint(np.vstack([leader, recipes])), rng, POSTERIOR_SAMPLES)
    losses = Objective.of(problem).loss(model.responses(scores))
    costs = losses[:, 1:] - losses[:, :1]
    low, high = np.quantile(costs[:, 0], [0.025, 0.975]).tolist()
    estimate = float(np.clip(costs[:, 0].mean(), low, high))
    least = float(np.quantile(costs[:, risks <= max(LARGE_RISK, risks[0])].min(axis=1), 0.025))
    small = 2 * tolerance
    if problem.tolerance is None and not model.exact:
        small = max(small, SMALL_SHARE * float(model.observations.full_values.std()))

    verdict: ChoiceVerdict = "open"
    if risks[0] > LARGE_RISK or (least > 0 and estimate > small and ranking.shows_effect):
        verdict = "harms"
    elif risks[0] < SMALL_RISK and (least > -small if change == "add" else high < small):
        verdict = "harmless"
    if (change, verdict) not in CLAIMS:
        return None

    [best] = as_tuples(recipes[:1])
    if change == "replace":
        factors += tuple(left_out_of(ranking.best.order, problem.size) - left_out_of(best, problem.size))
    names = problem.names(factors)
    claim = CLAIMS[change, verdict].format(*names, all=_listed(ranking, change, names))
    text = f"{claim}: {SUBJECTS[change].format(*names)} {_consequence(estimate, low, high, risks[0])}."
    return Choice(change, names, verdict, text, estimate, (low, high), problem.named_steps(best))


def _listed(ranking: Ranking, change: Change, names: list[str]) -> str:
    """List the factors of a change. Two steps that might be premixed are named as steps, such as "A + B and C"."""
    if change == "premix":
        names = [
            " + ".join(step) for step in ranking.problem.named_steps(ranking.best.order) if step[0] in names
        ]
    return f"{', '.join(names[:-1])} and {names[-1]}"


def _consequence(estimate: float, low: float, high: float, risk: float) -> str:
    if risk > LARGE_RISK:
        return "is likely to break a limit or to fail"
    digits = 1 - floor(log10(max(high - low, abs(estimate) / 10, 1e-12)))
    size, first, last = (re.sub("^-", "−", f"{round(value, digits):z.6g}") for value in (estimate, low, high))
    return f"costs {size} (95% range: {first} to {last})" + (
        ", and may break a limit or fail" if risk >= SMALL_RISK else ""
    )
