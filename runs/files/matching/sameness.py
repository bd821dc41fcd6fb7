"""Comparing a row with a stored run. A value that only one of the two gives is never a difference."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from django.utils.timezone import localdate

from designs.models import Experiment
from designs.planning.problem import Level
from runs.files.numbers import SIGN_OF_CENSORING, same_but_for_rounding
from runs.files.reading.results import Result
from runs.models import Measurement, Run
from runs.services.outcomes import Others, Outcome
from runs.services.recording import IMPORT_BLOCK

_MADE_BY_AN_IMPORT = re.compile(IMPORT_BLOCK)


class Version(NamedTuple):
    """What a run holds, or held before a correction."""

    outcome: Outcome
    variables: Mapping[str, Level]
    others: Others


def versions_ever(experiment: Experiment, measured: Iterable[Run]) -> dict[int, list[Version]]:
    """Return each run's versions by its number, the present one first. They keep an old file from undoing a
    correction.
    """
    versions = defaultdict(list)
    for run in measured:
        versions[run.number].append(Version(Outcome.of(run), run.variables, run.others))
    measurements = Measurement.objects.filter(run__experiment=experiment)
    amended = measurements.exclude(kind=Measurement.Kind.RESPONSE).values("run")
    earlier = measurements.filter(run__in=amended).exclude(value=None)
    for number, value, details in earlier.values_list("run__number", "value", "details"):
        had = details or {}
        outcome = Outcome(value, had.get("readings"), had.get("censored", ""), had.get("block", ""))
        versions[number].append(Version(outcome, had.get("variables", {}), had.get("others", {})))
    return versions


def same_response(
    stored: Outcome, given: Outcome, same: Callable[[float, float], bool] = same_but_for_rounding
) -> bool:
    """Return whether two outcomes agree in their censoring and their value, or their readings if both have some."""
    if stored.value is None or given.value is None or stored.censored != given.censored:
        return False
    if stored.readings and given.readings:
        pairs = zip(sorted(stored.readings), sorted(given.readings), strict=False)
        return len(stored.readings) == len(given.readings) and all(same(*pair) for pair in pairs)
    return same(stored.value, given.value)


def rounded(value: Level) -> Level:
    """Round a variable's value to six digits, which is as few as Excel keeps in a CSV file."""
    return value if isinstance(value, str) else float(f"{value:.6g}")


def other_values(result: Result, stored: Mapping[str, Level]) -> dict[str, Level]:
    """Return those of the row's variables that differ from the stored ones."""
    given = result.variables.items()
    return {name: it for name, it in given if name not in stored or rounded(it) != rounded(stored[name])}


def ever_used(result: Result, run: Run, versions: Sequence[Version]) -> bool:
    """Return whether the row's variables are those that the run has, had, or asked for."""
    known = (run.variables, run.planned_variables, *(each.variables for each in versions))
    return not result.variables or any(not other_values(result, each) for each in known if each)


def is_stored(result: Result, run: Run, versions: Sequence[Version]) -> bool:
    """Return whether the row contradicts nothing in the run, given all that the run holds or has held."""
    is_late = result.outcome.value is None
    has_response = any(is_late or same_response(each.outcome, result.outcome) for each in versions)
    return has_response and ever_used(result, run, versions) and not clashing_other(result, versions)


def new_others(result: Result, versions: Sequence[Version]) -> Others:
    """Return those of the row's other responses that the run has never had."""
    return {
        name: it for name, it in result.others.items() if not any(name in each.others for each in versions)
    }


def clashing_other(result: Result, versions: Sequence[Version]) -> str | None:
    """Return the name of an other response that the run has or had, but never as the row gives it."""
    for name, given in result.others.items():
        had = [Outcome(**each.others[name]) for each in versions if name in each.others]
        if had and not any(same_response(each, Outcome(**given)) for each in had):
            return name
    return None


def is_outdated(result: Result, versions: Sequence[Version]) -> bool:
    """Return whether the row says what an earlier version said, and the present one does not."""
    now = versions[0]
    return bool(
        (result.outcome.value is not None and not same_response(now.outcome, result.outcome))
        or other_values(result, now.variables)
        or clashing_other(result, [now])
        or new_others(result, [now]) != new_others(result, versions)
    )


def is_coarse(result: Result, run: Run) -> bool:
    """Return whether the response is a pass, a fail or a censored value, which different runs often share."""
    return bool(result.outcome.censored) or run.experiment.kind == "pass_fail"


def is_other_run(result: Result, stored: Outcome, run: Run) -> bool:
    """Return whether the lab's own labels tell the row and the run apart, whatever they measured."""
    # Passes and censored values are equal all the time, so for them the day counts too.
    is_dated = result.measured_at and run.measured_at != run.recorded_at
    if is_dated and is_coarse(result, run) and localdate(result.measured_at) != localdate(run.measured_at):
        return True
    if result.external_id and run.external_id not in ("", result.external_id):
        return True
    blocks = (result.outcome.block, stored.block)
    return all(blocks) and blocks[0] != blocks[1] and not any(map(_MADE_BY_AN_IMPORT.fullmatch, blocks))


def difference(result: Result, run: Run, versions: Sequence[Version]) -> str:
    """Say in words how the row differs from the stored run."""
    name, given, stored = "response", _written(vars(result.outcome)), _written(vars(Outcome.of(run)))
    if other := clashing_other(result, versions):
        name, given, stored = other, _written(result.others[other]), _written(run.others.get(other, {}))
    elif not ever_used(result, run, versions):
        name, value = next(iter(other_values(result, run.variables).items()))
        given, stored = str(value), str(run.variables.get(name, "left out"))
    return (
        f"The file says {given}, but run {run.number} has the {name} {stored}. "
        "An import changes no stored response: correct the run if it is wrong."
    )


def _written(response: Mapping[str, Any]) -> str:
    if response.get("value") is None:
        return "no longer"
    readings = ", ".join(f"{reading:.15g}" for reading in response["readings"] or ())
    mean = f" (the mean of {readings})" if readings else ""
    return f"{SIGN_OF_CENSORING.get(response['censored'], '')}{response['value']:.15g}{mean}"
