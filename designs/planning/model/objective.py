"""The experiment's goal, applied to arrays."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from designs.planning.arrays import Floats
from designs.planning.model.transform import Transform
from designs.planning.problem import Problem


@dataclass(frozen=True)
class Objective:
    """A loss to minimise: the value times `sign` or, if there is a target, the distance from that."""

    sign: int
    target: float | None

    @classmethod
    def of(cls, problem: Problem, transform: Transform | None = None) -> "Objective":
        """Return the problem's objective for responses or, given their transform, for scores."""
        target = problem.target
        if target is not None and transform is not None:
            # Further out it makes no difference to the ranking, and would swamp the scores' digits.
            target = float(np.clip(transform.score(np.array(target)), -1e3, 1e3))
        return cls(-1 if problem.goal == "maximize" else 1, target)

    def loss(self, values: Floats) -> Floats:
        return self.sign * values if self.target is None else np.abs(values - self.target)

    def expected_loss(self, mean: Floats, sd: Floats) -> Floats:
        if self.target is None:
            return self.sign * mean
        return positive_part(mean - self.target, sd) + positive_part(self.target - mean, sd)

    def improvement(self, mean: Floats, sd: Floats, threshold: Floats) -> Floats:
        """Return the expected improvement: how far a normal value's loss is expected to fall below `threshold`."""
        if self.target is None:
            return positive_part(threshold - self.sign * mean, sd)
        miss = -np.abs(mean - self.target)
        return (
            positive_part(miss + threshold, sd)
            - 2 * positive_part(miss, sd)
            + positive_part(miss - threshold, sd)
        )


def positive_part(mean: Floats, sd: Floats) -> Floats:
    """Return E[max(0, X)] for a normal X with this mean and SD."""
    z = np.clip(mean / sd, -37, 37)
    return np.asarray(mean * ndtr(z) + sd * np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
