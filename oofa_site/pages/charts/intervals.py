"""Estimates with their intervals, as the rows of a table. Each bar stands beside its numbers."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from oofa_site.pages.charts.plot import Scale
from oofa_site.pages.charts.svg import tag
from oofa_site.pages.wording.estimates import Measure


def interval_rows(
    measure: Measure, estimates: Sequence[Mapping[str, Any]], also_covering: Iterable[float] = ()
) -> list[dict[str, Any]]:
    """Return each estimate with its `number`, `span` and `bar` for a table. One with no `runs` is drawn hollow."""
    if not estimates:
        return []
    limits = measure.limits.values()
    scale = Scale([*(end for one in estimates for end in one["interval"]), *also_covering, *limits])
    # One typical interval sets the digits of every row, so that the columns line up.
    typical = sorted((one["interval"] for one in estimates), key=lambda ends: ends[1] - ends[0])[
        len(estimates) // 2
    ]
    places = [f"{scale.percent(limit)}%" for limit in limits]
    marks = [tag("line", "limit", x1=place, x2=place, y1="0%", y2="100%") for place in places]
    rows = []
    for one in estimates:
        low, high, middle = (f"{scale.percent(value)}%" for value in (*one["interval"], one["estimate"]))
        whisker = tag("line", "whisker", x1=low, x2=high, y1="50%", y2="50%")
        dot = tag("circle", "dot" if one.get("runs", 1) else "ring", cx=middle, cy="50%", r=5)
        rows.append(
            {
                **one,
                "number": measure.number(one["estimate"], typical),
                "span": measure.span(one["interval"], like=typical),
                "bar": tag("svg", "bar", *marks, whisker, dot, aria_hidden="true"),
            }
        )
    return rows
