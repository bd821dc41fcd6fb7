"""An experiment as CSV, XLSX or JSON."""

import csv
import io
import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.utils import timezone
from django.utils.text import slugify

from designs.models import PLAIN_SETTINGS, Experiment
from runs.files.marks import FORMAT_VERSION, guard, run_key
from runs.files.orders import write_order
from runs.files.spreadsheet import write_workbook
from runs.models import Event, ExperimentState, Run
from runs.queries import runs_of

CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
}
_RUN_COLUMNS = ("status", "stage", "note", "external_id", "measured_at", "recorded_by", "recorded_at")
_EVENT_COLUMNS = ("id", "created_at", "type", "run_number", "actor", "before", "after", "reason")


@dataclass(frozen=True)
class Export:
    content: bytes
    content_type: str
    filename: str
    """In ASCII, so that it can go into a header as it is."""


def export_experiment(experiment: Experiment, format: str) -> Export:
    if format not in CONTENT_TYPES:
        raise ValueError(f"The format must be one of: {', '.join(CONTENT_TYPES)}.")
    runs = [_describe_run(run) for run in runs_of(experiment).select_related("recorded_by")]
    if format == "csv":
        content = _csv(_run_table(experiment, runs))
    else:
        # Read after the runs, so that the trail explains every one of them.
        events = Event.objects.filter(experiment=experiment).described().order_by("pk")
        document = {
            "oofa_format": FORMAT_VERSION,
            "exported_at": _utc(timezone.now()),
            "experiment": _describe_experiment(experiment),
            "runs": runs,
            "events": [event.describe() for event in events],
        }
        content = _xlsx(experiment, document) if format == "xlsx" else _json(document).encode()
    name = slugify(experiment.name)[:60].strip("-") or "experiment"
    return Export(content, CONTENT_TYPES[format], f"{name}-{experiment.pk}.{format}")


def _utc(moment: datetime | None) -> str | None:
    return moment.isoformat().replace("+00:00", "Z") if moment else None


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _describe_experiment(experiment: Experiment) -> dict[str, Any]:
    state = ExperimentState.objects.get(pk=experiment.pk)
    return {
        "id": experiment.pk,
        "name": experiment.name,
        "description": experiment.description,
        "external_id": experiment.external_id or None,
        "project": experiment.project.slug,
        "simulated": experiment.simulated,
        "response": {"name": experiment.response_name, "unit": experiment.response_unit},
        "factors": [
            {"name": factor.name, "description": factor.description, "properties": factor.properties}
            for factor in experiment.factor_list
        ],
        **{name: getattr(experiment, name) for name in PLAIN_SETTINGS},
        "pivot": experiment.pivot or None,
        "split_by": experiment.split_by or None,
        "ranges": experiment.ranges,
        "constraints": experiment.constraints,
        "partition": experiment.partition,
        "status": state.status,
        "result": state.result,
        "created_by": experiment.created_by.username,
        "created_at": _utc(experiment.created_at),
    }


def _describe_run(run: Run) -> dict[str, Any]:
    plain = ("id", "number", "order", "planned_order", "stage", "status", "value", "reason", "replicate")
    return {
        **{name: getattr(run, name) for name in (*plain, "ruled_out", "planner_version", "note")},
        "experiment": run.experiment_id,
        "external_id": run.external_id or None,
        "recorded_by": run.recorded_by.username if run.recorded_by else None,
        **{name: _utc(getattr(run, name)) for name in ("recorded_at", "measured_at", "created_at")},
    }


def _run_table(experiment: Experiment, runs: list[dict[str, Any]]) -> Iterator[list[Any]]:
    yield ["run", "order", "response", "unit", *_RUN_COLUMNS, "oofa_key", "oofa_format"]
    for run in runs:
        yield [
            run["number"],
            write_order(run["order"], experiment.positions),
            run["value"],
            experiment.response_unit,
            *(run[name] for name in _RUN_COLUMNS),
            run_key(experiment, run["number"]),
            FORMAT_VERSION,
        ]


def _csv(rows: Iterator[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    return text.getvalue().encode("utf-8-sig")


def _xlsx(experiment: Experiment, document: dict[str, Any]) -> bytes:
    def flat(value: object) -> object:
        return _json(value) if isinstance(value, dict | list) else value

    settings = {name: document[name] for name in ("oofa_format", "exported_at")}
    # A cell that says just "name" would make this sheet look like a table of factors.
    settings |= {
        "experiment" if name == "name" else name: value for name, value in document["experiment"].items()
    }
    factors = settings.pop("factors")
    settings |= {f"response_{name}": text for name, text in settings.pop("response").items()}
    properties = list(factors[0]["properties"])
    return write_workbook(
        {
            "Runs": list(_run_table(experiment, document["runs"])),
            "Factors": [
                ["name", "description", *properties],
                *([f["name"], f["description"], *(f["properties"][p] for p in properties)] for f in factors),
            ],
            "Settings": [["setting", "set to"], *([name, flat(value)] for name, value in settings.items())],
            "Audit trail": [
                list(_EVENT_COLUMNS),
                *([flat(event[name]) for name in _EVENT_COLUMNS] for event in document["events"]),
            ],
        }
    )
