"""Creating, editing, stopping and resuming experiments."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from accounts.access import require
from accounts.models import Role, User
from designs import planning
from designs.drafts import problems_as_validation_errors
from designs.models import PLAIN_SETTINGS, Experiment, Factor
from runs.errors import Conflict
from runs.models import EventType, ExperimentState
from runs.queries import pending_runs, runs_of
from runs.services.change import changing
from runs.services.edits import real_changes
from runs.services.outcomes import checked_outcome

TEXTS = ("name", "description", "external_id", "response_name", "response_unit")
RESPONSE = ("response_kind", "response_bounds")
ADJUSTABLE = ("batch_size", "max_runs", "stop_early", "tolerance", "refine", *RESPONSE)


@transaction.atomic
def create_experiment(user: User, experiment: Experiment) -> Experiment:
    """Store an experiment from `designs.drafts.draft_experiment`, and ask for its first runs."""
    require(user, experiment.project_id, Role.PI)
    experiment.created_by = user
    with _unique_external_id(experiment):
        experiment.save()
    for factor in experiment.factor_list:
        factor.experiment = experiment
    Factor.objects.bulk_create(experiment.factor_list)
    ExperimentState.objects.create(experiment=experiment)
    with changing(experiment, user) as change:
        fields = (*TEXTS, *RESPONSE, *PLAIN_SETTINGS, "pivot", "split_by", "ranges", "constraints")
        settings = {name: getattr(experiment, name) for name in fields}
        change.log(EventType.EXPERIMENT_CREATED, after={**settings, "factors": list(experiment.positions)})
        change.request_plan()
    return experiment


def update_experiment(
    user: User, experiment: Experiment, *, seen: Mapping[str, Any] | None = None, **fields: Any
) -> Experiment:
    """Change any of `TEXTS` and `ADJUSTABLE`. More budget reopens a finished experiment, unless it was stopped."""
    assert set(fields) <= {*TEXTS, *ADJUSTABLE}
    require(user, experiment.project_id, Role.PI)
    with changing(experiment, user) as change:
        experiment.refresh_from_db(fields=[*TEXTS, *ADJUSTABLE])
        after = real_changes(experiment, fields, seen)
        if not after:
            return experiment
        before = {name: getattr(experiment, name) for name in after}
        for name, value in after.items():
            setattr(experiment, name, value)
        if after.keys() & ADJUSTABLE:
            with problems_as_validation_errors():
                planning.check(experiment.problem())
            change.request_plan(rewrites=True)
        if after.keys() & RESPONSE:
            _check_stored_responses(experiment, "kind" if "response_kind" in after else "bounds")
        with _unique_external_id(experiment):
            experiment.save(update_fields=list(after))
        change.log(EventType.EXPERIMENT_UPDATED, before=before, after=after)
    return experiment


def unit_warning(experiment: Experiment, unit: str) -> str | None:
    """What giving the response this unit would do to the stored numbers, if their meaning changes."""
    old = experiment.response_unit
    if not old or unit == old:
        return None
    responses = runs_of(experiment).exclude(value=None).values_list("value", flat=True)
    settings = (experiment.target, experiment.tolerance, experiment.noise_sd)
    example = next((number for number in (*responses[:20], *settings) if number), responses.first())
    if example is None:
        return None
    now = f"{example:g} {unit}".strip()
    return f"Changing the unit converts no stored number: {example:g} {old} becomes {now}."


def replan_design(user: User, experiment: Experiment, reason: str = "") -> Experiment:
    """Withdraw a fixed design's waiting runs, for those that best complete the measured ones within the budget."""
    require(user, experiment.project_id, Role.PI)
    if experiment.strategy != "fixed_design":
        raise ValidationError(
            {"strategy": "Only a fixed design can be planned again. Others follow every response."}
        )
    with changing(experiment, user) as change:
        for run in pending_runs(experiment).filter(stage="design"):
            change.withdraw(run, f"The design was planned again. {reason}".strip())
            change.request_plan(rewrites=True)
    return experiment


def stop_experiment(user: User, experiment: Experiment, reason: str = "") -> Experiment:
    """Withdraw the pending runs and propose no more. A finished experiment keeps its own basis."""
    require(user, experiment.project_id, Role.PI)
    with changing(experiment, user) as change:
        if change.state.status == "active":
            change.state.stopped = True
            change.state.planned_basis = "stopped"
            change.log(EventType.EXPERIMENT_STOPPED, reason=reason)
            for run in pending_runs(experiment):
                change.withdraw(run, "The experiment was stopped.")
            change.log(
                EventType.EXPERIMENT_FINISHED, after={"basis": "stopped", "result": change.state.result}
            )
    return experiment


def resume_experiment(user: User, experiment: Experiment, reason: str = "") -> Experiment:
    """Go on after a stop, or try again after a planning error."""
    require(user, experiment.project_id, Role.PI)
    with changing(experiment, user) as change:
        if change.state.stopped or change.state.error:
            change.state.stopped = False
            change.state.planned_basis = "in_progress"
            change.log(EventType.EXPERIMENT_RESUMED, reason=reason)
            change.request_plan(rewrites=True)
    return experiment


def _check_stored_responses(experiment: Experiment, field: str) -> None:
    for run in runs_of(experiment).exclude(value=None):
        try:
            checked_outcome(experiment, None if run.readings else run.value, run.readings, run.censored)
        except ValidationError as error:
            message = f"Run {run.number} does not fit. {error.messages[0]} Correct or void it first."
            raise ValidationError({f"response.{field}": message}) from None


@contextmanager
def _unique_external_id(experiment: Experiment) -> Iterator[None]:
    try:
        with transaction.atomic():
            yield
    except IntegrityError:
        raise Conflict(
            "external_id",
            f"Another experiment in this project has the external_id '{experiment.external_id}'.",
        ) from None
