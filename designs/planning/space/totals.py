"""Limits on the sums of amounts, and moving values so that they keep those limits."""

from collections.abc import Sequence

import numpy as np

from designs.planning.arrays import Floats, Ints, Mask, Settings
from designs.planning.names import name_key
from designs.planning.problem import Total, Variable
from designs.planning.space.grid import Grid

WEIGHING_SLACK = 0.02
"""A sum that misses its limit by this share of it counts as a weighing error."""
ROUNDING = 1e-9
REPAIRS = 12
"""For each total, how many single amounts may be changed to reach it."""


class Totals:
    """The totals of a problem. In its arrays [recipe, variable], an amount that is not `used` counts as 0."""

    def __init__(self, variables: tuple[Variable, ...], totals: Sequence[Total]) -> None:
        keys = [name_key(variable.name) for variable in variables]
        self.members: Mask = np.array([np.isin(keys, list(map(name_key, one.variables))) for one in totals])
        """[total, variable]."""
        self._lows = np.array([-np.inf if one.at_least is None else one.at_least for one in totals])
        self._highs = np.array([np.inf if one.at_most is None else one.at_most for one in totals])
        self._sizes = np.array([max(abs(one.at_least or 0), abs(one.at_most or 0), 1e-30) for one in totals])

    def sums(self, values: Settings, used: Mask) -> Floats:
        """Return the sum of each total's amounts, as [recipe, total]."""
        summed = self.members.any(axis=0)
        amounts = [
            [np.nan if isinstance(one, str) else one for one in row] for row in values[:, summed].tolist()
        ]
        numbers = np.array(amounts, dtype=float).reshape(len(values), summed.sum())
        return np.asarray(np.where(used[:, summed], numbers, 0) @ self.members[:, summed].T)

    def kept(self, values: Settings, used: Mask, *, exactly: bool) -> Mask:
        """Mark the totals that each recipe keeps, as [recipe, total]: `exactly`, or else within a weighing error."""
        slack = (ROUNDING if exactly else WEIGHING_SLACK) * self._sizes
        sums = self.sums(values, used)
        return np.asarray((self._lows - slack <= sums) & (sums <= self._highs + slack))

    def repaired(
        self, grid: Grid, values: Settings, used: Mask, rng: np.random.Generator, *, fixed: int | None = None
    ) -> Settings:
        """Return values from the grid that are near these and keep the totals. Some rows may still miss one.

        The amounts of a missed total are first scaled together, and single amounts then take up what is left.
        The variable at the index `fixed` keeps its value.
        """
        values = values.copy()
        movable = used & ~grid.is_held & (np.arange(len(grid)) != fixed)
        for attempt in range(REPAIRS * len(self.members)):
            missed = ~self.kept(values, used, exactly=True)
            if not len(rows := np.flatnonzero(missed.any(axis=1))):
                break
            totals = (missed[rows] * rng.uniform(1, 2, missed[rows].shape)).argmax(axis=1)
            sums = self.sums(values[rows], used[rows])[np.arange(len(rows)), totals]
            needed = np.nan_to_num(np.clip(sums, self._lows[totals], self._highs[totals]) - sums)
            candidates = self.members[totals] & movable[rows]
            values[rows] = _shifted(grid, values[rows], candidates, needed, rng if attempt else None)
        return values


def _shifted(
    grid: Grid, values: Settings, candidates: Mask, needed: Floats, rng: np.random.Generator | None
) -> Settings:
    """Add `needed[recipe]` to the candidate amounts: to a random one or, without `rng`, to each by its room."""
    columns: Ints = np.flatnonzero(candidates.any(axis=0))
    if not len(columns):
        return values
    numbers = values[:, columns].astype(float)
    lowest, highest = (ends[columns].astype(float) for ends in grid.ends)
    room = np.where(needed[:, None] > 0, highest - numbers, numbers - lowest).clip(0) * candidates[:, columns]
    if rng is not None:
        lots = (room > 0) * rng.uniform(1, 2, room.shape)
        room = (lots == lots.max(axis=1, keepdims=True)) * (room > 0) * 1.0
    moved = values.copy()
    shares = room / np.maximum(room.sum(axis=1, keepdims=True), 1e-300)
    moved[:, columns] = np.clip(numbers + needed[:, None] * shares, lowest, highest)
    return np.where(candidates, grid.values(grid.ticks(moved)), values)
