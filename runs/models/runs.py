"""A run and its measurements. The API's replies, the JSON export and the audit trail follow from `Run`'s fields."""

from collections.abc import Mapping
from typing import Any

from django.core.validators import MaxLengthValidator
from django.db import models
from django.utils import timezone

from accounts.models import User
from designs import planning
from designs.fields import JSONField, OptionalCharField
from designs.models import Experiment
from designs.planning.names import Written
from designs.planning.report import Steps
from designs.steps import flat, grouped, step_sizes
from runs.models.confirmations import Confirmation
from runs.models.plates import Plate

BLOCK_LENGTH = 100
NOTE_LENGTH = 2000


class Run(models.Model):
    """One order to try. `value` and the recording fields repeat what its measurements add up to."""

    class Status(models.TextChoices):
        PENDING = "pending"
        MEASURED = "measured"
        FAILED = "failed"
        VOID = "void"
        WITHDRAWN = "withdrawn"

    experiment = models.ForeignKey(Experiment, models.PROTECT, related_name="runs", db_index=False)
    number = models.PositiveIntegerField()
    external_id = OptionalCharField(
        "LIMS key",
        max_length=200,
        db_index=True,
        help_text="The name by which another system knows the run. It is unique in the experiment.",
    )
    order = JSONField(help_text="The factors used, the first added first.")
    step_sizes = JSONField(null=True, help_text="How many of them each step adds, if any step is shared.")
    planned_order = JSONField(null=True, help_text="What was asked for, if the lab ran another order.")
    planned_step_sizes = JSONField(null=True)
    variables = JSONField(default=dict, help_text="A value for each, by name.")
    planned_variables = JSONField(null=True, help_text="What was asked for, if the lab used others.")
    stage = models.CharField(max_length=20)
    batch = models.PositiveIntegerField(
        null=True,
        help_text="The number of its batch. Null without `whole_batches`, and for the lab's own runs.",
    )
    reason = models.TextField(blank=True, help_text="Why it was proposed.")
    replicate = models.BooleanField(default=False, help_text="Whether it repeats a recipe on purpose.")
    planner_version = models.CharField(max_length=20, blank=True)
    confirmation = models.ForeignKey(
        Confirmation, models.PROTECT, null=True, related_name="+", db_index=False
    )
    arm = models.PositiveSmallIntegerField(null=True, help_text="Its place in the confirmation's `arms`.")
    plate = models.ForeignKey(Plate, models.PROTECT, null=True, related_name="runs", db_index=False)
    well = OptionalCharField(max_length=3, help_text="Its well on the plate, such as B7.")

    status = models.CharField(max_length=20, choices=Status, default=Status.PENDING)
    ruled_out = models.BooleanField(default=False, help_text="It failed, and its order can never be done.")
    awaits_acknowledgement = models.BooleanField(
        default=False, help_text="An amendment withdrew it, and nobody at the bench has acknowledged that."
    )
    value = models.FloatField("Response", null=True)
    readings = JSONField(null=True, help_text="Of one preparation. The value is their mean.")
    censored = OptionalCharField(
        max_length=10, help_text="`below` or `above`, if the truth lies beyond `value`."
    )
    others = JSONField(default=dict, help_text="By name: `value`, `readings` and `censored`.")
    block = OptionalCharField(
        max_length=BLOCK_LENGTH,
        help_text="What runs share apart from their order, such as a plate or a lot. Without one, the day counts.",
    )
    note = models.TextField(blank=True, validators=[MaxLengthValidator(NOTE_LENGTH)])
    measured_at = models.DateTimeField(null=True)
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    recorded_at = models.DateTimeField(null=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["experiment", "number"], name="run_number"),
            models.UniqueConstraint(
                fields=["experiment", "external_id"],
                condition=~models.Q(external_id=""),
                name="run_external_id",
            ),
            models.UniqueConstraint(
                fields=["plate", "well"], condition=models.Q(plate__isnull=False), name="run_well"
            ),
            models.CheckConstraint(
                condition=models.Q(status="measured", value__isnull=False)
                | ~models.Q(status="measured") & models.Q(value__isnull=True),
                name="only_measured_runs_have_a_value",
            ),
        ]
        indexes = [
            models.Index(fields=["experiment"], condition=models.Q(status="pending"), name="pending_runs")
        ]

    def __str__(self) -> str:
        return f"Run {self.number}"

    @property
    def steps(self) -> Steps:
        """The factors that go in at each step. Setting it sets `order` too."""
        return grouped(self.order, self.step_sizes)

    @steps.setter
    def steps(self, order: Written) -> None:
        self.order, self.step_sizes = flat(order), step_sizes(order)

    @property
    def planned_steps(self) -> Steps | None:
        """The steps that were asked for, if the lab ran others."""
        return self.planned_order and grouped(self.planned_order, self.planned_step_sizes)

    @property
    def breaks(self) -> list[dict[str, Any]]:
        """The constraints that the run breaks, and whatever else keeps its recipe from being allowed."""
        return self.experiment.broken_by(self.steps, self.variables)

    @property
    def recipe(self) -> planning.Recipe:
        """The order and the values that the run counts as, so without a weighing error at a level or an end."""
        return self.experiment.counted_recipe(self.steps, self.variables)

    def use_steps(self, steps: Written) -> None:
        """Set the order that the lab really ran, and keep the one that was asked for in `planned_steps`."""
        self.planned_order, self.planned_step_sizes = self.order, self.step_sizes
        self.steps, self.stage, self.replicate = steps, "manual", False

    def use_variables(self, variables: Mapping[str, Any]) -> None:
        """Set the values that the lab really used, and keep those that were asked for in `planned_variables`."""
        if variables != self.variables:
            asked = self.variables if self.planned_variables is None else self.planned_variables
            was_never_asked = self.created_at == self.recorded_at
            self.planned_variables = None if variables == asked or was_never_asked else asked
            if self.experiment.counted(variables) != self.experiment.counted(self.variables):
                self.replicate = False
            self.variables = dict(variables)

    @property
    def has_own_block(self) -> bool:
        """Whether its block was settled before it was run, as that of a confirmation or a plate."""
        return bool(self.block and (self.confirmation_id or self.plate_id))

    @property
    def is_open(self) -> bool:
        """Whether it takes a response. A withdrawn run does: the technician may have been halfway through."""
        return self.status in (self.Status.PENDING, self.Status.WITHDRAWN)


_INTERNAL = ("arm", "step_sizes", "planned_step_sizes", "awaits_acknowledgement")
RUN_FIELDS: dict[str, Any] = {field.name: field for field in Run._meta.fields if field.name not in _INTERNAL}
"""The model field of everything that programs are told about a run, by its name."""


class Measurement(models.Model):
    """A response, a correction or a void. The database refuses to change or delete one."""

    class Kind(models.TextChoices):
        RESPONSE = "response"
        CORRECTION = "correction"
        VOID = "void"

    run = models.ForeignKey(Run, models.PROTECT, related_name="measurements")
    kind = models.CharField(max_length=20, choices=Kind)
    value = models.FloatField(null=True)
    details = JSONField(null=True, help_text="The readings, censoring and block, where it had any.")
    reason = models.TextField(blank=True)
    recorded_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    recorded_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["run"], condition=models.Q(kind="response"), name="one_response_per_run"
            )
        ]

    def __str__(self) -> str:
        return f"{self.kind}: {self.value}"
