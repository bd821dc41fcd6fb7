"""Responses, and the best so far, by run."""

from collections.abc import Sequence

from designs.models import Experiment
from oofa_site.pages import labels
from oofa_site.pages.charts.plot import Plot, Point, Scale
from oofa_site.pages.charts.svg import Chart
from oofa_site.pages.formatting import count, exact


def progress_chart(experiment: Experiment, runs: Sequence[tuple[int, list[str], float]]) -> Chart | None:
    """`runs` has the number, order and response of each measured run."""
    if not runs:
        return None
    size = len(experiment.factor_list)
    targets = [] if experiment.target is None else [experiment.target]
    plot = Plot(Scale([1, runs[-1][0]], whole=True), Scale([*(value for _, _, value in runs), *targets]))
    full = [(number, value) for number, order, value in runs if len(order) == size]
    legend = {"dot": "Complete order"} if full else {}
    if len(full) < len(runs):
        legend["ring"] = "Part of an order"
    description = f"{experiment.response_name} of {count(len(runs), 'run')}, in the order of their numbers."

    for target in targets:
        plot.line("guide", [(plot.x.low, target), (plot.x.high, target)])
        legend["guide"] = "Target"
    if steps := _best_so_far(experiment, full):
        plot.line("trace", [*steps, (plot.x.high, steps[-1][1])])
        legend["trace"] = "Best single response so far"
        description += f" The best of a complete order is {exact(steps[-1][1])}, in run {steps[-1][0]}."
    for number, order, value in runs:
        plot.mark("dot" if len(order) == size else "ring", (number, value), f"Run {number}: {exact(value)}")
    return Chart(plot.svg(description), "Run", labels.response(experiment), legend)


def _best_so_far(experiment: Experiment, full: Sequence[Point]) -> list[Point]:
    """The corners of a staircase."""
    problem = experiment.problem()
    corners = list(full[:1])
    for number, value in full[1:]:
        best = corners[-1][1]
        if problem.loss(value, problem.size) < problem.loss(best, problem.size):
            corners += [(number, best), (number, value)]
    return corners
