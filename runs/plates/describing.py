"""A plate and its reads, as the API, the pages and the exports show them."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.core.exceptions import ValidationError

from designs.fields import stored_values
from runs.models import Plate, PlateRead, Run
from runs.plates.transfers import pipetting_of
from runs.plates.wells import in_sequence

SETTINGS = ("name", "wells", "edge", "controls", "volumes", "wait_seconds", "start_volume", "well_volume")


def runs_on(plate: Plate) -> list[Run]:
    """Return the runs on a plate by their numbers, each knowing the plate's own copy of the experiment."""
    return list(plate.experiment.runs.filter(plate=plate).order_by("number"))


def plate_settings(plate: Plate) -> dict[str, Any]:
    """Return a plate's settings as JSON values."""
    return stored_values(plate, map(Plate._meta.get_field, SETTINGS))


def describe_plate(plate: Plate) -> dict[str, Any]:
    """Return everything about a plate: its settings, its layout, and each read with its raw values."""
    runs, reads = runs_on(plate), list(plate.reads.select_related("created_by"))
    layout: dict[str, dict[str, Any]] = {run.well: {"run": run.pk} for run in runs}
    layout |= {well: {"control": name} for well, name in plate.control_wells.items()}
    described = [_describe_read(read) for read in reads]
    return {
        "id": plate.pk,
        "experiment": plate.experiment_id,
        "number": plate.number,
        **plate_settings(plate),
        "runs": [run.pk for run in runs],
        "layout": [{"well": well, **layout[well]} for well in in_sequence(layout)],
        "withdrawn": in_sequence(run.well for run in runs if run.status == Run.Status.WITHDRAWN),
        "excluded": plate.excluded,
        "reads": described,
        "z_prime": next((read["z_prime"] for read in reversed(described) if not read["response"]), None),
        "warnings": list(plate_warnings(plate, runs)),
        "created_by": plate.created_by.username,
        "created_at": plate.created_at,
    }


def _describe_read(read: PlateRead) -> dict[str, Any]:
    return {
        "id": read.pk,
        "response": read.response or None,
        "title": read.title,
        "file_name": read.file_name,
        "values": {well: read.values[well] for well in in_sequence(read.values)},
        "wells": in_sequence(read.responses),
        "is_percent": read.is_percent,
        "controls_at_0": read.controls_at_0,
        "controls_at_100": read.controls_at_100,
        "z_prime": read.z_prime,
        "created_by": read.created_by.username,
        "created_at": read.created_at,
    }


def plate_warnings(plate: Plate, runs: Sequence[Run]) -> Iterator[str]:
    """Yield what somebody should know before they pipette a plate's waiting runs."""
    experiment, waiting = plate.experiment, [run for run in runs if run.status == Run.Status.PENDING]
    if not waiting:
        return
    for variable in experiment.variables:
        if variable.factor is None and len({run.variables[variable.name] for run in waiting}) > 1:
            yield (
                f"The runs on this plate differ in {variable.name}, which no transfer sets. If a plate can have only "
                "one value of it, a PI can make it change once a batch."
            )
    if plate.wells_defining(100) and any(bound is not None for bound in experiment.bounds or ()):
        yield (
            f"A percent of control can fall below 0 or above 100, and is then refused if it leaves the bounds of "
            f"{experiment.response_name}. A PI can remove the bounds in the settings."
        )
    try:
        if plate.volumes:
            pipetting_of(plate, runs).check_overflow()
    except ValidationError as error:
        yield from error.messages
