"""The factors where their coordinates put them, with the partition and the recommended route."""

from collections.abc import Sequence

from designs.models import Experiment
from oofa_site.pages.charts.plot import Plot, Scale
from oofa_site.pages.charts.svg import Chart, shorten

NAMED_UP_TO = 20
"""With more factors than this, names would hide each other."""


def route_chart(experiment: Experiment, order: Sequence[str] = ()) -> Chart | None:
    axes = _axes(experiment)
    if axes is None:
        return None
    across, up = axes
    places = {
        factor.name: (factor.properties[across], factor.properties[up]) for factor in experiment.factor_list
    }
    plot = Plot(Scale(x for x, _ in places.values()), Scale(y for _, y in places.values()))
    styles, legend = dict.fromkeys(places, "dot"), {}
    description = f"The factors by {across} and {up}."

    if split := experiment.partition:
        styles |= dict.fromkeys(split["right"], "square") | {split["pivot"]: "diamond"}
        legend = {"dot": "Left side", "diamond": "Pivot", "square": "Right side"}
        description += f" The pivot is {split['pivot']}."
    if order:
        stops = [*order, order[0]] if experiment.shape == "cycle" else order
        plot.line("trace", [places[name] for name in stops])
        legend["trace"] = "Best order"
        description += f" The route is {', '.join(stops)}."
    for name, place in places.items():
        plot.mark(styles[name], place, name)
        step = str(order.index(name) + 1) if order else ""
        if len(places) <= NAMED_UP_TO:
            plot.label(f"{step}. {shorten(name, 14)}".removeprefix(". "), place)
        elif step:
            plot.label(step, place)
    return Chart(plot.svg(description), across.capitalize(), up.capitalize(), legend)


def _axes(experiment: Experiment) -> tuple[str, str] | None:
    names = sorted(experiment.factor_list[0].properties, key=str.casefold)
    if {"longitude", "latitude"} <= set(names):
        return "longitude", "latitude"
    return (names[0], names[1]) if len(names) == 2 else None
