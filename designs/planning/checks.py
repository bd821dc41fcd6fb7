"""Whether a problem can be planned, and what to change if it cannot."""

from collections.abc import Iterable
from dataclasses import replace
from typing import get_args

from designs.planning.names import name_key
from designs.planning.problem import (
    MAX_BATCH,
    MAX_FACTORS,
    MAX_LEVELS,
    MAX_OTHERS,
    MAX_RUNS,
    MAX_SIDE,
    MAX_VARIABLES,
    MIN_FACTORS,
    Bounds,
    DesignModel,
    Goal,
    Kind,
    OtherResponse,
    Problem,
    ProblemError,
    Shape,
    Strategy,
    Variable,
)
from designs.planning.recipe_checks import (
    check_composition,
    check_some_recipe_is_left,
    check_totals,
    fault_of_options,
)
from designs.planning.response import is_number, possible_range
from designs.planning.schedule import runs_needed
from designs.planning.space.constraints import check_constraints
from designs.planning.variables import level_key, notches


def check(problem: Problem) -> None:
    """Raise `ProblemError` for the first setting that cannot work."""
    _check_factors(problem)
    _check_properties(problem)
    _check_ranges(problem)
    _check_choices(problem)
    _check_numbers(problem)
    _check_response(problem)
    _check_variables_and_others(problem)
    check_composition(problem)
    check_totals(problem)
    _check_baseline(problem)
    if problem.strategy == "pivot_partition":
        _check_schedule(problem)
    else:
        check_constraints(problem)
        check_some_recipe_is_left(problem)


def _check_factors(problem: Problem) -> None:
    if not MIN_FACTORS <= problem.size <= MAX_FACTORS:
        raise ProblemError("factors", f"Give {MIN_FACTORS} to {MAX_FACTORS} factors, not {problem.size}.")
    _check_names("factors", "Factor", (factor.name for factor in problem.factors))


def _check_names(field: str, noun: str, names: Iterable[str], taken: Iterable[str] = ()) -> None:
    seen: dict[str, str] = {}
    elsewhere = set(map(name_key, taken))
    for place, name in enumerate(names, start=1):
        key = name_key(name)
        if not key:
            raise ProblemError(field, f"{noun} {place} has a blank name.")
        if key in elsewhere:
            raise ProblemError(
                field,
                f"A factor or a variable has the same name, '{name}'. Choose another, such as '{name} amount'.",
            )
        if key in seen:
            raise ProblemError(
                field,
                f"'{seen[key]}' and '{name}' are the same name: names must differ by more than case or spacing.",
            )
        seen[key] = name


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
    if problem.split_by:
        _check_is_property("split_by", problem.split_by, names)
    for name in problem.ranges:
        _check_is_property("ranges", name, names)


def _check_is_property(field: str, name: str, names: list[str]) -> None:
    if name not in names:
        raise ProblemError(field, f"'{name}' is not a property. There are: {', '.join(names) or 'none'}.")


def _check_ranges(problem: Problem) -> None:
    for name, (low, high) in {"latitude": (-90, 90), "longitude": (-360, 360), **problem.ranges}.items():
        if not (is_number(low) and is_number(high) and low < high):
            raise ProblemError("ranges", f"The range of '{name}' must be [low, high], with low below high.")
        for factor in problem.factors:
            if not low <= (value := factor.properties.get(name, low)) <= high:
                raise ProblemError(
                    "ranges" if name in problem.ranges else "factors",
                    f"The {name} of '{factor.name}', {value:g}, lies outside [{low:g}, {high:g}].",
                )


def _check_choices(problem: Problem) -> None:
    for field, kind in (("goal", Goal), ("shape", Shape), ("strategy", Strategy), ("model", DesignModel)):
        if getattr(problem, field) not in get_args(kind):
            raise ProblemError(field, f"The {field} must be one of: {', '.join(get_args(kind))}.")
    if problem.goal == "target" and (problem.target is None or not is_number(problem.target)):
        raise ProblemError("target", "The goal 'target' needs a number to aim for.")
    if problem.goal != "target" and problem.target is not None:
        raise ProblemError(
            "target", "A target is used only with the goal 'target'. Set that goal or drop it."
        )


def _check_numbers(problem: Problem) -> None:
    for field, low, high in (
        ("max_side", 2, MAX_SIDE),
        ("batch_size", 1, MAX_BATCH),
        ("replicates", 1, MAX_RUNS),
        ("max_runs", 1, MAX_RUNS),
    ):
        if not low <= getattr(problem, field) <= high:
            raise ProblemError(field, f"{field} must be from {low} to {high}.")
    for field in ("tolerance", "noise_sd"):
        value = getattr(problem, field)
        if value is not None and not (is_number(value) and value >= 0):
            raise ProblemError(field, f"{field} must be zero or a positive number.")


def _check_kind(kind: Kind, bounds: Bounds | None, fields: tuple[str, str], whose: str = "") -> None:
    if kind not in get_args(Kind):
        raise ProblemError(fields[0], f"The kind{whose} must be one of: {', '.join(get_args(Kind))}.")
    if bounds is not None:
        _check_bounds(kind, bounds, fields[1], whose)


def _check_bounds(kind: Kind, bounds: Bounds, field: str, whose: str) -> None:
    ends = [end for end in bounds if end is not None]
    if len(bounds) != 2 or not all(map(is_number, ends)) or ends != sorted(set(ends)):
        raise ProblemError(field, f"The bounds{whose} must be [low, high], with low below high.")
    if kind == "pass_fail" and ends and tuple(bounds) != (0, 1):
        raise ProblemError(field, f"A pass is 1 and a fail is 0, so there are no bounds{whose} to set.")


