from typing import Any, get_args

from rest_framework import serializers

from oofa_site.api.serializers.integration import EventSerializer
from oofa_site.api.serializers.plates import PlateSerializer
from oofa_site.api.serializers.recipes import OtherValueSerializer
from oofa_site.api.serializers.runs import BreakSerializer, RunSerializer
from oofa_site.api.serializers.uploads import JsonText, Upload
from oofa_site.inputs import fields
from runs.files.matching.matches import Action
from runs.files.matching.report import ImportedRow
from runs.files.options import CHOICES
from runs.services.outcomes import shown_others


class ImportInput(fields.Input):
    file = Upload(help_text="CSV, TSV or XLSX, up to 10 MB, or one of our own exports, up to 256 MB.")
    dry_run = serializers.BooleanField(
        default=False, help_text="Report what would happen, and store nothing."
    )
    strict = serializers.BooleanField(
        default=False,
        help_text="Store nothing while a column that holds data has no role that a person gave.",
    )
    columns = JsonText(
        help_text='A JSON list with one role for each column, from the left, such as ["order", "ignore", "response"].'
    )
    header_row = serializers.IntegerField(
        required=False,
        min_value=0,
        max_value=2**20,
        help_text="As a spreadsheet numbers it; 0 if there is none.",
    )
    words = JsonText(
        help_text='A JSON object that says what the file\'s own words mean, such as {"factor": {"NaCl": "Salt"}}.'
    )
    layout = fields.Choice(
        CHOICES["layout"], required=False, help_text="Where the file holds each run's order."
    )
    decimal = fields.Choice(CHOICES["decimal"], required=False, help_text="The decimal mark.")
    encoding = fields.Choice(
        CHOICES["encoding"], required=False, help_text="Of a text file with no byte-order mark."
    )
    sheet = fields.Text(100, required=False, help_text="The name of the workbook's sheet to read.")
    repeats = fields.Choice(
        CHOICES["repeats"], required=False, help_text="What a row's several responses are."
    )
    leading_zero = fields.Choice(
        CHOICES["leading_zero"], required=False, help_text="Whether an order such as 123 was 0123."
    )
    unit = fields.Text(
        500,
        required=False,
        help_text="The experiment's unit, if the responses are in it despite their heading.",
    )


class ColumnSerializer(serializers.Serializer):
    heading = serializers.CharField()
    role = serializers.CharField(help_text="As it was given, remembered or proposed.")
    sample = serializers.ListField(child=serializers.CharField(), help_text="Its cells in the first rows.")


class UnknownWordSerializer(serializers.Serializer):
    kind = serializers.CharField(help_text="Its key in the field `words`.")
    word = serializers.CharField()
    choices = serializers.ListField(
        child=serializers.CharField(), help_text="What it may mean, apart from null: store nothing for it."
    )


class RowWarningSerializer(serializers.Serializer):
    row = serializers.IntegerField()
    field = serializers.CharField()
    detail = serializers.CharField()


class ImportedRowSerializer(serializers.Serializer):
    row = serializers.IntegerField(help_text="As a spreadsheet program numbers it.")
    order = fields.names_field(allow_null=True)
    steps = fields.steps_field(allow_null=True)
    value = serializers.FloatField(allow_null=True)
    action = serializers.ChoiceField(get_args(Action))
    run_number = serializers.IntegerField(
        allow_null=True, help_text="Null for a run that a dry run would add."
    )
    readings = serializers.ListField(child=serializers.FloatField(), allow_null=True)
    censored = fields.TextOrNull()
    block = fields.TextOrNull(help_text="As the file gives it.")
    breaks = BreakSerializer(
        many=True,
        help_text="The constraints that it breaks, and whatever else keeps its recipe from being allowed.",
    )
    variables = serializers.DictField(child=fields.Level())
    others = serializers.DictField(child=OtherValueSerializer(), help_text="As the file gives them.")

    def to_representation(self, row: ImportedRow) -> dict[str, Any]:
        """Copy the row's attributes directly. Field by field, 2,000 rows would take as long as reading them."""
        shown = {name: getattr(row, name) for name in self._declared_fields}
        return shown | {
            "censored": row.censored or None,
            "block": row.block or None,
            "others": shown_others(row.others),
        }


class ImportReportSerializer(serializers.Serializer):
    dry_run = serializers.BooleanField()
    added = serializers.IntegerField(help_text="New runs.")
    answered = serializers.IntegerField(help_text="Runs that were waiting for their response.")
    unchanged = serializers.IntegerField(help_text="Rows that were stored already.")
    blank = serializers.IntegerField(help_text="Rows with no response yet.")
    completed = serializers.IntegerField(help_text="Measured runs that gained other responses.")
    layout = serializers.CharField(help_text="How the file was read.")
    notes = serializers.ListField(child=serializers.CharField())
    rows = ImportedRowSerializer(many=True, help_text="A row with several replicates is listed for each.")
    columns = ColumnSerializer(many=True)
    unused = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        help_text="The headings of the columns that hold data, and have no role that a person gave.",
    )
    header_row = serializers.IntegerField(help_text="0 if there is none.")
    warnings = RowWarningSerializer(many=True, help_text="New responses that are far from the others.")


class ExportSerializer(serializers.Serializer):
    """For the schema only: `runs.files.exporting` writes the document."""

    oofa_format = serializers.IntegerField(help_text="The version of this format.")
    exported_at = fields.Time()
    experiment = serializers.DictField(help_text="Its settings, factors, status and result.")
    runs = RunSerializer(many=True)
    plates = PlateSerializer(many=True, required=False)
    events = EventSerializer(many=True)
