"""Predicted against measured."""

from collections.abc import Mapping, Sequence
from typing import Any

from designs.models import Experiment
from oofa_site.pages.charts.plot import Plot, Scale
from oofa_site.pages.charts.svg import Chart
from oofa_site.pages.wording import labels
from oofa_site.pages.wording.formatting import count, rounded, shortened


def fit_chart(experiment: Experiment, readings: Sequence[Mapping[str, Any]]) -> Chart | None:
    if not readings:
        return None
    scale = Scale(reading[side] for reading in readings for side in ("observed", "predicted"))
    plot = Plot(scale, scale)
    plot.line("guide", [(scale.low, scale.low), (scale.high, scale.high)])
    legend = {"dot": "Run", "guide": "Perfect prediction"}
    for reading in readings:
        observed, predicted = reading["observed"], reading["predicted"]
        measured = labels.CENSORING_SIGNS.get(reading["censored"], "") + shortened(observed)
        tooltip = f"Run {reading['run_number']}: measured {measured}, predicted {rounded(predicted)}"
        style = "ring" if reading["censored"] else "dot"
        plot.mark("diamond" if reading["suspect"] else style, (observed, predicted), tooltip)
        if reading["censored"]:
            legend["ring"] = "Beyond the detection limit"
        if reading["suspect"]:
            legend["diamond"] = "May be a typo"
    description = f"Predicted against measured {experiment.response_name}, for {count(len(readings), 'run')}."
    return Chart(plot.svg(description), f"Measured: {labels.response(experiment)}", "Predicted", legend)
