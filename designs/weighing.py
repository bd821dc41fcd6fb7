"""How the values that a lab used relate to those that can be asked for."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from designs.models import Experiment
from designs.planning.arrays import Settings
from designs.planning.problem import Level
from designs.planning.space.grid import Grid
from designs.planning.space.totals import Totals


def as_proposed(experiment: Experiment, used: Mapping[str, Level]) -> dict[str, Level]:
    """Return the nearest values that keep to the variables' steps and totals, such as 2.5 for 2.52."""
    if not experiment.variables:
        return {}
    grid = _grid(experiment)
    rows = grid.values(grid.ticks(_row(experiment, used)))
    if experiment.totals:
        is_used = np.array([[variable.name in used for variable in grid.variables]])
        rows = Totals(grid.variables, experiment.totals).repaired(
            grid, rows, is_used, np.random.default_rng(0)
        )
    pairs = zip(grid.variables, rows[0].tolist(), strict=True)
    return {variable.name: value for variable, value in pairs if variable.name in used}


def are_as_asked(experiment: Experiment, used: Mapping[str, Level], asked: Mapping[str, Level]) -> bool:
    """Return whether the used values differ from those asked for by no more than a weighing error."""
    if used == asked:
        return True
    return bool(_grid(experiment).about_the_same(_row(experiment, used), _row(experiment, asked))[0])


def _grid(experiment: Experiment) -> Grid:
    """Return the grid of all values, since a hold says nothing about what a run used."""
    return Grid(tuple(replace(variable, hold=None) for variable in experiment.variables))


def _row(experiment: Experiment, values: Mapping[str, Level]) -> Settings:
    return np.array([experiment.values(experiment.counted(values))], dtype=object)
