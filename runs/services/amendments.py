"""Changing course: amending an experiment's settings, renaming a factor, archiving."""

from collections.abc import Collection, Mapping
from typing import Any

from django.core.exceptions import ValidationError

from accounts.access import require
from accounts.models import Role, User
from designs.amendments import amended, renamed
from designs.experiment_settings import AMENDABLE, SETTINGS, Amends
from designs.models import Experiment
from designs.steps import steps_in
from runs.errors import Archived
from runs.history.indexing import index_factors, index_texts
from runs.models import EventType, Run
from runs.queries import runs_of
from runs.services.change import Change, changing
from runs.services.experiments import unique_external_id
from runs.services.outcomes import checked_others, checked_outcome
from runs.services.outdated_runs import Withdrawal, outdated_runs
from runs.services.stale_edits import real_changes

DERIVED = (
    "strategy",
    "left_schedule",
    "former_levels",
    "former_names",
    "pivot",
    "partition",
    "schedule_runs",
)
"""The fields that an amendment or a new name of a factor may change in passing."""
FLEXIBLE = ("optional", "factors_per_run", "together")


def update_experiment(user: User, experiment: Experiment, **arguments: Any) -> Experiment:
    """Do what `amend_experiment` does, and return the experiment."""
    amend_experiment(user, experiment, **arguments)
    return experiment


def amend_experiment(
    user: User,
    experiment: Experiment,
    *,
    seen: Mapping[str, Any] | None = None,
    reason: str = "",
    **fields: Any,
) -> list[Withdrawal]:
    """Change any of `AMENDABLE`, and return the pending runs that this withdrew.

    The next plan reopens a finished experiment if need be, unless it was stopped.
    """
    require(user, experiment.project_id, Role.PI)
    with changing(experiment, user, even_archived=True) as change:
        return _amend(change, _changes(experiment, fields, seen), reason)


def would_withdraw(
    experiment: Experiment, *, seen: Mapping[str, Any] | None = None, **fields: Any
) -> list[Withdrawal]:
    """Return the pending runs that these settings would withdraw, and store nothing. Raises `ValidationError`."""
    changes = _changes(experiment, fields, seen)
    if not changes:
        return []
    new = amended(experiment, changes)
    return _consequences(experiment, new, _differences(experiment, new))


def add_constraint(
    user: User, experiment: Experiment, constraint: Mapping[str, Any], reason: str = ""
) -> Experiment:
    """Add one constraint to those that the experiment has now, which a colleague may just have changed."""
    require(user, experiment.project_id, Role.PI)
    with changing(experiment, user) as change:
        constraint = {**constraint, "factors": experiment.current_names(constraint["factors"])}
        if constraint not in experiment.constraints:
            _amend(change, {"constraints": [*experiment.constraints, constraint]}, reason)
    return experiment


def rename_factor(user: User, experiment: Experiment, factor: str, name: str, reason: str = "") -> Experiment:
    """Rename a factor in the settings and in every run. Events keep the old name, which is still understood."""
    require(user, experiment.project_id, Role.PI)
    with changing(experiment, user) as change:
        new, position = renamed(experiment, factor, name)
        was = experiment.factor_list[position].name
        if was == name:
            return experiment
        experiment.factor_list, experiment.positions = new.factor_list, new.positions
        experiment.factor_list[position].save(update_fields=["name"])
        _save(experiment, new)
        index_factors(experiment)
        _respell(change)
        change.log(EventType.EXPERIMENT_UPDATED, None, {"factor": was}, {"factor": name}, reason)
        change.mark_amended()
    return experiment


def _changes(
    experiment: Experiment, fields: Mapping[str, Any], seen: Mapping[str, Any] | None
) -> dict[str, Any]:
    assert set(fields) <= set(AMENDABLE)
    changes = real_changes(experiment.stored_settings(), fields, seen)
    if "response_kind" in changes and "goal" in fields:
        changes["goal"] = fields["goal"]  # a goal that was asked for stands, even if it is the old one
    return changes


def _differences(old: Experiment, new: Experiment) -> dict[str, Any]:
    """Return the new value of each setting that differs."""
    was = old.stored_settings()
    return {name: value for name, value in new.stored_settings().items() if value != was[name]}


def _consequences(old: Experiment, new: Experiment, changed: Collection[str]) -> list[Withdrawal]:
    """Return the pending runs that the change withdraws. Raises `ValidationError` if stored runs forbid it."""
    _check_stored_runs(old, new, changed)
    changes_question = any(SETTINGS[name].amends is Amends.QUESTION for name in changed)
    return outdated_runs(old, new) if changes_question else []


