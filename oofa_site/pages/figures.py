"""The numbers that stand beside a recipe, for the result and for a what-if alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from designs.models import Experiment
from designs.planning.history import LIKELY_WITHIN
from oofa_site.pages import labels
from oofa_site.pages.formatting import chance
from oofa_site.pages.measures import Measure, Measures
from oofa_site.pages.verdict import are_alike, is_baseline, lead, unknown_limits
from runs.queries import runs_of


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    unit: str = ""
    span: str = ""
    """The 95% interval."""
    note: str = ""
    is_amiss: bool = False


def figures(experiment: Experiment, measures: Measures, recipe: Mapping[str, Any]) -> list[Figure]:
    """`recipe` is a result or a prediction."""
    found = [estimate(measures.main, recipe)]
    if experiment.baseline is not None:
        found.append(_gain(experiment, measures.main, recipe))
    for other in measures.others:
        if other.name in recipe["others"]:
            found.append(estimate(other, _other(experiment, other.name, recipe)))
        else:
            found.append(Figure(other.name, "Not known yet", note=_limit(other)))
    if (within := recipe["chance_within_limits"]) is not None and not unknown_limits(experiment, recipe):
        found.append(Figure("Chance within the limits", chance(within), is_amiss=within < LIKELY_WITHIN))
    return found


def estimate(measure: Measure, found: Mapping[str, Any]) -> Figure:
    value, interval = found["estimate"], found["interval"]
    limit = labels.LIMITS.get(found.get("censored", ""), "")
    # Without a model there is only the mean of the readings. Beyond the instrument's limit, a model only guesses.
    if interval is None or limit:
        text = limit + measure.mean(found.get("observed", value))
        return Figure(f"{measure.name}, measured", text, "", "", _limit(measure), not measure.admits(value))
    return Figure(
        measure.estimate_label,
        measure.number(value, interval),
        measure.shown_unit,
        measure.span(interval),
        _limit(measure),
        not measure.admits(value),
    )


def _other(experiment: Experiment, name: str, recipe: Mapping[str, Any]) -> Mapping[str, Any]:
    """Without a model it is the mean of the recipe's runs, which lies beyond a limit if any of them does."""
    found: Mapping[str, Any] = recipe["others"][name]
    if found["interval"] is not None:
        return found
    runs = runs_of(experiment).exclude(value=None).values("order", "variables", "others")
    own = (run["others"] for run in runs if are_alike(experiment, run, recipe))
    sides = {others[name]["censored"] for others in own if name in others} - {""}
    return {**found, "censored": sides.pop()} if len(sides) == 1 else found


def _limit(measure: Measure) -> str:
    return f"Limit: {measure.limits_in_words}" if measure.limits else ""


def _gain(experiment: Experiment, measure: Measure, recipe: Mapping[str, Any]) -> Figure:
    gain, label = recipe["gain"], "Gain over the baseline"
    if is_baseline(experiment, recipe):
        return Figure(label, "None", note="This is the baseline")
    if gain is None:
        return Figure(label, "None yet", note="The baseline has not been measured")
    note = "" if gain["interval"] else "Too few runs to rule out chance"
    return Figure(
        label if lead(experiment, recipe) > 0 else "Against the baseline",
        measure.difference(gain["estimate"], gain["interval"]),
        measure.difference_unit,
        measure.span(gain["interval"], signed=True),
        "A guess beyond the instrument's limit" if recipe.get("censored") else note,
    )
