"""The main response against each other one."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from oofa_site.pages.charts.plot import Plot, Scale
from oofa_site.pages.charts.svg import Chart
from oofa_site.pages.formatting import count, rounded
from oofa_site.pages.measures import Measure

MEANINGS = {"dot": "Run", "diamond": "Nothing beats it on both", "cross": "Breaks a rule"}


def trade_off_chart(
    main: Measure,
    other: Measure,
    points: Sequence[Mapping[str, Any]],
    breaking: Collection[int],
    labelled: Mapping[int, str],
) -> Chart:
    """`breaking` and `labelled` go by run number."""
    across = Scale([*(point["other"] for point in points), *other.limits.values()])
    plot = Plot(across, Scale(point["value"] for point in points))
    low, high = plot.y.low, plot.y.high
    for limit, edge in ((other.at_least, across.low), (other.at_most, across.high)):
        if limit is not None:
            plot.area("beyond", [(limit, low), (edge, low), (edge, high), (limit, high)])
            plot.line("limit", [(limit, low), (limit, high)])
    styles: dict[int, str] = {}
    for point in points:
        number = point["run_number"]
        styles[number] = "cross" if number in breaking else "diamond" if point["unbeaten"] else "dot"
        values = f"{main.name} {rounded(point['value'], 6)}, {other.name} {rounded(point['other'], 6)}"
        plot.mark(styles[number], (point["other"], point["value"]), f"Run {number}: {values}")
    for point in [point for point in points if point["run_number"] in labelled][:1]:
        plot.label(labelled[point["run_number"]], (point["other"], point["value"]))

    legend = {style: meaning for style, meaning in MEANINGS.items() if style in styles.values()}
    description = f"{main.name} against {other.name}, for {count(len(points), 'run')}."
    if other.limits:
        legend["limit"] = f"Limit: {other.limits_in_words}"
    if unbeaten := [str(number) for number, style in styles.items() if style == "diamond"]:
        description += f" The runs that nothing beats on both: {', '.join(unbeaten)}."
    return Chart(plot.svg(description), other.label, main.label, legend)
