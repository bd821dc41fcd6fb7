"""Runs that test a result directly."""

from django.db import models
from django.utils import timezone

from accounts.models import User
from designs.fields import JSONField
from designs.models import Experiment


class Confirmation(models.Model):
    """A direct comparison of the recommended recipe with a few others, by fresh runs in one block."""

    experiment = models.ForeignKey(Experiment, models.PROTECT, related_name="confirmations", db_index=False)
    number = models.PositiveIntegerField()
    arms = JSONField(
        help_text="A `runs.confirmations.design.Arm` for each recipe, the recommended one first."
    )
    left_out = JSONField(default=list, help_text="A sentence for each recipe that could not be included.")
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["experiment", "number"], name="confirmation_number")]

    def __str__(self) -> str:
        return self.block

    @property
    def block(self) -> str:
        return f"Confirmation {self.number}"
