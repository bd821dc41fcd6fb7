"""What a request may say about a plate."""

from typing import Any

from rest_framework import serializers

from designs.planning.problem import MAX_FACTORS, MAX_RUNS
from oofa_site.inputs import fields
from runs.models import Plate
from runs.models.plates import MAX_VOLUME, MAX_WAIT_SECONDS
from runs.models.runs import NOTE_LENGTH
from runs.plates.wells import SHAPES

MAX_CONTROLS = 12
MAX_WELLS = max(SHAPES)
LEAST_VOLUME = 1e-9


def _help(name: str) -> str:
    return str(Plate._meta.get_field(name).help_text)  # type: ignore[union-attr]


class WholeChoice(serializers.ChoiceField):
    """One of a few whole numbers."""

    def to_internal_value(self, data: Any) -> Any:
        if (number := fields.Whole().to_internal_value(data)) not in self.choices:
            raise serializers.ValidationError(
                f"Expected one of {', '.join(map(str, self.choices))}, not {number}."
            )
        return number


def excluded_field() -> fields.ByName:
    return fields.ByName(
        most=MAX_WELLS,
        child=fields.Text(NOTE_LENGTH, allow_null=True),
        required=False,
        help_text="A reason for each well to leave out, beside those that are already. Null counts a control again.",
    )


class ControlInput(fields.Input):
    name = fields.Name()
    wells = fields.Whole(min_value=1, max_value=MAX_WELLS, help_text="How many wells it takes.")
    percent = WholeChoice(
        [0, 100], required=False, allow_null=True, help_text="The percent of the response that it defines."
    )


class PlateSettingsInput(fields.Input):
    name = fields.Name(required=False, help_text=_help("name"))
    wells = WholeChoice(list(SHAPES), required=False, help_text="Default 96.")
    edge = fields.Whole(required=False, min_value=0, max_value=8, help_text=_help("edge"))
    runs = fields.Items(
        child=fields.Whole(min_value=1, max_value=fields.MAX_ID),
        required=False,
        min_length=1,
        max_length=MAX_RUNS,
        help_text="The ids to lay out. By default, the pending runs that are on no plate.",
    )
    controls = fields.OptionalItems(child=ControlInput(), max_length=MAX_CONTROLS)
    volumes = fields.ByName(
        most=MAX_FACTORS,
        child=fields.Number(min_value=LEAST_VOLUME, max_value=MAX_VOLUME),
        required=False,
        help_text=_help("volumes"),
    )
    wait_seconds = fields.Number(
        required=False, min_value=0, max_value=MAX_WAIT_SECONDS, help_text=_help("wait_seconds")
    )
    start_volume = fields.Number(
        required=False, min_value=0, max_value=MAX_VOLUME, help_text=_help("start_volume")
    )
    well_volume = fields.Number(
        required=False, allow_null=True, min_value=1, max_value=MAX_VOLUME, help_text=_help("well_volume")
    )


class NewPlateInput(PlateSettingsInput):
    split = fields.Flag(required=False, help_text="Fill several plates, if the runs do not fit on one.")


class PlateChangesInput(PlateSettingsInput):
    excluded = excluded_field()
