"""The measured runs, arranged for a model: replicates grouped, full orders first."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from designs.planning.arrays import Floats, Ints
from designs.planning.history import History
from designs.planning.model.kernel import Encoded, Kernel
from designs.planning.model.transform import Transform
from designs.planning.problem import Order, Problem

STATED_NOISE_WEIGHT = 60
"""A stated `noise_sd` counts as this many replicates that show it."""
WILD_GAP = 6.0


@dataclass(frozen=True)
class Scores:
    """The readings on one scale."""

    means: Floats
    """For each order."""
    noisiness: Floats
    """The variance of each order's single readings, relative to the noise."""
    scatter: float
    """The sum of squares of replicates around their means."""
    freedom: int
    """The degrees of freedom of `scatter`."""


class Observations:
    def __init__(self, problem: Problem, history: History, skipped: Collection[int] = ()) -> None:
        self.problem = problem
        runs = [(index, run) for index, run in enumerate(history.measured) if index not in skipped]
        keys = [problem.canonical(run.order) for _, run in runs]
        self.orders: list[Order] = sorted(dict.fromkeys(keys), key=lambda key: len(key) < problem.size)
        self.full_count = sum(len(order) == problem.size for order in self.orders)
        row_of = {order: row for row, order in enumerate(self.orders)}
        self.indices: Ints = np.array([index for index, _ in runs], dtype=np.intp)
        self.rows: Ints = np.array([row_of[key] for key in keys], dtype=np.intp)
        self.values: Floats = np.array([run.value for _, run in runs], dtype=float)
        self.counts: Ints = np.bincount(self.rows, minlength=len(self.orders))
        self.exact = problem.noise_sd == 0 or (problem.noise_sd is None and self._replicates_agree())

    @property
    def full_values(self) -> Floats:
        return self.values[self.rows < self.full_count]

    def encoded(self, kernel: Kernel) -> Encoded:
        full = np.array(self.orders[: self.full_count], dtype=np.intp).reshape(-1, kernel.size)
        return kernel.encode(full, self.orders[self.full_count :])

    def means(self, values: Floats) -> Floats:
        return np.bincount(self.rows, values) / self.counts

    def scores(self, transform: Transform, *, stated_noise: bool = True) -> Scores:
        scores = transform.score(self.values)
        means = self.means(scores)
        noisiness = np.ones(len(means))
        if self.exact:
            return Scores(means, noisiness, 0.0, 0)
        freedom = len(scores) - len(means)
        scatter = 0.0
        if stated_noise and self.problem.noise_sd:
            # The stated noise is in the response's unit, so a bent scale stretches it unevenly.
            sds = np.clip(self.problem.noise_sd * transform.slope(self.means(self.values)), 1e-6, 1e3)
            typical = float(np.median(sds))
            noisiness = np.clip(sds / typical, 0.1, 100) ** 2
            scatter += STATED_NOISE_WEIGHT * typical**2
            freedom += STATED_NOISE_WEIGHT
        scatter += float(((scores - means[self.rows]) ** 2 / noisiness[self.rows]).sum())
        # Noise far below the model's own floor would drag its whole scale down with it.
        return Scores(means, noisiness, max(scatter, freedom * 4e-6), freedom)

    def wild(self) -> set[int]:
        """Observations so far from all others of their length that no model is needed to doubt them."""
        lengths = np.array([len(order) for order in self.orders])[self.rows]
        found = set()
        for length in np.unique(lengths):
            for sign in (1, -1):
                group = np.flatnonzero(lengths == length)
                group = group[np.argsort(sign * self.values[group])]
                ranked = sign * self.values[group]
                for cut in range(max(4, len(group) - 1 - len(group) // 10), len(group)):
                    if ranked[cut] - ranked[cut - 1] > WILD_GAP * (ranked[cut - 1] - ranked[0]) > 0:
                        beyond = group[cut:]
                        alone = np.bincount(self.rows[beyond])[self.rows[beyond]] == 1
                        found.update(self.indices[beyond[alone]].tolist())
                        break
        return found

    def _replicates_agree(self) -> bool:
        distinct = set(zip(self.rows.tolist(), self.values.tolist(), strict=True))
        return len(distinct) == len(self.orders) < len(self.values)
