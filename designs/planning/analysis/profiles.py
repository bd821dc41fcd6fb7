"""What a chart needs: the response along each variable, and against each other response."""

import numpy as np

from designs.planning.adaptive.run_log import RunLog
from designs.planning.arrays import Recipes, generator, spaced
from designs.planning.model.posterior import Posterior
from designs.planning.problem import OtherResponse
from designs.planning.report import Curve, TradeOff, TradePoint
from designs.planning.space import space_of
from designs.planning.steps import left_out_of

POINTS = 26


def curves(model: Posterior, recommended: Recipes) -> list[Curve]:
    """Return the model's response along each variable, with all else as in the one `recommended` recipe.

    Other amounts give way where a total requires it, and a value that no recipe can have is left out.
    """
    space = space_of(model.observations.problem)
    grid, size, found = space.grid, space.size, []
    for column, variable in enumerate(grid.variables):
        if variable.factor in left_out_of(recommended.tolist(), size):
            continue
        count = int(grid.counts[column])
        ticks = spaced(count, POINTS if variable.range else count)
        values = grid.values(np.outer(ticks, np.arange(len(grid)) == column), held=False)[:, column]
        recipes = np.repeat(recommended[None], len(ticks), axis=0)
        recipes[:, size + column] = values
        recipes = space.amounts.around(recipes, column, generator(0))
        if len(values := recipes[:, size + column]) < 2:
            continue
        estimates, lows, highs = model.intervals(recipes).T.tolist()
        found.append(Curve(variable.name, values.tolist(), estimates, list(zip(lows, highs, strict=True))))
    return found


def trade_offs(run_log: RunLog) -> list[TradeOff]:
    """Return the runs' main response against each other response."""
    return [TradeOff(other.name, _points(run_log, other)) for other in run_log.problem.other_responses]


def _points(run_log: RunLog, other: OtherResponse) -> list[TradePoint]:
    """Return a point for each run. One that may not be recommended neither beats another, nor counts as unbeaten."""
    problem = run_log.problem
    runs = {
        index: (run, run.others[other.name].value)
        for index, run in enumerate(run_log.history.measured)
        if other.name in run.others and len(run.order) == problem.size
    }
    losses = {
        index: (problem.loss(run.value, problem.size), _loss(other, value))
        for index, (run, value) in runs.items()
        if other.is_limited and problem.canonical(run.recipe) in run_log.recommendable
    }
    front = _pareto_front(sorted(losses.values()))
    return [
        TradePoint(index, run.value, value, losses.get(index) in front)
        for index, (run, value) in runs.items()
    ]


def _pareto_front(sorted_losses: list[tuple[float, float]]) -> list[tuple[float, float]]:
    front: list[tuple[float, float]] = []
    for pair in sorted_losses:
        if not front or pair[1] < front[-1][1]:
            front.append(pair)
    return front


def _loss(other: OtherResponse, value: float) -> float:
    """Turn a value of an other response into a loss. Between two limits, all values are equally good."""
    if other.at_least is None or other.at_most is None:
        return value if other.at_least is None else -value
    return max(0.0, other.at_least - value, value - other.at_most)
