"""What goes wrong at the bench: typos, values that must not count, runs that fail."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from django.core.exceptions import PermissionDenied, ValidationError

from accounts.access import require
from accounts.models import Role, User
from designs import planning
from designs.drafts import problems_as_validation_errors
from designs.planning.schedule import SCHEDULE_STAGES
from runs.errors import Conflict
from runs.models import EventType, Measurement, Run
from runs.queries import load_history, pending_runs, runs_of
from runs.services.change import Change, changing
from runs.services.outcomes import (
    Others,
    Outcome,
    checked_others,
    checked_outcome,
    described_outcome,
    find_other,
    shown_others,
)
from runs.services.stale_edits import real_changes


class Replacement(NamedTuple):
    """What a run's responses become. An outcome without a value voids it, unless the run keeps other responses."""

    run: Run
    outcome: Outcome
    others: Others


def correct_response(
    user: User,
    run: Run,
    value: float | None,
    reason: str = "",
    previous_value: float | None = None,
    *,
    readings: Sequence[float] | None = None,
    censored: str | None = None,
    block: str | None = None,
    variables: Mapping[str, Any] | None = None,
    others: Mapping[str, Any] | None = None,
) -> Run:
    """Replace a response. With `previous_value`, only if nobody else has changed it meanwhile.

    A new value or new readings replace the old ones and their censoring. Whatever else is None stays, and so
    do the variables and others that are not named. An other that is None is removed.
    A run that still lacks its response takes only `others`, and keeps its status.
    """
    role = require(user, run.experiment.project_id, Role.TECHNICIAN)
    with changing(run.experiment, user) as change:
        experiment, run = change.experiment, _reread(change, run)
        is_about_others = (
            others and (value, readings, block) == (None, None, None) and not (censored or variables)
        )
        if is_about_others and (run.is_open or (run.status == Run.Status.FAILED and run.others)):
            _store_early_others(change, role, run, _corrected_others(run, others or {}), reason)
            return run
        if run.status != Run.Status.MEASURED:
            raise Conflict("value", f"Run {run.number} is {run.status}: it has no response to correct.", run)
        # A client that sends the value again beside late others does not mean that `<0.01` was 0.01.
        is_about_the_rest = (variables or others) and value in (None, run.value)
        if readings is None and (is_about_the_rest or (value is None and (censored, block) != (None, None))):
            outcome = _same_value(run, censored, block)
        else:
            outcome = checked_outcome(
                experiment, value, readings, censored, run.block if block is None else block
            )
        all_others = _corrected_others(run, others or {})
        with problems_as_validation_errors():
            variables = experiment.read_values(variables or {}, otherwise=run.variables, order=run.steps)

        changes_main = (outcome, variables) != (Outcome.of(run), run.variables)
        replaced = [name for name, other in run.others.items() if all_others.get(name) != other]
        _require_right(user, role, run, reason, replaced, of_main=changes_main or not others)
        if not changes_main and all_others == run.others:
            return run
        if previous_value is not None and previous_value != run.value:
            message = f"Run {run.number} now has the response {run.value!r}, not {previous_value!r}."
            raise Conflict("previous_value", message, run)
        if changes_main or replaced:
            with _rewriting(change, f"run {run.number}"):
                _store(change, run, outcome, all_others, variables, reason)
        else:
            add_others(change, run, all_others, reason)
    return run


def replace_responses(change: Change, role: Role, replacements: Sequence[Replacement], reason: str) -> None:
    """Correct or void many runs for one reason, as a part of a larger change. The values must be checked already."""
    if not replacements:
        return
    assert change.actor is not None
    with _rewriting(change, "a plate"):
        for run, outcome, others in replacements:
            if run.is_open and others:
                _store_early_others(change, role, run, others, reason)
                continue
            replaced = [name for name, other in run.others.items() if others and others.get(name) != other]
            _require_right(change.actor, role, run, reason, replaced, of_main=outcome != Outcome.of(run))
            if run.is_open:
                run.recorded_by, run.recorded_at = change.actor, change.now
            _store(change, run, outcome, others, run.variables, reason)


def _store_early_others(change: Change, role: Role, run: Run, others: Others, reason: str) -> None:
    """Store the other responses of a run without a main one. The planner sees them only once that comes."""
    assert change.actor is not None
    replaced = [name for name, other in run.others.items() if others.get(name) != other]
    _require_right(change.actor, role, run, reason, replaced, of_main=False)
    if others != run.others:
        _log_early_others(change, run, others, reason)


def _log_early_others(change: Change, run: Run, others: Others, reason: str) -> None:
    before, after = {"others": shown_others(run.others)}, {"others": shown_others(others)}
    run.others = others
    run.save(update_fields=["others"])
    change.add_measurement(run, Measurement.Kind.CORRECTION, reason)
    change.log(EventType.RUN_UPDATED, run, before, after, reason)


