"""An experiment as CSV, XLSX or JSON."""

import csv
import io
import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.utils import timezone
from django.utils.text import slugify

from designs.experiment_settings import RESPONSE_PARTS, SETTINGS
from designs.fields import stored_values
from designs.models import Experiment
from runs.confirmations.results import describe_confirmations
from runs.files.exporting.plates import well_rows
from runs.files.exporting.spreadsheet import write_workbook
from runs.files.exporting.tables import Document, event_rows, factor_rows, run_rows, setting_rows, write_time
from runs.files.marks import FORMAT_VERSION, guard
from runs.files.tables.sizes import AUDIT_SHEET
from runs.models import Event, ExperimentState, Plate, Run
from runs.models.runs import RUN_FIELDS
from runs.plates.describing import describe_plate
from runs.queries import runs_of, shared_sources
from runs.services.outcomes import shown_others

CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
}


@dataclass(frozen=True)
class Export:
    content: bytes
    content_type: str
    filename: str
    """It is in ASCII, so that it can go into a header as it is."""


def export_experiment(experiment: Experiment, format: str) -> Export:
    """Return the experiment as a file in one of `CONTENT_TYPES`. A CSV file has only the runs."""
    if format not in CONTENT_TYPES:
        raise ValueError(f"The format must be one of: {', '.join(CONTENT_TYPES)}.")
    runs = [_describe_run(run) for run in runs_of(experiment).select_related("recorded_by")]
    document = {
        "oofa_format": FORMAT_VERSION,
        "exported_at": write_time(timezone.now()),
        "experiment": _describe_experiment(experiment),
        "runs": runs,
        "plates": [
            _describe_plate(plate) for plate in experiment.plates.select_related("created_by").order_by("pk")
        ],
    }
    if format == "csv":
        content = write_csv(run_rows(document))
    else:
        # Read after the runs, so that the trail explains every one of them.
        events = Event.objects.filter(experiment=experiment).described().order_by("pk")
        document["events"] = [
            {**event.describe(), "created_at": write_time(event.created_at)} for event in events
        ]
        document["confirmations"] = [
            {**one, "created_at": write_time(one["created_at"])} for one in describe_confirmations(experiment)
        ]
        content = _xlsx(document) if format == "xlsx" else json.dumps(document, ensure_ascii=False).encode()
    name = slugify(experiment.name)[:60].strip("-") or "experiment"
    return Export(content, CONTENT_TYPES[format], f"{name}-{experiment.pk}.{format}")


def _describe_experiment(experiment: Experiment) -> dict[str, Any]:
    state = ExperimentState.objects.get(pk=experiment.pk)
    settings = stored_values(experiment, SETTINGS.values(), blank_as_null=True)
    response = {part: settings.pop(name) for part, name in RESPONSE_PARTS.items()}
    return {
        "id": experiment.pk,
        **settings,
        "project": experiment.project.slug,
        "simulated": experiment.simulated,
        "response": response,
        "baseline": experiment.baseline_order,
        "baseline_steps": experiment.baseline_steps,
        "factors": [
            {"name": factor.name, "description": factor.description, "properties": factor.properties}
            for factor in experiment.factor_list
        ],
        "former_names": experiment.former_names,
        "learn_from": shared_sources(experiment),
        "partition": experiment.partition,
        "status": state.status,
        "result": state.result,
        "created_by": experiment.created_by.username,
        "created_at": write_time(experiment.created_at),
    }


def _describe_plate(plate: Plate) -> dict[str, Any]:
    described = describe_plate(plate)
    for each in (described, *described["reads"]):
        each["created_at"] = write_time(each["created_at"])
    return described


def _describe_run(run: Run) -> dict[str, Any]:
    values = stored_values(run, RUN_FIELDS.values(), blank_as_null=True)
    return {
        **{
            name: write_time(value) if isinstance(value, datetime) else value
            for name, value in values.items()
        },
        "steps": run.steps,
        "planned_steps": run.planned_steps,
        "breaks": run.breaks,
        "others": shown_others(run.others),
        "recorded_by": run.recorded_by.username if run.recorded_by else None,
    }


def write_csv(rows: Iterable[list[Any]]) -> bytes:
    """Return rows as a CSV file for a spreadsheet, in which no text is taken for a formula."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    return text.getvalue().encode("utf-8-sig")


def _xlsx(document: Document) -> bytes:
    sheets = {"Runs": run_rows, "Factors": factor_rows, "Settings": setting_rows, AUDIT_SHEET: event_rows}
    if document["plates"]:
        sheets["Plates"] = well_rows
    return write_workbook({title: list(rows(document)) for title, rows in sheets.items()})
