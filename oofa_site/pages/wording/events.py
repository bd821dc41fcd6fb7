"""Audit events in the words of the pages."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.utils.text import capfirst

from designs.experiment_settings import SETTINGS
from designs.fields import from_json
from designs.planning.problem import OtherResponse, Total, Variable
from designs.steps import steps_in
from oofa_site.pages.wording import labels, plates
from oofa_site.pages.wording.formatting import bounds_in_words, exact, shortened
from oofa_site.pages.wording.recipes import step_names
from oofa_site.pages.wording.settings import (
    counts_in_words,
    other_in_words,
    total_in_words,
    variable_in_words,
)
from runs.models import Event, EventType
from runs.models.runs import RUN_FIELDS

TITLES: dict[str, str] = {
    EventType.EXPERIMENT_UPDATED: "Settings changed",
    EventType.RUN_UPDATED: "Run edited",
    EventType.PLATE_CREATED: "Plate laid out",
    EventType.PLATE_UPDATED: "Plate changed",
}
LABELS = {
    **{name: capfirst(field.verbose_name) for name, field in (RUN_FIELDS | SETTINGS).items()},
    "basis": "Outcome",
    "result": "Best order",
    "retry": "Offered again",
    "factor": "Factor's name",
    "invited_as": "Invited as",
    "acknowledged": "Known at the bench",
}
"""The label for each key of an event."""
WORDS: dict[str, Mapping[str, Any]] = {
    **{name: dict(field.choices) for name, field in SETTINGS.items() if field.choices},
    "status": labels.STATUSES,
    "stage": labels.STAGES,
    "basis": labels.BASES,
}
"""For the keys whose values are terms of the API, the words for each term."""
SHOWN: dict[str, tuple[str, ...]] = {
    EventType.EXPERIMENT_CREATED: (
        *("name", "factors", "goal", "strategy", "max_runs"),
        *("constraints", "baseline", "baseline_variables", "variables", "other_responses"),
        *("optional", "factors_per_run", "together", "totals", "whole_batches"),
    ),
    EventType.RUN_PROPOSED: ("order", "variables", "batch"),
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
"""The keys that are shown of those events which hold more than a reader wants. The exports have them all."""
BY_NAME = ("variables", "baseline_variables", "others", "other_responses")
ORDERS = ("order", "planned_order", "baseline")
STEPS = {"steps": "order", "planned_steps": "planned_order", "baseline_steps": "baseline"}
"""For each key of an event that holds steps, the key of the same order as a flat list."""
JOINTS = {"constraints": "; ", "totals": "; "}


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
    if event.type == EventType.RUN_UPDATED and "acknowledged" in (event.after or {}):
        return "Withdrawal acknowledged"
    return TITLES.get(event.type) or event.type.replace(".", " ").capitalize()


def differences(event: Event) -> list[Difference]:
    """Return what an event changed, with one row for each label."""
    before, after = _with_steps_as_orders(event.before or {}), _with_steps_as_orders(event.after or {})
    if event.type == EventType.EXPERIMENT_CREATED:
        after = {name: value for name, value in after.items() if value is not False}
    if "plate_name" in after:
        return _compared(plates.event_lines(before), plates.event_lines(after))
    found = []
    for name in SHOWN.get(event.type) or {**before, **after}:
        old, new = before.get(name), after.get(name)
        # A change that is too small to show in the rounded values is shown in full.
        if (
            name in ("value", "others")
            and event.run
            and event.run.well
            and _shortened(old) != _shortened(new)
        ):
            old, new = _shortened(old), _shortened(new)
        found += _compared(_lines(name, old), _lines(name, new))
    return found


def _compared(old: Mapping[str, str], new: Mapping[str, str]) -> list[Difference]:
    found = [Difference(label, old.get(label, ""), new.get(label, "")) for label in {**old, **new}]
    return [difference for difference in found if difference.old != difference.new]


def _shortened(value: Any) -> Any:
    """Round the percents of control in a response, or in several by their names."""
    if isinstance(value, dict):
        return {name: _shortened(one) for name, one in value.items()}
    return float(shortened(value)) if isinstance(value, float) else value


def _with_steps_as_orders(values: Mapping[str, Any]) -> dict[str, Any]:
    """Put steps in the place of the flat order, so that a reader sees one line, with "Oil + Tween" in it."""
    merged = {name: value for name, value in values.items() if name not in STEPS}
    return merged | {order: values[steps] for steps, order in STEPS.items() if values.get(steps)}


def in_words(name: str, value: Any) -> str:
    """Write the JSON value of a setting, or of a run's field, on one line."""
    lines = _lines(name, value)
    if name in BY_NAME:
        return "; ".join(f"{label}: {text}" for label, text in lines.items())
    return "".join(lines.values())


def _lines(name: str, value: Any) -> dict[str, str]:
    """Return a value's lines by their labels. Each variable and each other response has a line of its own."""
    if name not in BY_NAME:
        return {LABELS.get(name, name.capitalize()): _text(name, value)}
    if isinstance(value, list) and name == "variables":
        return {one["name"]: variable_in_words(from_json(Variable, one)) for one in value}
    if isinstance(value, list):
        return {one["name"]: other_in_words(from_json(OtherResponse, one)) for one in value}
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
        case list() if name == "factors_per_run":
            return counts_in_words(value)
        case list() if name in ORDERS:
            return " › ".join(step_names(value))
        case list():
            return JOINTS.get(name, ", ").join(_text("", item) for item in value)
        case {"order": _}:
            return _text("order", steps_in(value))
        case {"variables": _, "at_most": _}:
            return total_in_words(from_json(Total, value))
        case {"factors": _}:
            return labels.constraint(value)
        case {"value": number, "censored": censored, "readings": readings}:
            mean_of = f" (the mean of {_text('', readings)})" if readings else ""
            return labels.CENSORING_SIGNS.get(censored, "") + exact(number) + mean_of
    return str(WORDS.get(name, {}).get(str(value), value))
