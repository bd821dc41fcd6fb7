"""A microplate, and what a reader measured on it. Each run names its own plate and well."""

from dataclasses import dataclass

from django.db import models
from django.utils import timezone

from accounts.models import User
from designs.fields import JSONField, OptionalCharField, ValuesField
from designs.models import Experiment

MAX_VOLUME = 100_000
"""In microlitres."""
MAX_WAIT_SECONDS = 7 * 24 * 3600


@dataclass(frozen=True)
class Control:
    """Wells that hold something known in place of a run."""

    name: str
    wells: int
    """How many wells it takes."""
    percent: int | None = None
    """0 or 100, if the control defines that percent of the response."""


class Plate(models.Model):
    """A plate of runs and controls. What is in which well never changes."""

    experiment = models.ForeignKey(Experiment, models.PROTECT, related_name="plates", db_index=False)
    number = models.PositiveIntegerField()
    name = models.CharField(max_length=100, help_text="Also the block of its runs.")
    wells = models.PositiveSmallIntegerField(default=96, help_text="6, 12, 24, 48, 96 or 384.")
    edge = models.PositiveSmallIntegerField(default=0, help_text="How many outer rings of wells stay unused.")
    controls: ValuesField[Control] = ValuesField(Control, "Controls")
    control_wells = JSONField(default=dict, help_text="The name of the control in each of their wells.")
    volumes = JSONField(
        default=dict, help_text="Microlitres of each factor, or for each unit of its amount if it has one."
    )
    wait_seconds = models.FloatField(
        "Wait in seconds", default=0, help_text="From the end of one step to the start of the next."
    )
    start_volume = models.FloatField(
        default=0, help_text="The microlitres in each well before the first step."
    )
    well_volume = models.FloatField(
        null=True, help_text="The microlitres that a well holds. Null means a usual flat-bottomed plate."
    )
    excluded = JSONField(
        "Wells left out", default=dict, help_text="The reason for each well that must not count."
    )
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["experiment", "number"], name="plate_number"),
            models.UniqueConstraint(fields=["experiment", "name"], name="plate_name"),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def reference(self) -> dict[str, int | str]:
        """The keys by which an event says which plate it is about."""
        return {"plate": self.pk, "plate_name": self.name}

    def wells_defining(self, percent: int) -> list[str]:
        """Return the wells of the controls that define 0 or 100 percent, also those that are left out."""
        names = {control.name for control in self.controls if control.percent == percent}
        return [well for well, name in self.control_wells.items() if name in names]


class PlateRead(models.Model):
    """One table of a reader's file, whole and as it was read. Responses can always be worked out from it again.

    A well is in the `responses` of one read for each response: the latest that gave its run a value.
    """

    plate = models.ForeignKey(Plate, models.PROTECT, related_name="reads")
    response = OptionalCharField(
        max_length=100, help_text="The other response that it gave, or null for the main one."
    )
    title = models.TextField(blank=True, help_text="Of the table in the file.")
    was_chosen = models.BooleanField(help_text="Whether the file had other tables too.")
    file_name = models.CharField(max_length=255, blank=True)
    file_digest = models.CharField(max_length=64, db_index=True)
    table_digest = models.CharField(max_length=64, db_index=True)
    values = JSONField(help_text="The number or the word in each well.")
    words = JSONField(default=dict, help_text="What a person said that its words mean.")
    is_percent = models.BooleanField(help_text="Whether its responses are percent of control.")
    controls_at_0 = JSONField(
        default=list, help_text="The signals of those controls that count for the percent."
    )
    controls_at_100 = JSONField(default=list)
    z_prime = models.FloatField("Z′", null=True)
    responses = JSONField(
        default=dict, help_text="The value and the censoring that it gave each run, by the run's well."
    )
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.title
