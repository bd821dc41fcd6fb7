"""What a chart needs: the response along each variable, and against each other response."""

import numpy as np

from designs.planning.adaptive.tried import Tried
from designs.planning.arrays import Recipes, spaced
from designs.planning.model.posterior import Posterior
from designs.planning.problem import OtherResponse
from designs.planning.report import Curve, TradeOff, TradePoint
from designs.planning.space import space_of

POINTS = 26


def curves(model: Posterior, recommended: Recipes) -> list[Curve]:
    """Return the model's response along each variable, with all else as in the one `recommended` recipe."""
    space = space_of(model.observations.problem)
    grid, size, found = space.grid, space.size, []
    for column, variable in enumerate(grid.variables):
        count = int(grid.counts[column])
        ticks = spaced(count, POINTS if variable.range else count)
        values = grid.values(np.outer(ticks, np.arange(len(grid)) == column))[:, column]
        recipes = np.repeat(recommended[None], len(ticks), axis=0)
        recipes[:, size + column] = values
        estimates, lows, highs = model.intervals(recipes).T.tolist()
        found.append(Curve(variable.name, values.tolist(), estimates, list(zip(lows, highs, strict=True))))
    return found


def trade_offs(tried: Tried) -> list[TradeOff]:
    return [TradeOff(other.name, _points(tried, other)) for other in tried.problem.other_responses]


def _points(tried: Tried, other: OtherResponse) -> list[TradePoint]:
    """A run that may not be recommended neither beats another, nor counts as unbeaten."""
    problem = tried.problem
    runs = {
        index: (run, run.others[other.name].value)
        for index, run in enumerate(tried.history.measured)
        if other.name in run.others and len(run.order) == problem.size
    }
    losses = {
        index: (problem.loss(run.value, problem.size), _loss(other, value))
        for index, (run, value) in runs.items()
        if other.is_limited and problem.canonical(run.recipe) in tried.spellings
    }
    front: list[tuple[float, float]] = []
    for pair in sorted(losses.values()):
        if not front or pair[1] < front[-1][1]:
            front.append(pair)
    return [
        TradePoint(index, run.value, value, losses.get(index) in front)
        for index, (run, value) in runs.items()
    ]


def _loss(other: OtherResponse, value: float) -> float:
    """Between two limits, all values are equally good."""
    if other.at_least is None or other.at_most is None:
        return value if other.at_least is None else -value
    return max(0.0, other.at_least - value, value - other.at_most)
