"""Writing SVG. Text and attributes are escaped here, and nowhere else."""

import unicodedata
from dataclasses import dataclass

from django.utils.html import conditional_escape
from django.utils.safestring import SafeString, mark_safe


@dataclass(frozen=True)
class Chart:
    svg: SafeString
    x_label: str
    y_label: str
    legend: dict[str, str]
    """What each style of mark means."""


def tag(name: str, style: str, *children: str, **attributes: object) -> SafeString:
    """Write an SVG element. `style` is a CSS class, since the Content-Security-Policy allows no inline style."""
    written = "".join(
        f' {key.replace("_", "-")}="{conditional_escape(str(value))}"'
        for key, value in {"class": style, **attributes}.items()
        if value != ""
    )
    return mark_safe(f"<{name}{written}>{''.join(map(conditional_escape, children))}</{name}>")


def title(text: str) -> SafeString:
    return tag("title", "", text)


def width_of(text: str) -> int:
    """Return the width of a text in Latin letters. A Chinese character takes the room of two."""
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in text)


def shorten(text: str, width: int) -> str:
    """Cut a text to this width in the middle, since long names often differ only at their end."""
    if width_of(text) <= width:
        return text
    keep = width // 2
    while width_of(short := f"{text[:keep]}…{text[-keep:]}") > width:
        keep -= 1
    return short
