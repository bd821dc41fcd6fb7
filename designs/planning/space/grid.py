"""The values of the variables that may be proposed, and small steps among them."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import product
from math import prod
from zlib import crc32

import numpy as np
from scipy.linalg import helmert

from designs.planning.arrays import Floats, Ints, Mask, Settings
from designs.planning.names import name_key
from designs.planning.problem import Level, Variable
from designs.planning.variables import RANGE_SLACK, level_key, log_values, notches, usual

MAX_DISTANCE = 5.0
"""The largest coordinate, in ranges. A value further out is as unlike all others as one that is this far."""


class Grid:
    """The values that may be proposed. A tick is the index of one of them. Arrays are [recipe, variable]."""

    def __init__(self, variables: tuple[Variable, ...]) -> None:
        self.variables = variables
        self._axes = list(map(_axis_of, variables))
        self.counts: Ints = np.array([axis.count for axis in self._axes], dtype=np.intp)
        self.numeric: Mask = np.array([one.is_numeric for one in variables], dtype=bool)
        self.is_held: Mask = np.array([one.hold is not None for one in variables], dtype=bool)
        self._holds = np.array([_held_value(one) for one in variables], dtype=object)

    def __len__(self) -> int:
        return len(self.variables)

    @property
    def combinations(self) -> int:
        return prod(np.where(self.is_held, 1, self.counts).tolist())

    @property
    def ends(self) -> Settings:
        """The first and the last value of each variable, as [end, variable]."""
        return self.values(np.array([self.counts * 0, self.counts - 1]))

    def everything(self) -> Settings:
        """Return every combination of the variables' values."""
        counts = np.where(self.is_held, 1, self.counts)
        return self.values(np.array(list(product(*map(range, counts))), dtype=np.intp))

    def values(self, ticks: Ints, *, held: bool = True) -> Settings:
        """Return the values at these ticks. A variable that is held gets that value, unless `held` is false."""
        values = np.empty(ticks.shape, dtype=object)
        for column, axis in enumerate(self._axes):
            values[:, column] = axis.values(ticks[:, column])
        if held and self.is_held.any():
            values[:, self.is_held] = self._holds[self.is_held]
        return values

    def coordinates(self, values: Settings) -> Floats:
        """Scale the values so that each range runs from 0 to 1. A word gets a whole number of its own."""
        found = np.empty(values.shape)
        for column, axis in enumerate(self._axes):
            found[:, column] = axis.coordinates(values[:, column])
        return found

    def columns(self, values: Settings) -> Floats:
        """Return the variables' columns for a linear model: linear and quadratic for a range, contrasts for levels.

        They are orthonormal over the values of `coarse`.
        """
        found = [np.zeros((len(values), 0))]
        for variable, count, places, ticks in zip(
            self.variables,
            self.counts.tolist(),
            self.coordinates(values).T,
            self.ticks(values).T,
            strict=True,
        ):
            centred = 2 * places[:, None] - 1
            if not variable.range:
                found.append(helmert(count).T[ticks] * -np.sqrt(count))
            elif count == 2:
                found.append(centred)
            else:
                found += [np.sqrt(1.5) * centred, (3 * centred**2 - 2) / np.sqrt(2)]
        return np.hstack(found)

    def column_names(self) -> Iterator[str]:
        for variable, axis in zip(self.variables, self._axes, strict=True):
            if variable.range:
                yield from (
                    f"{variable.name}, {shape} (orthonormal)" for shape in ("slope", "bend")[: axis.count - 1]
                )
            else:
                later = axis.values(np.arange(1, axis.count))
                yield from (f"{variable.name}, {level} against earlier levels (Helmert)" for level in later)

    def coarse(self, keeping: Collection[str] = ()) -> tuple[Variable, ...]:
        """Return the variables with only the middle and the ends of each range, which is all that a quadratic needs.

        Those that are held stay as they are, and so do those whose `name_key` is in `keeping`.
        """
        return tuple(
            replace(
                one, range=None, step=None, scale="linear", levels=tuple(dict.fromkeys([usual(one), *ends]))
            )
            if one.range and one.hold is None and name_key(one.name) not in keeping
            else one
            for one, ends in zip(self.variables, self.ends.T.tolist(), strict=True)
        )

    def ticks(self, values: Settings) -> Ints:
        """Return the tick of the nearest value that may be proposed, for each of these values."""
        ticks = self.coordinates(values) * np.where(self.numeric, self.counts - 1, 1)
        for column, axis in enumerate(self._axes):
            if isinstance(axis, _LogRange):
                ticks[:, column] = axis.ticks(values[:, column])
        return np.asarray(np.clip(ticks.round(), 0, self.counts - 1), dtype=np.intp)

    def is_as_held(self, values: Settings) -> Mask:
        """Mark, as [recipe, variable], the values that are as held, or whose variable is not held."""
        return np.asarray(~self.is_held | (values == self._holds))

    def about_the_same(self, values: Settings, asked: Settings) -> Mask:
        """Mark the rows of `values` that differ from the one row `asked` by no more than a weighing error."""
        slack = np.array([axis.slack for axis in self._axes])
        return np.asarray((np.abs(self.coordinates(values) - self.coordinates(asked)) <= slack).all(axis=1))

    def sample(self, rng: np.random.Generator, count: int) -> Settings:
        return self.values(rng.integers(self.counts, size=(count, len(self))))

    def perturbed(self, values: Settings, rng: np.random.Generator) -> Settings:
        """Return each row with one or a few of its values moved at random, by small steps and large."""
        ticks = self.ticks(values)
        step_sd = np.exp(rng.uniform(np.log(0.03), np.log(0.7), (len(ticks), 1))) * self.counts
        steps = rng.standard_normal(ticks.shape) * step_sd
        moved = np.clip(ticks + np.sign(steps) * np.ceil(np.abs(steps)), 0, self.counts - 1).astype(np.intp)
        moved = np.where(self.numeric, moved, rng.integers(self.counts, size=ticks.shape))
        chosen = rng.random(ticks.shape) < 0.8 / len(self)
        chosen[np.arange(len(ticks)), rng.integers(len(self), size=len(ticks))] = True
        return self.values(np.where(chosen, moved, ticks))


