"""The forms that lay a batch out on plates, change a plate's settings, and leave a well out."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from designs.models import Experiment
from oofa_site.inputs.plates import NewPlateInput, PlateChangesInput
from oofa_site.pages.forms.base import Form, NumberField, line_field, validated
from oofa_site.pages.forms.double_submission import fingerprint
from oofa_site.pages.forms.rows import Column, Row, RowsField
from runs.models import Plate
from runs.models.plates import MAX_VOLUME
from runs.plates.describing import plate_settings
from runs.plates.transfers import amount_variable
from runs.plates.wells import SHAPES

EDGES = {0: "None: use every well", 1: "The outer ring of wells", 2: "The two outer rings"}


class ControlRows(RowsField):
    noun = "control"
    columns = (
        Column("control_name", "Control", "Its name"),
        Column("control_wells", "Number of wells"),
        Column(
            "control_percent", "Defines", choices={"": "No percent", "100": "100 percent", "0": "0 percent"}
        ),
    )

    def prepare_value(self, value: Any) -> list[list[tuple[Column, str]]]:
        """Offer at least two rows, so that a pair of controls can be typed without a script."""
        rows = super().prepare_value(value)
        return rows if value else rows * 2

    def write(self, item: Mapping[str, Any]) -> Row:
        return item["name"], str(item["wells"]), "" if item["percent"] is None else str(item["percent"])

    def read(self, *cells: str) -> dict[str, Any]:
        name, wells, percent = cells
        if not name:
            raise ValidationError("Give it a name.")
        if not (wells.isdecimal() and len(wells) < 6 and int(wells)):
            raise ValidationError("Say how many wells it takes, such as 4.")
        return {"name": name, "wells": int(wells), "percent": {"0": 0, "100": 100}.get(percent)}


class PipettingForm(Form):
    """The settings of a plate that say what is pipetted."""

    wait_seconds = NumberField(
        label="Wait between steps, in seconds", help_text="From the end of one step to the start of the next."
    )
    start_volume = NumberField(
        label="Starting volume, in µL", help_text="What each run's well holds before the first step."
    )
    well_volume = NumberField(
        label="A well holds, in µL", help_text="Leave it blank for a usual flat-bottomed plate."
    )

    def __init__(self, experiment: Experiment, settings: Mapping[str, Any], data: Any = None) -> None:
        super().__init__(data, initial={name: value for name, value in settings.items() if value})
        self.factors = {f"volume_{place}": name for name, place in experiment.positions.items()}
        for field, factor in self.factors.items():
            amount = amount_variable(experiment.variables, factor)
            each = f" for each {amount.unit or 'unit'} of {amount.name}" if amount else ""
            self.fields[field] = NumberField(label=f"{factor}, µL{each}")
            self.initial[field] = settings.get("volumes", {}).get(factor)

    @property
    def volumes(self) -> list[forms.BoundField]:
        return [self[field] for field in self.factors]

    def clean(self) -> None:
        for field in self.factors:
            try:
                if (volume := self.cleaned_data.get(field)) is not None:
                    validated(PlateChangesInput, {"volumes": {field: volume}})
            except ValidationError:
                self.add_error(field, f"Give a volume above 0 and up to {MAX_VOLUME} µL, or leave it blank.")

    def _pipetting(self) -> dict[str, Any]:
        typed = self.cleaned_data
        return {
            "volumes": {factor: typed[field] for field, factor in self.factors.items() if typed[field]},
            "wait_seconds": typed["wait_seconds"] or 0,
            "start_volume": typed["start_volume"] or 0,
            "well_volume": typed["well_volume"],
        }


class LayoutForm(PipettingForm):
    wells = forms.TypedChoiceField(label="Size", coerce=int, choices=[(n, f"{n} wells") for n in SHAPES])
    edge = forms.TypedChoiceField(
        label="Empty edge", coerce=int, choices=EDGES, help_text="Outer wells evaporate faster."
    )
    controls = ControlRows()

    def __init__(self, experiment: Experiment, data: Any = None) -> None:
        """Start from the settings of the experiment's last plate."""
        last = experiment.plates.order_by("number").last() or Plate()
        super().__init__(experiment, plate_settings(last), data)
        if last.edge not in EDGES:
            self.fields["edge"].choices = {**EDGES, last.edge: f"{last.edge} rings"}  # type: ignore[attr-defined]

    def settings(self) -> dict[str, Any]:
        """Return the arguments for `lay_out_plates`. Raises `ValidationError`."""
        layout = {name: self.cleaned_data[name] for name in ("wells", "edge", "controls")}
        return validated(NewPlateInput, {**layout, **self._pipetting(), "split": True})


class PlateSettingsForm(PipettingForm):
    name = forms.CharField(label="Name", help_text="It is also the block of the plate's runs.")

    def __init__(self, plate: Plate, data: Any = None) -> None:
        settings = plate_settings(plate)
        super().__init__(plate.experiment, settings, data)
        self.seen = fingerprint(settings)
        """Sent back with the form, so that a page that was left open undoes nobody's change."""

    def changes(self) -> dict[str, Any]:
        """Return the arguments for `update_plate`. Raises `ValidationError`."""
        if self.data.get("seen") != self.seen:
            raise ValidationError(
                "Nothing was saved, because the plate's settings were changed while this page was open. "
                "Save again to replace them with these."
            )
        return validated(PlateChangesInput, {"name": self.cleaned_data["name"], **self._pipetting()})


class ExclusionForm(Form):
    well = forms.CharField(
        label="Well", max_length=10, widget=forms.TextInput({"class": "short", "placeholder": "B7"})
    )
    reason = line_field("Why?", "The audit trail keeps this.", required=True)

    def __init__(self, data: Any = None) -> None:
        super().__init__(data)
        self.counts_again = "again" in self.data
        self.fields["reason"].required = not self.counts_again

    def changes(self) -> dict[str, Any]:
        """Return the arguments for `update_plate`. Raises `ValidationError`."""
        reason = None if self.counts_again else self.cleaned_data["reason"]
        return validated(PlateChangesInput, {"excluded": {self.cleaned_data["well"]: reason}})
