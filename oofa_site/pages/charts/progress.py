"""Responses, and the best so far, by run."""

from collections.abc import Sequence

from designs.models import Experiment
from oofa_site.pages.charts.plot import PassFailScale, Plot, Point, Scale
from oofa_site.pages.charts.svg import Chart
from oofa_site.pages.overview.own_runs import recipe_of
from oofa_site.pages.overview.verdict import is_baseline
from oofa_site.pages.wording import labels
from oofa_site.pages.wording.estimates import Measure
from oofa_site.pages.wording.formatting import count, shortened
from oofa_site.pages.wording.recipes import is_partial
from runs.models import Run

MEANINGS = {
    "dot": "Run",
    "square": "Baseline",
    "ring": "Part of an order",
    "faint": "Outside a limit",
    "cross": "Outside the present constraints",
}


def progress_chart(
    experiment: Experiment, runs: Sequence[Run], limited: Sequence[Measure], *, with_best: bool
) -> Chart | None:
    """Draw the measured runs' responses. Leave out `with_best` where the best of them is only the luckiest."""
    if not runs:
        return None
    points = {run.number: (run.number, run.value or 0.0) for run in runs}
    styles = {run.number: _style(experiment, run, limited) for run in runs}
    targets = [] if experiment.target is None else [experiment.target]
    up = Scale([*(value for _, value in points.values()), *targets])
    plot = Plot(
        Scale([1, runs[-1].number], whole=True), PassFailScale() if experiment.kind == "pass_fail" else up
    )
    legend = {style: meaning for style, meaning in MEANINGS.items() if style in styles.values()}
    if list(legend) == ["dot"]:
        legend.clear()
    description = f"{experiment.response_name} of {count(len(runs), 'run')}, in the order of their numbers."

    for target in targets:
        plot.line("guide", [(plot.x.low, target), (plot.x.high, target)])
        legend["guide"] = "Target"
    allowed = [points[number] for number, style in styles.items() if style in ("dot", "square")]
    if with_best and (steps := _best_so_far(experiment, allowed)):
        plot.line("trace", [*steps, (plot.x.high, steps[-1][1])])
        legend["trace"] = "Best single response so far"
        description += f" The best of an allowed order is {shortened(steps[-1][1])}, in run {steps[-1][0]}."
    for run in runs:
        style = styles[run.number]
        remark = "" if style == "dot" else f". {MEANINGS[style]}"
        plot.mark(style, points[run.number], f"Run {run.number}: {labels.recorded(run)}{remark}")
    return Chart(plot.svg(description), "Run", labels.response(experiment), legend)


def _style(experiment: Experiment, run: Run, limited: Sequence[Measure]) -> str:
    if run.breaks:
        return "cross"
    if is_partial(experiment, run.order):
        return "ring"
    if any(
        not other.admits(run.others[other.name]["value"]) for other in limited if other.name in run.others
    ):
        return "faint"
    return "square" if is_baseline(experiment, recipe_of(run)) else "dot"


def _best_so_far(experiment: Experiment, allowed: Sequence[Point]) -> list[Point]:
    """Return the corners of the staircase that follows the best response so far."""
    problem = experiment.problem()
    corners = list(allowed[:1])
    for number, value in allowed[1:]:
        best = corners[-1][1]
        if problem.loss(value, problem.size) < problem.loss(best, problem.size):
            corners += [(number, best), (number, value)]
    return corners
