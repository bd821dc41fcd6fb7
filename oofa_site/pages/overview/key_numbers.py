"""The numbers that stand beside a recipe, for the result and for a what-if alike."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from designs.models import Experiment
from designs.planning.history import LIKELY_WITHIN
from oofa_site.pages.overview.verdict import is_baseline, lead, unknown_limits
from oofa_site.pages.wording import labels
from oofa_site.pages.wording.estimates import Measure, Measures
from oofa_site.pages.wording.formatting import chance, count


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
    """Return the estimate, the gain and the other responses of a result or a prediction."""
    found = [estimate(measures.main, recipe)]
    if experiment.baseline is not None:
        found.append(_gain(experiment, measures.main, recipe))
    for other in measures.others:
        if other.name in recipe["others"]:
            found.append(_other(other, recipe["others"][other.name]))
        else:
            found.append(Figure(other.name, "Not known yet", note=_limit(other)))
    if (within := recipe["chance_within_limits"]) is not None and not unknown_limits(experiment, recipe):
        found.append(Figure("Chance within the limits", chance(within), is_amiss=within < LIKELY_WITHIN))
    return found


def estimate(measure: Measure, found: Mapping[str, Any]) -> Figure:
    value, interval = found["estimate"], found["interval"]
    limit = labels.CENSORING_SIGNS.get(found.get("censored") or "", "")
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


def _other(measure: Measure, found: Mapping[str, Any]) -> Figure:
    """Return the figure of an other response, marked if one of the recipe's own runs was beyond its limit."""
    figure = estimate(measure, found)
    if beyond := found["runs_beyond_limit"]:
        return replace(figure, note=f"{figure.note}; missed in {count(beyond, 'run')}", is_amiss=True)
    return figure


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
