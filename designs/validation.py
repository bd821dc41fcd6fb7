"""Checking that an experiment's settings make sense together, and working out what follows from them."""

from dataclasses import replace
from typing import Any

from designs import planning
from designs.models import Experiment
from designs.planning.problem import MAX_RUNS
from designs.planning.schedule import runs_by_stage
from designs.planning.variables import usual


def outgrows_schedule(experiment: Experiment) -> bool:
    """Return whether the settings ask for more than the strategy `pivot_partition` can do."""
    has_limits = any(other.is_limited for other in experiment.other_responses)
    return bool(has_limits or experiment.constraints or experiment.variables)


def check_and_complete(experiment: Experiment, *, short_budget: bool = False) -> planning.Problem:
    """Check the settings, spell every name as it is listed, and fill in what follows. Raises `ProblemError`.

    With `short_budget`, `max_runs` may be too small for the schedule.
    """
    # A baseline can be read only against factors and variables that are known to be sound.
    baseline, experiment.baseline = experiment.baseline, None
    problem = experiment.problem()
    planning.check(replace(problem, max_runs=MAX_RUNS) if short_budget else problem)
    _check_response_name(experiment)
    _set_baseline(experiment, problem, baseline)

    experiment.constraints = [described_constraint(problem, one) for one in problem.constraints]
    experiment.variables = [
        one if one.factor is None else replace(one, factor=problem.factors[one.factor].name)
        for one in problem.variables
    ]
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


def _check_response_name(experiment: Experiment) -> None:
    main = planning.name_key(experiment.response_name)
    for field in ("variables", "other_responses"):
        for one in getattr(experiment, field):
            if planning.name_key(one.name) == main:
                raise planning.ProblemError(
                    field, f"'{one.name}' is also the name of the main response. Give each its own."
                )


def _set_baseline(experiment: Experiment, problem: planning.Problem, order: list[str] | None) -> None:
    if order is None:
        if experiment.baseline_variables:
            raise planning.ProblemError("baseline", "The baseline has values but no order. Give its order.")
        return
    experiment.baseline = experiment.names(experiment.read_order(order, "baseline", full=True))
    experiment.baseline_variables = experiment.read_values(
        experiment.baseline_variables,
        "baseline_variables",
        otherwise={variable.name: usual(variable) for variable in problem.variables},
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
