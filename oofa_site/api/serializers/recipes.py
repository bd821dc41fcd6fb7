"""Variables and other responses as the API shows them, and the values that a run has for them."""

from typing import Any, get_args

from rest_framework import serializers

from designs.fields import to_json
from designs.planning import problem
from designs.planning.response import MAX_READINGS, Censoring
from oofa_site.inputs import fields


class VariableSerializer(serializers.Serializer):
    name = serializers.CharField()
    unit = serializers.CharField()
    factor = serializers.CharField(allow_null=True)
    range = fields.interval_field(allow_null=True)
    step = serializers.FloatField(allow_null=True)
    levels = serializers.ListField(child=fields.Level(), allow_null=True)
    scale = serializers.ChoiceField(get_args(problem.Scale))
    hold = fields.Level(allow_null=True)
    per_batch = serializers.BooleanField()

    def to_representation(self, variable: problem.Variable) -> dict[str, Any]:
        return to_json(variable)


class TotalSerializer(serializers.Serializer):
    variables = fields.names_field()
    at_least = serializers.FloatField(allow_null=True)
    at_most = serializers.FloatField(allow_null=True)


class OtherResponseSerializer(serializers.Serializer):
    name = serializers.CharField()
    unit = serializers.CharField()
    kind = serializers.ChoiceField(get_args(problem.Kind))
    bounds = serializers.ListField(child=serializers.FloatField(allow_null=True), allow_null=True)
    at_least = serializers.FloatField(allow_null=True)
    at_most = serializers.FloatField(allow_null=True)


class ValueInput(fields.Input):
    value = fields.Number(required=False, help_text="Or give `readings`. A pass is 1 and a fail is 0.")
    readings = fields.Items(
        child=fields.Number(),
        required=False,
        allow_null=True,
        max_length=MAX_READINGS,
        help_text="In place of `value`: several readings of one preparation, which count as one run.",
    )
    censored = fields.Choice(
        get_args(Censoring),
        required=False,
        allow_null=True,
        help_text="The truth lies beyond `value`, which is the instrument's limit.",
    )


class OtherValueInput(ValueInput):
    shorthand = "value"


class OtherValueSerializer(serializers.Serializer):
    shorthand = "value"

    value = serializers.FloatField()
    readings = serializers.ListField(child=serializers.FloatField(), allow_null=True)
    censored = serializers.CharField(allow_null=True)


class EstimateSerializer(serializers.Serializer):
    estimate = serializers.FloatField()
    interval = fields.interval_field(allow_null=True, help_text="95%")


class OtherEstimateSerializer(EstimateSerializer):
    observed = serializers.FloatField(allow_null=True, help_text="The mean of the recipe's own runs.")
    censored = serializers.CharField(
        allow_null=True, help_text="`below` or `above`, if the truth lies beyond `observed`."
    )
    runs_beyond_limit = serializers.IntegerField(
        allow_null=True,
        help_text="How many of those runs were. Null in a result that an earlier release stored.",
    )


class JudgedSerializer(serializers.Serializer):
    # What a result and a prediction share. As a docstring, this would become the description of both.
    steps = fields.steps_field()
    variables = serializers.DictField(child=fields.Level())
    others = serializers.DictField(
        child=OtherEstimateSerializer(), help_text="Those of which anything is known."
    )
    chance_within_limits = serializers.FloatField(allow_null=True, help_text="Null without limits.")
    gain = EstimateSerializer(
        allow_null=True, help_text="The response minus the baseline's, once that is measured."
    )
