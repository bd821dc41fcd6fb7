"""Sentences that the user should read before trusting a result."""

from collections.abc import Iterator
from math import floor, log10
from statistics import fmean

import numpy as np

from designs.planning.adaptive import baseline
from designs.planning.adaptive.feasibility import Feasibility
from designs.planning.adaptive.patterns import Pattern
from designs.planning.adaptive.ranking import Ranking
from designs.planning.adaptive.run_log import RunLog
from designs.planning.adaptive.stopping import has_seen_enough
from designs.planning.arrays import Recipes, as_tuples
from designs.planning.history import LIKELY_WITHIN, Best, Observation, Offer
from designs.planning.model.confounding import confounded_blocks
from designs.planning.model.fitting import Fit
from designs.planning.model.nuisance import PREPARATION
from designs.planning.model.posterior import Posterior
from designs.planning.problem import OtherResponse, Problem, Recipe
from designs.planning.report import ALL_RULED_OUT, OUT_OF_REACH
from designs.planning.variables import written

MAX_LISTED = 5
MAX_ALTERNATIVES = 3
MAX_COMPARED = 50
FAR_FROM_TARGET = 0.25
"""In SDs of the responses. A smaller miss may only be the gap between two orders' responses."""
FAILURES_WITHOUT_SUCCESS = 4
TOO_ALIKE = 16
"""The variance that nothing explains, against that of replicates, from which they are suspected to be readings."""
UNPREDICTED = 0.5
"""The share of the recipes' variance that counts as unexplained if the other recipes cannot predict it."""


def about_runs(run_log: RunLog, feasibility: Feasibility) -> Iterator[str]:
    """Yield the warnings about runs that failed, were ruled out, or may not be recommended."""
    problem = run_log.problem
    if run_log.all_ruled_out():
        yield ALL_RULED_OUT
    elif run_log.responses and not run_log.recommendable:
        fault = "breaks a constraint or leaves a range" if problem.variables else "breaks a constraint"
        if problem.is_flexible or problem.totals:
            fault = "lies outside what the settings allow"
        yield f"Every measured {problem.noun} {fault}, so none of them is recommended."
    elif len(feasibility.failures) >= FAILURES_WITHOUT_SUCCESS and not run_log.history.measured:
        yield (
            f"All {len(feasibility.failures)} orders tried so far have failed, so the cause may not be the order. "
            "Failures cost no budget: the planner goes on until it is stopped."
        )
    if held := [
        f"{one.name} is held at {written(one, one.hold)}" for one in problem.variables if one.hold is not None
    ]:
        yield (
            f"While {' and '.join(held)}, no other value is searched. What is said of the best recipe, and of what "
            "could still be gained, leaves out the untried recipes with other values."
        )
    if baseline.is_given_up(run_log):
        yield "The baseline has failed, and is not tried again. A PI can choose another."
    for alike in feasibility.patterns:
        yield _about_pattern(problem, alike)
    for order, count in list(feasibility.repeated_failures.items())[:MAX_LISTED]:
        yield f"{_written(problem, order)} has failed {count} times and never worked. Consider ruling it out."


def offers(run_log: RunLog, feasibility: Feasibility) -> Iterator[Offer]:
    """Yield a constraint for each pattern of failure that one would keep out."""
    for alike in feasibility.patterns:
        for pattern in alike[: MAX_ALTERNATIVES + 1]:
            if pattern.constraint:
                yield Offer(_about_pattern(run_log.problem, alike), pattern.constraint)


def about_limits(run_log: RunLog, feasibility: Feasibility, best: Best | None) -> Iterator[str]:
    """Yield the warnings about the other responses: limits that the leader may break, and suspected typos."""
    if best is None:
        return
    yield from _about_unproven_limits(run_log, feasibility, best)
    for other in feasibility.limited:
        if runs := other.beyond_limit(best.recipe):
            yield _about_own_runs(run_log.problem, other.response, runs)
    for other in feasibility.others:
        suspects = sorted(other.fit.suspects) if other.fit else []
        for index in suspects[:MAX_LISTED]:
            yield _about_typo(run_log.problem, other.response.name, other.history.measured[index])


def _about_unproven_limits(run_log: RunLog, feasibility: Feasibility, best: Best) -> Iterator[str]:
    if missing := [other.response.name for other in feasibility.limited if not other.history.measured]:
        yield f"No run has a value for {' or '.join(missing)} yet, so the recommendation may be beyond that limit."
    elif best.chance_within_limits is not None and best.chance_within_limits < LIKELY_WITHIN:
        yield "No run so far is likely to be within the limits. The one shown comes nearest."
    elif lacking := [
        one.response.name for one in feasibility.limited if one.fit and not one.has_value(best.recipe)
    ]:
        yield (
            f"The leading {run_log.problem.noun} has no value of its own for {' or '.join(lacking)}. That it keeps "
            "the limits is inferred from other runs, so measure it before you rely on it."
        )


def about_flagged_runs(
    run_log: RunLog, feasibility: Feasibility, ranking: Ranking | None, best: Best, tolerance: float
) -> Iterator[str]:
    """Say so if a measured recipe that may not be recommended does better than the one that is."""
    problem, space = run_log.problem, run_log.space
    flagged = _not_recommendable(run_log, feasibility)
    if not len(flagged):
        return
    values = [fmean(run_log.responses[key]) for key in space.keys(flagged)]
    if ranking and not ranking.values_are_exact:
        flagged = flagged[np.argsort([problem.loss(value, problem.size) for value in values])[:MAX_COMPARED]]
        values = ranking.model.intervals(flagged)[:, 0].tolist()
    losses = np.array([problem.loss(value, problem.size) for value in values])
    if count := int((losses < problem.loss(best.estimate, problem.size) - tolerance).sum()):
        place = int(losses.argmin())
        gap = abs(values[place] - best.estimate)
        subject = f"{count} measured {problem.noun}s do" if count > 1 else f"A measured {problem.noun} does"
        fault = "a constraint or a range" if problem.variables else "a constraint"
        if problem.is_flexible or problem.totals:
            fault = "the settings"
        yield (
            f"{subject} better than the recommended one, but cannot be recommended because of {fault}. "
            f"{_written(problem, as_tuples(flagged)[place])} gives about {_rounded(values[place], gap)}, against "
            f"{_rounded(best.estimate, gap)}. Check what was logged, or allow it in the settings."
        )


