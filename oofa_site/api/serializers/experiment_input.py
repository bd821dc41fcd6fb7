"""An experiment as a client describes it. Types and sizes are checked here, sense in `designs.drafts`."""

from typing import Any, get_args

from rest_framework import serializers

from designs.planning import problem
from oofa_site.api.serializers import fields


class FactorInput(fields.Input):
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
    bounds = fields.Items(
        child=fields.Number(allow_null=True),
        source="response_bounds",
        required=False,
        allow_null=True,
        min_length=2,
        max_length=2,
        help_text="[low, high], either may be null: what is physically possible.",
    )


class ConstraintInput(fields.Input):
    type = fields.Choice(get_args(problem.ConstraintType))
    factors = fields.Items(child=fields.Name(), min_length=1, max_length=2)


class ExperimentChangesInput(fields.Input):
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


class ExperimentInput(ExperimentChangesInput):
    """Its validated data, less `project`, are `draft_experiment`'s arguments."""

    name = fields.Text(200, default="Untitled experiment")
    project = fields.OptionalText(50, help_text="A slug. Default: the caller's only project.")
    factors = fields.Items(
        child=FactorInput(), min_length=problem.MIN_FACTORS, max_length=problem.MAX_FACTORS
    )
    goal = fields.Choice(get_args(problem.Goal), required=False)
    target = fields.Number(required=False, allow_null=True)
    shape = fields.Choice(get_args(problem.Shape), required=False)
    strategy = fields.Choice(get_args(problem.Strategy), required=False)
    pivot = fields.OptionalText(100)
    split_by = fields.OptionalText(100)
    ranges = fields.ByName(
        child=fields.Items(child=fields.Number(), min_length=2, max_length=2), required=False
    )
    max_side = fields.Whole(required=False, min_value=2, max_value=problem.MAX_SIDE)
    model = fields.Choice(get_args(problem.DesignModel), required=False)
    replicates = fields.Whole(required=False, min_value=1, max_value=problem.MAX_RUNS)
    noise_sd = fields.Number(required=False, allow_null=True, min_value=0, help_text="0 means exact.")
    constraints = fields.Items(child=ConstraintInput(), required=False, max_length=500)
    seed = fields.Whole(required=False, min_value=0, max_value=2**53)


class OptionalReasonInput(fields.Input):
    reason = fields.OptionalText(2000)


class ExperimentQuery(fields.PageQuery):
    limit = serializers.IntegerField(default=25, min_value=1, max_value=problem.MAX_RUNS)
    status = fields.Choice(["active", "finished"], required=False)
    project = fields.Text(50, required=False)
    strategy = fields.Choice(get_args(problem.Strategy), required=False)
    external_id = fields.Text(200, required=False)
    changed_since = fields.Time(required=False)
    search = fields.Text(
        200, required=False, allow_blank=True, help_text="In names, descriptions and external ids."
    )
