"""An invented hand cream: an order, an amount, a limit on a second response, and days that read differently."""

import random
from collections.abc import Mapping, Sequence
from typing import Any

from designs.planning.names import Written
from designs.steps import flat

SETTINGS: dict[str, Any] = {
    "name": "Hand cream (simulated)",
    "description": "An invented cream. More emulsifier keeps it stable, but makes it foam.",
    "factors": [{"name": name} for name in ("Water", "Oil", "Emulsifier", "Thickener")],
    "response": {"name": "Stability", "unit": "%", "bounds": [0, 100]},
    "goal": "maximize",
    "variables": [
        {"name": "Emulsifier amount", "unit": "g", "factor": "Emulsifier", "range": [1.0, 5.0], "step": 0.5}
    ],
    "other_responses": [{"name": "Foam", "unit": "mL", "at_most": 20.0}],
    "baseline": ["Thickener", "Water", "Oil", "Emulsifier"],
    "baseline_variables": {"Emulsifier amount": 2.0},
    "batch_size": 4,
    "max_runs": 24,
    "seed": 1,
}
"""A body for `POST experiments/`."""
RUNS_A_DAY = 4
DAYS = {"Monday": 0.0, "Tuesday": 4.0, "Wednesday": -3.0, "Thursday": 2.0, "Friday": -1.0, "Saturday": 1.0}


def stability(order: Sequence[str], grams: float) -> float:
    """Return the true stability of a recipe, without the day's shift and the noise."""
    emulsifier_first = order.index("Emulsifier") < order.index("Oil")
    water_first = order.index("Water") < order.index("Thickener")
    return 30 + 14 * emulsifier_first + 9 * water_first + 12 * grams - grams**2


def foam(grams: float) -> float:
    return 6.1 * grams


def measure(steps: Written, variables: Mapping[str, Any], number: int) -> dict[str, Any]:
    """Return what the simulated lab logs for the run of this number."""
    noise, grams = random.Random(number), variables["Emulsifier amount"]
    day = list(DAYS)[(number - 1) // RUNS_A_DAY % len(DAYS)]
    return {
        "value": round(stability(flat(steps), grams) + DAYS[day] + noise.gauss(0, 0.8), 1),
        "others": {"Foam": round(foam(grams) + noise.gauss(0, 0.4), 1)},
        "block": day,
    }
