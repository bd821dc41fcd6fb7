from django.db import models

from designs.fields import JSONField
from designs.models import Experiment


class RememberedRoles(models.Model):
    """What somebody said of a file's columns and words. `runs.files.memory` keeps and recalls it."""

    experiment = models.ForeignKey(Experiment, models.PROTECT, related_name="+", db_index=False)
    key = models.CharField(max_length=64, help_text="A digest of the file's headings.")
    columns = JSONField()
    words = JSONField(default=dict)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["experiment", "key"], name="roles_by_headings")]

    def __str__(self) -> str:
        return self.key


class ConfirmedRoles(models.Model):
    """The roles that a person gave or confirmed. `runs.files.memory` keeps and recalls them.

    They only let a strict import go ahead. Unlike `RememberedRoles`, they never change how a file is read.
    """

    experiment = models.ForeignKey(Experiment, models.PROTECT, related_name="+", db_index=False)
    key = models.CharField(
        max_length=64, help_text="A digest of the file's headings and of the experiment's quantities."
    )
    roles = JSONField(help_text="The role of each column, by its label.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["experiment", "key"], name="confirmed_by_headings")]

    def __str__(self) -> str:
        return self.key
