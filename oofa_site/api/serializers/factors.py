"""What the lab has learnt of its factors, as the API shows it."""

from typing import Any, get_args

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from designs.planning.problem import MAX_RUNS
from oofa_site.inputs import fields
from runs.history.agreement import Agreement, Topic
from runs.history.claims import Standing, Subject


class FactorsQuery(fields.Input):
    search = fields.Text(200, required=False, allow_blank=True, help_text="In present and former names.")
    limit = serializers.IntegerField(default=100, min_value=1, max_value=MAX_RUNS)


class FindingsQuery(fields.Input):
    name = fields.Text(200, help_text="A whole name, present or former, in any case.")


class KnownFactorSerializer(serializers.Serializer):
    name = serializers.CharField(source="spelling")
    experiments = serializers.IntegerField(help_text="The real ones that used it.")
    examples = serializers.IntegerField(help_text="The simulated ones.")


class KnownFactorsSerializer(serializers.Serializer):
    count = serializers.IntegerField(help_text="All that match, of which `results` has the first `limit`.")
    results = KnownFactorSerializer(many=True)


class AimSerializer(serializers.Serializer):
    response = serializers.CharField(help_text="Blank for `failure` and `limits`.")
    goal = serializers.CharField(
        help_text="`minimize`, `maximize`, `target`, `between`, `failure` or `limits`."
    )
    unit = serializers.CharField()


class FactorFindingSerializer(serializers.Serializer):
    experiment = fields.Id(source="use.id")
    text = serializers.CharField(source="claim.text")
    aim = AimSerializer(source="claim.aim")
    estimate = serializers.FloatField(
        source="claim.estimate", allow_null=True, help_text="What breaking the rule, or the change, costs."
    )
    interval = fields.interval_field(source="claim.interval", allow_null=True, help_text="95%")


class TopicSerializer(serializers.Serializer):
    subject = serializers.ChoiceField(get_args(Subject))
    partners = fields.names_field(help_text="The other factors that it is about.")
    simulated = serializers.BooleanField()
    agreement = serializers.ChoiceField(get_args(Agreement))
    sides = serializers.SerializerMethodField(
        help_text="The findings, with those that say the same together."
    )

    @extend_schema_field(serializers.ListField(child=FactorFindingSerializer(many=True)))
    def get_sides(self, topic: Topic) -> list[Any]:
        return [FactorFindingSerializer(side, many=True).data for side in topic.sides.values()]


class FactorUseSerializer(serializers.Serializer):
    id = fields.Id()
    name = serializers.CharField()
    factor = serializers.CharField(help_text="What the factor is called there now.")
    simulated = serializers.BooleanField()
    standing = serializers.ChoiceField(
        get_args(Standing), help_text="Only `found` has findings that name it."
    )


class FactorFindingsSerializer(serializers.Serializer):
    count = serializers.IntegerField(
        help_text="All that used it. Only the newest 500 are listed and compared."
    )
    experiments = FactorUseSerializer(many=True)
    topics = TopicSerializer(many=True)
