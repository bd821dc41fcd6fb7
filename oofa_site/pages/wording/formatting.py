"""Numbers as the pages write them: a decimal point and no grouping, so that they can be typed back."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Context

MOST_TYPED_DIGITS = 8


def exact(value: float) -> str:
    """Write a stored value, with every digit that was typed."""
    return f"{value + 0.0:.15g}"


def rounded(value: float, digits: int = 4) -> str:
    """Write a computed value to this many significant digits, though never with its whole part cut short."""
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value + 0.0:.{digits}g}"


def shortened(value: float) -> str:
    """Write a response that may have been worked out, such as a percent of control.

    One with more digits than anybody types is rounded.
    """
    return exact(value) if float(f"{value:.{MOST_TYPED_DIGITS}g}") == value else rounded(value)


def rounded_up(value: float) -> str:
    """Write an upper bound to two digits, rounded up so that it stays one."""
    return exact(float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{value:.12g}")))


def bounds_in_words(bounds: Sequence[float | None] | None) -> str:
    """Write a range of which either end may be open, as in "0 to 100" or "at least 0"."""
    low, high = bounds or (None, None)
    if low is None:
        return "" if high is None else f"at most {exact(high)}"
    return f"at least {exact(low)}" if high is None else f"{exact(low)} to {exact(high)}"


def with_unit(number: str, unit: str) -> str:
    return f"{number}\N{NO-BREAK SPACE}{unit}" if unit else number


def chance(probability: float) -> str:
    """Write a probability as a percentage. A model is never certain, so neither 0% nor 100% is shown."""
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else f"{probability:.0%}"


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
