"""Every setting of an experiment, declared once.

A field's declaration gives the setting's type, bounds, default, label and help, and `setting` adds whether a PI may
change it later. The API's serializers, the forms, the audit trail and the exports all follow from this.
docs/architecture.md shows how to add one.
"""

from enum import Enum
from typing import Any, Literal, TypeVar

from django.core.validators import MaxLengthValidator, MinValueValidator
from django.db import models

from designs.fields import JSONField, OptionalCharField, ValuesField, between, stored_values
from designs.planning.problem import MAX_BATCH, MAX_RUNS, MAX_SIDE, OtherResponse, Total, Variable

Field = TypeVar("Field", bound=models.Field)
Phase = Literal["schedule", "search", "design"]
PHASES: dict[str, set[Phase]] = {
    "pivot_partition": {"schedule", "search"},
    "adaptive": {"search"},
    "fixed_design": {"design"},
}
"""The phases that each strategy goes through."""


class Amends(Enum):
    """What changing a setting of a running experiment amounts to."""

    NEVER = "It cannot be changed."
    LABEL = "The planner does not see it."
    PACE = "The next runs are planned again."
    QUESTION = "The result and the analysis are worked out anew, and pending runs may be withdrawn."


def setting(field: Field, amends: Amends, only_in: Phase | None = None) -> Field:
    """Mark a field with what changing it does and, if only one phase of planning uses it, with that phase."""
    vars(field).update(amends=amends, only_in=only_in)
    return field


