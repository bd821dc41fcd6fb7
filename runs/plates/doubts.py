"""Reasons to doubt that a reader's table belongs to a plate, and lesser things to know about it."""

import json
from collections.abc import Iterator

from django.db.models import QuerySet

from runs.models import Plate, PlateRead
from runs.plates.controls import STRONG_Z_PRIME, WILD_SCATTER, ControlScale
from runs.plates.mix_ups import Contents, better_layout
from runs.plates.signals import Signals

MOST_RIVALS = 30
"""A table is compared with the layouts of this many of the experiment's latest plates."""


def mix_up_doubts(plate: Plate, signals: Signals) -> Iterator[str]:
    """Yield a doubt if the signals fit the plate turned round, or another plate, much better than the plate itself."""
    rivals = (
        plate.experiment.plates.filter(wells=plate.wells).exclude(pk=plate.pk).order_by("-pk")[:MOST_RIVALS]
    )
    layouts = {rival.name: _contents(rival) for rival in rivals}
    values = {well: signal.value for well, signal in signals.known.items() if well not in plate.excluded}
    own = {well: label for well, label in _contents(plate).items() if well not in plate.excluded}
    match better_layout(values, plate.wells, own, layouts):
        case "":
            yield "The plate looks turned: its signals fit the layout much better the other way round."
        case str(name):
            yield f"The plates look swapped: these signals fit {name} much better than {plate}."


def reuse_doubts(read: PlateRead) -> Iterator[str]:
    """Yield a doubt if the values of a read that is not stored yet were used for another plate or response."""
    same = _used_in_project(read).filter(table_digest=read.table_digest)
    if earlier := same.exclude(plate=read.plate).first():
        yield f"The same file, or one with the same values, was already used for {_named(earlier, read)}."
    elif earlier := same.exclude(response=read.response).first():
        name = earlier.response or read.plate.experiment.response_name
        yield f"The same table was already used for {name} on this plate."


def reuse_warnings(read: PlateRead) -> Iterator[str]:
    """Yield a warning if another plate has another table of the same file, as is right if the file holds both."""
    same_file = _used_in_project(read).filter(file_digest=read.file_digest).exclude(plate=read.plate)
    if earlier := same_file.exclude(table_digest=read.table_digest).first():
        yield f"Another table of the same file was already used for {_named(earlier, read)}."


def scale_doubts(scale: ControlScale) -> Iterator[str]:
    """Yield a doubt if the controls scatter so much that they may not be controls at all."""
    if scale.scatter > WILD_SCATTER:
        yield (
            "The controls scatter too much to define a percent. The plate may have been turned or swapped, or a "
            "control may be bad and should be left out."
        )


def scale_warnings(scale: ControlScale) -> Iterator[str]:
    if scale.z_prime is not None and scale.z_prime < STRONG_Z_PRIME:
        yield f"Z′ is {scale.z_prime:.2f}. Below {STRONG_Z_PRIME}, the controls separate only weakly."


def _contents(plate: Plate) -> Contents:
    runs = plate.runs.values_list("well", "order", "step_sizes", "variables")
    controls = {well: (name, "") for well, name in plate.control_wells.items()}
    return {well: ("", json.dumps(recipe, sort_keys=True)) for well, *recipe in runs} | controls


def _used_in_project(read: PlateRead) -> QuerySet[PlateRead]:
    reads = PlateRead.objects.filter(plate__experiment__project=read.plate.experiment.project_id)
    return reads.exclude(responses={}).select_related("plate__experiment")


def _named(earlier: PlateRead, read: PlateRead) -> str:
    plate = earlier.plate
    return (
        plate.name if plate.experiment_id == read.plate.experiment_id else f"{plate} of '{plate.experiment}'"
    )
