from typing import Any, get_args

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from oofa_site.api.serializers import fields
from oofa_site.api.serializers.integration import EventSerializer
from oofa_site.api.serializers.runs import RunSerializer
from runs.files.matching import Action
from runs.files.sources import CHOICES


@extend_schema_field(OpenApiTypes.BINARY)
class Upload(serializers.FileField):
    """An empty file is let through, to be refused like any other file with nothing in it."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_empty_file=True, **options)


class ImportInput(fields.Input):
    file = Upload(help_text="CSV, TSV or XLSX, up to 10 MB.")
    dry_run = serializers.BooleanField(
        default=False, help_text="Report what would happen, and store nothing."
    )
    layout = fields.Choice(
        CHOICES["layout"], required=False, help_text="Where the file holds each run's order."
    )
    decimal = fields.Choice(CHOICES["decimal"], required=False, help_text="The decimal mark.")
    encoding = fields.Choice(
        CHOICES["encoding"], required=False, help_text="Of a text file with no byte-order mark."
    )
    sheet = fields.Text(100, required=False, help_text="The name of the workbook's sheet to read.")


class ImportedRowSerializer(serializers.Serializer):
    row = serializers.IntegerField(help_text="As a spreadsheet program numbers it.")
    order = fields.names_field(allow_null=True)
    value = serializers.FloatField(allow_null=True)
    action = serializers.ChoiceField(get_args(Action))
    run_number = serializers.IntegerField(
        allow_null=True, help_text="Null for a run that a dry run would add."
    )


class ImportReportSerializer(serializers.Serializer):
    dry_run = serializers.BooleanField()
    added = serializers.IntegerField(help_text="New runs.")
    answered = serializers.IntegerField(help_text="Runs that were waiting for their response.")
    unchanged = serializers.IntegerField(help_text="Rows that were stored already.")
    blank = serializers.IntegerField(help_text="Rows with no response yet.")
    layout = serializers.CharField(help_text="How the file was read.")
    notes = serializers.ListField(child=serializers.CharField())
    rows = ImportedRowSerializer(many=True)


class ExportSerializer(serializers.Serializer):
    """For the schema only: `runs.files.exporting` writes the document."""

    oofa_format = serializers.IntegerField(help_text="The version of this format.")
    exported_at = fields.Time()
    experiment = serializers.DictField(help_text="Its settings, factors, status and result.")
    runs = RunSerializer(many=True)
    events = EventSerializer(many=True)
