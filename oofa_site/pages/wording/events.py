"""Audit events in the words of the pages."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from oofa_site.pages.wording import labels
from oofa_site.pages.wording.formatting import bounds_in_words, exact
from oofa_site.pages.wording.settings import other_in_words, variable_in_words
from runs.models import Event, EventType
from runs.services.experiments import RECIPE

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
    "noise_sd": "Measurement error",
    "replicates": "Runs of each order",
    "factor": "Factor's name",
}
WORDS: dict[str, Mapping[str, Any]] = {
    "response_kind": labels.KINDS,
    "goal": {"minimize": "lowest", "maximize": "highest", "target": "closest to the target"},
    "status": labels.STATUSES,
    "stage": labels.STAGES,
    "basis": labels.BASES,
    "strategy": labels.STRATEGIES,
}
SHOWN: dict[str, tuple[str, ...]] = {
    EventType.EXPERIMENT_CREATED: ("name", "factors", "goal", "strategy", "max_runs", *RECIPE),
    EventType.RUN_PROPOSED: ("order", "variables"),
    EventType.RESPONSE_RECORDED: (
        "value",
        "censored",
        "readings",
        "others",
        "block",
        "order",
        "variables",
        "note",
    ),
}
"""Where an event holds more than a reader wants. The exports have it all."""
BY_NAME = ("variables", "baseline_variables", "others", "other_responses")
JOINTS = {"order": " › ", "baseline": " › ", "constraints": "; "}


@dataclass(frozen=True)
class Difference:
    label: str
    old: str
    new: str


def title(event: Event) -> str:
    if event.type == EventType.EXPERIMENT_UPDATED and (after := event.after):
        if "factor" in after:
            return "Factor renamed"
        if after.keys() == {"archived"}:
            return "Archived" if after["archived"] else "Unarchived"
    return TITLES.get(event.type) or event.type.replace(".", " ").capitalize()


def differences(event: Event) -> list[Difference]:
    before, after = event.before or {}, event.after or {}
    found = []
    for name in SHOWN.get(event.type) or {**before, **after}:
        old, new = _lines(name, before.get(name)), _lines(name, after.get(name))
        found += [Difference(label, old.get(label, ""), new.get(label, "")) for label in {**old, **new}]
    return [difference for difference in found if difference.old != difference.new]


def in_words(name: str, value: Any) -> str:
    """A setting, on one line."""
    lines = _lines(name, value)
    if name in BY_NAME:
        return "; ".join(f"{label}: {text}" for label, text in lines.items())
    return "".join(lines.values())


def _lines(name: str, value: Any) -> dict[str, str]:
    """By label. Each variable and each other response has a line of its own."""
    if name not in BY_NAME:
        return {FIELDS.get(name, name.capitalize()): _text(name, value)}
    if isinstance(value, list):
        words = variable_in_words if name == "variables" else other_in_words
        return {one["name"]: words(one) for one in value}
    where = " in the baseline" if name == "baseline_variables" else ""
    return {label + where: _text("", one) for label, one in (value or {}).items()}


def _text(name: str, value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case float():
            return exact(value)
        case list() if name == "response_bounds":
            return bounds_in_words(value)
        case list():
            return JOINTS.get(name, ", ").join(_text("", item) for item in value)
        case {"order": order}:
            return _text("order", order)
        case {"factors": _}:
            return labels.rule(value)
        case {"value": number, "censored": censored, "readings": readings}:
            mean_of = f" (the mean of {_text('', readings)})" if readings else ""
            return labels.LIMITS.get(censored, "") + exact(number) + mean_of
    return str(WORDS.get(name, {}).get(str(value), value))
