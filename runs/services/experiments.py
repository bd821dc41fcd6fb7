"""Creating, stopping and resuming experiments."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from accounts.access import require
from accounts.models import Role, User
from designs.models import EarlierRuns, Experiment, Factor
from runs.audit import audited_transaction
from runs.errors import Conflict
from runs.history.indexing import index_factors, index_texts
from runs.models import EventType, ExperimentState
from runs.queries import pending_runs, shared_sources
from runs.services.change import changing


@audited_transaction()
def create_experiment(user: User, experiment: Experiment) -> Experiment:
    """Store an experiment from `designs.drafts.draft_experiment`, and ask for its first runs."""
    require(user, experiment.project_id, Role.PI)
    experiment.created_by = user
    with unique_external_id(experiment):
        experiment.save()
    for factor in experiment.factor_list:
        factor.experiment = experiment
    Factor.objects.bulk_create(experiment.factor_list)
    index_texts(experiment)
    index_factors(experiment)
    if experiment.learn_from:
        EarlierRuns.objects.create(experiment=experiment, sources=list(map(asdict, experiment.earlier)))
    ExperimentState.objects.create(experiment=experiment)
    with changing(experiment, user) as change:
        settings = experiment.stored_settings()
        del settings["archived"]
        settings |= {"factors": list(experiment.positions), "learn_from": shared_sources(experiment)}
        change.log(EventType.EXPERIMENT_CREATED, after=settings)
        change.request_plan()
    return experiment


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


@contextmanager
def unique_external_id(experiment: Experiment) -> Iterator[None]:
    try:
        with transaction.atomic():
            yield
    except IntegrityError:
        raise Conflict(
            "external_id",
            f"Another experiment in this project, perhaps archived, has the external_id '{experiment.external_id}'.",
        ) from None