def _amend(change: Change, changes: Mapping[str, Any], reason: str) -> list[Withdrawal]:
    experiment = change.experiment
    if not changes:
        return []
    if experiment.archived and changes.get("archived", True):
        raise Archived
    new = amended(experiment, changes)
    was, after = experiment.stored_settings(), _differences(experiment, new)
    if not after:
        return []
    outdated = _consequences(experiment, new, after)
    _save(experiment, new)
    before = {name: was[name] for name in after}
    change.log(EventType.EXPERIMENT_UPDATED, before=before, after=after, reason=reason)
    for run, why in outdated:
        change.withdraw(run, why, by_amendment=True)
    change.state.offers = [offer for offer in change.state.offers if offer["rule"] not in new.constraints]
    amends = {SETTINGS[name].amends for name in after}
    if Amends.QUESTION in amends:
        change.mark_amended()
    # A plan that was under way when it was archived added no runs.
    elif Amends.PACE in amends or (was["archived"] and change.state.status == "active"):
        change.request_plan(rewrites=True)
    return outdated


def _check_stored_runs(old: Experiment, new: Experiment, changed: Collection[str]) -> None:
    """Refuse settings under which a stored response or value would make no sense."""
    if "response_kind" in changed:
        _check_stored_responses(new, "kind")
    elif "response_bounds" in changed or "other_responses" in changed:
        _check_stored_responses(new, "bounds")
    if "variables" in changed:
        _check_stored_words(old, new)
        _check_stored_amounts(new)
    if old.is_flexible and not new.is_flexible:
        _check_stored_orders(new, next(name for name in FLEXIBLE if name in changed))


def _save(experiment: Experiment, new: Experiment) -> None:
    fields = (*AMENDABLE, *DERIVED)
    with unique_external_id(new):
        new.save(update_fields=fields)
    vars(experiment).update({name: getattr(new, name) for name in fields})
    index_texts(experiment)


def _check_stored_orders(experiment: Experiment, field: str) -> None:
    """Refuse to demand every factor in a step of its own, while a measured run is not like that."""
    for run in runs_of(experiment).exclude(value=None):
        if not experiment.can_hold(run.steps):
            fault = "adds factors together" if run.step_sizes else "leaves factors out"
            message = (
                f"Run {run.number} {fault}, and could no longer count. Void such runs first, or start a new "
                "experiment that learns from this one. To use every factor from now on, set `factors_per_run` "
                f"to [{len(experiment.factor_list)}, {len(experiment.factor_list)}] instead."
            )
            raise ValidationError({field: message})


def _check_stored_amounts(experiment: Experiment) -> None:
    """Refuse to give a variable to another factor, if a run would then lack its value or have one too many."""
    for run in runs_of(experiment).filter(status__in=(Run.Status.MEASURED, Run.Status.PENDING)):
        unused = experiment.unused_variables(run.order)
        for variable in experiment.variables:
            if (variable.name in run.variables) == (variable.name in unused):
                message = (
                    f"'{variable.name}' must keep its factor, since run {run.number} leaves factors out."
                )
                raise ValidationError({"variables": message})


def _check_stored_responses(experiment: Experiment, field: str) -> None:
    names = {other.name for other in experiment.other_responses}
    for run in runs_of(experiment).exclude(value=None, others={}):
        if dropped := sorted(run.others.keys() - names):
            message = (
                f"'{dropped[0]}' has values, as in run {run.number}, and so stays. Drop its limits instead."
            )
            raise ValidationError({"other_responses": message})
        others = {
            name: {**one, "value": None} if one["readings"] else one for name, one in run.others.items()
        }
        try:
            if run.value is not None:
                checked_outcome(experiment, None if run.readings else run.value, run.readings, run.censored)
            checked_others(experiment, others)
        except ValidationError as error:
            [(where, [cause])] = error.message_dict.items()
            other = where.partition("others.")[2]
            what = f"The {other} of run {run.number}" if other else f"Run {run.number}"
            message = f"{what} does not fit. {cause} Correct or void it first."
            raise ValidationError({"other_responses" if other else f"response.{field}": message}) from None


def _check_stored_words(old: Experiment, new: Experiment) -> None:
    """Refuse to turn a variable of nothing but words into one of numbers, if a measured run has such a word.

    A word among numbers, such as a mistyped one, may always go. A run that has it is then like no other.
    """
    for was, now in zip(old.variables, new.variables, strict=True):
        if not (now.is_numeric and was.levels and all(isinstance(level, str) for level in was.levels)):
            continue
        for run in runs_of(old).exclude(value=None):
            if isinstance(word := run.variables.get(was.name), str):
                message = f"'{was.name}' must keep levels in words, since run {run.number} was measured at '{word}'."
                raise ValidationError({"variables": message})


def _respell(change: Change) -> None:
    """Give the runs, the plates, and what the last plan said, the current names."""
    current, state = change.experiment.current_names, change.state
    runs = list(runs_of(change.experiment).only("order", "planned_order", "experiment"))
    for run in runs:
        run.order, run.planned_order = current(run.order), run.planned_order and current(run.planned_order)
    Run.objects.bulk_update(runs, ["order", "planned_order"], batch_size=100)
    for plate in change.experiment.plates.all():
        plate.volumes = dict(zip(current(list(plate.volumes)), plate.volumes.values(), strict=True))
        plate.save(update_fields=["volumes"])
    if state.best:
        state.best["steps"] = [current(step) for step in steps_in(state.best)]
        state.best["order"] = current(state.best["order"])
    for offer in state.offers:
        offer["rule"]["factors"] = current(offer["rule"]["factors"])
