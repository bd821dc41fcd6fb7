"""A plate's settings and events in words."""

from collections.abc import Callable, Mapping
from typing import Any

from oofa_site.pages.wording.formatting import count, exact, with_unit
from runs.plates.handlers.wording import decimal


def microlitres(volume: float) -> str:
    return with_unit(decimal(volume), "µL")


def duration(seconds: float) -> str:
    """Write a time as in "1 h 30 min" or "45 s"."""
    minutes, rest = divmod(seconds, 60)
    parts = zip((*divmod(minutes, 60), rest), ("h", "min", "s"), strict=True)
    return " ".join(with_unit(decimal(round(number, 6)), unit) for number, unit in parts if number)


def _controls(controls: list[Mapping[str, Any]]) -> str:
    return "; ".join(
        f"{one['name']} in {count(one['wells'], 'well')}"
        + ("" if one.get("percent") is None else f", at {one['percent']} percent")
        for one in controls
    )


_LINES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "name": ("Name", str),
    "wells": ("Wells", str),
    "layout": ("Runs", lambda layout: str(sum(isinstance(held, int) for held in layout.values()))),
    "edge": ("Empty edge", lambda rings: count(rings, "ring")),
    "controls": ("Controls", _controls),
    "wait_seconds": ("Wait between steps", duration),
    "start_volume": ("Starting volume", microlitres),
    "well_volume": ("A well holds", microlitres),
    "file_name": ("File", str),
    "title": ("Table", str),
    "response": ("Read as", str),
    "controls_at_0": ("Controls at 0 percent", lambda signals: ", ".join(map(exact, signals))),
    "controls_at_100": ("Controls at 100 percent", lambda signals: ", ".join(map(exact, signals))),
    "z_prime": ("Z′", "{:z.2f}".format),
}
"""The label of each key of a plate's event, and how its value is written."""


def event_lines(values: Mapping[str, Any]) -> dict[str, str]:
    """Return the lines for one side of a plate's event, by their labels. The layout is only counted."""
    lines = {label: write(values[key]) for key, (label, write) in _LINES.items() if values.get(key)}
    lines |= {f"Volume of {name}": microlitres(volume) for name, volume in values.get("volumes", {}).items()}
    for well, reason in values.get("excluded", {}).items():
        lines[f"Well {well}"] = f"left out ({reason})" if reason else "counts"
    return lines