def add_others(change: Change, run: Run, others: Others, reason: str = "") -> None:
    """Give a run other responses that it lacks, before or after its main one. It stays its author's."""
    if run.is_open:
        _log_early_others(change, run, run.others | others, reason)
        return
    reason = reason or f"Added later: {', '.join(name for name in others if name not in run.others)}."
    _store(change, run, Outcome.of(run), run.others | others, run.variables, reason)
    change.request_plan()


def void_response(user: User, run: Run, reason: str) -> Run:
    """Keep a response on record, but let it count no longer."""
    role = require(user, run.experiment.project_id, Role.TECHNICIAN)
    with changing(run.experiment, user) as change:
        run = _reread(change, run)
        _require_own(user, role, f"Run {run.number}", run.recorded_by)
        _require_reason(reason)
        if run.status == Run.Status.MEASURED:
            with _rewriting(change, f"run {run.number}"):
                _store(change, run, Outcome(None, block=run.block), {}, run.variables, reason)
        elif run.status != Run.Status.VOID:
            raise Conflict("status", f"Run {run.number} is {run.status}: it has no response to void.", run)
    return run


def fail_run(user: User, run: Run, reason: str, *, retry: bool = True) -> Run:
    """Mark a run as failed, and offer its order again or, without `retry`, never again.

    The repeat stays in the failed run's batch, whose `per_batch` values it shares.
    """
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
            why = f"Repeats run {run.number}, which failed."
            again = change.propose(
                run.steps, run.stage, why, replicate=run.replicate, variables=run.variables, batch=run.batch
            )
            again.confirmation, again.arm = run.confirmation, run.arm
            again.block = run.confirmation.block if run.confirmation else ""
        if not retry:
            ruled_out = run.experiment.problem().canonical(run.recipe)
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
        after = real_changes(
            vars(run), {name: value for name, value in asked.items() if value is not None}, seen
        )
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


def _corrected_others(run: Run, given: Mapping[str, Any]) -> Others:
    removed = {find_other(run.experiment, name).name for name, other in given.items() if other is None}
    kept = {name: other for name, other in run.others.items() if name not in removed}
    return kept | checked_others(run.experiment, given)


def _author_of(run: Run, other: str) -> User | None:
    """Return who gave the run this other response, however often it was corrected since."""
    author = None
    for measurement in run.measurements.select_related("recorded_by").order_by("pk"):
        has_it = other in (measurement.details or {}).get("others", {})
        author = (author or measurement.recorded_by) if has_it else None
    return author


def _same_value(run: Run, censored: str | None, block: str | None) -> Outcome:
    """Return the run's outcome with a new censoring or a new block, where one is given."""
    value = None if run.readings else run.value
    censored, block = run.censored if censored is None else censored, run.block if block is None else block
    return checked_outcome(run.experiment, value, run.readings, censored, block)


def _require_right(
    user: User, role: Role, run: Run, reason: str, replaced: list[str], *, of_main: bool
) -> None:
    """Check that the user may replace the main response, if `of_main`, and these others, and has said why."""
    if of_main:
        _require_own(user, role, f"Run {run.number}", run.recorded_by)
    for name in replaced:
        _require_own(user, role, f"The {name} of run {run.number}", _author_of(run, name))
    if of_main or replaced:
        _require_reason(reason)


def _require_own(user: User, role: Role, what: str, author: User | None) -> None:
    if role != Role.PI and author not in (None, user):
        raise PermissionDenied(f"{what} was logged by {author}. Only they or a PI may change it.")


def _require_reason(reason: str) -> None:
    if not reason.strip():
        raise ValidationError({"reason": "Say why, for the audit trail."})


@contextmanager
def _rewriting(change: Change, what: str) -> Iterator[None]:
    """After the block's corrections or voids, withdraw the runs that built on a winner who is one no longer."""
    history = load_history(change.experiment)
    yield
    outdated = planning.outdated_orders(change.experiment.problem(), history, load_history(change.experiment))
    _withdraw(change, outdated, f"A change to {what} gave its stage another winner.", SCHEDULE_STAGES)
    change.request_plan(rewrites=True)


def _store(
    change: Change, run: Run, outcome: Outcome, others: Others, variables: Mapping[str, Any], reason: str
) -> None:
    before, after = {"status": run.status, **described_outcome(run)}, {}
    if variables != run.variables:
        before["variables"], after["variables"] = run.variables, variables
        run.use_variables(variables)
    if outcome.value is None:
        run.status, kind, event = Run.Status.VOID, Measurement.Kind.VOID, EventType.RESPONSE_VOIDED
    else:
        kind, event = Measurement.Kind.CORRECTION, EventType.RESPONSE_CORRECTED
    outcome.apply_to(run)
    run.others = others
    run.save()
    change.add_measurement(run, kind, reason)
    change.log(event, run, before, {"status": run.status, **described_outcome(run), **after}, reason)


def _withdraw(
    change: Change, orders: set[planning.Recipe], reason: str, stages: tuple[str, ...] = ()
) -> None:
    problem = change.experiment.problem()
    runs = pending_runs(change.experiment)
    for run in runs.filter(stage__in=stages, confirmation=None) if stages else runs:
        if problem.canonical(run.recipe) in orders:
            change.withdraw(run, reason)
