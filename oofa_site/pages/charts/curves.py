"""The response along each variable."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from designs.models import Experiment
from designs.planning.problem import Level, Variable
from oofa_site.pages.charts.intervals import interval_rows
from oofa_site.pages.charts.plot import LogScale, Plot, Scale
from oofa_site.pages.charts.svg import Chart
from oofa_site.pages.wording import recipes
from oofa_site.pages.wording.estimates import Measure


@dataclass(frozen=True)
class Profile:
    """A chart for a range, or rows for levels."""

    name: str
    chart: Chart | None = None
    rows: list[dict[str, Any]] = field(default_factory=list)


def profiles(
    experiment: Experiment, measure: Measure, curves: Sequence[Mapping[str, Any]], chosen: Mapping[str, Level]
) -> list[Profile]:
    """Draw the response along each variable, all on one scale, so that a variable that does little looks flat."""
    variables = {variable.name: variable for variable in experiment.variables}
    ends = [end for curve in curves for interval in curve["intervals"] for end in interval]
    ends += measure.limits.values()
    found = []
    for curve in curves:
        name = curve["variable"]
        if variables[name].range:
            found.append(
                Profile(name, _chart(measure, variables[name], curve, chosen.get(name), Scale(ends)))
            )
            continue
        levels = [
            {
                "label": recipes.written(variables[name], level),
                "estimate": estimate,
                "interval": interval,
                "is_beyond_limit": not measure.admits(estimate),
                "is_chosen": level == chosen.get(name),
            }
            for level, estimate, interval in zip(
                curve["values"], curve["estimates"], curve["intervals"], strict=True
            )
        ]
        found.append(Profile(name, rows=interval_rows(measure, levels, ends)))
    return found


def _chart(
    measure: Measure, variable: Variable, curve: Mapping[str, Any], chosen: Any, scale: Scale
) -> Chart:
    values, estimates = curve["values"], curve["estimates"]
    is_log = variable.scale == "log" and min(values) > 0
    plot = Plot(LogScale(values) if is_log else Scale(values), scale)
    lows, highs = (list(zip(values, ends, strict=True)) for ends in zip(*curve["intervals"], strict=True))
    plot.area("band", [*lows, *reversed(highs)])
    plot.line("curve", list(zip(values, estimates, strict=True)))
    legend = {"curve": "Estimate", "band": "95% range"}
    if measure.limits:
        plot.shade_beyond(measure.at_least, measure.at_most, axis="y")
        legend["limit"] = f"Limit: {measure.limits_in_words}"
    if chosen is not None and values[0] <= chosen <= values[-1]:
        plot.line("guide", [(chosen, scale.low), (chosen, scale.high)])
        legend["guide"] = recipes.written(variable, chosen)
    peak = max(range(len(values)), key=estimates.__getitem__)
    description = f"Estimated {measure.name} by {variable.name}: " + ", ".join(
        f"{measure.number(estimates[at], curve['intervals'][at])} at {recipes.written(variable, values[at])}"
        for at in sorted({0, peak, len(values) - 1})
    )
    across = Measure(variable.name, variable.unit).label + (", log scale" if is_log else "")
    up = measure.estimate_label if measure.is_chance else measure.label
    return Chart(plot.svg(description), across, up, legend)
