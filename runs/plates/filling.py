"""Sharing the runs of a batch out over as many plates as they need."""

from collections import defaultdict
from collections.abc import Sequence
from math import ceil

import numpy as np

from designs.models import Experiment
from runs.models import Run


def by_shared_values(experiment: Experiment, runs: Sequence[Run]) -> list[list[Run]]:
    """Group the runs that can be on one plate, since they agree on every variable that a batch shares."""
    names = [variable.name for variable in experiment.variables if variable.per_batch]
    # A run that leaves out the factor of such a variable can go with any value.
    first = {name: run.variables[name] for run in reversed(runs) for name in names if name in run.variables}
    groups = defaultdict(list)
    for run in runs:
        groups[tuple(run.variables.get(name, first.get(name)) for name in names)].append(run)
    return list(groups.values())


def share_out(runs: Sequence[Run], room: int, seed: Sequence[int]) -> list[list[Run]]:
    """Deal runs out evenly over the fewest plates that take `room` runs each.

    Replicates go on different plates, so that a plate's shift can be told from a recipe's effect. The runs of a
    confirmation stay together if they fit, because they are compared within their block.
    """
    plates: list[list[Run]] = [[] for _ in range(ceil(len(runs) / room))]
    confirming = [run for run in runs if run.confirmation_id]
    confirmation_fits = len(confirming) <= room
    plates[0] = confirming if confirmation_fits else []
    replicates = defaultdict(list)
    for run in runs:
        if not (confirmation_fits and run.confirmation_id):
            replicates[run.recipe].append(run)
    groups = list(replicates.values())
    for index in np.random.default_rng(seed).permutation(len(groups)):
        for run in groups[index]:
            min(plates, key=len).append(run)
    return plates
