"""Numbers as the pages write them: a decimal point and no grouping, so that they can be typed back."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Context


def exact(value: float) -> str:
    """A stored value, with every digit that was typed."""
    return f"{value + 0.0:.15g}"


def rounded(value: float, digits: int = 4) -> str:
    """A computed value. Its whole part is never cut short."""
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value + 0.0:.{digits}g}"


def rounded_up(value: float) -> str:
    """Write an upper bound to two digits, rounded up so that it stays one."""
    return exact(float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{value:.12g}")))


def bounds_in_words(bounds: Sequence[float | None]) -> str:
    low, high = (None if end is None else exact(end) for end in bounds)
    return (
        f"{low} to {high}"
        if low and high
        else f"at least {low}"
        if low
        else f"at most {high}"
        if high
        else ""
    )


def with_unit(number: str, unit: str) -> str:
    return f"{number}\N{NO-BREAK SPACE}{unit}" if unit else number


def chance(probability: float) -> str:
    """A model is never certain, so neither 0% nor 100% is shown."""
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else f"{probability:.0%}"


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
