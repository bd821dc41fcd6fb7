"""The heat map of effects. Each cell shows its sign, so that colour only repeats what is written."""

from collections.abc import Mapping
from typing import Any

from django.utils.safestring import SafeString

from oofa_site.pages.charts.svg import shorten, tag, title, width_of
from oofa_site.pages.wording.formatting import rounded

SHADES = 4
LETTER = 7.5
"""The width of a letter, in pixels."""
NUMBERED_UP_TO = 12
CELL_TITLES = {
    "adjacency": "{column} directly after {row}",
    "precedence": "{row} before {column}",
    "position": "{row} at step {column}",
    "presence": "{row} used with {column}",
    "together": "{row} in one step with {column}",
}


def heat_map(table: Mapping[str, Any] | None) -> SafeString | None:
    """Draw an analysis's `effect_map`, if it has one."""
    if table is None:
        return None
    rows, columns = ([shorten(name, 18) for name in table[side]] for side in ("rows", "columns"))
    numbered = len(columns) <= NUMBERED_UP_TO
    wide, high = (max(44, 240 // len(columns)), 36) if numbered else (18, 18)
    left, longest = (round(LETTER * max(map(width_of, names))) + 12 for names in (rows, columns))
    upright = longest > wide + 6
    top = longest if upright else 24
    largest = max((abs(value) for row in table["values"] for value in row if value), default=1)

    parts = []
    for place, name in enumerate(columns):
        x = left + wide * place + wide // 2
        turned = f"translate({x + 4} {top - 8}) rotate(-90)" if upright else f"translate({x} {top - 8})"
        parts.append(tag("text", "name" if upright else "name x", name, transform=turned))
    for line, values in enumerate(table["values"]):
        y = top + high * line
        parts.append(tag("text", "name y", rows[line], x=left - 8, y=y + high // 2 + 4))
        for place, value in enumerate(values):
            if value is not None:
                subject = CELL_TITLES[table["kind"]].format(
                    row=table["rows"][line], column=table["columns"][place]
                )
                parts += _cell((left + wide * place, y, wide, high), subject, value, largest, numbered)

    width, height = left + wide * len(columns), top + high * len(rows)
    description = f"Heat map. {table['caption']} The largest effects are listed as text beside it."
    size = {"width": width, "height": height, "viewBox": f"0 0 {width} {height}"}
    return tag("svg", "heat", *parts, role="img", aria_label=description, **size)


def _cell(
    box: tuple[int, int, int, int], subject: str, value: float, largest: float, numbered: bool
) -> list[SafeString]:
    x, y, wide, high = box
    shade = round(SHADES * abs(value) / largest)
    style, sign = (f"up{shade}", "+") if value > 0 else (f"down{shade}", "−")
    tooltip = title(f"{subject}: {rounded(value, 3)}")
    parts = [tag("rect", style, tooltip, x=x + 1, y=y + 1, width=wide - 2, height=high - 2, rx=3)]
    if numbered or shade:
        text = _signed(value, largest) if numbered else sign
        parts.append(tag("text", f"cell shade{shade}", text, x=x + wide // 2, y=y + high // 2 + 4))
    return parts


def _signed(value: float, largest: float) -> str:
    if not 0.01 <= largest < 1e5:
        return f"{value:+.0e}"
    decimals = sum(largest < limit for limit in (100, 1, 0.1))
    text = f"{value:+.{decimals}f}"
    return text.replace("-", "−") if float(text) else "0"
