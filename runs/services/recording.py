"""Logging responses: one, a batch, or a file of earlier results."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.utils import timezone

from accounts.access import require
from accounts.models import Role, User
from designs import planning
from designs.drafts import problems_as_validation_errors
from designs.models import Experiment
from designs.planning.names import Written
from designs.planning.problem import MAX_RUNS, Level
from designs.planning.report import Steps
from designs.steps import flat
from runs.errors import Conflict
from runs.models import EventType, Measurement, Run
from runs.queries import pending_runs, runs_of
from runs.services.change import Change, changing, described_recipe
from runs.services.corrections import add_others
from runs.services.outcomes import Others, Outcome, checked_others, checked_outcome, described_outcome

CLOCK_SKEW = timedelta(days=1)
IMPORT_BLOCK = r"^Import [0-9]+ \(.*\)$"
"""Matches the label of a block that an import made."""


@dataclass(frozen=True)
class Entry:
    """A response to store. It names its run, its order, or both if the lab ran another order than the one asked."""

    value: float | None = None
    run_id: int | None = None
    order: Written | None = None
    note: str = ""
    measured_at: datetime | None = None
    external_id: str = ""
    label: str = ""
    """Put before the field's name in errors, to say which entry of a batch is meant."""
    readings: Sequence[float] | None = None
    """In place of `value`: several of one preparation."""
    censored: str | None = ""
    block: str = ""
    variables: Mapping[str, Any] | None = None
    """With a run, those that the lab used in place of the ones asked for. Without one, all."""
    others: Mapping[str, Any] | None = None
    """A measured run gains those that it lacks, and then needs no value."""


@dataclass(frozen=True)
class Recorded:
    run: Run
    created: bool
    """False if the same response was stored already."""


def record_entries(
    user: User, experiment: Experiment, entries: Sequence[Entry], *, imported: bool = False
) -> list[Recorded]:
    """Store all the entries or none, and plan once.

    An entry without a run answers a pending run of its recipe, so that the lab is not asked for
    it again. If there is none, it becomes a new run of stage `manual`. The `imported` entries
    that have neither a time nor a block become a block of their own. A run of a confirmation or on a
    plate stays in that block, unless its entry names another.
    """
    require(user, experiment.project_id, Role.TECHNICIAN)
    with changing(experiment, user) as change:
        return record_within(change, entries, _import_label(change) if imported else "")


def record_within(change: Change, entries: Sequence[Entry], undated_block: str = "") -> list[Recorded]:
    """Do the work of `record_entries` as a part of a larger change."""
    recorder = _Recorder(change, entries, undated_block)
    return [recorder.record(entry) for entry in entries]


def _import_label(change: Change) -> str:
    earlier = (
        runs_of(change.experiment).filter(block__regex=IMPORT_BLOCK).order_by().values("block").distinct()
    )
    return f"Import {earlier.count() + 1} ({timezone.localtime(change.now):%Y-%m-%d %H:%M})"


