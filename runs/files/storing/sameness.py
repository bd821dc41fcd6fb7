"""Whether a row says what is stored. What only one of the two gives cannot differ."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable

from django.utils.timezone import localdate

from designs.models import Experiment
from runs.files.numbers import same_but_for_rounding
from runs.files.reading.results import Result
from runs.models import Measurement, Run
from runs.services.outcomes import Outcome
from runs.services.recording import IMPORT_BLOCK

_SIGNS = {"": "", "below": "<", "above": ">"}
_MADE_BY_AN_IMPORT = re.compile(IMPORT_BLOCK)


def outcomes_ever(experiment: Experiment, measured: Iterable[Run]) -> dict[int, list[Outcome]]:
    """By run number, every response that a run has had, so that an old file cannot bring a corrected one back."""
    outcomes = defaultdict(list, {run.number: [Outcome.of(run)] for run in measured})
    measurements = Measurement.objects.filter(run__experiment=experiment)
    amended = measurements.exclude(kind=Measurement.Kind.RESPONSE).values("run")
    earlier = measurements.filter(run__in=amended).exclude(value=None)
    for number, value, details in earlier.values_list("run__number", "value", "details"):
        had = details or {}
        outcomes[number].append(
            Outcome(value, had.get("readings"), had.get("censored", ""), had.get("block", ""))
        )
    return outcomes


def same_response(
    stored: Outcome, given: Outcome, same: Callable[[float, float], bool] = same_but_for_rounding
) -> bool:
    if stored.value is None or given.value is None or stored.censored != given.censored:
        return False
    if stored.readings and given.readings:
        pairs = zip(sorted(stored.readings), sorted(given.readings), strict=False)
        return len(stored.readings) == len(given.readings) and all(same(*pair) for pair in pairs)
    return same(stored.value, given.value)


def is_coarse(result: Result, run: Run) -> bool:
    return bool(result.outcome.censored) or run.experiment.kind == "pass_fail"


def is_other_run(result: Result, stored: Outcome, run: Run) -> bool:
    """Whether the lab's own labels tell the two apart, whatever they measured."""
    blocks = {
        block for block in (result.outcome.block, stored.block) if not _MADE_BY_AN_IMPORT.fullmatch(block)
    }
    # Passes and limits are equal all the time, so for them the day counts too.
    is_dated = result.measured_at and run.measured_at != run.recorded_at
    if is_dated and is_coarse(result, run) and localdate(result.measured_at) != localdate(run.measured_at):
        return True
    return any(len(labels - {""}) > 1 for labels in (blocks, {result.external_id, run.external_id}))


def written(outcome: Outcome) -> str:
    readings = ", ".join(f"{reading:.15g}" for reading in outcome.readings or ())
    return f"{_SIGNS[outcome.censored]}{outcome.value:.15g}" + (
        f" (the mean of {readings})" if readings else ""
    )
