"""A run as the API shows it, and what a client may say about one."""

from typing import Any, get_args

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from designs.planning import Stage
from designs.planning.problem import MAX_RUNS, ConstraintType
from designs.planning.space.breaks import BREAK_TYPES
from oofa_site.api.serializers.recipes import OtherValueInput, OtherValueSerializer, ValueInput
from oofa_site.inputs import fields
from oofa_site.inputs.from_models import FromModel, input_field
from runs.models import Run
from runs.models.runs import NOTE_LENGTH, RUN_FIELDS
from runs.services.outcomes import shown_others


class BreakSerializer(serializers.Serializer):
    type = serializers.ChoiceField([*get_args(ConstraintType), *BREAK_TYPES])
    factors = fields.names_field()
    variable = serializers.CharField(required=False, help_text="For `range`: whose value is not allowed.")
    variables = fields.names_field(required=False, help_text="For `total`: whose sum is outside its limits.")

    def to_representation(self, instance: dict[str, Any]) -> dict[str, Any]:
        """Pass it on unchanged. It has this shape already, and a reply may hold half a million of them."""
        return instance


class RunSerializer(FromModel):
    # Only the fields that are lists, objects or relations need to be declared here.
    model_fields = RUN_FIELDS

    experiment = fields.Id(source="experiment_id")
    order = fields.names_field()
    steps = fields.steps_field()
    planned_order = fields.names_field(
        allow_null=True, help_text="What was asked for, if the lab ran another order."
    )
    planned_steps = fields.steps_field(allow_null=True, help_text="The steps of `planned_order`.")
    variables = serializers.DictField(child=fields.Level())
    planned_variables = serializers.DictField(
        child=fields.Level(), allow_null=True, help_text="What was asked for, if the lab used other values."
    )
    stage = serializers.ChoiceField(get_args(Stage))
    readings = serializers.ListField(
        child=serializers.FloatField(),
        allow_null=True,
        help_text="Of one preparation. `value` is their mean.",
    )
    others = serializers.SerializerMethodField(
        help_text="Each a number, unless it has readings or is censored."
    )
    breaks = BreakSerializer(
        many=True,
        help_text="The constraints that it breaks, and whatever else keeps its recipe from being allowed.",
    )
    confirmation = fields.Id(
        source="confirmation_id", allow_null=True, help_text="The id of the confirmation that it is part of."
    )
    plate = fields.Id(source="plate_id", allow_null=True, help_text="The id of the plate that it is on.")
    recorded_by = serializers.CharField(allow_null=True)

    @extend_schema_field(serializers.DictField(child=OtherValueSerializer()))
    def get_others(self, run: Run) -> dict[str, Any]:
        return shown_others(run.others)


class NextSerializer(serializers.Serializer):
    state = serializers.ChoiceField(["ready", "planning", "finished", "error"])
    runs = RunSerializer(many=True)
    cause = serializers.CharField(allow_null=True, help_text="Why planning failed, in the state `error`.")


class RecordedSerializer(serializers.Serializer):
    created = serializers.IntegerField(help_text="How many of the responses were new.")
    runs = RunSerializer(many=True)


class OutcomeInput(ValueInput):
    block = input_field(RUN_FIELDS["block"])
    others = fields.ByName(
        child=OtherValueInput(allow_null=True),
        required=False,
        allow_null=True,
        help_text="Any may be missing, and come later by `correct/`. There, null removes one.",
    )
    variables = fields.values_field(
        required=False,
        allow_null=True,
        help_text="If the lab used other values than the run asked for. An added run needs them all.",
    )


class ResponseInput(OutcomeInput):
    order = fields.order_field(
        required=False, help_text="Only if the lab ran another order than the one asked."
    )
    note = input_field(RUN_FIELDS["note"])
    measured_at = fields.TimeOrDay(
        required=False, allow_null=True, help_text="A bare date means the lab's day."
    )
    external_id = input_field(RUN_FIELDS["external_id"])


class NewRunInput(ResponseInput):
    order = fields.order_field()


class BatchEntryInput(ResponseInput):
    run = fields.Whole(
        source="run_id",
        required=False,
        min_value=1,
        max_value=fields.MAX_ID,
        help_text="The run's id. Leave it out to add a run of `order`.",
    )


class BatchInput(fields.Input):
    responses = fields.Items(child=BatchEntryInput(), min_length=1, max_length=MAX_RUNS)


class ReasonInput(fields.Input):
    reason = fields.Text(NOTE_LENGTH)


class CorrectionInput(OutcomeInput):
    reason = fields.OptionalText(NOTE_LENGTH, help_text="Required, unless only missing `others` are added.")
    previous_value = fields.Number(
        required=False, allow_null=True, help_text="Refused with 409 if it is stale."
    )


class FailureInput(ReasonInput):
    retry = fields.Flag(default=True, help_text="True offers the order again; false, never again.")


class CloseBatchInput(fields.Input):
    reason = fields.OptionalText(NOTE_LENGTH)
    batch = fields.Whole(
        required=False,
        min_value=1,
        max_value=2**31 - 1,
        help_text="Withdraw only the runs of this batch, so that a repeated request cannot close the next.",
    )


class RunChangesInput(fields.Input):
    note = input_field(RUN_FIELDS["note"])
    external_id = input_field(RUN_FIELDS["external_id"])


class RunQuery(fields.PageQuery):
    status = fields.Choice(Run.Status.values, required=False)
    stage = fields.Choice(get_args(Stage), required=False)
    external_id = fields.Text(200, required=False)


class AllRunsQuery(RunQuery):
    archived = fields.QueryFlag(
        required=False, help_text="True lists the runs of archived experiments instead."
    )
    simulated = fields.QueryFlag(required=False, help_text="False leaves out the examples' runs.")
