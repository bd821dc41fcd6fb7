"""Estimates as the pages write them: to the digits that their interval and the lab's own readings justify."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from designs.models import Experiment
from designs.planning.problem import OtherResponse
from oofa_site.pages.wording.formatting import chance, exact, rounded, with_unit
from runs.models import Run

FIRST_RUNS = 30
"""Enough to tell how finely a lab reads, and few enough to look at for a whole list of experiments."""

Interval = Sequence[float] | None


@dataclass(frozen=True)
class Measure:
    """How to write the values and estimates of one response, which may be the main one or another."""

    name: str
    unit: str = ""
    kind: str = "number"
    decimals: int | None = None
    """Of the finest reading, if there is any."""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def is_chance(self) -> bool:
        return self.kind == "pass_fail"

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def estimate_label(self) -> str:
        return f"{self.name}, chance of passing" if self.is_chance else f"{self.name}, estimated"

    @property
    def shown_unit(self) -> str:
        return "" if self.is_chance else self.unit

    @property
    def difference_unit(self) -> str:
        """The unit of a difference. A rise from 50 % to 55 % is one of 5 points, and not of 5 %."""
        return "points" if self.is_chance or self.unit == "%" else self.unit

    @property
    def limits(self) -> dict[str, float]:
        ends = {"at least": self.at_least, "at most": self.at_most}
        return {words: end for words, end in ends.items() if end is not None}

    @property
    def limits_in_words(self) -> str:
        if self.is_chance and self.at_least == 1:
            return "must pass"

        def written(end: float) -> str:
            return f"{exact(100 * end)}% passing" if self.is_chance else with_unit(exact(end), self.unit)

        return " and ".join(f"{words} {written(end)}" for words, end in self.limits.items())

    def admits(self, value: float) -> bool:
        if self.is_chance and (self.at_least == 1 or self.at_most == 0):
            # No estimate of a chance is ever 1 or 0, so "must pass" goes by the likelier outcome.
            value = round(value)
        return (self.at_least is None or value >= self.at_least) and (
            self.at_most is None or value <= self.at_most
        )

    def is_missed_by(self, value: float, censored: str) -> bool:
        """Return whether one run lay beyond a limit. No single run can break a limit on a chance."""
        if self.is_chance and self.at_least != 1 and self.at_most != 0:
            return False
        # A censored value may be on the wrong side of a limit while the truth is on the right one.
        too_low = self.at_least is not None and value < self.at_least and censored != "above"
        return too_low or (self.at_most is not None and value > self.at_most and censored != "below")

    def number(self, value: float, interval: Interval = None) -> str:
        return chance(value) if self.is_chance else self._digits(value, interval)

    def mean(self, value: float) -> str:
        return f"{value:.0%} passed" if self.is_chance else with_unit(self._digits(value, None), self.unit)

    def difference(self, value: float, interval: Interval = None) -> str:
        text = f"{100 * value:z.0f}" if self.is_chance else self._digits(value, interval)
        return f"+{text}" if float(text) > 0 else re.sub("^-", "−", text)

    def span(self, interval: Interval, *, signed: bool = False, like: Interval = None) -> str:
        """Write an interval, or nothing if it has no width. The interval `like` sets the digits of a whole column."""
        if not interval:
            return ""
        low, high = ((self.difference if signed else self.number)(end, like or interval) for end in interval)
        return "" if low == high else f"{low} to {high}"

    def _digits(self, value: float, interval: Interval) -> str:
        width = interval[1] - interval[0] if interval else 0
        decimals, significant = self.decimals, 6
        if width > 1e-9 * abs(value):
            coarse = -math.floor(math.log10(width))
            # A mean of many coarse readings may earn one digit more than they have.
            decimals = coarse + 1 if decimals is None or decimals > coarse else min(coarse, decimals + 1)
            significant = max(1, decimals + math.ceil(math.log10(abs(value) or width)))
        if decimals is None or decimals > 6 or abs(value) >= 1e12:
            return rounded(value, significant)
        return f"{value:z.{max(0, decimals)}f}"


@dataclass(frozen=True)
class Measures:
    main: Measure
    others: list[Measure]

    @property
    def limited(self) -> list[Measure]:
        return [other for other in self.others if other.limits]


def measures_of(experiment: Experiment) -> Measures:
    return measures_by_id([experiment])[experiment.pk]


def measures_by_id(experiments: Sequence[Experiment]) -> dict[int, Measures]:
    runs = Run.objects.filter(experiment__in=experiments, number__lte=FIRST_RUNS, status=Run.Status.MEASURED)
    read: dict[tuple[int, str | None], list[float]] = defaultdict(list)
    for pk, value, readings, others in runs.values_list("experiment", "value", "readings", "others"):
        read[pk, None] += readings or [value]
        for name, other in others.items():
            read[pk, name] += other["readings"] or [other["value"]]

    def other_measure(pk: int, other: OtherResponse) -> Measure:
        decimals = _decimals(read[pk, other.name])
        return Measure(other.name, other.unit, other.kind, decimals, other.at_least, other.at_most)

    return {
        one.pk: Measures(
            Measure(one.response_name, one.response_unit, one.kind, _decimals(read[one.pk, None])),
            [other_measure(one.pk, other) for other in one.other_responses],
        )
        for one in experiments
    }


def _decimals(values: Sequence[float]) -> int | None:
    return max((max(0, -int(Decimal(exact(value)).as_tuple().exponent)) for value in values), default=None)
