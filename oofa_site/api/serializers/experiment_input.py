"""An experiment as a client describes it. Types and sizes are checked here, sense in `designs.drafts`."""

from typing import Any, get_args

from rest_framework import serializers

from designs.planning import problem
from oofa_site.api.serializers import fields
from oofa_site.api.serializers.recipes import BaselineInput, OtherResponseInput, VariableInput


class FactorInput(fields.Input):
    shorthand = "name"

    name = fields.Name()
    description = fields.OptionalText(1000)
    properties = fields.ByName(child=fields.Number(), required=False)

    def to_internal_value(self, data: Any) -> Any:
        return super().to_internal_value({"name": data} if isinstance(data, str) else data)


class ResponseLabelInput(fields.Input):
    name = fields.Name(source="response_name", required=False)
    unit = fields.OptionalText(50, source="response_unit")
    kind = fields.Choice(
        get_args(problem.Kind),
        source="response_kind",
        required=False,
        help_text="With `pass_fail`, values are 1 or 0, and estimates are chances of passing.",
    )
    bounds = fields.bounds_field(source="response_bounds")


class ConstraintInput(fields.Input):
    type = fields.Choice(get_args(problem.ConstraintType))
    factors = fields.Items(child=fields.Name(), min_length=1, max_length=2)


class SettingsInput(fields.Input):
    """What may be given at creation and changed later."""

    name = fields.Text(200, required=False)
    description = fields.OptionalText(10_000)
    external_id = fields.OptionalText(200, help_text="The LIMS's key, unique in the project.")
    response = ResponseLabelInput(source="*", required=False)
    refine = fields.Flag(required=False, help_text="After the schedule, go on adaptively. Default true.")
    batch_size = fields.Whole(required=False, min_value=1, max_value=problem.MAX_BATCH)
    max_runs = fields.Whole(required=False, min_value=1, max_value=problem.MAX_RUNS)
    stop_early = fields.Flag(required=False, help_text="Finish once the best order is settled. Default true.")
    tolerance = fields.Number(
        required=False, allow_null=True, min_value=0, help_text="The smallest gain worth more runs."
    )
    goal = fields.Choice(get_args(problem.Goal), required=False)
    target = fields.Number(required=False, allow_null=True)
    replicates = fields.Whole(required=False, min_value=1, max_value=problem.MAX_RUNS)
    noise_sd = fields.Number(required=False, allow_null=True, min_value=0, help_text="0 means exact.")
    constraints = fields.Items(child=ConstraintInput(), required=False, max_length=500)
    baseline = BaselineInput(required=False, allow_null=True, help_text="The lab's standard order.")
    baseline_variables = fields.values_field(
        required=False, help_text="Default: the first level, or the middle of the range."
    )
    variables = fields.OptionalItems(child=VariableInput(), max_length=problem.MAX_VARIABLES)
    other_responses = fields.OptionalItems(child=OtherResponseInput(), max_length=problem.MAX_OTHERS)
    archived = fields.Flag(required=False, help_text="Read-only, and out of the lists and the queue.")

    def validate(self, settings: dict[str, Any]) -> dict[str, Any]:
        if baseline := settings.get("baseline"):
            settings["baseline"] = baseline["order"]
            if "variables" in baseline and "baseline_variables" in settings:
                raise serializers.ValidationError(
                    {"baseline": "Give its variables here or beside it, not both."}
                )
            if "variables" in baseline:
                settings["baseline_variables"] = baseline["variables"]
        return settings


class OptionalReasonInput(fields.Input):
    reason = fields.OptionalText(2000)


class ExperimentChangesInput(SettingsInput, OptionalReasonInput):
    """What a PATCH takes."""


class ExperimentInput(SettingsInput):
    """Its validated data, less `project`, are `draft_with_sources`'s arguments."""

    name = fields.Text(200, default="Untitled experiment")
    project = fields.OptionalText(50, help_text="A slug. Default: the caller's only project.")
    factors = fields.Items(
        child=FactorInput(), min_length=problem.MIN_FACTORS, max_length=problem.MAX_FACTORS
    )
    shape = fields.Choice(get_args(problem.Shape), required=False)
    strategy = fields.Choice(get_args(problem.Strategy), required=False)
    pivot = fields.OptionalText(100)
    split_by = fields.OptionalText(100)
    ranges = fields.ByName(
        child=fields.Items(child=fields.Number(), min_length=2, max_length=2), required=False
    )
    max_side = fields.Whole(required=False, min_value=2, max_value=problem.MAX_SIDE)
    model = fields.Choice(get_args(problem.DesignModel), required=False)
    learn_from = fields.OptionalItems(
        child=fields.Whole(min_value=1, max_value=fields.MAX_ID),
        max_length=problem.MAX_EARLIER,
        help_text="Ids of earlier experiments. Their runs inform the planner, and cost no budget.",
    )
    seed = fields.Whole(required=False, min_value=0, max_value=2**53)

    def validate_archived(self, archived: bool) -> bool:
        if archived:
            raise serializers.ValidationError("Create the experiment first, then archive it by PATCH.")
        return archived


class RenameInput(OptionalReasonInput):
    factor = fields.Name(help_text="Its current name, or a former one.")
    name = fields.Name()


class ExperimentQuery(fields.PageQuery):
    limit = serializers.IntegerField(default=25, min_value=1, max_value=problem.MAX_RUNS)
    status = fields.Choice(["active", "finished"], required=False)
    project = fields.Text(50, required=False)
    strategy = fields.Choice(get_args(problem.Strategy), required=False)
    external_id = fields.Text(200, required=False)
    archived = fields.QueryFlag(required=False, help_text="True lists the archived ones instead.")
    changed_since = fields.Time(required=False)
    search = fields.Text(
        200, required=False, allow_blank=True, help_text="In names, descriptions and external ids."
    )
