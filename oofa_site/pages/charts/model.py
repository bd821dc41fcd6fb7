"""The best orders with their intervals, and predicted against measured."""

from collections.abc import Mapping, Sequence
from typing import Any

from designs.models import Experiment
from oofa_site.pages import labels
from oofa_site.pages.charts.plot import Plot, Scale
from oofa_site.pages.charts.svg import Chart, tag
from oofa_site.pages.formatting import count, exact, rounded


def interval_bars(predictions: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Each prediction with a `bar`. All bars share one scale, and stand beside their numbers in a table."""
    if not predictions:
        return []
    scale = Scale(bound for prediction in predictions for bound in prediction["interval"])
    # One typical interval sets the digits of every row, so that the columns line up.
    intervals = sorted(
        (prediction["interval"] for prediction in predictions), key=lambda ends: ends[1] - ends[0]
    )
    typical = intervals[len(intervals) // 2]
    rows = []
    for prediction in predictions:
        low, high, middle = (
            f"{scale.percent(value)}%" for value in (*prediction["interval"], prediction["estimate"])
        )
        whisker = tag("line", "whisker", x1=low, x2=high, y1="50%", y2="50%")
        dot = tag("circle", "dot" if prediction["runs"] else "ring", cx=middle, cy="50%", r=5)
        rows.append(
            {**prediction, "typical": typical, "bar": tag("svg", "bar", whisker, dot, aria_hidden="true")}
        )
    return rows


def fit_chart(experiment: Experiment, readings: Sequence[Mapping[str, Any]]) -> Chart | None:
    if not readings:
        return None
    scale = Scale(reading[side] for reading in readings for side in ("observed", "predicted"))
    plot = Plot(scale, scale)
    plot.line("guide", [(scale.low, scale.low), (scale.high, scale.high)])
    legend = {"dot": "Run", "guide": "Perfect prediction"}
    for reading in readings:
        observed, predicted = reading["observed"], reading["predicted"]
        measured = labels.LIMITS.get(reading["censored"], "") + exact(observed)
        tooltip = f"Run {reading['run_number']}: measured {measured}, predicted {rounded(predicted)}"
        plot.mark(
            "diamond" if reading["suspect"] else "ring" if reading["censored"] else "dot",
            (observed, predicted),
            tooltip,
        )
        if reading["censored"]:
            legend["ring"] = "Beyond this limit"
        if reading["suspect"]:
            legend["diamond"] = "May be a typo"
    description = f"Predicted against measured {experiment.response_name}, for {count(len(readings), 'run')}."
    return Chart(plot.svg(description), f"Measured: {labels.response(experiment)}", "Predicted", legend)