class ExperimentSettings(models.Model):
    """The forms list those settings that have no place of their own in this sequence, under "More settings"."""

    name = setting(models.CharField("Name", max_length=200), Amends.LABEL)
    description = setting(
        models.TextField("Description", blank=True, validators=[MaxLengthValidator(10_000)]), Amends.LABEL
    )
    archived = setting(
        models.BooleanField(
            "Archived", default=False, help_text="It is read-only, and left out of the lists and the queue."
        ),
        Amends.LABEL,
    )
    strategy = setting(
        models.CharField(
            "Method",
            max_length=20,
            default="pivot_partition",
            choices={
                "pivot_partition": "Split at a pivot",
                "adaptive": "Adaptive search",
                "fixed_design": "Fixed design",
            },
        ),
        Amends.NEVER,
    )
    shape = setting(
        models.CharField(
            "Is the order a round trip?",
            max_length=20,
            default="path",
            choices={
                "path": "No, like a recipe: it ends with its last step",
                "cycle": "Yes, like a delivery route: it ends where it began",
            },
        ),
        Amends.NEVER,
    )

    response_name = setting(
        models.CharField("What is measured", max_length=100, default="Response"), Amends.LABEL
    )
    response_unit = setting(models.CharField("Unit", max_length=50, blank=True), Amends.LABEL)
    response_kind = setting(
        models.CharField(
            "Kind of response",
            max_length=20,
            default="number",
            choices={"number": "A number", "pass_fail": "Pass (high) or fail (low)"},
        ),
        Amends.QUESTION,
    )
    response_bounds = setting(JSONField("Possible range", null=True), Amends.QUESTION)
    goal = setting(
        models.CharField(
            "The best response is",
            max_length=20,
            default="minimize",
            choices={
                "minimize": "The lowest",
                "maximize": "The highest",
                "target": "The closest to a target",
            },
        ),
        Amends.QUESTION,
    )
    target = setting(models.FloatField("Target", null=True), Amends.QUESTION)

    optional = setting(JSONField("Factors that may be left out", default=list), Amends.QUESTION)
    factors_per_run = setting(JSONField("Factors in a run", null=True), Amends.QUESTION)
    together = setting(JSONField("Factors that may be added together", default=bool), Amends.QUESTION)
    constraints = setting(JSONField("Constraints", default=list), Amends.QUESTION)
    baseline = setting(JSONField("Baseline", null=True), Amends.QUESTION)
    baseline_variables = setting(JSONField("Values in the baseline", default=dict), Amends.QUESTION)
    variables: ValuesField[Variable] = setting(ValuesField(Variable, "Variables"), Amends.QUESTION)
    totals: ValuesField[Total] = setting(ValuesField(Total, "Totals"), Amends.QUESTION)
    other_responses: ValuesField[OtherResponse] = setting(
        ValuesField(OtherResponse, "Other responses"), Amends.QUESTION
    )
    learn_from = setting(JSONField("Start from what is known already", default=list), Amends.NEVER)

    batch_size = setting(
        models.PositiveSmallIntegerField(
            "Runs at a time",
            default=1,
            validators=between(1, MAX_BATCH),
            help_text=f"How many the lab does together, up to {MAX_BATCH}.",
        ),
        Amends.PACE,
    )
    whole_batches = setting(
        models.BooleanField("Plan the next batch only when this one is done", default=False), Amends.PACE
    )
    max_runs = setting(
        models.PositiveSmallIntegerField(
            "Budget of runs",
            default=MAX_RUNS,
            validators=between(1, MAX_RUNS),
            help_text=f"The most to plan in all, up to {MAX_RUNS}.",
        ),
        Amends.PACE,
    )
    replicates = setting(
        models.PositiveSmallIntegerField(
            "Runs of each order",
            default=1,
            validators=between(1, MAX_RUNS),
            help_text="Each is a fresh preparation, not another reading.",
        ),
        Amends.PACE,
    )
    noise_sd = setting(
        models.FloatField(
            "Measurement error",
            null=True,
            validators=[MinValueValidator(0)],
            help_text="Its standard deviation, or 0 if responses are exact. If it is not given, it is estimated.",
        ),
        Amends.QUESTION,
    )
    tolerance = setting(
        models.FloatField(
            "Smallest gain worth more runs",
            null=True,
            validators=[MinValueValidator(0)],
            help_text="In the response's unit. If it is not given, it is scaled to the responses seen.",
        ),
        Amends.PACE,
    )
    external_id = setting(
        OptionalCharField(
            "LIMS key",
            max_length=200,
            db_index=True,
            help_text="The name by which another system knows it. It is unique in the project.",
        ),
        Amends.LABEL,
    )

    max_side = setting(
        models.PositiveSmallIntegerField(
            "Largest side",
            default=5,
            validators=between(2, MAX_SIDE),
            help_text=f"A side with more factors is split again. It is 2 to {MAX_SIDE}, and 5 by default.",
        ),
        Amends.NEVER,
        only_in="schedule",
    )
    pivot = setting(
        OptionalCharField("Pivot", max_length=100, help_text="A factor. By default, it is the middle one."),
        Amends.NEVER,
        only_in="schedule",
    )
    split_by = setting(
        OptionalCharField(
            "Split by",
            max_length=100,
            help_text="A property. By default, it is the one with the widest range.",
        ),
        Amends.NEVER,
        only_in="schedule",
    )
    ranges = setting(
        JSONField("Possible range of each property", default=dict), Amends.NEVER, only_in="schedule"
    )
    refine = setting(
        models.BooleanField("After the schedule, go on searching for a better order", default=True),
        Amends.PACE,
        only_in="schedule",
    )
    model = setting(
        models.CharField(
            "A fixed design should show",
            max_length=20,
            default="pwo",
            choices={
                "pwo": "which factor comes before which",
                "adjacency": "which factors are neighbours",
                "position": "which factor is at which step",
            },
        ),
        Amends.NEVER,
        only_in="design",
    )
    stop_early = setting(
        models.BooleanField("Finish as soon as the best order is settled", default=True),
        Amends.PACE,
        only_in="search",
    )
    seed = setting(
        models.PositiveBigIntegerField(
            "Random seed",
            validators=between(0, 2**53),
            help_text="Any number. The same one, with the same responses, gives the same runs.",
        ),
        Amends.NEVER,
    )

    class Meta:
        abstract = True

    def stored_settings(self) -> dict[str, Any]:
        """Return each setting by its name, as a JSON value."""
        return stored_values(self, SETTINGS.values())


SETTINGS: dict[str, Any] = {field.name: field for field in ExperimentSettings._meta.fields}
"""The model field of each setting, by its name."""
AMENDABLE = [name for name, field in SETTINGS.items() if field.amends is not Amends.NEVER]
RESPONSE_PARTS = {name.removeprefix("response_"): name for name in SETTINGS if name.startswith("response_")}
"""The settings that the API and the exports nest under `response`, by their names there."""
