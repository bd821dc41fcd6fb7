"""The tables of an export, made from its JSON document."""

import json
from collections.abc import Iterator
from datetime import datetime
from itertools import zip_longest
from typing import Any

from designs.steps import step_sizes, steps_in
from runs.files.columns import HEADED_ROLES
from runs.files.exporting.plates import plate_cells
from runs.files.marks import LAST_COLUMNS, PLATE_COLUMNS, SHARED_STEP, key_of
from runs.files.numbers import BETWEEN_READINGS, SIGN_OF_CENSORING

Document = dict[str, Any]
_IN_EVERY_RUN = ("status", "stage", "note", "external_id", "measured_at", "recorded_by", "recorded_at")
"""Every release has exported these keys of a run, so a document that lacks one is not a whole export."""
_FIRST_HEADINGS = (
    *("run", "order", "response", "unit", *_IN_EVERY_RUN, "oofa_key", "oofa_format"),
    *("censored", "block", "breaks", "response_kind", "lower_bound", "upper_bound"),
)
"""Programs read an export by position too, so these stay as they are. A new role comes just before the readings."""
_EVENT_COLUMNS = ("id", "created_at", "type", "run_number", "actor", "before", "after", "reason")


def write_time(moment: datetime) -> str:
    """Write a time in ISO 8601 with six decimals, since pandas expects one format for a whole column."""
    return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")


def run_rows(document: Document) -> Iterator[list[Any]]:
    """Yield the header of the table of runs, and then a row for each run."""
    experiment, runs = document["experiment"], document["runs"]
    variables, others = experiment.get("variables", ()), experiment.get("other_responses", ())
    later = [role.name for role in HEADED_ROLES if role.name not in _FIRST_HEADINGS]
    readings = _reading_headings(runs)
    on_plates = plate_cells(document)
    last = [*(LAST_COLUMNS if _needs_last_columns(document) else ()), *(PLATE_COLUMNS if on_plates else ())]
    yield [
        *_FIRST_HEADINGS,
        *(_heading("variable", each) for each in variables),
        *(_heading("other", each) for each in others),
        *later,
        *readings,
        *last,
    ]
    for run in runs:
        cells = _cells(run, document) | on_plates.get(run.get("id"), {})
        yield [
            *map(cells.get, _FIRST_HEADINGS),
            *(run["variables"].get(each["name"]) for each in variables),
            *(_other(run["others"].get(each["name"])) for each in others),
            *map(cells.get, later),
            *(reading for reading, _ in zip_longest(run.get("readings") or (), readings)),
            *map(cells.get, last),
        ]


def _needs_last_columns(document: Document) -> bool:
    """Return whether the experiment has, or has had, flexible recipes or whole batches."""
    settings = ("optional", "factors_per_run", "together", "whole_batches")
    if any(map(document["experiment"].get, settings)):
        return True
    return any(run.get("batch") or step_sizes(steps_in(run)) for run in document["runs"])


def _reading_headings(runs: list[Document]) -> list[str]:
    most = max((len(run.get("readings") or ()) for run in runs), default=0)
    return [f"reading_{number}" for number in range(1, most + 1)]


def _cells(run: Document, document: Document) -> dict[str, Any]:
    """Return a run's cells in the columns that every experiment has, by heading."""
    experiment = document["experiment"]
    created = datetime.fromisoformat(experiment["created_at"])
    lower_bound, upper_bound = experiment["response"].get("bounds") or (None, None)
    return {
        **{role.name: role.export(run, experiment) for role in HEADED_ROLES},
        **{name: _flat(run[name]) for name in _IN_EVERY_RUN},
        "oofa_key": key_of(experiment["id"], experiment["seed"], created, run["number"]),
        "oofa_format": document["oofa_format"],
        "breaks": "; ".join(map(_constraint, run.get("breaks", ()))),
        "response_kind": experiment["response"].get("kind", "number"),
        "lower_bound": lower_bound,
        "upper_bound": upper_bound,
        SHARED_STEP: "yes" if step_sizes(steps_in(run)) else None,
        "batch": run.get("batch"),
    }


def factor_rows(document: Document) -> Iterator[list[Any]]:
    factors = document["experiment"]["factors"]
    properties = list(factors[0]["properties"])
    yield ["name", "description", *properties]
    for factor in factors:
        yield [factor["name"], factor["description"], *(factor["properties"][name] for name in properties)]


def setting_rows(document: Document) -> Iterator[list[Any]]:
    settings = {name: document[name] for name in ("oofa_format", "exported_at")}
    # A cell that says just "name" would make this sheet look like a table of factors.
    settings |= {"experiment" if name == "name" else name: it for name, it in document["experiment"].items()}
    del settings["factors"]
    settings |= {f"response_{name}": it for name, it in settings.pop("response").items()}
    yield ["setting", "set to"]
    yield from ([name, _flat(value)] for name, value in settings.items())


def event_rows(document: Document) -> Iterator[list[Any]]:
    yield list(_EVENT_COLUMNS)
    waiting = {run["number"] for run in document["runs"] if run["status"] in ("pending", "withdrawn")}
    for event in document["events"]:
        # The workbook goes to the bench, where the response that the planner expects would bias the reading.
        if event["type"] == "run.proposed" and event["run_number"] in waiting:
            event = {**event, "reason": ""}
        yield [_flat(event[name]) for name in _EVENT_COLUMNS]


def _heading(kind: str, setting: dict[str, Any]) -> str:
    """Head a variable or an other response with its role, so that no name can be taken for another column's."""
    return f"{kind}:{setting['name']}" + (f" ({setting['unit']})" if setting["unit"] else "")


def _other(other: float | dict[str, Any] | None) -> float | str | None:
    """Return an other response as a number or as it would be typed, such as `<0.002` or `1.2; 1.4`."""
    if not isinstance(other, dict):
        return other
    sign, readings = SIGN_OF_CENSORING.get(other["censored"], ""), other["readings"] or []
    text = f"{BETWEEN_READINGS} ".join(f"{sign}{each!r}" for each in readings or [other["value"]])
    # The closing separator tells a single reading from a plain value.
    return text + BETWEEN_READINGS if len(readings) == 1 else text


def _constraint(constraint: dict[str, Any]) -> str:
    """Word one of a run's breaks, as in `A before B`, `A first` or `Salt out of range`."""
    names = ", ".join(constraint["factors"])
    match constraint["type"]:
        case "range":
            return f"{constraint['variable']} out of range"
        case "total":
            return f"total of {', '.join(constraint['variables'])} out of range"
        case "count":
            return "number of factors out of range"
        case "missing" | "together":
            return f"{names} {constraint['type']}"
    first, *others = constraint["factors"]
    return " ".join([first, constraint["type"], *others])


def _flat(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value
