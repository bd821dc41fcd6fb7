"""Axes and marks.

Positions are percentages, so that a chart stretches to any screen while its text and marks keep their size.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

from django.utils.safestring import SafeString

from oofa_site.pages.charts.svg import tag, title

Point = tuple[float, float]


class Scale:
    """An axis that covers some values with a little room to spare, and has round ticks."""

    def __init__(self, values: Iterable[float], *, whole: bool = False) -> None:
        low, high = min(values := list(values)), max(values)
        span = high - low
        if span <= max(1e-9 * abs(high), 1e-200):
            span = max(abs(high), 1)
        self.low, self.high = low - 0.07 * span, high + 0.07 * span
        rough = (self.high - self.low) / 6
        unit = 10.0 ** math.floor(math.log10(rough))
        self.step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
        if whole:
            self.step = max(1, self.step)

    def ticks(self) -> list[float]:
        first, last = math.ceil(self.low / self.step), math.floor(self.high / self.step)
        return [index * self.step for index in range(first, last + 1)]

    def label(self, tick: float) -> str:
        plain = f"{tick:.12g}"
        return plain if len(plain) <= 8 else f"{tick:.4g}"

    def percent(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)


class LogScale(Scale):
    """An axis of positive values on which equal ratios are equally far apart."""

    def __init__(self, values: Iterable[float]) -> None:
        self.exponents = Scale(map(math.log10, values), whole=True)
        self.low, self.high = 10**self.exponents.low, 10**self.exponents.high

    def ticks(self) -> list[float]:
        """Return powers of ten or, on a short axis, 1, 2 and 5 times those, or else the ticks of a linear axis."""
        if len(powers := self.exponents.ticks()) >= 3:
            return [10.0**power for power in powers]
        decades = range(math.floor(self.exponents.low), math.ceil(self.exponents.high))
        round_ones = (digit * 10.0**power for power in decades for digit in (1, 2, 5))
        ticks = [tick for tick in round_ones if self.low <= tick <= self.high]
        if len(ticks) >= 3:
            return ticks
        return [tick for tick in Scale([self.low, self.high]).ticks() if self.low <= tick <= self.high]

    def percent(self, value: float) -> float:
        return self.exponents.percent(math.log10(value))


class PassFailScale(Scale):
    def __init__(self) -> None:
        super().__init__([-0.25, 1.25], whole=True)

    def label(self, tick: float) -> str:
        return "Pass" if tick else "Fail"


class Plot:
    def __init__(self, x: Scale, y: Scale) -> None:
        self.x, self.y = x, y
        self.marks: list[str] = []
        for tick in y.ticks():
            at = f"{self._down(tick)}%"
            self.marks.append(tag("line", "grid", x1=0, x2="100%", y1=at, y2=at))
            self.marks.append(tag("text", "tick y", y.label(tick), x=-8, y=at, dy=4))
        self.marks.append(tag("line", "axis", x1=0, x2="100%", y1="100%", y2="100%"))
        for tick in x.ticks():
            self.marks.append(tag("text", "tick x", x.label(tick), x=f"{x.percent(tick)}%", y="100%", dy=18))

    def line(self, style: str, points: Sequence[Point]) -> None:
        self._stretched("polyline", style, points)

    def area(self, style: str, corners: Sequence[Point]) -> None:
        self._stretched("polygon", style, corners)

    def shade_beyond(self, at_least: float | None, at_most: float | None, *, axis: Literal["x", "y"]) -> None:
        """Draw a line at each limit on this axis, and shade what lies beyond it."""
        along, across = (self.x, self.y) if axis == "x" else (self.y, self.x)
        for limit, edge in ((at_least, along.low), (at_most, along.high)):
            if limit is None:
                continue
            corners = [(limit, across.low), (edge, across.low), (edge, across.high), (limit, across.high)]
            if axis == "y":
                corners = [(x, y) for y, x in corners]
            self.area("beyond", corners)
            self.line("limit", [corners[0], corners[-1]])

    def mark(self, style: str, point: Point, tooltip: str) -> None:
        """Draw a circle at a point or, for the styles `square`, `diamond` and `cross`, that shape."""
        x, y = self._place(point)
        if style in ("square", "diamond"):
            self.marks.append(tag("rect", style, title(tooltip), x=x, y=y, width=10, height=10))
        elif style == "cross":
            self.marks.append(
                tag("svg", style, tag("path", "", title(tooltip), d="M-4-4 4 4M-4 4 4-4"), x=x, y=y)
            )
        else:
            self.marks.append(tag("circle", style, title(tooltip), cx=x, cy=y, r=9 if style == "halo" else 4))

    def label(self, text: str, point: Point) -> None:
        x, y = self._place(point)
        across = self.x.percent(point[0])
        anchor = "start" if across < 15 else "end" if across > 85 else "middle"
        self.marks.append(tag("text", "label", text, x=x, y=y, dy=-11, text_anchor=anchor))

    def svg(self, description: str) -> SafeString:
        return tag("svg", "plot", *self.marks, role="img", aria_label=description)

    def _stretched(self, shape: str, style: str, points: Sequence[Point]) -> None:
        drawn = tag(shape, style, points=" ".join(f"{self.x.percent(x)},{self._down(y)}" for x, y in points))
        self.marks.append(tag("svg", "", drawn, viewBox="0 0 100 100", preserveAspectRatio="none"))

    def _down(self, y: float) -> float:
        return round(100 - self.y.percent(y), 2)

    def _place(self, point: Point) -> tuple[str, str]:
        return f"{self.x.percent(point[0])}%", f"{self._down(point[1])}%"
