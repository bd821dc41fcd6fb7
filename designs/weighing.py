"""How the values that a lab used relate to those that can be asked for."""

from collections.abc import Mapping

import numpy as np

from designs.models import Experiment
from designs.planning.arrays import Settings
from designs.planning.problem import Level
from designs.planning.space.grid import Grid


def as_proposed(experiment: Experiment, used: Mapping[str, Level]) -> dict[str, Level]:
    """Return the nearest values that keep to the variables' steps, such as 2.5 for 2.52."""
    if not experiment.variables:
        return {}
    grid = Grid(tuple(experiment.variables))
    [values] = grid.values(grid.ticks(_row(experiment, used))).tolist()
    return {variable.name: value for variable, value in zip(grid.variables, values, strict=True)}


def are_as_asked(experiment: Experiment, used: Mapping[str, Level], asked: Mapping[str, Level]) -> bool:
    """Return whether the used values differ from those asked for by no more than a weighing error."""
    if used == asked:
        return True
    grid = Grid(tuple(experiment.variables))
    return bool(grid.about_the_same(_row(experiment, used), _row(experiment, asked))[0])


def _row(experiment: Experiment, values: Mapping[str, Level]) -> Settings:
    return np.array([experiment.values(experiment.counted(values))], dtype=object)
