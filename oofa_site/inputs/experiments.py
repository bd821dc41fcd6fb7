"""An experiment as a client describes it. Types and sizes are checked here, sense in `designs.drafts`."""

from typing import Any, get_args

from rest_framework import serializers

from designs.experiment_settings import AMENDABLE, RESPONSE_PARTS, SETTINGS
from designs.planning import problem
from oofa_site.inputs import fields
from oofa_site.inputs.from_models import FromModel, input_field

TOP_LEVEL = {name: field for name, field in SETTINGS.items() if name not in RESPONSE_PARTS.values()}
"""The settings that are not nested under `response`."""


class FactorInput(fields.Input):
    shorthand = "name"

    name = fields.Name()
    description = fields.OptionalText(1000)
    properties = fields.ByName(child=fields.Number(), required=False)

    def to_internal_value(self, data: Any) -> Any:
        return super().to_internal_value({"name": data} if isinstance(data, str) else data)


class ResponseLabelInput(fields.Input):
    name = fields.Name(source="response_name", required=False)
    unit = input_field(SETTINGS["response_unit"], source="response_unit")
    kind = input_field(
        SETTINGS["response_kind"],
        source="response_kind",
        help_text="With `pass_fail`, values are 1 or 0, and estimates are chances of passing.",
    )
    bounds = fields.bounds_field(source="response_bounds")


class ConstraintInput(fields.Input):
    type = fields.Choice(get_args(problem.ConstraintType))
    factors = fields.Items(child=fields.Name(), min_length=1, max_length=2)


class VariableInput(fields.Input):
    name = fields.Name()
    unit = fields.OptionalText(50)
    factor = fields.Name(required=False, allow_null=True, help_text="Whose amount it is. None: a condition.")
    range = fields.Items(
        child=fields.Number(),
        required=False,
        allow_null=True,
        min_length=2,
        max_length=2,
        help_text="[low, high]",
    )
    step = fields.Number(required=False, allow_null=True, help_text="Counted from the low end of `range`.")
    levels = fields.Items(
        child=fields.Level(),
        required=False,
        allow_null=True,
        min_length=2,
        max_length=problem.MAX_LEVELS,
        help_text="Numbers or words, in place of `range`.",
    )
    scale = fields.Choice(
        get_args(problem.Scale), required=False, help_text="`log` spreads a positive range by ratios."
    )
    hold = fields.Level(
        required=False, allow_null=True, help_text="The only value to propose for now. Null releases it."
    )
    per_batch = fields.Flag(
        required=False, help_text="All the runs of a batch share one value. It needs `whole_batches`."
    )


class TotalInput(fields.Input):
    variables = fields.Items(child=fields.Name(), min_length=1, max_length=problem.MAX_VARIABLES)
    at_least = fields.Number(required=False, allow_null=True)
    at_most = fields.Number(required=False, allow_null=True, help_text="Equal limits make a mixture.")


class OtherResponseInput(fields.Input):
    name = fields.Name()
    unit = fields.OptionalText(50)
    kind = fields.Choice(get_args(problem.Kind), required=False)
    bounds = fields.bounds_field()
    at_least = fields.Number(
        required=False, allow_null=True, help_text="For `pass_fail`, a chance of passing."
    )
    at_most = fields.Number(required=False, allow_null=True)


class BaselineInput(fields.Input):
    shorthand = "order"

    order = fields.order_field()
    variables = fields.values_field(required=False)


class SettingsInput(FromModel, fields.Input):
    """What may be given at creation and changed later. Only lists and objects need a field here."""

    model_fields = {name: field for name, field in TOP_LEVEL.items() if name in AMENDABLE}

    response = ResponseLabelInput(source="*", required=False)
    optional = fields.OptionalItems(
        child=fields.Name(), max_length=problem.MAX_FACTORS, help_text="The factors that a run may leave out."
    )
    factors_per_run = fields.Items(
        child=fields.Whole(min_value=1, max_value=problem.MAX_FACTORS),
        required=False,
        allow_null=True,
        min_length=2,
        max_length=2,
        help_text="[fewest, most]. Without `optional`, it makes every factor optional.",
    )
    together = fields.FlagOrNames(
        required=False,
        help_text="True if any factors may be added in one step, or the names of those that may.",
    )
    constraints = fields.Items(child=ConstraintInput(), required=False, max_length=500)
    baseline = BaselineInput(required=False, allow_null=True, help_text="The lab's standard order.")
    baseline_variables = fields.values_field(
        required=False, help_text="Default: the first level, or the middle of the range."
    )
    variables = fields.OptionalItems(child=VariableInput(), max_length=problem.MAX_VARIABLES)
    totals = fields.OptionalItems(
        child=TotalInput(), max_length=problem.MAX_TOTALS, help_text="Limits on the sums of amounts."
    )
    other_responses = fields.OptionalItems(child=OtherResponseInput(), max_length=problem.MAX_OTHERS)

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
    """What a new experiment takes. Its validated data, less `project`, are the arguments of `draft_with_sources`."""

    model_fields = TOP_LEVEL

    name = fields.Text(200, default="Untitled experiment")
    project = fields.OptionalText(50, help_text="A slug. Default: the caller's only project.")
    factors = fields.Items(
        child=FactorInput(), min_length=problem.MIN_FACTORS, max_length=problem.MAX_FACTORS
    )
    ranges = fields.ByName(
        child=fields.Items(child=fields.Number(), min_length=2, max_length=2), required=False
    )
    learn_from = fields.OptionalItems(
        child=fields.Whole(min_value=1, max_value=fields.MAX_ID),
        max_length=problem.MAX_EARLIER,
        help_text="Ids of earlier experiments. Their runs inform the planner, and cost no budget.",
    )

    def validate_archived(self, archived: bool) -> bool:
        if archived:
            raise serializers.ValidationError("Create the experiment first, then archive it by PATCH.")
        return archived


class RenameInput(OptionalReasonInput):
    factor = fields.Name(help_text="Its current name, or a former one.")
    name = fields.Name()
