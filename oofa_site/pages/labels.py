"""The plain words for the planner's terms."""

from designs.models import Experiment
from oofa_site.pages.formatting import exact, with_unit
from runs.models import Run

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
SETTINGS = {
    "name": "Name",
    "description": "Description",
    "external_id": "LIMS key",
    "response_name": "What is measured",
    "response_unit": "Unit",
    "batch_size": "Runs at a time",
    "max_runs": "Budget of runs",
    "stop_early": "Finish as soon as the best order is settled",
    "tolerance": "Smallest gain worth more runs",
    "refine": "After the schedule, go on searching for a better order",
}


def response(experiment: Experiment) -> str:
    unit = experiment.response_unit
    return f"{experiment.response_name} ({unit})" if unit else experiment.response_name


def goal(experiment: Experiment) -> str:
    if experiment.target is not None:
        target = with_unit(exact(experiment.target), experiment.response_unit)
        return f"{experiment.response_name} close to {target}"
    return f"{experiment.response_name} as {'low' if experiment.goal == 'minimize' else 'high'} as possible"