def _check_response(problem: Problem) -> None:
    _check_kind(problem.kind, problem.bounds, ("response.kind", "response.bounds"))
    if problem.kind == "pass_fail" and problem.noise_sd:
        raise ProblemError("noise_sd", "A pass or a fail has no measurement error to state. Leave it out.")
    low, high = possible_range(problem.kind, problem.bounds)
    if problem.target is not None and not low <= problem.target <= high:
        raise ProblemError("target", f"The target must lie within the bounds, {low:g} to {high:g}.")


def _check_variables_and_others(problem: Problem) -> None:
    variables, others = problem.variables, problem.other_responses
    for field, count, most in (
        ("variables", len(variables), MAX_VARIABLES),
        ("other_responses", len(others), MAX_OTHERS),
    ):
        if count > most:
            raise ProblemError(field, f"Give at most {most} {field.replace('_', ' ')}, not {count}.")
    factors, names = [factor.name for factor in problem.factors], [variable.name for variable in variables]
    _check_names("variables", "Variable", names, factors)
    _check_names("other_responses", "Response", (other.name for other in others), factors + names)
    for variable in variables:
        _check_variable(problem, variable)
    for other in others:
        _check_limits(other)


def _check_baseline(problem: Problem) -> None:
    if problem.baseline is None:
        return
    has_every_factor = problem.is_full_order(problem.baseline[: problem.size])
    if not has_every_factor or len(problem.baseline) != problem.size + len(problem.variables):
        raise ProblemError(
            "baseline", "The baseline must hold every factor once, and a value for each variable."
        )


def _check_variable(problem: Problem, variable: Variable) -> None:
    fault = _fault_of_levels(variable) if variable.range is None else _fault_of_range(variable)
    if fault := fault or fault_of_options(problem, variable):
        raise ProblemError("variables", fault)


def _fault_of_levels(variable: Variable) -> str | None:
    name, levels = variable.name, variable.levels
    if not 2 <= len(levels) <= MAX_LEVELS:
        return f"Give '{name}' a range, or 2 to {MAX_LEVELS} levels."
    if not all(name_key(level) if isinstance(level, str) else is_number(level) for level in levels):
        return f"Each level of '{name}' must be a word or a finite number."
    if len(set(map(level_key, levels))) < len(levels):
        return f"'{name}' has the same level twice."
    if variable.step is not None:
        return f"'{name}' has levels, so it takes no step."
    return None


def _fault_of_range(variable: Variable) -> str | None:
    assert variable.range is not None
    name, step = variable.name, variable.step
    if variable.levels:
        return f"Give '{name}' either a range or levels, not both."
    if len(variable.range) != 2 or not all(map(is_number, variable.range)):
        return f"The range of '{name}' must be two finite numbers, [low, high]."
    low, high = variable.range
    if not high - low > max(1e-9 * abs(high), 1e-100):
        return f"The range of '{name}', {low:g} to {high:g}, is {'reversed' if low > high else 'empty'}."
    if step is None:
        return None
    if not (is_number(step) and step > 1e-12 * max(abs(low), abs(high))):
        return f"The step of '{name}' must be a positive number, and no finer than 12 digits."
    _, _, step_count = notches(variable)
    if not step_count:
        return f"A step of {step:g} from {low:g} fits no further value into the range of '{name}'."
    return None


def _check_limits(other: OtherResponse) -> None:
    field, whose = "other_responses", f" of '{other.name}'"
    _check_kind(other.kind, other.bounds, (field, field), whose)
    least, most = other.at_least, other.at_most
    if not all(limit is None or is_number(limit) for limit in (least, most)):
        raise ProblemError(field, f"The limits{whose} must be finite numbers.")
    if least is not None and most is not None and least >= most:
        raise ProblemError(
            field,
            f"The limits{whose} contradict each other: at_least, {least:g}, must be below at_most, {most:g}.",
        )
    low, high = possible_range(other.kind, other.bounds)
    if (least is not None and least > high) or (most is not None and most < low):
        raise ProblemError(field, f"The limit{whose} cannot be met: it lies beyond what is possible.")


def _check_schedule(problem: Problem) -> None:
    for field, asked, cannot in (
        ("variables", problem.variables, "choose variables"),
        ("other_responses", problem.limits, "keep limits on other responses"),
        ("constraints", problem.constraints, "keep constraints"),
        ("optional", problem.optional, "leave factors out"),
        ("factors_per_run", problem.factors_per_run, "leave factors out"),
        ("together", problem.together, "add factors together"),
    ):
        if asked:
            raise ProblemError(
                field, f"The pivot_partition schedule cannot {cannot}. Use the strategy 'adaptive'."
            )
    needed = runs_needed(problem)
    if needed <= problem.max_runs:
        return
    remedies = [f"raise max_runs to {needed}"] if needed <= MAX_RUNS else []
    for side in range(problem.max_side - 1, 1, -1):
        if (fewer := runs_needed(replace(problem, max_side=side))) <= problem.max_runs:
            remedies.append(f"lower max_side to {side} ({fewer} runs)")
            break
    if problem.replicates > 1:
        remedies.append("use fewer replicates")
    remedies.append("use the strategy 'adaptive', which works with any budget")
    raise ProblemError(
        "max_runs",
        f"The schedule needs {needed} runs, but max_runs is {problem.max_runs}. You can {', or '.join(remedies)}.",
    )
