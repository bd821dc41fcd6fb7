"""Numbers as they are written in the analysis's sentences."""

from math import floor, log10


def with_error(size: float, error: float) -> str:
    """Write "size ± error", both to the last digit that the error leaves meaningful."""
    digits = -floor(log10(max(error / 3, size / 1e4, 1e-300)))
    if not -5 < digits < 7:
        return f"{size:.3g} ± {error:.1g}"
    return " ± ".join(f"{round(value, digits):.{max(digits, 0)}f}" for value in (size, error))
