"""The shape of `runs.confirmations.results.describe_confirmation`."""

from typing import get_args

from rest_framework import serializers

from oofa_site.inputs import fields
from runs.confirmations.design import Role


class MeasuredDifferenceSerializer(serializers.Serializer):
    estimate = serializers.FloatField(help_text="This recipe's mean minus the recommended one's.")
    interval = fields.interval_field(
        allow_null=True, help_text="95%; null if the runs cannot show how far they scatter."
    )
    censored = serializers.CharField(
        allow_null=True, help_text="`below` or `above`, if the truth lies beyond `estimate`."
    )


class MeasuredMeanSerializer(serializers.Serializer):
    runs = serializers.IntegerField(help_text="How many runs count.")
    observed = serializers.FloatField(allow_null=True, help_text="Their mean.")
    censored = serializers.CharField(
        allow_null=True, help_text="`below` or `above`, if the truth lies beyond `observed`."
    )
    difference = MeasuredDifferenceSerializer(
        allow_null=True, help_text="Null for the recommended recipe, and where the runs cannot give it."
    )


class ArmSerializer(serializers.Serializer):
    role = serializers.ChoiceField(get_args(Role))
    rules = fields.names_field(help_text="The doubtful rules of the protocol that it is run to test.")
    order = fields.names_field()
    steps = fields.steps_field()
    variables = serializers.DictField(child=fields.Level())
    run_numbers = serializers.ListField(child=serializers.IntegerField())
    failed = serializers.IntegerField(help_text="How many of those runs failed.")
    response = MeasuredMeanSerializer()
    others = serializers.DictField(child=MeasuredMeanSerializer())


class ConfirmationSerializer(serializers.Serializer):
    id = fields.Id()
    number = serializers.IntegerField()
    block = serializers.CharField()
    status = serializers.ChoiceField(["waiting", "complete", "incomplete"])
    is_current = serializers.BooleanField(help_text="Whether the recipe that it tests is still recommended.")
    arms = ArmSerializer(many=True, help_text="The recipes compared, the recommended one first.")
    left_out = fields.names_field(help_text="What could not be included, and why.")
    warnings = fields.names_field()
    created_by = serializers.CharField()
    created_at = fields.Time()


class ConfirmInput(fields.Input):
    """A confirmation has no settings."""
