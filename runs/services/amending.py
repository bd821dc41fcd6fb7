"""What goes wrong at the bench: typos, values that must not count, runs that fail."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError

from accounts.access import require
from accounts.models import Role, User
from designs import planning
from designs.planning.schedule import SCHEDULE_STAGES
from runs.errors import Conflict
from runs.models import EventType, Measurement, Run
from runs.queries import indices, load_history, pending_runs, runs_of
from runs.services.change import Change, changing
from runs.services.edits import real_changes
from runs.services.outcomes import Outcome, checked_outcome


def correct_response(
    user: User,
    run: Run,
    value: float | None,
    reason: str,
    previous_value: float | None = None,
    *,
    readings: Sequence[float] | None = None,
    censored: str | None = None,
    block: str | None = None,
) -> Run:
    """Replace a response. With `previous_value`, only if nobody else has changed it meanwhile.

    A new value or new readings replace the old ones and their censoring. Whatever else is None stays.
    """
    with changing(run.experiment, user) as change:
        run = _own_entry(change, run, reason)
        if run.status != Run.Status.MEASURED:
            raise Conflict("value", f"Run {run.number} is {run.status}: it has no response to correct.", run)
        if value is None and readings is None and (censored is not None or block is not None):
            value, readings = None if run.readings else run.value, run.readings
            censored = run.censored if censored is None else censored
        outcome = checked_outcome(
            change.experiment, value, readings, censored, run.block if block is None else block
        )
        if outcome == Outcome.of(run):
            return run
        if previous_value is not None and previous_value != run.value:
            message = f"Run {run.number} now has the response {run.value!r}, not {previous_value!r}."
            raise Conflict("previous_value", message, run)
        _rewrite(change, run, outcome, reason)
    return run


def void_response(user: User, run: Run, reason: str) -> Run:
    """Keep a response on record, but let it count no longer."""
    with changing(run.experiment, user) as change:
        run = _own_entry(change, run, reason)
        if run.status == Run.Status.MEASURED:
            _rewrite(change, run, Outcome(None, block=run.block), reason)
        elif run.status != Run.Status.VOID:
            raise Conflict("status", f"Run {run.number} is {run.status}: it has no response to void.", run)
    return run


def fail_run(user: User, run: Run, reason: str, *, retry: bool = True) -> Run:
    """Mark a run as failed, and offer its order again or, without `retry`, never again."""
    require(user, run.experiment.project_id, Role.TECHNICIAN)
    _require_reason(reason)
    with changing(run.experiment, user) as change:
        run = _reread(change, run)
        if run.status == Run.Status.FAILED and run.ruled_out != retry:
            return run
        if not run.is_open and (run.status != Run.Status.FAILED or retry):
            raise Conflict("status", f"Run {run.number} is already {run.status}.", run)
        before = {"status": run.status}
        offer_again = retry and run.status == Run.Status.PENDING
        run.status, run.ruled_out = Run.Status.FAILED, not retry
        run.recorded_by, run.recorded_at = user, change.now
        run.save()
        change.log(EventType.RUN_FAILED, run, before, {"status": run.status, "retry": retry}, reason)
        if offer_again:
            change.propose(
                run.order, run.stage, f"Repeats run {run.number}, which failed.", replicate=run.replicate
            )
        if not retry:
            ruled_out = run.experiment.problem().canonical(indices(run.experiment, run.order))
            _withdraw(change, {ruled_out}, f"Run {run.number} ruled this order out.")
        change.request_plan(rewrites=not retry)
    return run


def annotate_run(
    user: User,
    run: Run,
    *,
    note: str | None = None,
    external_id: str | None = None,
    seen: Mapping[str, Any] | None = None,
) -> Run:
    """Change a run's note or its LIMS key. The audit trail keeps the old one."""
    require(user, run.experiment.project_id, Role.TECHNICIAN)
    with changing(run.experiment, user) as change:
        run = _reread(change, run)
        asked = {"note": note, "external_id": external_id}
        after = real_changes(run, {name: value for name, value in asked.items() if value is not None}, seen)
        if after.get("external_id") and (
            owner := runs_of(run.experiment).filter(external_id=external_id).first()
        ):
            raise Conflict("external_id", f"Run {owner.number} has this external_id already.")
        if after:
            change.log(EventType.RUN_UPDATED, run, {name: getattr(run, name) for name in after}, after)
            for name, value in after.items():
                setattr(run, name, value)
            run.save(update_fields=list(after))
    return run


def _reread(change: Change, run: Run) -> Run:
    fresh = Run.objects.get(pk=run.pk)
    fresh.experiment = change.experiment
    return fresh


def _own_entry(change: Change, run: Run, reason: str) -> Run:
    assert change.actor is not None
    role = require(change.actor, change.experiment.project_id, Role.TECHNICIAN)
    run = _reread(change, run)
    if role != Role.PI and run.recorded_by not in (None, change.actor):
        raise PermissionDenied(
            f"Run {run.number} was logged by {run.recorded_by}. Only they or a PI may change it."
        )
    _require_reason(reason)
    return run


def _require_reason(reason: str) -> None:
    if not reason.strip():
        raise ValidationError({"reason": "Say why, for the audit trail."})


def _rewrite(change: Change, run: Run, outcome: Outcome, reason: str) -> None:
    """Store a correction or, without a value, a void; and withdraw the runs that built on the old winner."""
    history = load_history(change.experiment)
    before = {"status": run.status, **Outcome.of(run).described()}
    if outcome.value is None:
        run.status, kind, event = Run.Status.VOID, Measurement.Kind.VOID, EventType.RESPONSE_VOIDED
    else:
        kind, event = Measurement.Kind.CORRECTION, EventType.RESPONSE_CORRECTED
    outcome.apply_to(run)
    run.save(update_fields=["status", *vars(outcome)])
    change.add_measurement(run, kind, reason)
    change.log(event, run, before, {"status": run.status, **outcome.described()}, reason)
    outdated = planning.outdated_orders(change.experiment.problem(), history, load_history(change.experiment))
    _withdraw(
        change, outdated, f"A change to run {run.number} gave its stage another winner.", SCHEDULE_STAGES
    )
    change.request_plan(rewrites=True)


def _withdraw(change: Change, orders: set[planning.Order], reason: str, stages: tuple[str, ...] = ()) -> None:
    problem = change.experiment.problem()
    runs = pending_runs(change.experiment)
    for run in runs.filter(stage__in=stages) if stages else runs:
        if problem.canonical(indices(change.experiment, run.order)) in orders:
            change.withdraw(run, reason)
