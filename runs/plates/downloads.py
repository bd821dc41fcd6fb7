"""The files that can be downloaded for a plate."""

from collections.abc import Iterator
from typing import Any

from django.utils.text import slugify

from runs.files.exporting import CONTENT_TYPES, Export
from runs.files.exporting.documents import write_csv
from runs.files.orders import write_steps
from runs.models import Plate
from runs.plates import handlers
from runs.plates.describing import runs_on
from runs.plates.transfers import pipetting_of
from runs.plates.wells import all_wells

DOWNLOADS = {
    "layout.csv": CONTENT_TYPES["csv"],
    "transfers.csv": CONTENT_TYPES["csv"],
    "opentrons.py": "text/x-python; charset=utf-8",
    "tecan.gwl": "text/plain; charset=iso-8859-1",
    "steps.zip": "application/zip",
}
"""The content type of each file, by its name."""


def download(plate: Plate, name: str, **options: Any) -> Export:
    """Return one of `DOWNLOADS`, given the options of its function in `handlers`. Raises `ValidationError`."""
    if name == "layout.csv":
        content = write_csv(_layout_rows(plate))
    else:
        writers: dict[str, Any] = {
            "transfers.csv": handlers.transfers_csv,
            "opentrons.py": handlers.opentrons_protocol,
            "tecan.gwl": handlers.tecan_worklist,
            "steps.zip": handlers.step_files,
        }
        content = writers[name](pipetting_of(plate, runs_on(plate)), **options)
    prefix = slugify(plate.name)[:60].strip("-") or "plate"
    return Export(content, DOWNLOADS[name], f"{prefix}-{plate.pk}-{name}")


def _layout_rows(plate: Plate) -> Iterator[list[Any]]:
    """Yield a header and a row for each used well. As in the export of runs, `run` is the run's number."""
    experiment, runs = plate.experiment, {run.well: run for run in runs_on(plate)}
    variables = [variable.name for variable in experiment.variables]
    yield [
        "well",
        "run",
        "run_id",
        "control",
        "order",
        "status",
        "left_out",
        *(f"variable:{one}" for one in variables),
    ]
    for well in all_wells(plate.wells):
        left_out = plate.excluded.get(well)
        if run := runs.get(well):
            order = write_steps(run.steps, experiment.positions)
            yield [
                well,
                run.number,
                run.pk,
                None,
                order,
                run.status,
                left_out,
                *map(run.variables.get, variables),
            ]
        elif control := plate.control_wells.get(well):
            yield [well, None, None, control, None, None, left_out, *[None] * len(variables)]
