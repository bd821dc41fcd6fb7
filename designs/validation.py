"""Checking that an experiment's settings make sense together, and working out what follows from them."""

from dataclasses import replace
from typing import Any

from designs import planning
from designs.models import Experiment
from designs.planning.names import Written
from designs.planning.problem import MAX_RUNS
from designs.planning.schedule import runs_by_stage
from designs.planning.variables import level_key, usual
from designs.steps import compact


def outgrows_schedule(experiment: Experiment) -> bool:
    """Return whether the settings ask for more than the strategy `pivot_partition` can do."""
    has_limits = any(other.is_limited for other in experiment.other_responses)
    return bool(has_limits or experiment.constraints or experiment.variables or experiment.is_flexible)


def check_and_complete(experiment: Experiment, *, short_budget: bool = False) -> planning.Problem:
    """Check the settings, spell every name as it is listed, and fill in what follows. Raises `ProblemError`.

    With `short_budget`, `max_runs` may be too small for the schedule.
    """
    # A baseline can be read only against factors and variables that are known to be sound.
    baseline, experiment.baseline = experiment.baseline, None
    experiment.variables = [_with_spelt_hold(variable) for variable in experiment.variables]
    problem = experiment.problem()
    planning.check(replace(problem, max_runs=MAX_RUNS) if short_budget else problem)
    _check_response_name(experiment)

    experiment.constraints = [described_constraint(problem, one) for one in problem.constraints]
    experiment.variables = [_spelt_variable(problem, variable) for variable in problem.variables]
    experiment.totals = [_spelt_total(problem, total) for total in problem.totals]
    experiment.optional = problem.names(problem.optional)
    if problem.together is not True:
        experiment.together = problem.names(problem.joinable_factors) or False
    _set_baseline(experiment, problem, baseline)
    if problem.pivot is not None:
        experiment.pivot = problem.factors[problem.pivot].name
    problem = experiment.problem()
    is_scheduled = problem.strategy == "pivot_partition"
    experiment.partition = _describe_partition(problem) if is_scheduled else None
    experiment.schedule_runs = sum(runs_by_stage(problem).values()) if is_scheduled else None
    return problem


def described_constraint(problem: planning.Problem, constraint: planning.Constraint) -> dict[str, Any]:
    """Return one of the planner's constraints as it is stored, with its factors by name."""
    return {"type": constraint.type, "factors": problem.names(constraint.factors)}


def _with_spelt_hold(variable: planning.Variable) -> planning.Variable:
    """Return the variable with its `hold` spelt as the level that it means, if it means one."""
    if variable.hold is None:
        return variable
    levels = {level_key(level): level for level in variable.levels}
    return replace(variable, hold=levels.get(level_key(variable.hold), variable.hold))


def _spelt_variable(problem: planning.Problem, variable: planning.Variable) -> planning.Variable:
    factor = None if variable.factor is None else problem.factors[variable.factor].name
    return replace(variable, factor=factor)


def _spelt_total(problem: planning.Problem, total: planning.Total) -> planning.Total:
    spelling = {planning.name_key(variable.name): variable.name for variable in problem.variables}
    return replace(total, variables=tuple(spelling[planning.name_key(name)] for name in total.variables))


def _check_response_name(experiment: Experiment) -> None:
    main = planning.name_key(experiment.response_name)
    for field in ("variables", "other_responses"):
        for one in getattr(experiment, field):
            if planning.name_key(one.name) == main:
                raise planning.ProblemError(
                    field, f"'{one.name}' is also the name of the main response. Give each its own."
                )


def _set_baseline(experiment: Experiment, problem: planning.Problem, order: Written | None) -> None:
    if order is None:
        if experiment.baseline_variables:
            raise planning.ProblemError("baseline", "The baseline has values but no order. Give its order.")
        return
    experiment.baseline = compact(experiment.steps(experiment.read_order(order, "baseline", full=True)))
    experiment.baseline_variables = experiment.read_values(
        experiment.baseline_variables,
        "baseline_variables",
        otherwise={variable.name: usual(variable) for variable in problem.variables},
        order=experiment.baseline,
    )


def _describe_partition(problem: planning.Problem) -> dict[str, Any]:
    split = planning.partition(problem)
    return {
        "pivot": problem.factors[split.pivot].name,
        "pivot_candidates": problem.names(split.candidates),
        "split_by": split.split_by,
        "left": problem.names(split.left),
        "right": problem.names(split.right),
        "range_ratio": split.range_ratio,
        "layout": split.layout,
        "reason": split.reason,
    }
