"""What moves a response apart from its order and the noise. The model allows for it, and never predicts it.

- `BLOCK`: a shift that the runs of a block share.
- `DRIFT`: a slow change over the runs, mostly a straight line.
- `PREPARATION`: an error that the runs of a row share, as readings of one preparation would.

Shifts and drift average 0 over the runs, so an estimate is for the conditions of an average run so far.
"""

from collections.abc import Sequence

import numpy as np

from designs.planning.arrays import Floats, Ints
from designs.planning.model.observations import Observations

BLOCK, DRIFT, PREPARATION = range(3)
DRIFT_CURVATURE = 0.15
"""The SD of drift's curve, against its straight part. More follows a warm-up, but hides a search's progress."""


class Nuisance:
    """The blocks and times of the rows. `possible[part]` says whether the runs could show that part at all."""

    def __init__(self, observations: Observations) -> None:
        self.labels = list(dict.fromkeys(observations.blocks))
        column = {label: place for place, label in enumerate(self.labels)}
        self.membership: Ints = np.array([column[label] for label in observations.blocks])
        self.shares: Floats = np.bincount(self.membership) / len(self.membership)
        # One block is only the mean, and blocks of one row are only noise.
        blocked = 1 < len(self.labels) < len(self.membership)
        blocks = np.eye(len(self.labels))[self.membership] if blocked else np.zeros((len(self.membership), 0))
        line = (observations.times - observations.times.mean()) / (observations.times.std() or 1.0)
        self.features: list[Floats] = [
            columns - columns.mean(axis=0)
            for columns in (blocks, np.column_stack([line, DRIFT_CURVATURE * line**2]))
        ]
        """For `BLOCK` and `DRIFT`, [row, effect]."""
        rows, seen = observations.rows, observations.seen
        scattered = np.unique(rows[seen != seen[observations.first_runs][rows]])
        # Where time only tells the blocks apart, drift would be their shifts under another name.
        block_times = set(zip(self.membership.tolist(), line.tolist(), strict=True))
        drifting = len(block_times) > (len(self.labels) if blocked else 1)
        self.possible = np.array([blocked, drifting, len(scattered) > 1])

    def between(self, rows: Ints) -> Floats:
        """Return the covariance of these rows under each part, as [part, row, row]."""
        return np.array([*(part[rows] @ part[rows].T for part in self.features), np.eye(len(rows))])

    def block_contrasts(self, blocks: Ints, excluded: Sequence[int] = ()) -> Floats:
        """Return weights [block, row] that compare each of these blocks with all the others but the `excluded`."""
        inside = self.membership == blocks[:, None]
        outside = ~inside & ~np.isin(self.membership, excluded)
        return np.asarray(
            inside / inside.sum(axis=1, keepdims=True) - outside / outside.sum(axis=1, keepdims=True)
        )

    def add_to(self, covariance: Floats, weights: Floats) -> None:
        """Add one draw's shifts and drift to the covariance of all the rows."""
        for part, weight in zip(self.features, weights[:PREPARATION], strict=True):
            if weight:
                covariance += (weight * part) @ part.T
