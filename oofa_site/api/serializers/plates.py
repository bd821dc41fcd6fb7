"""A plate as the API shows it, and the import of a reader's file."""

from typing import Any, get_args

from rest_framework import serializers

from oofa_site.api.serializers.uploads import JsonText, Upload
from oofa_site.inputs import fields
from oofa_site.inputs.from_models import output_field
from oofa_site.inputs.plates import MAX_WELLS, excluded_field
from runs.files.options import CHOICES
from runs.models import Plate, PlateRead
from runs.models.runs import NOTE_LENGTH
from runs.plates import handlers
from runs.services.plate_reads import Action, Measured


def _of(model: Any, name: str) -> Any:
    return output_field(model._meta.get_field(name))


def _signals(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.FloatField(), **options)


class ControlSerializer(serializers.Serializer):
    name = serializers.CharField()
    wells = serializers.IntegerField()
    percent = serializers.IntegerField(allow_null=True)


class LayoutEntrySerializer(serializers.Serializer):
    well = serializers.CharField()
    run = fields.Id(required=False, help_text="The id of the run in it.")
    control = serializers.CharField(required=False, help_text="The name of the control in it.")


class WellTableSerializer(serializers.Serializer):
    title = serializers.CharField()
    values = serializers.DictField(child=fields.Level(), help_text="The number or the word in each well.")


class PlateReadSerializer(WellTableSerializer):
    id = fields.Id()
    response = _of(PlateRead, "response")
    file_name = serializers.CharField()
    wells = fields.names_field(help_text="Those whose runs have their value from this read.")
    is_percent = _of(PlateRead, "is_percent")
    controls_at_0 = _signals(help_text="The signals of those controls that count for the percent.")
    controls_at_100 = _signals()
    z_prime = _of(PlateRead, "z_prime")
    created_by = serializers.CharField()
    created_at = fields.Time()


class PlateSerializer(serializers.Serializer):
    id = fields.Id()
    experiment = fields.Id()
    number = serializers.IntegerField()
    name = _of(Plate, "name")
    wells = _of(Plate, "wells")
    edge = _of(Plate, "edge")
    runs = serializers.ListField(child=fields.Id())
    controls = ControlSerializer(many=True)
    volumes = serializers.DictField(child=serializers.FloatField())
    wait_seconds = _of(Plate, "wait_seconds")
    start_volume = _of(Plate, "start_volume")
    well_volume = _of(Plate, "well_volume")
    layout = LayoutEntrySerializer(many=True, help_text="Each used well. It never changes.")
    withdrawn = fields.names_field(
        help_text="The wells whose runs were withdrawn, and which get no transfers."
    )
    excluded = serializers.DictField(child=serializers.CharField(), help_text="Why each well was left out.")
    reads = PlateReadSerializer(many=True)
    z_prime = serializers.FloatField(allow_null=True, help_text="Of the latest read of the main response.")
    warnings = fields.names_field()
    created_by = serializers.CharField()
    created_at = fields.Time()


class NewPlateSerializer(PlateSerializer):
    more_plates = serializers.ListField(
        child=fields.Id(), help_text="The ids of the others that `split` filled."
    )


class OpentronsQuery(fields.Input):
    robot = fields.Choice(list(handlers.ROBOTS), required=False, help_text="Default `ot2`.")


class StepsQuery(fields.Input):
    drop_nl = serializers.FloatField(
        required=False, help_text="2.5 or 25 gives nanolitres for an Echo with drops of that size."
    )


class CheckedJsonText(JsonText):
    """JSON as text in a form, which is then checked by another field."""

    def __init__(self, inner: serializers.Field, **options: Any) -> None:
        super().__init__(**options)
        self._inner = inner

    def run_validation(self, data: Any = serializers.empty) -> Any:
        return self._inner.run_validation(super().run_validation(data))


class PlateImportInput(fields.Input):
    file = Upload(help_text="A reader's text or XLSX file, up to 10 MB.")
    dry_run = serializers.BooleanField(
        default=False, help_text="Report what would happen, and store nothing."
    )
    table = serializers.IntegerField(required=False, min_value=0, help_text="An index into `tables`, from 0.")
    response = fields.Text(100, required=False, help_text="The other response that the table gives.")
    words = JsonText(
        help_text='A JSON object that says what markers mean, such as {"response": {"Range?": ">"}}.'
    )
    percent = serializers.BooleanField(
        required=False,
        allow_null=True,
        help_text="Whether to store percent of control. By default, only the main response is.",
    )
    turned = serializers.BooleanField(default=False, help_text="The plate was read the wrong way round.")
    excluded = CheckedJsonText(
        excluded_field(),
        help_text='A JSON object with a reason for each well to leave out, such as {"B7": "Bubble"}.',
    )
    dosed = CheckedJsonText(
        fields.Items(child=fields.Name(), max_length=MAX_WELLS),
        help_text='A JSON list of wells that were dosed though their runs were withdrawn, such as ["B7"].',
    )
    measured = fields.Choice(
        get_args(Measured),
        required=False,
        help_text="What to do where another value is stored. Default `refuse`.",
    )
    reason = fields.Text(NOTE_LENGTH, required=False, help_text="Why stored values are replaced.")
    confirm = serializers.BooleanField(default=False, help_text="Store the table despite any `doubts`.")
    decimal = fields.Choice(CHOICES["decimal"], required=False, help_text="The decimal mark.")
    encoding = fields.Choice(
        CHOICES["encoding"], required=False, help_text="Of a text file with no byte-order mark."
    )


class WellResultSerializer(serializers.Serializer):
    well = serializers.CharField()
    run = fields.Id(source="run.pk")
    run_number = serializers.IntegerField(source="run.number")
    raw = fields.Level(allow_null=True, help_text="The number or the word in the table.")
    value = serializers.FloatField(source="response.value", allow_null=True)
    censored = fields.TextOrNull(source="response.censored")
    action = serializers.ChoiceField(get_args(Action))


class PlateImportSerializer(serializers.Serializer):
    dry_run = serializers.BooleanField()
    tables = WellTableSerializer(many=True, help_text="Every table of wells in the file.")
    table = serializers.IntegerField(help_text="The index of the one that was read.")
    answered = serializers.IntegerField(help_text="Runs that gained the response.")
    corrected = serializers.IntegerField(help_text="Runs whose value was replaced.")
    unchanged = serializers.IntegerField(help_text="Runs that had this value already.")
    missed = serializers.IntegerField(help_text="Runs whose wells have no reading.")
    wells = WellResultSerializer(many=True)
    controls_at_0 = _signals(default=list)
    controls_at_100 = _signals(default=list)
    z_prime = serializers.FloatField(allow_null=True)
    doubts = fields.names_field(help_text="Signs of a mix-up. With any, only `confirm` stores the table.")
    warnings = fields.names_field(help_text="The doubts, and whatever else is worth knowing.")
