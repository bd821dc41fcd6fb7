"""Whether a problem can be planned, and what to change if it cannot."""

from dataclasses import replace
from typing import get_args

from designs.planning import problem as limits
from designs.planning.names import name_key
from designs.planning.problem import DesignModel, Goal, Kind, Problem, ProblemError, Shape, Strategy
from designs.planning.response import is_number, possible_range
from designs.planning.schedule import runs_by_stage
from designs.planning.space.constraints import check_constraints


def check(problem: Problem) -> None:
    """Raise `ProblemError` for the first setting that cannot work."""
    _check_factors(problem)
    _check_properties(problem)
    _check_settings(problem)
    _check_response(problem)
    if problem.strategy == "pivot_partition":
        _check_schedule(problem)
    else:
        check_constraints(problem)


def _check_factors(problem: Problem) -> None:
    if not limits.MIN_FACTORS <= problem.size <= limits.MAX_FACTORS:
        raise ProblemError(
            "factors", f"Give {limits.MIN_FACTORS} to {limits.MAX_FACTORS} factors, not {problem.size}."
        )
    seen: dict[str, str] = {}
    for place, factor in enumerate(problem.factors, start=1):
        key = name_key(factor.name)
        if not key:
            raise ProblemError("factors", f"Factor {place} has a blank name.")
        if key in seen:
            raise ProblemError(
                "factors",
                f"'{seen[key]}' and '{factor.name}' are the same name: names must differ by more than case "
                "or spacing.",
            )
        seen[key] = factor.name


def _check_properties(problem: Problem) -> None:
    names = sorted({name for factor in problem.factors for name in factor.properties})
    for factor in problem.factors:
        for name in names:
            if name not in factor.properties:
                raise ProblemError(
                    "factors", f"'{factor.name}' lacks the property '{name}', which others have."
                )
            if not is_number(factor.properties[name]):
                raise ProblemError("factors", f"The {name} of '{factor.name}' must be a finite number.")
    for field, asked in (
        ("split_by", [problem.split_by] if problem.split_by else []),
        ("ranges", problem.ranges),
    ):
        for name in asked:
            if name not in names:
                raise ProblemError(
                    field, f"'{name}' is not a property. There are: {', '.join(names) or 'none'}."
                )
    for name, (low, high) in {"latitude": (-90, 90), "longitude": (-360, 360), **problem.ranges}.items():
        if not (is_number(low) and is_number(high) and low < high):
            raise ProblemError("ranges", f"The range of '{name}' must be [low, high], with low below high.")
        for factor in problem.factors:
            if not low <= (value := factor.properties.get(name, low)) <= high:
                raise ProblemError(
                    "ranges" if name in problem.ranges else "factors",
                    f"The {name} of '{factor.name}', {value:g}, lies outside [{low:g}, {high:g}].",
                )


def _check_settings(problem: Problem) -> None:
    for field, kind in (("goal", Goal), ("shape", Shape), ("strategy", Strategy), ("model", DesignModel)):
        if getattr(problem, field) not in get_args(kind):
            raise ProblemError(field, f"The {field} must be one of: {', '.join(get_args(kind))}.")
    if problem.goal == "target" and (problem.target is None or not is_number(problem.target)):
        raise ProblemError("target", "The goal 'target' needs a number to aim for.")
    if problem.goal != "target" and problem.target is not None:
        raise ProblemError(
            "target", "A target is used only with the goal 'target'. Set that goal or drop it."
        )
    for field, low, high in (
        ("max_side", 2, limits.MAX_SIDE),
        ("batch_size", 1, limits.MAX_BATCH),
        ("replicates", 1, limits.MAX_RUNS),
        ("max_runs", 1, limits.MAX_RUNS),
    ):
        if not low <= getattr(problem, field) <= high:
            raise ProblemError(field, f"{field} must be from {low} to {high}.")
    for field in ("tolerance", "noise_sd"):
        value = getattr(problem, field)
        if value is not None and not (is_number(value) and value >= 0):
            raise ProblemError(field, f"{field} must be zero or a positive number.")


def _check_response(problem: Problem) -> None:
    if problem.kind not in get_args(Kind):
        raise ProblemError("response.kind", f"The kind must be one of: {', '.join(get_args(Kind))}.")
    if problem.bounds is not None:
        ends = [end for end in problem.bounds if end is not None]
        if len(problem.bounds) != 2 or not all(map(is_number, ends)) or ends != sorted(set(ends)):
            raise ProblemError("response.bounds", "The bounds must be [low, high], with low below high.")
        if problem.kind == "pass_fail" and ends and tuple(problem.bounds) != (0, 1):
            raise ProblemError(
                "response.bounds", "A pass is 1 and a fail is 0, so there are no bounds to set."
            )
    if problem.kind == "pass_fail" and problem.noise_sd:
        raise ProblemError("noise_sd", "A pass or a fail has no measurement error to state. Leave it out.")
    low, high = possible_range(problem.kind, problem.bounds)
    if problem.target is not None and not low <= problem.target <= high:
        raise ProblemError("target", f"The target must lie within the bounds, {low:g} to {high:g}.")


def _check_schedule(problem: Problem) -> None:
    if problem.constraints:
        raise ProblemError(
            "constraints",
            "The pivot_partition schedule cannot keep constraints. Use the strategy 'adaptive'.",
        )
    needed = sum(runs_by_stage(problem).values())
    if needed <= problem.max_runs:
        return
    remedies = [f"raise max_runs to {needed}"] if needed <= limits.MAX_RUNS else []
    for side in range(problem.max_side - 1, 1, -1):
        if (fewer := sum(runs_by_stage(replace(problem, max_side=side)).values())) <= problem.max_runs:
            remedies.append(f"lower max_side to {side} ({fewer} runs)")
            break
    if problem.replicates > 1:
        remedies.append("use fewer replicates")
    remedies.append("use the strategy 'adaptive', which works with any budget")
    raise ProblemError(
        "max_runs",
        f"The schedule needs {needed} runs, but max_runs is {problem.max_runs}. You can {', or '.join(remedies)}.",
    )
