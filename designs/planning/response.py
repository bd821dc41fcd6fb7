"""What a response can be, and whether a recorded one is that."""

from collections.abc import Sequence
from math import inf
from statistics import fmean
from typing import Literal, get_args

from designs.planning.problem import MAX_MAGNITUDE, Bounds, Goal, Kind, ProblemError

Censoring = Literal["below", "above"]
MAX_READINGS = 100


def is_number(value: float) -> bool:
    """Say whether a value is a finite number of at most `MAX_MAGNITUDE`, and no boolean."""
    return not isinstance(value, bool) and abs(value) <= MAX_MAGNITUDE


def default_goal(kind: str | None) -> Goal:
    """Return the goal for a lab that names none. Nobody who says pass or fail wants the lowest chance of passing."""
    return "maximize" if kind == "pass_fail" else "minimize"


def possible_range(kind: Kind, bounds: Bounds | None) -> tuple[float, float]:
    """Return the lowest and the highest value that a response can take, which may be infinite."""
    if kind == "pass_fail":
        return 0.0, 1.0
    low, high = bounds or (None, None)
    return -inf if low is None else low, inf if high is None else high


def checked_value(
    kind: Kind,
    bounds: Bounds | None,
    value: float | None,
    readings: Sequence[float] | None = None,
    censored: str | None = None,
) -> float:
    """Return a run's value: the one given, or the mean of its readings. Raises `ProblemError`."""
    if value is not None and readings is not None:
        raise ProblemError("readings", "Give either value or readings, not both: the value is their mean.")
    if readings is not None and not 1 <= len(readings) <= MAX_READINGS:
        raise ProblemError("readings", f"Give 1 to {MAX_READINGS} readings, not {len(readings)}.")
    if censored and censored not in get_args(Censoring):
        raise ProblemError("censored", "A value is censored 'below' or 'above'.")
    if censored and kind == "pass_fail":
        raise ProblemError("censored", "A pass or a fail cannot be censored.")
    if readings is not None:
        return _mean_of_readings(kind, bounds, readings)
    if value is None:
        raise ProblemError("value", "Give a value, or readings.")
    _check(kind, bounds, value, "value")
    return float(value)


def _mean_of_readings(kind: Kind, bounds: Bounds | None, readings: Sequence[float]) -> float:
    for reading in readings:
        _check(kind, bounds, reading, "readings")
    if kind == "pass_fail" and len(set(readings)) > 1:
        raise ProblemError("readings", "These readings disagree. Say whether the run passed or failed.")
    # Rounding must not move a mean of equal readings off them, and so perhaps out of the bounds.
    return float(min(max(fmean(readings), min(readings)), max(readings)))


def _check(kind: Kind, bounds: Bounds | None, number: float, field: str) -> None:
    if not is_number(number):
        raise ProblemError(field, f"Give a finite number no larger than {MAX_MAGNITUDE:g}.")
    if kind == "pass_fail" and number not in (0, 1):
        raise ProblemError(field, f"This response is pass or fail: give 1 or 0, not {number:.15g}.")
    low, high = possible_range(kind, bounds)
    if not low <= number <= high:
        side, bound = ("below the lower", low) if number < low else ("above the upper", high)
        raise ProblemError(field, f"{number:.15g} is {side} bound of this response, {bound:.15g}.")
