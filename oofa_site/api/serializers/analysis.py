"""The shapes of `designs.planning.report`, for the schema."""

from typing import get_args, get_type_hints

from rest_framework import serializers

from designs.planning.report import Choice, EffectKind, Protected, RuleKind
from oofa_site.api.serializers.recipes import JudgedSerializer
from oofa_site.inputs import fields


class PredictionSerializer(JudgedSerializer):
    order = fields.names_field()
    estimate = serializers.FloatField()
    interval = fields.interval_field(help_text="95% for the order's true response.")
    runs = serializers.IntegerField(help_text="How often it was measured.")
    observed = serializers.FloatField(allow_null=True)


class EffectSerializer(serializers.Serializer):
    kind = serializers.ChoiceField(get_args(EffectKind))
    text = serializers.CharField()
    estimate = serializers.FloatField()
    standard_error = serializers.FloatField(help_text="What follows ± in `text`.")
    factors = fields.names_field(help_text="Those that it is about.")


class EffectMapSerializer(serializers.Serializer):
    kind = serializers.ChoiceField(get_args(EffectKind))
    caption = serializers.CharField()
    rows = fields.names_field()
    columns = fields.names_field()
    values = serializers.ListField(child=serializers.ListField(child=serializers.FloatField(allow_null=True)))


class ReadingSerializer(serializers.Serializer):
    run_number = serializers.IntegerField()
    order = fields.names_field()
    steps = fields.steps_field()
    observed = serializers.FloatField()
    predicted = serializers.FloatField(help_text="By the model, without this reading.")
    suspect = serializers.BooleanField(help_text="Whether it looks like a typo.")
    censored = serializers.CharField(allow_null=True)


class ShiftSerializer(serializers.Serializer):
    kind = serializers.ChoiceField(["block", "drift"])
    block = serializers.CharField(allow_null=True)
    text = serializers.CharField()
    estimate = serializers.FloatField()
    standard_error = serializers.FloatField()


class CoefficientSerializer(serializers.Serializer):
    term = serializers.CharField()
    estimate = serializers.FloatField()
    standard_error = serializers.FloatField()


class ClassicalFitSerializer(serializers.Serializer):
    model = serializers.CharField()
    title = serializers.CharField()
    reason = serializers.CharField(allow_null=True, help_text="Why the data cannot support this model.")
    coefficients = CoefficientSerializer(many=True)
    r_squared = serializers.FloatField(allow_null=True)
    residual_sd = serializers.FloatField(allow_null=True)
    degrees_of_freedom = serializers.IntegerField(allow_null=True)


class LessonSerializer(serializers.Serializer):
    experiment = fields.Id(source="experiment.pk")
    runs = serializers.IntegerField()
    verdict = serializers.ChoiceField(["open", "relevant", "unrelated"])
    correlation = serializers.FloatField(allow_null=True)
    text = serializers.CharField()


class RuleReasonSerializer(serializers.Serializer):
    protects = serializers.ChoiceField(get_args(Protected))
    response = serializers.CharField(
        allow_null=True, help_text="The name of the response that it protects. Null for `failure`."
    )
    estimate = serializers.FloatField(
        help_text="By how much breaking the rule makes that response worse, or raises the chance of failing."
    )
    interval = fields.interval_field(help_text="95%")
    is_doubtful = serializers.BooleanField(help_text="Whether the cost may well be under half the estimate.")
    test_order = fields.names_field(
        allow_null=True, help_text="The allowed order nearest to the recommended one that breaks the rule."
    )
    test_steps = fields.steps_field(allow_null=True, help_text="The steps of `test_order`.")


class RecipeChoiceSerializer(serializers.Serializer):
    change = serializers.ChoiceField(
        get_args(get_type_hints(Choice)["change"]),
        help_text="The change to the recommended recipe that is judged.",
    )
    factors = fields.names_field(help_text="For `replace`: the one that goes, then the one that comes.")
    verdict = serializers.ChoiceField(get_args(get_type_hints(Choice)["verdict"]))
    text = serializers.CharField()
    estimate = serializers.FloatField(help_text="By how much the change makes the main response worse.")
    interval = fields.interval_field(help_text="95%")
    steps = fields.steps_field(help_text="The recipe after the change.")


