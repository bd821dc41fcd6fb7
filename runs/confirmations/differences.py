"""Plain means of runs and differences between them, without a model."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from scipy.special import stdtrit

OPPOSITE = {"below": "above", "above": "below"}
Z_95 = 1.96


@dataclass(frozen=True)
class Value:
    """What one run measured for one response."""

    value: float
    censored: str = ""
    block: str = ""


@dataclass(frozen=True)
class Mean:
    runs: int
    observed: float | None
    """None without runs, or if some lay below the instrument's limits and others above."""
    censored: str | None = None


@dataclass(frozen=True)
class Difference:
    estimate: float
    interval: tuple[float, float] | None = None
    """95%, or None if the runs cannot show how far they scatter."""
    censored: str | None = None
    """Whether the true difference lies below or above `estimate`."""


def mean_of(values: Sequence[Value]) -> Mean:
    sides = _sides(values)
    if not values or len(sides) > 1:
        return Mean(len(values), None)
    return Mean(len(values), fmean(one.value for one in values), next(iter(sides), None))


def difference(
    first: Sequence[Value], second: Sequence[Value], *, is_pass_fail: bool = False, is_exact: bool = False
) -> Difference | None:
    """Return the mean of the second group minus that of the first, or None if the runs cannot give it.

    Runs are compared only within a block, so that a shift between blocks cannot pass for a difference.
    """
    shared = {one.block for one in first} & {one.block for one in second}
    first, second = ([one for one in group if one.block in shared] for group in (first, second))
    sides = _sides(second) | {OPPOSITE[side] for side in _sides(first)}
    if not shared or len(sides) > 1:
        return None
    firsts, seconds = _by_block(first), _by_block(second)
    pairs = [(firsts[block], seconds[block]) for block in sorted(shared)]
    weights = [len(a) * len(b) / (len(a) + len(b)) for a, b in pairs]
    estimate = fmean([fmean(b) - fmean(a) for a, b in pairs], weights)
    if sides:
        return Difference(estimate, censored=sides.pop())
    if is_exact:
        return Difference(estimate, (estimate, estimate))
    if is_pass_fail:
        return Difference(estimate, _interval_of_shares(estimate, sum(weights), first, second))
    margin = _margin([*firsts.values(), *seconds.values()], sum(weights))
    return Difference(estimate, (estimate - margin, estimate + margin) if margin else None)


def _margin(groups: Sequence[Sequence[float]], weight: float) -> float | None:
    """Return half the width of Student's 95% interval, from the scatter within the groups."""
    if all(len(set(group)) == 1 for group in groups):
        return None
    freedom = sum(len(group) - 1 for group in groups)
    squares = sum((value - fmean(group)) ** 2 for group in groups for value in group)
    return float(stdtrit(freedom, 0.975)) * math.sqrt(squares / freedom / weight)


def _interval_of_shares(
    estimate: float, weight: float, first: Sequence[Value], second: Sequence[Value]
) -> tuple[float, float]:
    """Return Newcombe's 95% interval for a difference of two shares, widened if the blocks are unbalanced."""
    (first_down, first_up), (second_down, second_up) = _wilson_margins(first), _wilson_margins(second)
    widening = math.sqrt(len(first) * len(second) / (len(first) + len(second)) / weight)
    down, up = math.hypot(second_down, first_up), math.hypot(second_up, first_down)
    return max(-1.0, estimate - widening * down), min(1.0, estimate + widening * up)


def _wilson_margins(values: Sequence[Value]) -> tuple[float, float]:
    """Return how far Wilson's 95% interval reaches below and above the share of passes."""
    runs, share = len(values), fmean(one.value for one in values)
    centre = (runs * share + Z_95**2 / 2) / (runs + Z_95**2)
    reach = Z_95 * math.sqrt(runs * share * (1 - share) + Z_95**2 / 4) / (runs + Z_95**2)
    return share - (centre - reach), centre + reach - share


def _sides(values: Sequence[Value]) -> set[str]:
    return {one.censored for one in values if one.censored}


def _by_block(values: Sequence[Value]) -> dict[str, list[float]]:
    blocks = defaultdict(list)
    for one in values:
        blocks[one.block].append(one.value)
    return blocks
