"""What the leading recipe's own runs measured, for every response."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from designs.models import Experiment
from oofa_site.pages.wording import labels
from oofa_site.pages.wording.estimates import Measures, measures_of
from oofa_site.pages.wording.formatting import with_unit
from runs.models import Run
from runs.queries import runs_of

MOST_SHOWN = 6


@dataclass(frozen=True)
class OwnValue:
    name: str
    text: str
    is_beyond_limit: bool = False


@dataclass(frozen=True)
class OwnRun:
    run: Run
    others: list[OwnValue]


def own_runs(experiment: Experiment, measures: Measures, runs: Sequence[Run]) -> list[OwnRun]:
    """Return the first few of these runs with their other responses. Those beyond a limit are shown first."""
    rows = [OwnRun(run, _other_values(experiment, measures, run)) for run in runs]
    rows.sort(key=lambda row: not any(other.is_beyond_limit for other in row.others))
    return sorted(rows[:MOST_SHOWN], key=lambda row: row.run.number)


def recipe_of(run: Run) -> dict[str, Any]:
    """Return a run's recipe in the form in which `Experiment.are_alike` compares it with a result."""
    return {"steps": run.steps, "variables": run.variables}


def beyond_limits(recipe: Mapping[str, Any]) -> list[str]:
    """Return the responses whose limit was missed by a run of this result or prediction."""
    return [name for name, other in recipe["others"].items() if other["runs_beyond_limit"]]


def with_own_runs(experiment: Experiment, result: dict[str, Any]) -> dict[str, Any]:
    """Add what its runs measured to a result of an earlier release, which did not store that."""
    if all(other["runs_beyond_limit"] is not None for other in result["others"].values()):
        return result
    measured = runs_of(experiment).exclude(value=None)
    runs = [run.others for run in measured if experiment.are_alike(recipe_of(run), result)]
    others = dict(result["others"])
    for measure in measures_of(experiment).others:
        values = [run[measure.name] for run in runs if measure.name in run]
        if values and measure.name in others:
            others[measure.name] = others[measure.name] | {
                "observed": fmean(one["value"] for one in values),
                "censored": next((one["censored"] for one in values if one["censored"]), None),
                "runs_beyond_limit": sum(
                    measure.is_missed_by(one["value"], one["censored"]) for one in values
                ),
            }
    return {**result, "others": others}


def _other_values(experiment: Experiment, measures: Measures, run: Run) -> list[OwnValue]:
    values = []
    for setting, measure in zip(experiment.other_responses, measures.others, strict=True):
        if found := run.others.get(measure.name):
            text = with_unit(labels.recorded_other(run, setting), measure.shown_unit)
            values.append(
                OwnValue(measure.name, text, measure.is_missed_by(found["value"], found["censored"]))
            )
        else:
            values.append(OwnValue(measure.name, "not measured"))
    return values
