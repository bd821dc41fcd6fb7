"""The tables of an export, made from its JSON document."""

import json
from collections.abc import Iterator
from datetime import datetime
from itertools import zip_longest
from typing import Any

from runs.files.marks import key_of
from runs.files.numbers import BETWEEN_READINGS
from runs.files.orders import write_order

Document = dict[str, Any]
_RUN_COLUMNS = ("status", "stage", "note", "external_id", "measured_at", "recorded_by", "recorded_at")
_EVENT_COLUMNS = ("id", "created_at", "type", "run_number", "actor", "before", "after", "reason")


def write_time(moment: datetime) -> str:
    """Always with six decimals: pandas takes the format of a column's first time for all of them."""
    return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")


def run_rows(document: Document) -> Iterator[list[Any]]:
    """Programs read these by position too, so a new column goes after the others, but before the readings."""
    experiment, runs = document["experiment"], document["runs"]
    response, factors = experiment["response"], [factor["name"] for factor in experiment["factors"]]
    created = datetime.fromisoformat(experiment["created_at"])
    variables, others = experiment.get("variables", ()), experiment.get("other_responses", ())
    readings = [
        f"reading_{n + 1}" for n in range(max((len(run.get("readings") or ()) for run in runs), default=0))
    ]
    yield [
        *("run", "order", "response", "unit", *_RUN_COLUMNS, "oofa_key", "oofa_format"),
        *("censored", "block", "breaks", "response_kind", "lower_bound", "upper_bound"),
        *(_heading("variable", each) for each in variables),
        *(_heading("other", each) for each in others),
        *readings,
    ]
    for run in runs:
        yield [
            run["number"],
            write_order(run["order"], factors),
            run["value"],
            response["unit"],
            *(_flat(run[name]) for name in _RUN_COLUMNS),
            key_of(experiment["id"], experiment["seed"], created, run["number"]),
            document["oofa_format"],
            run.get("censored"),
            run.get("block"),
            "; ".join(map(_rule, run.get("breaks", ()))),
            response.get("kind", "number"),
            *(response.get("bounds") or (None, None)),
            *(run["variables"][each["name"]] for each in variables),
            *(_other(run["others"].get(each["name"])) for each in others),
            *(reading for reading, _ in zip_longest(run.get("readings") or (), readings)),
        ]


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
    """Its role, so that no name can be taken for another column's."""
    return f"{kind}:{setting['name']}" + (f" ({setting['unit']})" if setting["unit"] else "")


def _other(other: float | dict[str, Any] | None) -> float | str | None:
    """A number or, as it would be typed, `<0.002` or `1.2; 1.4`."""
    if not isinstance(other, dict):
        return other
    sign, readings = {"below": "<", "above": ">"}.get(other["censored"], ""), other["readings"] or []
    text = f"{BETWEEN_READINGS} ".join(f"{sign}{each!r}" for each in readings or [other["value"]])
    return text + BETWEEN_READINGS * (len(readings) == 1)


def _rule(constraint: dict[str, Any]) -> str:
    """`A before B`, `A first` or `Salt out of range`."""
    if constraint["type"] == "range":
        return f"{constraint['variable']} out of range"
    first, *others = constraint["factors"]
    return " ".join([first, constraint["type"], *others])


def _flat(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value
