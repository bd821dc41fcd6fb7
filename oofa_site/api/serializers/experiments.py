"""An experiment as the API shows it."""

from typing import get_args

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from designs.models import Experiment
from designs.planning import Basis, problem
from oofa_site.api.serializers.recipes import (
    JudgedSerializer,
    OtherResponseSerializer,
    TotalSerializer,
    VariableSerializer,
)
from oofa_site.inputs import fields
from oofa_site.inputs.experiments import TOP_LEVEL
from oofa_site.inputs.from_models import FromModel
from runs.history.keys import KEY_LENGTH
from runs.history.listing import ANSWERS, GAINS, ORDERINGS
from runs.queries import sources_of


class FactorSerializer(serializers.Serializer):
    name = serializers.CharField()
    description = serializers.CharField()
    properties = serializers.DictField(child=serializers.FloatField())


class ResponseLabelSerializer(serializers.Serializer):
    name = serializers.CharField(source="response_name")
    unit = serializers.CharField(source="response_unit")
    kind = serializers.ChoiceField(get_args(problem.Kind), source="response_kind")
    bounds = serializers.ListField(
        child=serializers.FloatField(allow_null=True), source="response_bounds", allow_null=True
    )


class ConstraintSerializer(serializers.Serializer):
    type = serializers.ChoiceField(get_args(problem.ConstraintType))
    factors = fields.names_field()


class OfferSerializer(serializers.Serializer):
    warning = serializers.CharField()
    rule = ConstraintSerializer(help_text="Add it to `constraints` to keep out those failures.")


class PartitionSerializer(serializers.Serializer):
    pivot = serializers.CharField()
    pivot_candidates = fields.names_field()
    split_by = serializers.CharField(allow_null=True, help_text="Null where the listed order is the axis.")
    left = fields.names_field()
    right = fields.names_field()
    range_ratio = serializers.FloatField(
        allow_null=True, help_text="The range of longitude over that of latitude."
    )
    layout = serializers.ChoiceField(["even", "elongated"], allow_null=True)
    reason = serializers.CharField(help_text="Why that pivot.")


class ProgressSerializer(serializers.Serializer):
    measured = serializers.IntegerField(source="state.measured")
    pending = serializers.IntegerField(source="state.pending")
    max_runs = serializers.IntegerField()
    schedule_runs = serializers.IntegerField(allow_null=True, help_text="The runs that Algorithm 1 takes.")
    planning = serializers.BooleanField(
        source="state.waiting", help_text="Whether `result` awaits the last write."
    )


class ResultSerializer(JudgedSerializer):
    order = fields.names_field()
    observed = serializers.FloatField(help_text="The mean of its responses.")
    censored = fields.TextOrNull(
        required=False, help_text="`below` or `above`, if the truth lies beyond `observed`."
    )
    estimate = serializers.FloatField(help_text="Free of shifts between blocks, and of drift.")
    interval = fields.interval_field(
        allow_null=True, help_text="95%; null while nothing is known about the noise."
    )
    basis = serializers.ChoiceField(get_args(Basis))
    chance_better = serializers.FloatField(
        allow_null=True,
        help_text="The model's probability that some order is better by more than `tolerance`.",
    )
    tolerance = serializers.FloatField(allow_null=True, help_text="The tolerance in force.")
    headroom = fields.headroom_field()


