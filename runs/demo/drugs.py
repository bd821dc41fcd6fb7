"""An invented drug screen: which three of six drugs work best, and in which order."""

import random
from collections.abc import Mapping
from typing import Any

from designs.planning.names import Written
from designs.steps import flat

ALONE = {"Drug A": 6.0, "Drug B": 20.0, "Drug C": 3.0, "Drug D": 16.0, "Drug E": 12.0, "Drug F": 1.0}
"""What each drug adds to the inhibition, wherever it comes."""
PRIMING = {("Drug D", "Drug B"): 12.0, ("Drug B", "Drug E"): 6.0}
"""What is added on top if the first drug is given before the second."""
BEST = ["Drug D", "Drug B", "Drug E"]

SETTINGS: dict[str, Any] = {
    "name": "Three of six drugs (simulated)",
    "description": "An invented screen. Each run gives three of the drugs, and some prime the cells for others.",
    "factors": [{"name": name} for name in ALONE],
    "response": {"name": "Inhibition", "unit": "%", "bounds": [0, 100]},
    "goal": "maximize",
    "factors_per_run": [3, 3],
    "batch_size": 6,
    "whole_batches": True,
    "max_runs": 24,
    "stop_early": False,
    "seed": 1,
}
"""A body for `POST experiments/`."""


def inhibition(steps: Written) -> float:
    """Return the true inhibition of a recipe, without the noise."""
    place = {name: place for place, name in enumerate(flat(steps))}
    gains = [
        gain
        for (first, then), gain in PRIMING.items()
        if first in place and place[first] < place.get(then, 0)
    ]
    return 15 + sum(ALONE[name] for name in place) + sum(gains)


def measure(steps: Written, variables: Mapping[str, Any], number: int) -> dict[str, Any]:
    """Return what the simulated lab logs for the run of this number."""
    return {"value": round(inhibition(steps) + random.Random(number).gauss(0, 1), 1)}
