"""Stochastic hill climbing over recipes, for any utility function."""

from collections.abc import Callable

import numpy as np

from designs.planning.arrays import Floats, Recipes
from designs.planning.space.allowed import Space

Utility = Callable[[Recipes], Floats]
TRIALS = 192
"""The random steps that are tried in each round, among all the climbers."""
ROUNDS = 8
"""More rounds come nearer to each peak, and cost time in proportion."""


def stochastic_climb(
    space: Space, starts: Recipes, utility: Utility, rng: np.random.Generator, rounds: int = ROUNDS
) -> tuple[Recipes, Floats]:
    """Climb from each start, and return every recipe reached with its utility. The worse climbers drop out."""
    climbers, utilities = starts, utility(starts)
    path = [(climbers, utilities)]
    for done in range(rounds):
        if done > rounds // 2 and len(climbers) > 2:
            best = np.argsort(-utilities, kind="stable")[: len(climbers) // 2]
            climbers, utilities = climbers[best], utilities[best]
        each, rows = max(4, TRIALS // len(climbers)), np.arange(len(climbers))
        trials = space.perturbed(np.repeat(climbers, each, axis=0), rng)
        scores = utility(trials).reshape(len(climbers), each)
        chosen = scores.argmax(axis=1)
        better = scores[rows, chosen] > utilities
        climbers = np.where(better[:, None], trials[rows * each + chosen], climbers)
        utilities = np.where(better, scores[rows, chosen], utilities)
        path.append((climbers[better], utilities[better]))
    return np.vstack([recipes for recipes, _ in path]), np.concatenate([found for _, found in path])
