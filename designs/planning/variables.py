"""Which values a variable can take, and whether a recorded one is among them."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from math import floor, log10, sqrt
from numbers import Real

import numpy as np

from designs.planning.names import name_key
from designs.planning.problem import Level, Order, Problem, ProblemError, Values, Variable
from designs.planning.response import is_number
from designs.planning.steps import left_out_of

FEWEST_STEPS = 50
"""Without a step, a range is cut into 50 to 125 round ones: fine enough to optimise, coarse enough to weigh out."""
RANGE_SLACK = 0.02
"""The share of a range without a step that counts as weighing error. With a step, it is just under half of one."""
STEP_SLACK = 0.05
"""A value that misses a step, or a numeric level, by this share of the way to the next one counts as it."""


@lru_cache(maxsize=256)
def notches(variable: Variable) -> tuple[Decimal, Decimal, int]:
    """Return the grid of a range: the first value that may be proposed, the step, and the number of steps."""
    assert variable.range is not None
    low, high = (Decimal(repr(float(end))) for end in variable.range)
    if variable.step:
        step = Decimal(repr(float(variable.step)))
    else:
        power = Decimal(10) ** floor(log10((high - low) / FEWEST_STEPS))
        step = max(digit * power for digit in (1, 2, 5) if digit * power * FEWEST_STEPS <= high - low)
        low = (low / step).to_integral_value("ROUND_CEILING") * step
    return low, step, int((high - low) / step)


@lru_cache(maxsize=256)
def log_values(variable: Variable) -> tuple[float, ...]:
    """Return the values that may be proposed on a log scale: about a hundred round ones at even ratios, and both ends.

    With a step, they are also on that step's grid.
    """
    assert variable.range is not None
    low, high = variable.range
    exact = np.geomspace(low, high, 2 * FEWEST_STEPS + 1).tolist()
    if variable.step:
        first, step, count = notches(variable)
        return tuple(
            sorted({float(first + min(round((one - low) / variable.step), count) * step) for one in exact})
        )
    for digits in range(2, 16):
        rounded = {min(max(float(f"{one:.{digits}g}"), low), high) for one in exact}
        if len(rounded) >= FEWEST_STEPS / 2:
            break
    return tuple(sorted({*rounded, float(low), float(high)}))


def usual(variable: Variable) -> Level:
    """Return a variable's default for a baseline that names none: the first level, or the middle of the range."""
    if variable.levels:
        return variable.levels[0]
    if variable.scale == "log":
        values = log_values(variable)
        return min(values, key=lambda value: abs(value - sqrt(values[0] * values[-1])))
    low, step, count = notches(variable)
    return float(low + count // 2 * step)


def checked_values(
    problem: Problem,
    given: Mapping[str, object],
    field: str = "variables",
    otherwise: Sequence[Level | None] = (),
    order: Order = (),
) -> Values:
    """Return one value for each variable, from `given` by name or else from `otherwise`. Raises `ProblemError`.

    A number outside its range is accepted, since the lab may really have used it. So is one that counts as a level.
    A variable of a factor that `order` leaves out needs no value, and always gets its `usual` one.
    """
    places = {name_key(variable.name): place for place, variable in enumerate(problem.variables)}
    values: dict[int, Level] = {}
    for name, value in given.items():
        if (place := places.get(name_key(name))) is None:
            known = ", ".join(variable.name for variable in problem.variables) or "none"
            raise ProblemError(field, f"'{name}' is not a variable. There are: {known}.")
        if place in values:
            raise ProblemError(field, f"The variable '{problem.variables[place].name}' is named twice.")
        values[place] = _checked(problem.variables[place], value, field)
    values = {place: value for place, value in enumerate(otherwise) if value is not None} | values
    left_out = left_out_of(order, problem.size)
    for place, variable in enumerate(problem.variables):
        if variable.factor in left_out:
            if name_key(variable.name) in map(name_key, given) and values[place] and not variable.is_wait:
                factor = problem.factors[variable.factor].name
                raise ProblemError(
                    field, f"'{variable.name}' has a value, but the order leaves {factor} out."
                )
            values[place] = usual(variable)
    if missing := [variable.name for place, variable in enumerate(problem.variables) if place not in values]:
        raise ProblemError(field, f"Give a value for: {', '.join(missing)}.")
    return tuple(values[place] for place in range(len(problem.variables)))


def allows(variable: Variable, value: Level) -> bool:
    """Say whether the value is within the variable's present range, or among its levels."""
    if variable.range is None:
        return value in variable.levels
    return not isinstance(value, str) and variable.range[0] <= value <= variable.range[1]


def counted_as(variable: Variable, value: Level) -> Level:
    """Return the allowed value that this one misses by no more than a weighing error, or else the value itself.

    So 5.01 counts as 5 in a range that ends there, 2.51 as the step 2.5, and 40.3 as the level 40.
    """
    if isinstance(value, str) or value in variable.levels:
        return value
    if variable.range is not None:
        return _counted_in_range(variable, value)
    numbers = [level for level in variable.levels if not isinstance(level, str)]
    nearest = min(numbers, key=lambda level: abs(level - value), default=value)
    # Zero counts as a neighbour too, or 1.4 would pass for the 1 of the levels 1, 10 and 100.
    scales = [abs(nearest - level) for level in (*numbers, 0) if level != nearest]
    return nearest if abs(value - nearest) <= STEP_SLACK * min(scales, default=0) else value


def _counted_in_range(variable: Variable, value: float) -> float:
    assert variable.range is not None
    is_inside = allows(variable, value)
    if is_inside and not variable.step:
        return value
    if variable.scale == "log" and not variable.step:
        end = min(max(value, variable.range[0]), variable.range[1])
        return float(end) if abs(value - end) <= RANGE_SLACK * end else value
    low, step, steps = notches(variable)
    steps_from_low = (value - float(low)) / float(step)
    nearest = float(low + round(min(max(steps_from_low, 0), steps)) * step)
    if is_inside:
        slack = STEP_SLACK * float(step)
    elif variable.step:
        slack = 0.49 * float(step)
    else:
        slack = RANGE_SLACK * (variable.range[1] - variable.range[0])
    return nearest if abs(value - nearest) <= slack else value


def written(variable: Variable, value: Level) -> str:
    """Write a variable's value with its unit, such as "2.5 g"."""
    text = value if isinstance(value, str) else f"{value:.15g}"
    return f"{text} {variable.unit}".strip()


def level_key(level: Level) -> str:
    """Return a key that is equal for two spellings of one level, such as 20 and "20", or "Fast" and "fast"."""
    try:
        return repr(float(level) + 0.0)
    except (ValueError, OverflowError):
        return name_key(str(level))


def _checked(variable: Variable, value: object, field: str) -> Level:
    number = float(value) if isinstance(value, Real) and is_number(value) else None  # type: ignore[arg-type]
    if variable.range is not None:
        if number is None:
            raise ProblemError(field, f"Give a finite number for '{variable.name}'.")
        return number + 0.0
    return _checked_level(variable, value, number, field)


def _checked_level(variable: Variable, value: object, number: float | None, field: str) -> Level:
    spelt = value if isinstance(value, str) else number
    by_key = {level_key(level): level for level in variable.levels}
    if spelt is not None and level_key(spelt) in by_key:
        return by_key[level_key(spelt)]
    if number is not None and allows(variable, counted_as(variable, number)):
        return number + 0.0
    levels = ", ".join(written(variable, level) for level in variable.levels)
    given = value if number is None else f"{number:.15g}"
    raise ProblemError(field, f"'{given}' is not a level of '{variable.name}'. The levels are: {levels}.")
