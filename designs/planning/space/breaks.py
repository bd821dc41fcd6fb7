"""Why one recipe is not among the allowed ones, in the API's terms and in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from designs.planning.problem import Problem, Recipe
from designs.planning.space.constraints import WORDING, keeps_constraints
from designs.planning.space.places import places_of
from designs.planning.space.totals import Totals
from designs.planning.steps import left_out_of, steps_of
from designs.planning.variables import allows

BREAK_TYPES = ("missing", "count", "together", "total", "range")
"""What a recipe can break apart from a constraint."""
Break = dict[str, Any]


def breaks(problem: Problem, recipe: Recipe, *, exactly: bool = False) -> list[Break]:
    """List what a full recipe of a path breaks. Each has a `type` and `factors`, and some have `variable(s)`.

    A total may be missed by a weighing error, unless `exactly` says that the amounts are still to be weighed out.
    """
    places = places_of(np.array([recipe[: problem.size]]))
    found = [
        {"type": one.type, "factors": problem.names(one.factors)}
        for one in problem.constraints
        if not keeps_constraints([one], problem.shape, places)[0]
    ]
    return [*found, *_of_steps(problem, recipe), *_of_values(problem, recipe, exactly)]


def describe_break(problem: Problem, broken: Mapping[str, Any]) -> str:
    """Say in a sentence, without a full stop, what one item of `breaks` means."""
    names = ", ".join(broken["factors"])
    match broken["type"]:
        case "missing":
            return f"{names} may not be left out"
        case "count":
            fewest, most = problem.factor_counts
            return f"A run must use {most if fewest == most else f'{fewest} to {most}'} factors"
        case "together":
            return f"{names} may not share a step"
        case "total":
            return f"The total of {', '.join(broken['variables'])} is outside its limits"
        case "range":
            return f"{broken['variable']} is outside what is allowed"
    return f"Breaks a constraint: {WORDING[broken['type']].format(*broken['factors'])}"


def _of_steps(problem: Problem, recipe: Recipe) -> Iterator[Break]:
    steps, (fewest, most) = steps_of(recipe, problem.size), problem.factor_counts
    if missing := sorted(left_out_of(recipe, problem.size) - set(problem.optional_factors)):
        yield {"type": "missing", "factors": problem.names(tuple(missing))}
    elif not fewest <= sum(map(len, steps)) <= most:
        yield {"type": "count", "factors": []}
    sharing = [factor for step in steps if len(step) > 1 for factor in step]
    if alone := [factor for factor in sharing if factor not in problem.joinable_factors]:
        yield {"type": "together", "factors": problem.names(tuple(alone))}


def _of_values(problem: Problem, recipe: Recipe, exactly: bool) -> Iterator[Break]:
    left_out, values = left_out_of(recipe, problem.size), recipe[problem.size :]
    is_used = [variable.factor not in left_out for variable in problem.variables]
    for variable, value, used in zip(problem.variables, values, is_used, strict=True):
        if used and not allows(variable, value):
            yield {"type": "range", "factors": [], "variable": variable.name}
    if problem.totals:
        totals = Totals(problem.variables, problem.totals)
        [kept] = totals.kept(np.array([values], dtype=object), np.array([is_used]), exactly=exactly)
        for total, is_kept in zip(problem.totals, kept, strict=True):
            if not is_kept:
                yield {"type": "total", "factors": [], "variables": list(total.variables)}