class RuleTermsSerializer(serializers.Serializer):
    kind = serializers.ChoiceField(get_args(RuleKind))
    factors = fields.names_field(help_text="For `before` and `directly_before`, the earlier one comes first.")


class ProtocolSerializer(serializers.Serializer):
    text = serializers.CharField()
    rules = fields.names_field()
    free = fields.names_field(help_text="The factors that may go anywhere.")
    undecided = fields.names_field(help_text="Those of which the runs cannot say yet.")
    fixed = fields.names_field(help_text="Those in no rule that the constraints hold in place.")
    reasons = RuleReasonSerializer(many=True, help_text="One for each of `rules`.")
    terms = RuleTermsSerializer(
        many=True, required=False, help_text="One for each of `rules`. An older analysis lacks them."
    )


class CurveSerializer(serializers.Serializer):
    variable = serializers.CharField()
    values = serializers.ListField(child=fields.Level())
    estimates = serializers.ListField(child=serializers.FloatField())
    intervals = serializers.ListField(child=fields.interval_field())


class OtherFindingsSerializer(serializers.Serializer):
    effects = EffectSerializer(many=True)
    curves = CurveSerializer(many=True)


class TradePointSerializer(serializers.Serializer):
    run_number = serializers.IntegerField()
    value = serializers.FloatField()
    other = serializers.FloatField()
    unbeaten = serializers.BooleanField(help_text="Whether no other run is better on both.")


class TradeOffSerializer(serializers.Serializer):
    name = serializers.CharField()
    points = TradePointSerializer(many=True)


class AnalysisSerializer(serializers.Serializer):
    state = serializers.ChoiceField(
        ["ready", "computing", "error"],
        help_text="Unless `ready`, the other fields are an older analysis, or empty.",
    )
    cause = serializers.CharField(allow_null=True)
    verdict = serializers.ChoiceField(["too_little_data", "no_effect", "effect"], allow_null=True)
    summary = serializers.CharField()
    best_orders = PredictionSerializer(many=True)
    chance_better = serializers.FloatField(allow_null=True)
    tolerance = serializers.FloatField(allow_null=True)
    headroom = fields.headroom_field()
    effect_kind = serializers.ChoiceField(get_args(EffectKind), allow_null=True)
    effect_shares = serializers.DictField(child=serializers.FloatField())
    effects = EffectSerializer(many=True)
    effect_map = EffectMapSerializer(allow_null=True)
    shifts = ShiftSerializer(many=True, help_text="Between blocks, and drift. Estimates are free of them.")
    noise_sd = serializers.FloatField(allow_null=True)
    noise_at = serializers.FloatField(
        allow_null=True, help_text="The response at which `noise_sd` applies. Null if it applies everywhere."
    )
    loo_r_squared = serializers.FloatField(allow_null=True, help_text="Leave-one-out fit.")
    readings = ReadingSerializer(many=True)
    classical_fits = ClassicalFitSerializer(many=True)
    d_efficiency = serializers.FloatField(allow_null=True)
    warnings = fields.names_field()
    protocol = ProtocolSerializer(allow_null=True, help_text="Which steps matter, and which are free.")
    choices = RecipeChoiceSerializer(
        many=True, help_text="Which factors earn their place, can be dropped, or may be premixed."
    )
    lessons = LessonSerializer(many=True, help_text="From those of `learn_from` that you can read.")
    curves = CurveSerializer(many=True, help_text="The response along each variable.")
    others = serializers.DictField(
        child=OtherFindingsSerializer(), help_text="By name, for each other response that has a model."
    )
    trade_offs = TradeOffSerializer(many=True, help_text="The main response against each other one.")


class PredictInput(fields.Input):
    orders = fields.Items(child=fields.order_field(), min_length=1, max_length=1000)
    variables = fields.Items(
        child=fields.values_field(), required=False, max_length=1000, help_text="One object for each order."
    )


class PredictionsSerializer(serializers.Serializer):
    state = serializers.ChoiceField(["ready", "computing"])
    predictions = PredictionSerializer(many=True)
