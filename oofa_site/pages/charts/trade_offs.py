"""The main response against each other one."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from oofa_site.pages.charts.plot import PassFailScale, Plot, Scale
from oofa_site.pages.charts.svg import Chart
from oofa_site.pages.wording.estimates import Measure
from oofa_site.pages.wording.formatting import count, rounded

MEANINGS = {"dot": "Run", "diamond": "Nothing beats it on both", "cross": "Outside the present constraints"}


def trade_off_chart(
    main: Measure,
    other: Measure,
    points: Sequence[Mapping[str, Any]],
    breaking: Collection[int],
    circled: Mapping[int, str],
) -> Chart:
    """Draw the main response against an other one.

    `breaking` has the numbers of the runs that break a constraint, and `circled` what a run's circle means.
    """
    others, values = ([point[side] for point in points] for side in ("other", "value"))
    plot = Plot(
        PassFailScale() if other.is_chance else Scale([*others, *other.limits.values()]),
        PassFailScale() if main.is_chance else Scale(values),
    )
    legend = {}
    # A limit on passing is one on its chance, which no single run shows.
    if other.limits and not other.is_chance:
        plot.shade_beyond(other.at_least, other.at_most, axis="x")
        legend["limit"] = f"Limit: {other.limits_in_words}"
    for point in points:
        number, place = point["run_number"], (point["other"], point["value"])
        style = "cross" if number in breaking else "diamond" if point["unbeaten"] else "dot"
        tooltip = f"Run {number}: {main.name} {rounded(place[1], 6)}, {other.name} {rounded(place[0], 6)}"
        plot.mark(style, place, tooltip)
        legend[style] = MEANINGS[style]
        if number in circled:
            plot.mark("halo", place, tooltip)
            legend["halo"] = circled[number]

    description = f"{main.name} against {other.name}, for {count(len(points), 'run')}."
    if unbeaten := [str(point["run_number"]) for point in points if point["unbeaten"]]:
        description += f" The runs that nothing beats on both: {', '.join(unbeaten)}."
    return Chart(plot.svg(description), other.label, main.label, legend)
