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
from runs.confirmations.results import describe_confirmations
from runs.files.exporting.spreadsheet import write_workbook
from runs.files.exporting.tables import Document, event_rows, factor_rows, run_rows, setting_rows, write_time
from runs.files.marks import FORMAT_VERSION, guard
from runs.files.tables.sizes import AUDIT_SHEET
from runs.models import Event, ExperimentState, Run
from runs.queries import runs_of, shared_sources
from runs.services.outcomes import shown_others

CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
}
_RECIPE_SETTINGS = (
    "baseline",
    "baseline_variables",
    "variables",
    "other_responses",
    "former_names",
    "archived",
)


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
    document = {
        "oofa_format": FORMAT_VERSION,
        "exported_at": _utc(timezone.now()),
        "experiment": _describe_experiment(experiment),
        "runs": runs,
    }
    if format == "csv":
        content = _csv(run_rows(document))
    else:
        # Read after the runs, so that the trail explains every one of them.
        events = Event.objects.filter(experiment=experiment).described().order_by("pk")
        document["events"] = [{**event.describe(), "created_at": _utc(event.created_at)} for event in events]
        document["confirmations"] = [
            {**one, "created_at": _utc(one["created_at"])} for one in describe_confirmations(experiment)
        ]
        content = _xlsx(document) if format == "xlsx" else json.dumps(document, ensure_ascii=False).encode()
    name = slugify(experiment.name)[:60].strip("-") or "experiment"
    return Export(content, CONTENT_TYPES[format], f"{name}-{experiment.pk}.{format}")


def _utc(moment: datetime | None) -> str | None:
    return write_time(moment) if moment else None


def _describe_experiment(experiment: Experiment) -> dict[str, Any]:
    state = ExperimentState.objects.get(pk=experiment.pk)
    return {
        "id": experiment.pk,
        "name": experiment.name,
        "description": experiment.description,
        "external_id": experiment.external_id or None,
        "project": experiment.project.slug,
        "simulated": experiment.simulated,
        "response": {
            "name": experiment.response_name,
            "unit": experiment.response_unit,
            "kind": experiment.response_kind,
            "bounds": experiment.response_bounds,
        },
        "factors": [
            {"name": factor.name, "description": factor.description, "properties": factor.properties}
            for factor in experiment.factor_list
        ],
        **{name: getattr(experiment, name) for name in PLAIN_SETTINGS},
        "pivot": experiment.pivot or None,
        "split_by": experiment.split_by or None,
        "ranges": experiment.ranges,
        "constraints": experiment.constraints,
        **{name: getattr(experiment, name) for name in _RECIPE_SETTINGS},
        "learn_from": shared_sources(experiment),
        "partition": experiment.partition,
        "status": state.status,
        "result": state.result,
        "created_by": experiment.created_by.username,
        "created_at": _utc(experiment.created_at),
    }


def _describe_run(run: Run) -> dict[str, Any]:
    plain = ("id", "number", "order", "planned_order", "stage", "status", "value", "reason", "replicate")
    return {
        **{
            name: getattr(run, name)
            for name in (*plain, "ruled_out", "planner_version", "note", "readings", "breaks")
        },
        "variables": run.variables,
        "planned_variables": run.planned_variables,
        "others": shown_others(run.others),
        "experiment": run.experiment_id,
        "confirmation": run.confirmation_id,
        **{name: getattr(run, name) or None for name in ("external_id", "censored", "block")},
        "recorded_by": run.recorded_by.username if run.recorded_by else None,
        **{name: _utc(getattr(run, name)) for name in ("recorded_at", "measured_at", "created_at")},
    }


def _csv(rows: Iterator[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    return text.getvalue().encode("utf-8-sig")


def _xlsx(document: Document) -> bytes:
    sheets = {"Runs": run_rows, "Factors": factor_rows, "Settings": setting_rows, AUDIT_SHEET: event_rows}
    return write_workbook({title: list(rows(document)) for title, rows in sheets.items()})