def _not_recommendable(run_log: RunLog, feasibility: Feasibility) -> Recipes:
    """Return the measured recipes that are likely to keep the limits, but break a constraint or leave a range."""
    keys = (
        key for key in run_log.responses if key not in run_log.recommendable and key not in run_log.ruled_out
    )
    recipes = run_log.space.stack(keys)
    return recipes[np.exp(feasibility.log_chance_within(recipes)) >= LIKELY_WITHIN]


def about_target(ranking: Ranking, tolerance: float, headroom: float | None) -> Iterator[str]:
    """Say so if not even the best allowed recipe is likely to come near the target."""
    problem, estimate = ranking.problem, ranking.best.estimate
    if problem.target is None or headroom is None or not has_seen_enough(ranking):
        return
    values = ranking.model.observations.full_values
    least_miss = abs(estimate - problem.target) - headroom
    if least_miss > max(2 * tolerance, FAR_FROM_TARGET * float(values.std())):
        yield (
            f"{OUT_OF_REACH} The nearest {problem.noun} gives about {_rounded(estimate, least_miss)}, and no allowed "
            f"one is likely to come within {_rounded(least_miss, least_miss)} of {problem.target:g}."
        )


def about_fit(run_log: RunLog, fit: Fit) -> Iterator[str]:
    """Yield the warnings about what the model leaves out or cannot tell apart."""
    for run in (run_log.history.measured[index] for index in sorted(fit.suspects)[:MAX_LISTED]):
        yield _about_typo(run_log.problem, "response", run)
    if _replicates_too_alike(fit.model):
        yield (
            "The replicates agree far better than the model can explain. A replicate is a fresh preparation. If "
            "these are repeated readings of one preparation, log them as the readings of one run: as separate "
            "runs they make the result look surer than it is."
        )
    if blocks := [fit.model.nuisance.labels[block] or "no block" for block in confounded_blocks(fit.model)]:
        yield (
            f"Order and block cannot be told apart: the runs of {' and of '.join(blocks[:2])} read differently "
            "from the others, but their orders differ too. Repeat an order of one block in another."
        )
    if fit.contradicted:
        yield (
            "The full runs contradict the partial ones: the response does not behave like a sum of steps, "
            "which Algorithm 1 assumes. The planner now learns from the full runs alone."
        )


def _about_own_runs(problem: Problem, response: OtherResponse, runs: list[Observation]) -> str:
    subject = f"{len(runs)} runs" if len(runs) > 1 else "A run"
    if response.kind == "pass_fail":
        what = f"did not meet the requirement on {response.name}"
    else:
        values = ", ".join(f"{run.value:g}" for run in runs[:MAX_LISTED])
        limits = [("at least", response.at_least), ("at most", response.at_most)]
        limit = " and ".join(f"{words} {value:g}" for words, value in limits if value is not None)
        what = f"measured {response.name} at {values}, which must be {limit}"
    return f"{subject} of the leading {problem.noun} {what}. Repeat it before you rely on it."


def _about_typo(problem: Problem, name: str, run: Observation) -> str:
    return (
        f"The {name} {run.value:g} for {_written(problem, run.recipe)} is far from what the other "
        "runs predict, so the model leaves it out. Check it for a typo."
    )


def _rounded(value: float, gap: float) -> str:
    """Write the value to the second digit of a gap that the reader is to see."""
    return f"{round(value, 1 - floor(log10(gap))):z.10g}"


def _written(problem: Problem, recipe: Recipe) -> str:
    named = problem.named_values(recipe)
    values = [f"{one.name} {written(one, named[one.name])}" for one in problem.variables if one.name in named]
    return " > ".join(map(" + ".join, problem.named_steps(recipe))) + (
        f" ({', '.join(values)})" if values else ""
    )


def _about_pattern(problem: Problem, alike: list[Pattern]) -> str:
    first, *others = (
        one.wording.format(*problem.names(one.factors)) for one in alike[: MAX_ALTERNATIVES + 1]
    )
    caveat = (
        f" Those orders also all have {' and '.join(others)}, so the cause may be that." if others else ""
    )
    advice = (
        "Similar orders are avoided."
        if problem.strategy == "adaptive"
        else "Consider a constraint against it."
    )
    return f"All {alike[0].failures} orders with {first} have failed.{caveat} {advice}"


def _replicates_too_alike(model: Posterior) -> bool:
    """Say whether replicates agree so well that they may be readings. Identical ones only show an exact lab."""
    draws, observations = model.draws, model.observations
    if not model.nuisance.possible[PREPARATION] or (observations.counts > 1).sum() < 3:
        return False
    unexplained = draws.weights[:, -1] + draws.nuisance[:, PREPARATION]
    if np.median(unexplained / draws.noise) > TOO_ALIKE:
        return True
    # With few recipes some mix of effects fits anything, but it predicts nothing.
    precision, alpha = model.inverse
    missed = np.mean((alpha / precision).mean(axis=0) ** 2)
    scatter, spread = np.median(draws.noise * model.scale), model.targets.mean(axis=0).var()
    return bool(missed > max(TOO_ALIKE * scatter, UNPREDICTED * spread))
