"""The batch that is under way and the runs that were withdrawn, as the bench and the run sheet both show them."""

from collections.abc import Sequence
from dataclasses import dataclass

from designs.models import Experiment
from designs.planning.problem import Level
from oofa_site.pages.wording.recipes import written
from runs.models import EventType, Run
from runs.queries import runs_of, unacknowledged_withdrawals


@dataclass(frozen=True)
class Batch:
    number: int
    done: int
    size: int
    """Its runs, without those that were withdrawn."""
    beside: int
    """How many of the waiting runs do not belong to it, such as those that the lab queued."""
    values: dict[str, Level]
    """The value of each `per_batch` variable on which all the waiting runs agree."""
    conditions: dict[str, str]
    """The same values, in words."""

    def __str__(self) -> str:
        return f"Batch {self.number}: {self.done} of {self.size} done"


def current_batch(experiment: Experiment, shown: Sequence[Run]) -> Batch | None:
    """Return the batch of the waiting runs among those shown, if the experiment goes in whole batches."""
    waiting = [run for run in shown if run.status == Run.Status.PENDING]
    numbers = [run.batch for run in waiting if run.batch is not None]
    if not (experiment.whole_batches and numbers):
        return None
    number = max(numbers)
    own = runs_of(experiment).filter(batch=number).exclude(status=Run.Status.WITHDRAWN)
    statuses = list(own.values_list("status", flat=True))
    values, conditions = {}, {}
    for variable in experiment.variables:
        asked = {run.variables[variable.name] for run in waiting if variable.name in run.variables}
        if variable.per_batch and len(asked) == 1:
            [values[variable.name]] = asked
            conditions[variable.name] = written(variable, values[variable.name])
    done = len(statuses) - statuses.count(Run.Status.PENDING)
    return Batch(number, done, len(statuses), len(waiting) - numbers.count(number), values, conditions)


def withdrawals_to_acknowledge(experiment: Experiment) -> list[tuple[Run, str]]:
    """Return each run that an amendment withdrew and that nobody has acknowledged, with the reason."""
    runs = unacknowledged_withdrawals(experiment)
    events = experiment.events.filter(type=EventType.RUN_WITHDRAWN, run__in=runs)
    reasons = dict(events.values_list("run_id", "reason"))
    return [(run, reasons.get(run.pk, "")) for run in runs]
