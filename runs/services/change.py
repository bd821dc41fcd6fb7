"""The transaction that every write to an experiment goes through."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from django.db.models import Count
from django.utils import timezone

from accounts.models import User
from designs import planning
from designs.models import Experiment
from designs.planning.names import Written
from runs.audit import audited_transaction, write_events
from runs.errors import Archived
from runs.jobs import doorbell
from runs.mail.notices import tell_of_events
from runs.models import Event, EventType, ExperimentState, Measurement, Run

DETAILS = ("readings", "censored", "block", "others", "variables")
"""The fields of a run that each of its measurements keeps a copy of, beside the value."""


def described_recipe(run: Run) -> dict[str, Any]:
    """Return a run's order as the audit trail records it, with its steps and variables where those say anything."""
    described = {"order": run.order}
    if run.experiment.is_flexible or run.step_sizes:
        described["steps"] = run.steps
    if run.variables:
        described["variables"] = run.variables
    return described


class Change:
    """Collects new rows, so that an import of 2,000 runs costs as few statements as one response."""

    def __init__(self, experiment: Experiment, state: ExperimentState, actor: User | None) -> None:
        self.experiment = experiment
        self.state = state
        self.actor = actor
        self.now = timezone.now()
        self._runs: list[Run] = []
        self._measurements: list[Measurement] = []
        self._events: list[Event] = []
        self._wants_plan = False

    def add_run(self, **fields: Any) -> Run:
        self.state.last_run_number += 1
        run = Run(
            experiment=self.experiment, number=self.state.last_run_number, created_at=self.now, **fields
        )
        self._runs.append(run)
        return run

    def start_batch(self) -> int | None:
        """Return the number of a new batch, or None if the experiment is not run in whole batches."""
        if not self.experiment.whole_batches:
            return None
        self.state.last_batch_number += 1
        return self.state.last_batch_number

    def propose(
        self,
        order: Written,
        stage: str,
        reason: str,
        *,
        replicate: bool,
        variables: Mapping[str, Any] | None = None,
        batch: int | None = None,
    ) -> Run:
        run = self.add_run(
            steps=order,
            variables=dict(variables or {}),
            stage=stage,
            replicate=replicate,
            batch=batch,
            reason=reason,
            planner_version=planning.VERSION,
        )
        details = {**described_recipe(run), "stage": stage, "replicate": replicate}
        if batch:
            details["batch"] = batch
        self.log(EventType.RUN_PROPOSED, run, after=details, reason=reason)
        return run

    def withdraw(self, run: Run, reason: str, *, by_amendment: bool = False) -> None:
        run.status, run.awaits_acknowledgement = Run.Status.WITHDRAWN, by_amendment
        run.save(update_fields=["status", "awaits_acknowledgement"])
        self.log(EventType.RUN_WITHDRAWN, run, {"status": "pending"}, {"status": run.status}, reason)

    def reopen(self) -> None:
        if self.state.planned_basis != "in_progress":
            self.log(EventType.EXPERIMENT_REOPENED, before={"basis": self.state.planned_basis})
            self.state.planned_basis = "in_progress"

    def add_measurement(self, run: Run, kind: Measurement.Kind, reason: str = "") -> None:
        assert self.actor is not None
        self._measurements.append(
            Measurement(
                run=run,
                kind=kind,
                value=run.value,
                details={name: getattr(run, name) for name in DETAILS if getattr(run, name)} or None,
                reason=reason,
                recorded_by=self.actor,
                recorded_at=self.now,
            )
        )

    def log(
        self,
        type: EventType,
        run: Run | None = None,
        before: dict[str, Any] | None = None,
        after: dict[str, Any] | None = None,
        reason: str = "",
    ) -> None:
        self._events.append(
            Event(
                project_id=self.experiment.project_id,
                experiment=self.experiment,
                run=run,
                type=type,
                actor=self.actor,
                before=before,
                after=after,
                reason=reason,
                created_at=self.now,
            )
        )

    def request_plan(self, *, rewrites: bool = False) -> None:
        """Ask for a new plan. With `rewrites`, the change did more than add runs, so no plan under way may be used."""
        if not self._wants_plan:
            self.state.revision += 1
            self.state.request()
            self._wants_plan = True
        if rewrites:
            self.state.rewritten_at_revision = self.state.revision

    def mark_amended(self) -> None:
        """Note that the experiment's question has changed, so that no older plan or analysis is shown for it."""
        self.request_plan(rewrites=True)
        self.state.amended_at_revision = self.state.revision
        self.state.assured_gain = None

    def _store(self) -> None:
        Run.objects.bulk_create(self._runs)
        Measurement.objects.bulk_create(self._measurements)
        if self._events:
            by_status = (
                Run.objects.filter(experiment=self.experiment).values_list("status").annotate(Count("pk"))
            )
            counts = Counter(dict(by_status))
            self.state.measured, self.state.pending = counts["measured"], counts["pending"]
            self.state.changed_at = self.now
        self.state.save(force_update=True)
        if self._events:
            write_events(self._events)
            tell_of_events(self.experiment, self._events)
        if self._wants_plan:
            doorbell.ring(doorbell.PLAN, self.experiment.pk)


@contextmanager
def changing(experiment: Experiment, actor: User | None, *, even_archived: bool = False) -> Iterator[Change]:
    """Hold the experiment's lock, and store the block's rows and events together or not at all.

    The experiment is brought up to date. Whatever else was read before the block may be stale: read it
    again inside. Blocks must not be nested.
    """
    with audited_transaction():
        state = ExperimentState.objects.select_for_update().get(pk=experiment.pk)
        experiment.reload()
        experiment.state = state
        if experiment.archived and not even_archived:
            raise Archived
        change = Change(experiment, state, actor)
        yield change
        change._store()
