"""Small tables that make it quick to look over thousands of experiments. All of them are derived from other rows."""

from django.db import models

from designs.fields import JSONField
from designs.models import Experiment


class SearchEntry(models.Model):
    """An experiment's texts without their case, which neither database ignores reliably beyond ASCII."""

    experiment = models.OneToOneField(
        Experiment, models.PROTECT, primary_key=True, related_name="search_entry"
    )
    name = models.TextField(help_text="To sort by.")
    response = models.TextField(help_text="The key of the main response's name.")
    text = models.TextField(help_text="All that a search looks at.")

    def __str__(self) -> str:
        return self.name


class FactorName(models.Model):
    """A name that one of an experiment's factors has or once had."""

    experiment = models.ForeignKey(Experiment, models.PROTECT, related_name="factor_names")
    key = models.TextField(help_text="The same for every spelling of the name.")
    name = models.CharField(max_length=100)
    current = models.CharField(max_length=100, help_text="What the factor is called now.")
    text = models.TextField(help_text="What a search of the factors looks at: all of this factor's names.")

    class Meta:
        indexes = [models.Index(fields=["key", "experiment"], name="factor_name_key")]

    def __str__(self) -> str:
        return self.name


class Digest(models.Model):
    """What an experiment's stored analysis says about its factors. The analysis itself may take megabytes."""

    experiment = models.OneToOneField(Experiment, models.PROTECT, primary_key=True, related_name="digest")
    revision = models.PositiveIntegerField(null=True, help_text="That of the analysis.")
    planner_version = models.CharField(max_length=20)
    verdict = models.CharField(max_length=20)
    findings = JSONField(null=True, help_text="Null if the analysis was stored before rules had `terms`.")

    def __str__(self) -> str:
        return self.verdict
