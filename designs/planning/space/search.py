"""Search for the best recipes under any merit, by letting several climbers try random steps."""

from collections.abc import Callable

import numpy as np

from designs.planning.arrays import Floats, Recipes
from designs.planning.space.allowed import Space

Merit = Callable[[Recipes], Floats]
TRIALS = 192
"""In each round, among all the climbers."""
ROUNDS = 8
"""More come nearer to each peak, and cost time in proportion."""


def ascend(
    space: Space, starts: Recipes, merit: Merit, rng: np.random.Generator, rounds: int = ROUNDS
) -> tuple[Recipes, Floats]:
    """Wherever a climber stood after a round, with the merit there. The worse ones drop out along the way."""
    climbers, merits = starts, merit(starts)
    path = [(climbers, merits)]
    for done in range(rounds):
        if done > rounds // 2 and len(climbers) > 2:
            best = np.argsort(-merits, kind="stable")[: len(climbers) // 2]
            climbers, merits = climbers[best], merits[best]
        each, rows = max(4, TRIALS // len(climbers)), np.arange(len(climbers))
        trials = space.nudged(np.repeat(climbers, each, axis=0), rng)
        scores = merit(trials).reshape(len(climbers), each)
        chosen = scores.argmax(axis=1)
        better = scores[rows, chosen] > merits
        climbers = np.where(better[:, None], trials[rows * each + chosen], climbers)
        merits = np.where(better, scores[rows, chosen], merits)
        path.append((climbers[better], merits[better]))
    return np.vstack([recipes for recipes, _ in path]), np.concatenate([found for _, found in path])