class _Recorder:
    def __init__(self, change: Change, entries: Sequence[Entry], undated_block: str) -> None:
        self.undated_block = undated_block
        self.change = change
        experiment = change.experiment
        self.runs = (
            runs_of(experiment)
            .select_related("recorded_by")
            .in_bulk({entry.run_id for entry in entries if entry.run_id})
        )
        self.named: set[int] = set()
        self.measured = change.state.measured

        # Most responses name only a run. They need none of the queries below.
        self.unanswered: dict[planning.Recipe, deque[Run]] = defaultdict(deque)
        self.external_ids: dict[str, int] = {}
        if any(entry.order is not None for entry in entries):
            self.problem = experiment.problem()
            for run in pending_runs(experiment).exclude(pk__in=self.runs):
                self.unanswered[self.problem.canonical(run.recipe)].append(run)
        if any(entry.external_id for entry in entries):
            self.external_ids = dict(
                runs_of(experiment).exclude(external_id="").values_list("external_id", "number")
            )

    def record(self, entry: Entry) -> Recorded:
        experiment = self.change.experiment
        others = checked_others(experiment, entry.others, entry.label)
        outcome = self._main_outcome(entry, others)
        if entry.measured_at and entry.measured_at > self.change.now + CLOCK_SKEW:
            raise ValidationError({f"{entry.label}measured_at": "This time lies in the future."})
        with problems_as_validation_errors():
            order = None
            if entry.order is not None:
                order = experiment.steps(experiment.read_order(entry.order, f"{entry.label}order"))
            run = self._named_run(entry)
            variables = self._variables(entry, run, order)

        run = run or self._run_of(entry, order, variables)
        other_order = None
        if order and self._key(order, variables) != self._key(run.steps, run.variables | variables):
            other_order = order
        elif order and set(flat(order)) != set(run.order):
            # One of the two orders has 0 of a factor that the other leaves out. The run keeps its own spelling.
            variables = {name: variables.get(name, asked) for name, asked in run.variables.items()}
        same_main = replace(outcome, block=outcome.block or run.block) == Outcome.of(run)
        if same_main and not other_order and variables == run.variables:
            return Recorded(run, created=self._add_others(run, entry, others))
        if not run.is_open:
            raise Conflict(f"{entry.label}value", _why_closed(run), run)
        outcome = replace(outcome, block=outcome.block or self._default_block(run, entry))
        _check_agrees(run, entry, others)
        run.others = run.others | others
        self._store(run, entry, outcome, other_order, variables)
        return Recorded(run, created=True)

    def _variables(self, entry: Entry, run: Run | None, order: Steps | None) -> dict[str, Level]:
        """Return the values that the lab used. Those that the entry does not give are as the run asked."""
        experiment = self.change.experiment
        if run and run.status == Run.Status.WITHDRAWN and not order:
            # The run may have been withdrawn because factors can no longer be left out or share a step.
            experiment.read_order(run.steps, f"{entry.label}order")
        asked, steps = (run.variables, run.steps) if run else (None, None)
        return experiment.read_values(entry.variables or {}, f"{entry.label}variables", asked, order or steps)

    def _default_block(self, run: Run, entry: Entry) -> str:
        if run.has_own_block:
            return str(run.block)
        return "" if entry.measured_at else self.undated_block

    def _main_outcome(self, entry: Entry, others: Others) -> Outcome:
        run = self.runs.get(entry.run_id)
        has_none = entry.value is None and entry.readings is None and not entry.censored
        if has_none and others and run and run.status == Run.Status.MEASURED:
            return Outcome.of(run)
        return checked_outcome(
            self.change.experiment,
            entry.value,
            entry.readings,
            entry.censored,
            entry.block,
            label=entry.label,
        )

    def _key(self, order: Steps, variables: Mapping[str, Level]) -> planning.Recipe:
        return self.problem.canonical(self.change.experiment.counted_recipe(order, variables))

    def _named_run(self, entry: Entry) -> Run | None:
        field = f"{entry.label}run"
        if entry.run_id is None:
            if entry.order is None:
                raise ValidationError({field: "Name the run, or give the order that was run."})
            return None
        if entry.run_id not in self.runs:
            raise ValidationError({field: f"This experiment has no run with id {entry.run_id}."})
        if entry.run_id in self.named:
            raise ValidationError({field: f"The run with id {entry.run_id} is named twice."})
        self.named.add(entry.run_id)
        return self.runs[entry.run_id]

    def _run_of(self, entry: Entry, order: Steps | None, variables: Mapping[str, Level]) -> Run:
        assert order is not None
        if waiting := self.unanswered[self._key(order, variables)]:
            return waiting.popleft()
        if self.measured >= MAX_RUNS:
            raise ValidationError({f"{entry.label}order": f"An experiment holds at most {MAX_RUNS:,} runs."})
        return self.change.add_run(
            steps=order, variables=variables, stage="manual", reason="Added by the lab."
        )

    def _add_others(self, run: Run, entry: Entry, others: Others) -> bool:
        """Give a measured run the other responses that it lacks, and return whether there were any."""
        _check_agrees(run, entry, others)
        if new := {name: other for name, other in others.items() if name not in run.others}:
            add_others(self.change, run, new, entry.note if entry.note != run.note else "")
        return bool(new)

    def _store(
        self,
        run: Run,
        entry: Entry,
        outcome: Outcome,
        other_order: Steps | None,
        variables: Mapping[str, Level],
    ) -> None:
        before = {"status": run.status, **described_recipe(run), "value": None} if run.pk else None
        if entry.external_id:
            if (owner := self.external_ids.setdefault(entry.external_id, run.number)) != run.number:
                raise Conflict(f"{entry.label}external_id", f"Run {owner} has this external_id already.")
            run.external_id = entry.external_id
        if other_order:
            run.use_steps(other_order)
        run.use_variables(variables)
        outcome.apply_to(run)
        run.status, run.note = Run.Status.MEASURED, entry.note or run.note
        run.recorded_by, run.recorded_at = self.change.actor, self.change.now
        run.measured_at = entry.measured_at or self.change.now
        if run.pk:
            run.save()
        self.measured += 1
        after = {"status": run.status, **described_recipe(run), **described_outcome(run), "note": run.note}
        self.change.add_measurement(run, Measurement.Kind.RESPONSE)
        self.change.log(EventType.RESPONSE_RECORDED, run, before, after)
        self.change.request_plan()


def _check_agrees(run: Run, entry: Entry, others: Others) -> None:
    """Raise `Conflict` if the entry would replace an other response that the run has already."""
    for name, stored in run.others.items():
        if others.get(name, stored) != stored:
            message = f"Run {run.number} already has the {name} {stored['value']!r}. Correct it instead."
            raise Conflict(f"{entry.label}others.{name}", message, run)


def _why_closed(run: Run) -> str:
    if run.status == Run.Status.MEASURED:
        order = " > ".join(map(" + ".join, run.steps))
        used = "".join(f", {name} {value}" for name, value in run.variables.items())
        return (
            f"Run {run.number} already has the response {run.value!r} for {order}{used}, logged by "
            f"{run.recorded_by}. Correct it, or add yours as another run."
        )
    return f"Run {run.number} is marked {run.status}. Add your response as another run of that order."
