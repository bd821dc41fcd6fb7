"""The plain words for the planner's terms."""

from collections.abc import Mapping
from typing import Any

from designs.models import Experiment
from designs.planning.report import ALL_RULED_OUT
from oofa_site.pages.wording.formatting import exact, rounded, with_unit
from runs.models import ExperimentState, Run

STAGES = {
    "left": "Left side",
    "right": "Right side",
    "insert_left": "Pivot in the left side",
    "insert_right": "Pivot in the right side",
    "confirm": "Confirmation",
    "refine": "Refinement",
    "initial": "First look",
    "adaptive": "Search",
    "design": "Fixed design",
    "baseline": "Baseline",
    "manual": "Added by the lab",
}
STRATEGIES = {
    "pivot_partition": "Split at a pivot",
    "adaptive": "Adaptive search",
    "fixed_design": "Fixed design",
}
BASES = {
    "in_progress": "Active",
    "schedule": "Schedule complete",
    "exhaustive": "All orders measured",
    "converged": "Settled",
    "budget": "Budget used up",
    "stopped": "Stopped",
}
STATUSES = {**dict(Run.Status.choices), "pending": "Waiting"}
CONSTRAINTS = {
    "before": "must come before",
    "next": "must come directly before",
    "apart": "must never be next to",
    "first": "must come first",
    "last": "must come last",
}
EFFECTS = {
    "precedence": "which factor comes before which",
    "adjacency": "which factors are neighbours",
    "position": "which factor is at which step",
}
MODELS = {"pwo": EFFECTS["precedence"], "adjacency": EFFECTS["adjacency"], "position": EFFECTS["position"]}
KINDS = {"number": "A number", "pass_fail": "Pass (high) or fail (low)"}
LIMITS = {"below": "<", "above": ">"}
SETTINGS = {
    "name": "Name",
    "description": "Description",
    "external_id": "LIMS key",
    "response_name": "What is measured",
    "response_unit": "Unit",
    "response_kind": "Kind of response",
    "response_bounds": "Possible range",
    "batch_size": "Runs at a time",
    "max_runs": "Budget of runs",
    "stop_early": "Finish as soon as the best order is settled",
    "tolerance": "Smallest gain worth more runs",
    "refine": "After the schedule, go on searching for a better order",
}


def rule(constraint: Mapping[str, Any]) -> str:
    first, *second = constraint["factors"]
    return " ".join([first, CONSTRAINTS[constraint["type"]], *second])


def response(experiment: Experiment) -> str:
    unit = experiment.response_unit
    return f"{experiment.response_name} ({unit})" if unit else experiment.response_name


def recorded(run: Run) -> str:
    """A run's response, as it would be typed."""
    if run.value is None:
        return ""
    if run.experiment.kind == "pass_fail":
        return "Pass" if run.value else "Fail"
    return LIMITS.get(run.censored, "") + (rounded(run.value, 6) if run.readings else exact(run.value))


def recorded_with_unit(run: Run) -> str:
    return with_unit(
        recorded(run), "" if run.experiment.kind == "pass_fail" else run.experiment.response_unit
    )


def noun(experiment: Experiment) -> str:
    return "recipe" if experiment.variables else "order"


def recorded_other(run: Run, other: Mapping[str, Any]) -> str:
    """What a run gave for one of `Experiment.other_responses`."""
    if (found := run.others.get(other["name"])) is None:
        return ""
    if other["kind"] == "pass_fail":
        return "Pass" if found["value"] else "Fail"
    value = found["value"]
    return LIMITS.get(found["censored"], "") + (rounded(value, 6) if found["readings"] else exact(value))


def standing(state: ExperimentState) -> str:
    return (
        "All orders ruled out"
        if state.status == "finished" and ALL_RULED_OUT in state.warnings
        else BASES[state.basis]
    )


def goal(experiment: Experiment) -> str:
    if experiment.kind == "pass_fail" and experiment.target is None:
        outcome = "Fail" if experiment.goal == "minimize" else "Pass"
        return f"{experiment.response_name}: {outcome} as often as possible"
    if experiment.target is not None:
        target = with_unit(exact(experiment.target), experiment.response_unit)
        return f"{experiment.response_name} close to {target}"
    return f"{experiment.response_name} as {'low' if experiment.goal == 'minimize' else 'high'} as possible"
