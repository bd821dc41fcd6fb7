"""Whether the settings on which factors a run uses, and on its amounts, leave any recipe to run."""

from typing import Any

import numpy as np

from designs.planning.names import name_key
from designs.planning.problem import MAX_TOTALS, Problem, ProblemError, Total, Variable
from designs.planning.response import is_number
from designs.planning.space import space_of
from designs.planning.variables import allows, level_key, log_values


def check_composition(problem: Problem) -> None:
    """Raise `ProblemError` unless `optional`, `factors_per_run` and `together` make sense."""
    for field in ("optional", "factors_per_run", "together"):
        if getattr(problem, field) and problem.shape == "cycle":
            message = f"A round trip visits every factor in turn, so `{field}` needs the shape 'path'."
            raise ProblemError(field, message)
    for field, factors in (("optional", problem.optional), ("together", problem.joinable_factors)):
        if len(set(factors) & set(range(problem.size))) < len(factors):
            raise ProblemError(field, f"Each of `{field}` must be a different factor.")
    if len(problem.joinable_factors) == 1:
        raise ProblemError(
            "together", "Name at least two factors that may share a step, or give true for all."
        )
    if problem.factors_per_run is None:
        return
    if len(problem.factors_per_run) != 2 or not 1 <= problem.factors_per_run[0] <= problem.factors_per_run[1]:
        raise ProblemError("factors_per_run", "Give [fewest, most], with the fewest from 1 up to the most.")
    most, required = problem.factors_per_run[1], problem.size - len(problem.optional_factors)
    if most > problem.size:
        raise ProblemError(
            "factors_per_run", f"A run cannot use {most} factors, since there are only {problem.size}."
        )
    if most < required:
        message = (
            f"{required} factors are not optional, so a run cannot use at most {most}. Make more optional."
        )
        raise ProblemError("factors_per_run", message)


def fault_of_options(problem: Problem, variable: Variable) -> str | None:
    """Say what is wrong with the `scale`, `hold` or `per_batch` of a variable whose range or levels are sound."""
    name, hold = variable.name, variable.hold
    if variable.scale not in ("linear", "log"):
        return f"The scale of '{name}' must be linear or log."
    if variable.scale == "log" and not variable.range:
        return f"'{name}' has levels, which count as evenly spaced, so it takes no log scale."
    if variable.scale == "log" and variable.range and variable.range[0] <= 0:
        return f"'{name}' cannot have a log scale from {variable.range[0]:g}: only a positive number has a logarithm."
    if variable.scale == "log" and len(log_values(variable)) < 2:
        return f"The step of '{name}' leaves only one value on a log scale."
    if hold is not None and not (
        allows(variable, hold) or level_key(hold) in map(level_key, variable.levels)
    ):
        return f"'{name}' cannot be held at '{hold}', which is not among its values."
    if variable.per_batch and not problem.whole_batches:
        return f"'{name}' can have one value for each batch only with `whole_batches`."
    if variable.per_batch and variable.factor in problem.optional_factors:
        return f"'{name}' belongs to an optional factor, so not every run of a batch would have its value."
    return None


def check_totals(problem: Problem) -> None:
    """Raise `ProblemError` unless each total sums numeric variables, whose ranges can reach its limits."""
    if len(problem.totals) > MAX_TOTALS:
        raise ProblemError("totals", f"Give at most {MAX_TOTALS} totals, not {len(problem.totals)}.")
    for number, total in enumerate(problem.totals, start=1):
        if fault := _fault_of_members(problem, total) or _fault_of_limits(problem, total):
            raise ProblemError("totals", f"Total {number}: {fault}")


def check_some_recipe_is_left(problem: Problem) -> None:
    """Raise `ProblemError` if no recipe keeps all the settings at once. They must each be sound alone."""
    space = space_of(problem)
    if space.composition and not space.replace(variables=()).has_recipes:
        raise ProblemError(
            "constraints",
            "No recipe could be found that keeps all the constraints with the allowed number of factors. "
            "Drop a constraint, or make more factors optional.",
        )
    if space.fits_values and not space.has_recipes:
        raise ProblemError(
            "totals" if problem.totals else "variables",
            "No values could be found that keep the totals, the steps and the held values at once. "
            "Use finer steps, or widen a limit.",
        )


def _fault_of_members(problem: Problem, total: Total) -> str | None:
    variables = {name_key(variable.name): variable for variable in problem.variables}
    for name in total.variables:
        if name_key(name) not in variables:
            known = ", ".join(one.name for one in problem.variables) or "none"
            return f"'{name}' is not a variable. There are: {known}."
        if not variables[name_key(name)].is_numeric:
            return f"'{name}' has words for levels, which have no sum."
    if not 2 <= len(set(map(name_key, total.variables))) == len(total.variables):
        return "Name two or more different variables."
    if len(units := {variables[name_key(name)].unit for name in total.variables} - {""}) > 1:
        return f"Amounts in {' and '.join(sorted(units))} cannot be added. Give them one unit."
    return None


def _fault_of_limits(problem: Problem, total: Total) -> str | None:
    limits = [limit for limit in (total.at_least, total.at_most) if limit is not None]
    if not limits or not all(map(is_number, limits)) or limits != sorted(limits):
        return "Give at_least, at_most or both as finite numbers, with at_least no larger than at_most."
    keys = set(map(name_key, total.variables))
    ends: list[list[Any]] = [
        [*(variable.range or variable.levels), *([0] if variable.factor in problem.optional_factors else [])]
        for variable in problem.variables
        if name_key(variable.name) in keys
    ]
    lowest, highest = sum(map(min, ends)), sum(map(max, ends))
    is_too_high = (
        total.at_least is not None and total.at_least > highest and not np.isclose(total.at_least, highest)
    )
    is_too_low = (
        total.at_most is not None and total.at_most < lowest and not np.isclose(total.at_most, lowest)
    )
    if is_too_high or is_too_low:
        return f"The ranges allow only sums from {lowest:g} to {highest:g}, so it cannot be reached."
    return None
