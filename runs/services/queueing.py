"""Asking for a run that the lab chose itself."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError

from accounts.access import require
from accounts.models import Role, User
from designs.drafts import problems_as_validation_errors
from designs.models import Experiment
from designs.planning.names import Written
from designs.planning.problem import MAX_RUNS
from runs.errors import Conflict
from runs.models import Run
from runs.queries import runs_of, tried_recipes
from runs.services.change import changing


def queue_run(
    user: User,
    experiment: Experiment,
    order: Written,
    variables: Mapping[str, Any] | None = None,
    note: str = "",
    external_id: str = "",
) -> Run:
    """Add a pending run, even beyond the budget. One that breaks a constraint is flagged, not refused.

    It belongs to no batch, since it need not share the batch's values.
    """
    require(user, experiment.project_id, Role.TECHNICIAN)
    with changing(experiment, user) as change:
        with problems_as_validation_errors():
            order = experiment.steps(experiment.read_order(order))
            variables = experiment.read_values(variables or {}, order=order)
        if change.state.stopped:
            raise Conflict(
                "status", "The experiment is stopped. A PI can resume it, and then runs can be queued."
            )
        if change.state.measured + change.state.pending >= MAX_RUNS:
            raise ValidationError({"order": f"An experiment holds at most {MAX_RUNS:,} runs."})
        if external_id and (owner := runs_of(experiment).filter(external_id=external_id).first()):
            raise Conflict("external_id", f"Run {owner.number} has this external_id already.")
        recipe = experiment.counted_recipe(order, variables)
        repeats = experiment.problem().canonical(recipe) in tried_recipes(experiment)
        change.reopen()
        run = change.propose(order, "manual", f"Queued by {user}.", replicate=repeats, variables=variables)
        run.note, run.external_id, run.planner_version = note, external_id, ""
        change.request_plan()
    return run
