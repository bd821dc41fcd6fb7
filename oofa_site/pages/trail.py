"""Audit events in the words of the pages."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from oofa_site.pages import labels
from oofa_site.pages.formatting import exact
from runs.models import Event, EventType

TITLES: dict[str, str] = {
    EventType.EXPERIMENT_UPDATED: "Settings changed",
    EventType.RUN_UPDATED: "Run edited",
}
FIELDS = {
    **labels.SETTINGS,
    "value": "Response",
    "strategy": "Method",
    "basis": "Outcome",
    "result": "Best order",
    "retry": "Offered again",
    "stop_early": "Finish early",
    "refine": "Search after the schedule",
}
WORDS: dict[str, Mapping[str, Any]] = {
    "response_kind": labels.KINDS,
    "status": labels.STATUSES,
    "stage": labels.STAGES,
    "basis": labels.BASES,
    "strategy": labels.STRATEGIES,
}
SHOWN: dict[str, tuple[str, ...]] = {
    EventType.EXPERIMENT_CREATED: ("name", "factors", "goal", "strategy", "max_runs"),
    EventType.RUN_PROPOSED: ("order",),
    EventType.RESPONSE_RECORDED: ("value", "censored", "readings", "block", "order", "note"),
}
"""Where an event holds more than a reader wants. The exports have it all."""


@dataclass(frozen=True)
class Difference:
    label: str
    old: str
    new: str


def title(event: Event) -> str:
    return TITLES.get(event.type) or event.type.replace(".", " ").capitalize()


def differences(event: Event) -> list[Difference]:
    before, after = event.before or {}, event.after or {}
    found = [
        Difference(
            FIELDS.get(name, name.capitalize()), _text(name, before.get(name)), _text(name, after.get(name))
        )
        for name in SHOWN.get(event.type) or {**before, **after}
    ]
    return [difference for difference in found if difference.old != difference.new]


def _text(name: str, value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case float():
            return exact(value)
        case list():
            return (" › " if name == "order" else ", ").join(_text("", item) or "open" for item in value)
        case {"order": order}:
            return _text("order", order)
    return str(WORDS.get(name, {}).get(str(value), value))
