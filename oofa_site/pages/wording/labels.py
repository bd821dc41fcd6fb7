"""The plain words for the planner's terms."""

from collections.abc import Mapping
from typing import Any

from designs.experiment_settings import SETTINGS
from designs.models import Experiment
from designs.planning.problem import OtherResponse
from designs.planning.report import ALL_RULED_OUT
from oofa_site.pages.wording.formatting import exact, rounded, shortened, with_unit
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
STRATEGIES = dict(SETTINGS["strategy"].choices)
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
    "requires": "may only be used with",
    "excludes": "must never be used with",
}
EFFECTS = {
    "precedence": "which factor comes before which",
    "adjacency": "which factors are neighbours",
    "position": "which factor is at which step",
    "presence": "which factors are used",
    "together": "which factors are added together",
}
CENSORING_SIGNS = {"below": "<", "above": ">"}


def constraint(stored: Mapping[str, Any]) -> str:
    """Write a constraint as a sentence, such as "Water must come before Acid"."""
    first, *second = stored["factors"]
    return " ".join([first, CONSTRAINTS[stored["type"]], *second])


def response(experiment: Experiment) -> str:
    """Write the main response's name with its unit."""
    unit = experiment.response_unit
    return f"{experiment.response_name} ({unit})" if unit else experiment.response_name


def recorded(run: Run) -> str:
    """Write a run's main response as it would be typed."""
    return (
        ""
        if run.value is None
        else _as_typed(run, run.experiment.kind, run.value, run.censored, run.readings)
    )


def recorded_with_unit(run: Run) -> str:
    unit = "" if run.experiment.kind == "pass_fail" else run.experiment.response_unit
    return with_unit(recorded(run), unit)


def recorded_other(run: Run, other: OtherResponse) -> str:
    """Write what a run gave for an other response as it would be typed, or nothing if it is missing."""
    return _as_typed(run, other.kind, **run.others[other.name]) if other.name in run.others else ""


def _as_typed(run: Run, kind: str, value: float, censored: str, readings: list[float] | None) -> str:
    if kind == "pass_fail":
        return "Pass" if value else "Fail"
    write = shortened if run.well else exact
    return CENSORING_SIGNS.get(censored, "") + (rounded(value, 6) if readings else write(value))


def noun(experiment: Experiment) -> str:
    """Return what people call the thing that this experiment seeks."""
    return "recipe" if experiment.variables or experiment.is_flexible else "order"


def standing(state: ExperimentState) -> str:
    """Say in a word or two whether an experiment is active, or why it has finished."""
    if state.status == "finished" and ALL_RULED_OUT in state.warnings:
        return "All orders ruled out"
    return BASES[state.basis]


def goal(experiment: Experiment) -> str:
    if experiment.kind == "pass_fail" and experiment.target is None:
        outcome = "Fail" if experiment.goal == "minimize" else "Pass"
        return f"{experiment.response_name}: {outcome} as often as possible"
    if experiment.target is not None:
        target = with_unit(exact(experiment.target), experiment.response_unit)
        return f"{experiment.response_name} close to {target}"
    return f"{experiment.response_name} as {'low' if experiment.goal == 'minimize' else 'high'} as possible"