class ExperimentSerializer(FromModel):
    # Its context must hold the `user` who will read it. Only settings that are lists or objects need a field here.
    model_fields = {"id": Experiment._meta.pk, **TOP_LEVEL}

    project = serializers.CharField(source="project.slug")
    simulated = serializers.BooleanField()
    status = serializers.ChoiceField(["active", "finished"], source="state.status")
    progress = ProgressSerializer(source="*")
    result = ResultSerializer(source="state.result", allow_null=True)
    warnings = fields.names_field(source="state.warnings")
    offers = OfferSerializer(source="state.offers", many=True)
    factors = FactorSerializer(source="factor_list", many=True)
    former_names = serializers.DictField(
        child=serializers.CharField(), help_text="The current name for each former name of a factor."
    )
    response = ResponseLabelSerializer(source="*")
    partition = PartitionSerializer(allow_null=True, help_text="It has the pivot and the property in force.")
    ranges = serializers.DictField(child=fields.interval_field())
    constraints = ConstraintSerializer(many=True)
    optional = fields.names_field()
    factors_per_run = serializers.ListField(child=serializers.IntegerField(), allow_null=True)
    together = fields.FlagOrNames()
    baseline = fields.names_field(source="baseline_order", allow_null=True)
    baseline_steps = fields.steps_field(allow_null=True)
    baseline_variables = serializers.DictField(child=fields.Level())
    variables = VariableSerializer(many=True)
    totals = TotalSerializer(many=True)
    other_responses = OtherResponseSerializer(many=True)
    learn_from = serializers.SerializerMethodField(help_text="Only those that you can read.")
    created_by = serializers.CharField()
    created_at = fields.Time()
    changed_at = fields.Time(source="state.changed_at")

    @extend_schema_field(serializers.ListField(child=fields.Id()))
    def get_learn_from(self, experiment: Experiment) -> list[int]:
        return [source.pk for source in sources_of(self.context["user"], experiment)]


class SuggestionSerializer(serializers.Serializer):
    id = fields.Id()
    name = serializers.CharField()
    shared_factors = serializers.IntegerField()
    runs = serializers.IntegerField(help_text="Those that `learn_from` would take over.")


class PreviewSerializer(serializers.Serializer):
    strategy = serializers.ChoiceField(get_args(problem.Strategy))
    partition = PartitionSerializer(allow_null=True)
    stages = serializers.DictField(
        child=serializers.IntegerField(),
        help_text="The runs in each stage; the most, for one that may stop early.",
    )
    schedule_runs = serializers.IntegerField(allow_null=True, help_text="The runs that Algorithm 1 takes.")
    max_runs = serializers.IntegerField()
    total_runs = serializers.IntegerField(
        help_text="The most in all: a fixed design's confirmation is on top."
    )
    different_orders = serializers.IntegerField(
        help_text="The most different orders, or recipes, that the budget buys. A schedule's partial ones count."
    )
    warnings = fields.names_field(help_text="They say so if the budget is too small to show anything.")
    earlier_runs = serializers.IntegerField(help_text="Those that `learn_from` gives.")
    d_efficiency = serializers.FloatField(allow_null=True, help_text="Of a fixed design, from 0 to 1.")
    example_order = fields.names_field(
        allow_null=True, help_text="An order that keeps the constraints; null if every order is allowed."
    )
    example_steps = fields.steps_field(allow_null=True, help_text="The steps of `example_order`.")
    suggested_sources = SuggestionSerializer(
        many=True, help_text="Earlier experiments on the same response that `learn_from` could name."
    )


class ExperimentQuery(fields.PageQuery):
    limit = serializers.IntegerField(default=25, min_value=1, max_value=problem.MAX_RUNS)
    status = fields.Choice(["active", "finished"], required=False)
    project = fields.Text(50, required=False)
    strategy = fields.Choice(get_args(problem.Strategy), required=False)
    external_id = fields.Text(200, required=False)
    archived = fields.QueryFlag(required=False, help_text="True lists the archived ones instead.")
    changed_since = fields.Time(required=False)
    search = fields.Text(
        200,
        required=False,
        allow_blank=True,
        help_text="In names, descriptions, external ids, factors, variables and responses, in any case.",
    )
    factor = fields.Text(200, required=False, help_text="A whole name, present or former, in any case.")
    created_by = fields.Text(200, required=False, help_text="A username.")
    created_after = fields.TimeOrDay(required=False, help_text="At or after this time.")
    created_before = fields.TimeOrDay(required=False)
    answer = fields.Choice(ANSWERS, required=False, help_text="What its latest analysis found.")
    gain = fields.Choice(list(GAINS), required=False, help_text="Whether it clearly beats its baseline.")
    ordering = fields.Choice(ORDERINGS, required=False, help_text="A leading `-` sorts downwards.")
    after_key = fields.Text(
        KEY_LENGTH,
        required=False,
        allow_blank=True,
        trim_whitespace=False,
        help_text="With `ordering`, the value at which the previous page ended. `next` sets it.",
    )
