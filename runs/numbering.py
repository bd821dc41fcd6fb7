"""Run numbers in words, for pages and mail alike."""

from collections.abc import Sequence
from itertools import groupby


def spans(numbers: Sequence[int]) -> str:
    """Write rising numbers in brief, as in "1 to 4, 7, 8"."""
    parts = []
    for _, group in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        span = [str(number) for _, number in group]
        parts += [f"{span[0]} to {span[-1]}"] if len(span) > 2 else span
    return ", ".join(parts)
