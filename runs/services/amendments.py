"""Changing course: amending an experiment's settings, renaming a factor, archiving."""

from collections.abc import Collection, Mapping
from typing import Any

from django.core.exceptions import ValidationError

from accounts.access import require
from accounts.models import Role, User
from designs.amendments import amended, renamed
from designs.experiment_settings import AMENDABLE, SETTINGS, Amends
from designs.models import Experiment
from designs.planning.schedule import SCHEDULE_STAGES, Schedule
from designs.planning.space.constraints import WORDING
from designs.planning.weighing import counted_recipe
from runs.errors import Archived
from runs.models import EventType, Run
from runs.queries import load_history, pending_runs, runs_of
from runs.services.change import Change, changing
from runs.services.experiments import unique_external_id
from runs.services.outcomes import checked_others, checked_outcome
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


def update_experiment(
    user: User,
    experiment: Experiment,
    *,
    seen: Mapping[str, Any] | None = None,
    reason: str = "",
    **fields: Any,
) -> Experiment:
    """Change any of `AMENDABLE`. The next plan reopens a finished experiment if need be, unless it was stopped."""
    assert set(fields) <= set(AMENDABLE)
    require(user, experiment.project_id, Role.PI)
    with changing(experiment, user, even_archived=True) as change:
        changes = real_changes(experiment.stored_settings(), fields, seen)
        if "response_kind" in changes and "goal" in fields:
            changes["goal"] = fields["goal"]  # a goal that was asked for stands, even if it is the old one
        _amend(change, changes, reason)
    return experiment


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
        _respell(change)
        change.log(EventType.EXPERIMENT_UPDATED, None, {"factor": was}, {"factor": name}, reason)
        change.mark_amended()
    return experiment


def _amend(change: Change, changes: Mapping[str, Any], reason: str) -> None:
    experiment = change.experiment
    if not changes:
        return
    if experiment.archived and changes.get("archived", True):
        raise Archived
    new = amended(experiment, changes)
    was, now = experiment.stored_settings(), new.stored_settings()
    after = {name: value for name, value in now.items() if value != was[name]}
    if not after:
        return
    _check_stored_runs(experiment, new, after)
    amends = {SETTINGS[name].amends for name in after}
    outdated = _outdated_runs(experiment, new) if Amends.QUESTION in amends else []
    _save(experiment, new)
    before = {name: was[name] for name in after}
    change.log(EventType.EXPERIMENT_UPDATED, before=before, after=after, reason=reason)
    for run, why in outdated:
        change.withdraw(run, why)
    change.state.offers = [offer for offer in change.state.offers if offer["rule"] not in new.constraints]
    if Amends.QUESTION in amends:
        change.mark_amended()
    # A plan that was under way when it was archived added no runs.
    elif Amends.PACE in amends or (was["archived"] and change.state.status == "active"):
        change.request_plan(rewrites=True)


def _check_stored_runs(old: Experiment, new: Experiment, changed: Collection[str]) -> None:
    """Refuse settings under which a stored response or value would make no sense."""
    if "response_kind" in changed:
        _check_stored_responses(new, "kind")
    elif "response_bounds" in changed or "other_responses" in changed:
        _check_stored_responses(new, "bounds")
    if "variables" in changed:
        _check_stored_words(old, new)


def _save(experiment: Experiment, new: Experiment) -> None:
    fields = (*AMENDABLE, *DERIVED)
    with unique_external_id(new):
        new.save(update_fields=fields)
    vars(experiment).update({name: getattr(new, name) for name in fields})


def _outdated_runs(old: Experiment, new: Experiment) -> list[tuple[Run, str]]:
    """Return the pending runs that the new settings have no use for, each with the reason."""
    problem = new.problem()
    baseline = problem.baseline and problem.canonical(counted_recipe(problem, problem.baseline))
    steps = Schedule(problem, load_history(new)).steps if new.strategy == "pivot_partition" else []
    scheduled = {problem.canonical(step.order) for step in steps}

    def why_outdated(run: Run) -> str | None:
        recipe = problem.canonical(counted_recipe(problem, run.recipe))
        if run.stage == "baseline":  # which is measured whatever it breaks
            return None if recipe == baseline else "The baseline was changed."
        if new.strategy != old.strategy and len(run.order) < problem.size:
            return "The experiment goes on adaptively, with every factor in each run."
        was_broken, is_broken = (one.broken_by(run.order, run.variables, exactly=True) for one in (old, new))
        if broken := [one for one in is_broken if one not in was_broken]:
            return _why_broken(broken[0])
        is_scheduled = steps and not run.confirmation_id
        if is_scheduled and run.stage in SCHEDULE_STAGES and recipe not in scheduled:
            return "The new goal gave its stage another winner."
        if run.stage == "confirm" and not is_scheduled and (new.goal, new.target) != (old.goal, old.target):
            return "It was to confirm the best order for the old goal."
        return None

    return [(run, why) for run in pending_runs(old) if (why := why_outdated(run))]


def _why_broken(broken: Mapping[str, Any]) -> str:
    if "variable" in broken:
        return f"Its value of {broken['variable']} is no longer allowed."
    return f"It breaks the new constraint: {WORDING[broken['type']].format(*broken['factors'])}."


def _check_stored_responses(experiment: Experiment, field: str) -> None:
    names = {other.name for other in experiment.other_responses}
    for run in runs_of(experiment).exclude(value=None):
        if dropped := sorted(run.others.keys() - names):
            message = (
                f"'{dropped[0]}' has values, as in run {run.number}, and so stays. Drop its limits instead."
            )
            raise ValidationError({"other_responses": message})
        others = {
            name: {**one, "value": None} if one["readings"] else one for name, one in run.others.items()
        }
        try:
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
            if isinstance(word := run.variables[was.name], str):
                message = f"'{was.name}' must keep levels in words, since run {run.number} was measured at '{word}'."
                raise ValidationError({"variables": message})


def _respell(change: Change) -> None:
    """Give the runs, and what the last plan said, the current names."""
    current, state = change.experiment.current_names, change.state
    runs = list(runs_of(change.experiment).only("order", "planned_order", "experiment"))
    for run in runs:
        run.order, run.planned_order = current(run.order), run.planned_order and current(run.planned_order)
    Run.objects.bulk_update(runs, ["order", "planned_order"], batch_size=100)
    if state.best:
        state.best["order"] = current(state.best["order"])
    for offer in state.offers:
        offer["rule"]["factors"] = current(offer["rule"]["factors"])