def _axis_of(variable: Variable) -> "_Range | _LogRange | _Levels":
    if variable.range is None:
        return _Levels(variable)
    return _LogRange(variable) if variable.scale == "log" else _Range(variable)


def _held_value(variable: Variable) -> Level | None:
    """Return the value at which a variable is held, spelt as its level is."""
    if variable.hold is None or variable.range:
        return None if variable.hold is None else float(variable.hold)
    return next(level for level in variable.levels if level_key(level) == level_key(variable.hold))


class _Range:
    def __init__(self, variable: Variable) -> None:
        low, step, steps = notches(variable)
        self._low, self._step, self._high = float(low), float(step), float(low + steps * step)
        self._digits = -min(int(low.as_tuple().exponent), int(step.as_tuple().exponent))
        self.count = steps + 1
        self.slack = 0.49 / steps if variable.step else RANGE_SLACK

    def values(self, ticks: Ints) -> Floats:
        values = self._low + ticks * self._step
        return np.clip(values.round(min(self._digits, 150)) + 0.0, self._low, self._high)

    def coordinates(self, values: Settings) -> Floats:
        return np.clip((_numbers(values) - self._low) / (self._high - self._low), -MAX_DISTANCE, MAX_DISTANCE)


class _LogRange:
    def __init__(self, variable: Variable) -> None:
        self._values = np.array(log_values(variable))
        self._log_low, self._log_span = np.log(self._values[0]), np.log(self._values[-1] / self._values[0])
        self.count = len(self._values)
        self.slack = np.log1p(RANGE_SLACK) / self._log_span

    def values(self, ticks: Ints) -> Floats:
        return self._values[ticks]

    def coordinates(self, values: Settings) -> Floats:
        logs = np.log(np.maximum(_numbers(values), 1e-300))
        return np.asarray(np.clip((logs - self._log_low) / self._log_span, -MAX_DISTANCE, MAX_DISTANCE))

    def ticks(self, values: Settings) -> Floats:
        return np.interp(_numbers(values), self._values, np.arange(self.count))


class _Levels:
    slack = 1e-9

    def __init__(self, variable: Variable) -> None:
        self._numeric = variable.is_numeric
        self._levels = np.array(sorted(variable.levels) if self._numeric else variable.levels, dtype=object)
        self.count = len(self._levels)

    def values(self, ticks: Ints) -> Settings:
        return self._levels[ticks]

    def coordinates(self, values: Settings) -> Floats:
        if not self._numeric:
            known = {level: tick for tick, level in enumerate(self._levels.tolist())}
            return np.array([known.get(one, self.count + crc32(str(one).encode())) for one in values], float)
        # By rank, so that 1, 10, 100 and 1000 are evenly spaced.
        levels, numbers = self._levels.astype(float), _numbers(values)
        beyond = (numbers - numbers.clip(levels[0], levels[-1])) / np.ptp(levels)
        return np.asarray(
            np.interp(numbers, levels, np.linspace(0, 1, self.count))
            + beyond.clip(-MAX_DISTANCE, MAX_DISTANCE)
        )


def _numbers(values: Settings) -> Floats:
    """Convert values to floats. A word, from when the variable had other levels, becomes infinity."""
    try:
        return values.astype(float)
    except ValueError:
        return np.array([np.inf if isinstance(value, str) else value for value in values], dtype=float)
